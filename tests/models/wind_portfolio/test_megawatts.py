import json

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError
from scipy import stats

from models.common.errors import DataError, SettingsError, SolveError

QUICK = {"solver": "fast", "targets_mw": [0], "holdout_years": []}


def table_of(**columns):
    rows = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    cells = [json.dumps({name: cell for name, cell in row.items() if cell is not None}) for row in rows]
    return {"region": list("aaabbb"), "attributes": cells}


LEASES = table_of(capacity_mw=[100, 200, 300, 400, 500, 600], built_mw=[None, 150, None, None, None, 50])


def test_the_settings_used_scale_with_the_nameplate(wind, weather):
    used = wind(2 * weather(50, 3), rated_mw=4.0, policies=[], **QUICK).solve().outcome.settings_used
    assert used == {
        "rated_kw": 4000,
        "firm_mw": 1,
        "variability_weight": 0.5,
        "targets_mw": [0],
        "holdout_years": [],
    }


def days(start, end):
    return {"times": pd.date_range(start, end, tz="UTC"), "minutes": 1440}


@pytest.mark.parametrize("solver", ["fast", "pyomo"])
def test_every_plan_can_be_built(wind, weather, solver):
    mw, most, built = weather(200, 6), np.arange(1, 7) * 100, np.array([0, 150, 0, 0, 0, 50])
    limits = {"site_limits_mw": "capacity_mw", "existing_mw": "built_mw", "region_limits_mw": {"b": 550}}
    study = wind(mw, places=LEASES, total_capacity_mw=1000, targets_mw=[0], solver=solver, **limits).solve()
    rows = study.table("allocations")
    plans = (
        rows.pivot_table("capacity_mw", "portfolio", "site", fill_value=0)
        .reindex(columns=study.places.index)
        .fillna(0)
    )
    assert "regions_equal" in plans.index
    assert plans.sum(axis=1).to_numpy() == pytest.approx(1000)
    assert ((plans >= built - 1e-4) & (plans <= most + 1e-4)).all(axis=None)
    assert plans.iloc[:, 3:].sum(axis=1).max() < 550 + 1e-4
    assert rows.groupby("portfolio").new_capacity_mw.sum().to_numpy() == pytest.approx(800)
    capacities = study.outcome.tables["results.capacities"].set_index("place")
    assert capacities.capacity_mw.to_dict() == plans.loc["recommended"].loc[lambda mw: mw > 0].to_dict()
    assert capacities.new_capacity_mw.sum() == pytest.approx(800)
    size = cp.Variable(6)
    within = [cp.sum(size) == 1, size >= built / 1000, size <= most / 1000, cp.sum(size[3:]) <= 0.55]
    least = cp.Problem(cp.Minimize(cp.quad_form(size, np.cov(mw.T))), within).solve(cp.CLARABEL)
    assert study.table("frontier").std_mw[0] ** 2 == pytest.approx(least, rel=1e-6)
    assert not any("does not use" in warning for warning in study.outcome.warnings)


def test_an_unused_capacity_is_warned_of_but_a_cost_or_a_capacity_factor_is_not(wind, weather):
    def warnings(places):
        return " ".join(wind(weather(30, 6), places=places, policies=[], **QUICK).solve().outcome.warnings)

    assert '"built_mw" that the study does not use' in warnings(table_of(built_mw=[1] * 6))
    assert '"capacity_mw" that the study does not use' in warnings(LEASES)
    assert "does not use" not in warnings(table_of(capacity_factor=[1] * 6, cost_per_kw=[1] * 6))


