import numpy as np
import pandas as pd
import pytest
import xarray as xr

import wattlake
from models.wind_portfolio.derive.moments import Moments
from models.wind_portfolio.solve import Planner

STUDY = """
    [studies.grid]
    model = "wind_portfolio"
    wind = "wind"
"""
GRID = """
    [datasets.wind]
    kind = "wind"
    files = "*.nc"
"""


def write_month(project, month, seed=None):
    """Three cells in ERA5's layout. Gives the speeds at 10 m and 100 m."""
    times = pd.date_range(month, periods=pd.Period(month).days_in_month * 24, freq="h")
    random = np.random.default_rng(seed or times[0].month)
    low = random.uniform(2, 9, (len(times), 1, 3))
    speeds = {"u10": low, "u100": low * random.uniform(1, 2, low.shape)}
    speeds |= {"v10": 0 * low, "v100": 0 * low}
    axes = {"valid_time": times, "latitude": [55.0], "longitude": [7.0, 7.25, 7.5]}
    fields = {name: (list(axes), values, {"units": "m s**-1"}) for name, values in speeds.items()}
    xr.Dataset(fields, axes).to_netcdf(project.folder / f"{month}.nc")
    return speeds["u10"][:, 0], speeds["u100"][:, 0]


def test_heights_curves_and_a_shared_covariance(project):
    low, high = write_month(project, "2021-01")
    project.write("curve.csv", "speed_ms,power_kw\n3,0\n8,1000\n13,3000\n")
    project.run(
        GRID
        + STUDY
        + """
        policies = []
        targets_mw = [0]
        [studies.grid.scenarios]
        capped = { max_share = 0.4 }
        short = { hub_height_m = 40 }
        own = { hub_height_m = 150, shear_exponent = "measured", turbine = "curve.csv", loss_factor = 0.1 }
        """
    )
    expected = {
        "base": np.interp(high, [4, 12], [0, 2]),
        "short": np.interp(low * 4 ** (1 / 7), [4, 12], [0, 2]),
        "own": 0.9 * np.interp(high * 1.5 ** np.log10(high / low), [3, 8, 13], [0, 1, 3]),
    }
    for scenario, mw in expected.items():
        sites = project.frame(f"from derived.wind_sites where scenario = '{scenario}' order by lon")
        assert sites.mean_mw.to_numpy() == pytest.approx(mw.mean(axis=0), rel=1e-6)
        assert sites.std_mw.to_numpy() == pytest.approx(mw.std(axis=0, ddof=1), rel=1e-6)
    assert project.value("select count(*) from derived.wind_covariance") == 4 * 9
    assert len(list(project.lake.glob("derived/wind_covariance/*.parquet"))) == 3


def test_a_new_month_adds_only_its_own_part_and_gives_the_tables_of_a_fresh_run(
    project, make_project, monkeypatch
):
    toml = GRID + STUDY + 'holdout_years = [2021]\ntargets_mw = [1]\nsimulate = ["equal"]\narma_max_order = 1'

    def assert_fresh():
        fresh = make_project()
        for file in project.folder.glob("*.nc"):
            fresh.write(file.name, file.read_bytes())
        fresh.publish(toml)
        for table in ("derived.wind_covariance", "results.wind_allocations", "results.wind_backtest"):
            query = f"select * exclude version from {table} order by all"
            pd.testing.assert_frame_equal(project.frame(query), fresh.frame(query), check_exact=True)

    for month in ("2020-12", "2021-01"):
        write_month(project, month)
    project.publish(toml)
    write_month(project, "2021-02")
    with monkeypatch.context() as patch:
        summed, planned = spy_on(patch, Moments, "continued"), spy_on(patch, Planner, "choose")
        project.publish()
    assert [[block.times[0].month for block in later.blocks] for _, later in summed] == [[2]]
    assert [planner.output.years for (planner,) in planned] == [[2020, 2021]]
    assert_fresh()
    for month in ("2020-12", "2021-01"):
        write_month(project, month, seed=99)
    project.publish()
    assert_fresh()


def test_a_new_month_is_weighed_against_its_own_calendar_month_alone(project, monkeypatch):
    times = pd.date_range("2021-01-01", "2022-02-28 23:00", freq="h")
    factors = pd.DataFrame(np.random.default_rng(0).uniform(0, [1, 0.8], (len(times), 2)), times, ["a", "b"])
    factors[times.year == 2022] /= 2
    project.write("1.csv", factors[:"2022-01"].reset_index(names="time"))
    wind = '[datasets.wind]\nkind = "generation"\nfiles = "*.csv"\ntimezone = "UTC"'
    project.publish(wind + STUDY + 'turbine = "V90/3000"\npolicies = []\nholdout_years = []')
    project.write("2.csv", factors["2022-02":].reset_index(names="time"))
    weighed = spy_on(monkeypatch, Moments, "of")
    project.publish()
    assert [(set(output.times.month), output.years) for output, *hours in weighed if hours] == [
        ({2}, [2021, 2022])
    ]
    covariance = np.cov(3 * factors.T, aweights=np.where(times.month <= 2, 0.5, 1))
    assert project.frame("from derived.wind_sites order by site").std_mw.to_numpy() == pytest.approx(
        np.sqrt(covariance.diagonal()), rel=1e-6
    )


def spy_on(patch, owner, name):
    calls, method = [], getattr(owner, name)
    patch.setattr(owner, name, lambda *arguments: calls.append(arguments) or method(*arguments))
    return calls


def test_capacity_factors_with_regions_and_a_gap():
    times = pd.date_range("2021-01-01", periods=48, freq="h", tz="UTC")
    factors = pd.DataFrame(
        np.random.default_rng(0).uniform(0, [1, 0.9, 0.8, 0.1], (48, 4)), columns=["s1", "s2", "n1", "n2"]
    )
    factors.loc[5, "s2"] = np.nan
    sites = pd.DataFrame(
        {"lat": [50, 51, 56, 57], "lon": 1, "region": ["south", "south", "north", "north"]}, list(factors)
    )
    study = {
        "model": "wind_portfolio",
        "wind": "wind",
        "turbine": "V90/3000",
        "min_mean_mw": 0.5,
        "hub_height_m": 80,
    }
    answer = wattlake.solve(study, {"wind": {"values": factors.set_index(times), "sites": sites}})
    means = answer.tables["wind_sites"].set_index("site").mean_mw.to_dict()
    assert means == pytest.approx((3 * factors.dropna().drop(columns="n2").mean()).to_dict())
    north = answer.tables["wind_allocations"].query("portfolio == 'region_north'")
    assert north.set_index("site").share.to_dict() == {"n1": 1}
    summary = answer.tables["wind_summary"].iloc[0]
    assert summary.hours == 47
    assert summary.hours_left_out == 1
    assert "nothing comes of hub_height_m." in " ".join(answer.warnings)
