"""A power system from files to a published version, beside PyPSA with HiGHS, and at larger sizes.

The argument is a CSV file of a year's hours, with the demand in MW of MA, CT and ME, and the capacity factors
ma_solar, ct_solar, ct_wind and me_wind, as in GenX's example of New England. Without it the year is synthetic.
Further years are always synthetic: that year's days, with each column's shifted by up to three weeks.
"""

import sys
import tempfile
from itertools import islice
from pathlib import Path

import numpy as np
import pandas as pd

import wattlake
from benchmarks.harness import show, timed_process
from benchmarks.pipeline import run
from benchmarks.wind_field import synthetic_months

DATASETS = """
[datasets.demand]
kind = "load"
files = "series.csv"
columns = {regions}
unit = "MW"
timezone = "UTC"

[datasets.output]
kind = "generation"
files = "series.csv"
columns = {sites}
timezone = "UTC"
"""
NEW_ENGLAND = DATASETS.format(
    regions=["MA", "CT", "ME"], sites=["ma_solar", "ct_solar", "ct_wind", "me_wind"]
)
STUDY = """
[studies.grid]
model = "power_system"
demand = "demand"
unserved_price_per_mwh = 5000
"""
THREE_REGIONS = """emissions_cap_mt = 4
[studies.grid.plants]
ma_gas = { region = "MA", cost_per_kw_year = 76, fuel_cost_per_mwh = 43, emissions_t_per_mwh = 0.394 }
ma_solar = { region = "MA", availability = "output", site = "ma_solar", cost_per_kw_year = 80 }
ct_solar = { region = "CT", availability = "output", site = "ct_solar", cost_per_kw_year = 80 }
ct_wind = { region = "CT", availability = "output", site = "ct_wind", cost_per_kw_year = 140 }
me_wind = { region = "ME", availability = "output", site = "me_wind", cost_per_kw_year = 140 }
[studies.grid.plants.ct_gas]
region = "CT"
existing_mw = 1500
cost_per_kw_year = 75
fuel_cost_per_mwh = 42
emissions_t_per_mwh = 0.378
[studies.grid.plants.ct_nuclear]
region = "CT"
existing_mw = 2000
max_mw = 2000
availability = 0.9
min_load_share = 0.7
fuel_cost_per_mwh = 9
[studies.grid.storage]
ma_battery = { region = "MA", cost_per_kw_year = 24, cost_per_kwh_year = 18, round_trip_efficiency = 0.85 }
[studies.grid.storage.ct_hydrogen]
region = "CT"
charge_cost_per_kw_year = 45
cost_per_kw_year = 70
cost_per_kwh_year = 0.15
charge_efficiency = 0.68
discharge_efficiency = 0.55
[studies.grid.lines]
ma_ct = { between = ["MA", "CT"], existing_mw = 2950, max_mw = 8000, cost_per_kw_year = 12, loss_share = 0.012 }
ma_me = { between = ["MA", "ME"], existing_mw = 2000, cost_per_kw_year = 19, loss_share = 0.02 }
"""
HOURS = pd.date_range("2019-01-01", periods=8760, freq="h", name="time")


def synthetic_wind(cells: int) -> np.ndarray:
    """Hours × cells, from west to east."""
    speeds = np.concatenate([np.hypot(east, north) for _, east, north in islice(synthetic_months(), 12)])
    by_longitude = speeds.transpose(0, 2, 1).reshape(len(speeds), -1)
    chosen = by_longitude[:, np.linspace(0, by_longitude.shape[1] - 1, cells).astype(int)]
    return ((chosen < 25) * (chosen.clip(3, 11) - 3) / 8).astype(float)


def synthetic_sun(seed: int) -> np.ndarray:
    height = np.cos(2 * np.pi * (HOURS.hour - 12) / 24) - 0.35 * np.cos(
        2 * np.pi * (HOURS.day_of_year + 10) / 365
    )
    return 0.7 * np.maximum(height, 0) * np.random.default_rng(seed).uniform(0.25, 1, 365).repeat(24)


def synthetic_demand(mean_mw: float) -> np.ndarray:
    season, day = (
        np.cos(2 * np.pi * (HOURS.day_of_year - 15) / 365),
        np.cos(2 * np.pi * (HOURS.hour - 15) / 24),
    )
    return mean_mw * (1 + 0.15 * season + 0.15 * day - 0.08 * (HOURS.day_of_week > 4))