@pytest.mark.parametrize(
    ("given", "error", "message"),
    [
        ({"site_limits_mw": "capacity"}, SettingsError, 'Did you mean "capacity_mw"'),
        ({"site_limits_mw": "built_mw"}, DataError, "no number of 0 or more for s000, s002"),
        ({"site_limits_mw": {"s9": 1}}, SettingsError, 'site_limits_mw names "s9"'),
        ({"site_limits_mw": {"s000": -1}}, ValidationError, "each 0 or more"),
        ({"site_limits_mw": "capacity_mw"}, SolveError, "only 2,100 MW of total_capacity_mw = 3000"),
        ({"existing_mw": {"s000": 3001}}, SettingsError, "adds up to 3,001 MW"),
        ({"existing_mw": "built_mw", "total_capacity_mw": None}, ValidationError, "needs total_capacity_mw"),
    ],
)
def test_refusals(wind, weather, given, error, message):
    with pytest.raises(error, match=message):
        wind(weather(30, 6), places=LEASES, **({"total_capacity_mw": 3000} | given)).solve()


def test_no_portfolio_depends_on_the_size_of_the_turbine_but_a_typed_promise_stays(wind, weather):
    mw = weather(300, 8)
    small, large = (wind(mw * rated / 2, rated_mw=rated, **QUICK).solve() for rated in (2, 15))
    for name in small.table("allocations").portfolio.unique():
        assert large.shares(name) == pytest.approx(small.shares(name), abs=1e-5)
    assert large.table("summary").firm_mw[0] == 3.75
    assert wind(mw, rated_mw=15, firm_mw=0.5, policies=[], **QUICK).solve().table("summary").firm_mw[0] == 0.5


def test_p50_and_p90_from_three_years_and_a_part(wind):
    given = days("2021-01-01", "2024-02-15")
    factors = given["times"].year.map({2021: 0.3, 2022: 0.4, 2023: 0.35, 2024: 0.35}).to_numpy()
    study = wind(2 * factors[:, None], **given, total_capacity_mw=1000, policies=[], **QUICK).solve()
    years = study.table("years").query("portfolio == 'frontier_01'")
    assert list(years.energy_twh) == pytest.approx([2.628, 3.504, 3.066])
    p90 = stats.t.ppf(0.1, 2, loc=3.066, scale=0.438 * np.sqrt(4 / 3))
    assert study.outcome.figures["p90_twh_per_year"] == pytest.approx(p90)
    assert "its 1,000 MW gives 350 MW on average" in study.outcome.headline
    assert study.outcome.figures["total_mean_mw"] == pytest.approx(350, abs=0.5)
    assert study.outcome.headline.endswith("Output is gross, and modelled from uncalibrated wind speeds.")


@pytest.mark.parametrize(
    ("months", "words"), [([12, 1, 2], "months Dec to Feb"), ([1, 3], "months Jan, Mar")]
)
def test_the_headline_names_the_months(wind, weather, months, words):
    study = wind(weather(365, 2), **days("2021-01-01", "2021-12-31"), months=months, policies=[], **QUICK)
    assert f"in the {words}, each 2 MW gives" in study.solve().outcome.headline


@pytest.mark.parametrize("end", ["2022-10-31", "2023-03-31"])
def test_a_season_that_comes_twice_counts_once(wind, weather, end):
    given = days("2021-10-01", end)
    count = len(given["times"])
    mw = weather(count, 3) * np.where(given["times"].month.isin([10, 11, 12, 1, 2, 3]), 1, 0.3)[:, None]
    weights = np.where((np.arange(count) < count - 365) | (np.arange(count) >= 365), 0.5, 1)
    study = wind(mw, **given, total_capacity_mw=2e6, policies=["firm_profit"], **QUICK).solve()
    assert study.moments.covariance == pytest.approx(np.cov(mw.T, aweights=weights))
    energy = study.table("portfolios", "portfolio").energy_twh_per_year["equal"]
    assert energy == pytest.approx(24 * weights @ mw.mean(axis=1))
    assert not any("covers only" in warning for warning in study.outcome.warnings)


def test_a_short_record_is_warned_of(wind, weather):
    assert (
        "covers only 2 of a year's" in wind(weather(48, 2), policies=[], **QUICK).solve().outcome.warnings[0]
    )