def first_year() -> pd.DataFrame:
    if sys.argv[1:]:
        return pd.read_csv(sys.argv[1], index_col=0).set_axis(HOURS)
    demand = {name: synthetic_demand(mw) for name, mw in {"MA": 9400, "CT": 2700, "ME": 1300}.items()}
    wind = dict(zip(("ct_wind", "me_wind"), synthetic_wind(2).T, strict=True))
    return pd.DataFrame(demand | wind | {"ma_solar": synthetic_sun(0), "ct_solar": synthetic_sun(1)}, HOURS)


def write_project(folder: Path, series: pd.DataFrame, text: str) -> Path:
    folder.mkdir()
    series.round(4).to_csv(folder / "series.csv")
    (folder / "wattlake.toml").write_text(text, encoding="utf-8")
    return folder


def ten_years(year: pd.DataFrame) -> pd.DataFrame:
    random = np.random.default_rng(0)
    shifted = [year.apply(lambda column: np.roll(column, 24 * random.integers(-21, 22))) for _ in range(9)]
    rows = pd.concat([year, *shifted])
    return rows.set_axis(pd.date_range(HOURS[0], periods=len(rows), freq="h", name="time"))


def write_twelve_regions(folder: Path) -> Path:
    """A ring of regions, each with sun, gas and a battery, which share 2,000 wind sites."""
    regions, sites = (
        [f"R{number:02}" for number in range(12)],
        [f"cell_{number:04}" for number in range(2000)],
    )
    series = {name: synthetic_demand(1000 + 700 * (5 * number % 12)) for number, name in enumerate(regions)}
    series |= {f"sun_{name}": synthetic_sun(number) for number, name in enumerate(regions)}
    text = DATASETS.format(regions=regions, sites=[f"sun_{name}" for name in regions])
    text += '[datasets.cells]\nkind = "generation"\nfiles = "cells.parquet"\nsites = "sites.csv"\ntimezone = "UTC"\n'
    text += f"{STUDY}gap = 0.005\nemissions_cap_mt = 30\n"
    text += 'plants.wind = { availability = "cells", max_mw = 500, cost_per_kw_year = 140 }\n'
    for here, there in zip(regions, [*regions[1:], regions[0]], strict=True):
        text += f"""
            plants.sun_{here} = {{ region = "{here}", availability = "output", site = "sun_{here}", cost_per_kw_year = 80 }}
            lines.from_{here} = {{ between = ["{here}", "{there}"], cost_per_kw_year = 25, loss_share = 0.02 }}
            storage.battery_{here} = {{ region = "{here}", hours = 4, cost_per_kw_year = 96, round_trip_efficiency = 0.85 }}
            plants.gas_{here} = {{ region = "{here}", cost_per_kw_year = 76, fuel_cost_per_mwh = 43, emissions_t_per_mwh = 0.39 }}
        """  # noqa: E501
    write_project(folder, pd.DataFrame(series, HOURS), text)
    pd.DataFrame(synthetic_wind(len(sites)).round(4), HOURS, sites).reset_index().to_parquet(
        folder / "cells.parquet"
    )
    places = {"site": sites, "region": np.repeat(regions, 167)[: len(sites)]}
    pd.DataFrame(places).to_csv(folder / "sites.csv", index=False)
    return folder


def cost_of(folder: Path) -> float:
    with wattlake.connect(folder) as db:
        return db.sql("select annual_cost from results.system_summary").fetchall()[0][0]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        scratch, year, project = Path(name), first_year(), NEW_ENGLAND + STUDY + THREE_REGIONS
        one = run(folder := write_project(scratch / "one", year, project))
        show("Three regions for a year", f"{one.seconds:.0f} s, {one.peak_mb:,.0f} MB")
        ten = run(write_project(scratch / "ten", ten_years(year), project))
        show(
            "Ten years, with the backtest",
            f"{ten.seconds / one.seconds:.1f}× that time, {ten.peak_mb:,.0f} MB",
        )
        twelve = run(write_twelve_regions(scratch / "twelve"))
        show("Twelve regions and 2,000 sites, to 0.5%", f"{twelve.seconds:.0f} s, {twelve.peak_mb:,.0f} MB")
        # Without highspy-extras, "ipm" means IPX. With it, it means HiPO.
        for solver in ("hipo", "ipx"):
            peer = timed_process([sys.executable, "-m", "benchmarks.power_system_pypsa", folder, solver])
            apart = float(peer.result.split()[-1]) / cost_of(folder) - 1
            show(
                f"PyPSA with {solver}",
                f"{peer.seconds / one.seconds:.1f}× our time; its cost is {apart:+.2%}",
            )
