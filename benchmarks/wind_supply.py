"""Least-cost supply from files to a published version, beside PyPSA with HiGHS. All the data is synthetic.

PyPSA is stopped once a ratio is shown, so costs are compared on two months, or as many as the argument says.
"""

import math
import sys
import tempfile
from itertools import islice
from pathlib import Path

import numpy as np
import pandas as pd

import wattlake
from benchmarks.harness import apart, is_stopped_after, show, timed_process
from benchmarks.pipeline import run
from benchmarks.wind_field import SITES, synthetic_months, write_field, write_project

PEER = [sys.executable, "-m", "benchmarks.wind_pypsa"]
SUPPLY = """
policies = []
targets_mw = [0]
holdout_years = []

[studies.national.supply]
demand = "demand"
cost_per_kw_year = 260
backup_per_mwh = 180
storage = {{ cost_per_kwh_year = 5, cost_per_kw_year = 30, round_trip_efficiency = 0.8 }}
renewable_shares = []
gap = {gap}

[datasets.demand]
kind = "load"
files = "demand.csv"
timezone = "UTC"
synthetic = true
"""
TABLE_PROJECT = """
[datasets.output]
kind = "generation"
files = "output.csv"
sites = "sites.csv"
timezone = "UTC"
synthetic = true

[studies.national]
model = "wind_portfolio"
wind = "output"
total_capacity_mw = 20000
site_limits_mw = "capacity_mw"
"""


def write_demand(folder: Path, times: pd.DatetimeIndex) -> None:
    """About 10 GW, higher in winter, by day and on weekdays."""
    season, day = (
        np.cos(2 * np.pi * (times.day_of_year - 15) / 365),
        np.cos(2 * np.pi * (times.hour - 15) / 24),
    )
    load_mw = 10_000 * (1 + 0.15 * season + 0.15 * day - 0.08 * (times.day_of_week > 4))
    pd.DataFrame({"load_mw": load_mw}, times.tz_localize(None).rename("time")).round(1).to_csv(
        folder / "demand.csv"
    )


def write_tables(folder: Path, count: int, span_months: int = 12) -> Path:
    """Capacity factors at `count` cells spread over the field, with a limit for each, and the demand."""
    folder.mkdir()
    cells, months = np.linspace(0, SITES - 1, count).astype(int), []
    names = pd.Index([f"cell_{cell:04}" for cell in cells], name="site")
    for hours, east, north in islice(synthetic_months(), span_months):
        speed = np.hypot(east, north).reshape(len(hours), -1)[:, cells].astype(float)
        months.append(
            pd.DataFrame((speed < 25) * (speed.clip(4, 12) - 4) / 8, hours.tz_localize(None), names)
        )
    factors = pd.concat(months).rename_axis("time").round(4)
    factors.to_csv(folder / "output.csv")
    pd.DataFrame({"lat": 40, "lon": np.linspace(80, 124, count), "capacity_mw": 2000}, names).to_csv(
        folder / "sites.csv"
    )
    write_demand(folder, factors.index)
    return folder


def cost_and_bound(folder: Path) -> tuple[float, float]:
    with wattlake.connect(folder) as db:
        return db.sql("select annual_cost, bound from results.wind_supply").fetchall()[0]


def table_project(folder: Path, span_months: int) -> Path:
    write_tables(folder, 34, span_months)
    (folder / "wattlake.toml").write_text(TABLE_PROJECT + SUPPLY.format(gap=1e-5), encoding="utf-8")
    return folder


def same_cost(scratch: Path, span_months: int) -> None:
    run(folder := table_project(scratch / "same", span_months))
    theirs = float(timed_process([*PEER, folder]).result.split()[-1])
    difference = apart(cost_and_bound(folder)[0], theirs, 1e-4)
    show(f"The difference in cost from PyPSA's, for {span_months} months", f"{difference:.1e}")


def few_sites(scratch: Path) -> None:
    ours = run(folder := table_project(scratch / "few", 12))
    limit_s = math.ceil(5 * ours.seconds)
    stopped = is_stopped_after(limit_s, [*PEER, folder])
    times = f"{ours.seconds:.0f} s; PyPSA {'had not' if stopped else 'had'} finished after {limit_s} s"
    show("Supply at 34 sites for a year, beside PyPSA with HiGHS", times)


def many_sites(scratch: Path) -> None:
    folder = scratch / "many"
    write_field(folder / "field")
    write_demand(folder, pd.date_range("2006-01-01", "2010-12-31 23:00", freq="h"))
    ours = run(write_project(folder, SUPPLY.format(gap=1e-3)))
    cost, bound = cost_and_bound(folder)
    show("Supply at 2,148 sites for 5 years: the gap", f"{1 - bound / cost:.3%}")
    show("Its peak memory", f"{ours.peak_mb:,.0f} MB")
    limit_s = math.ceil(ours.seconds)
    stopped = is_stopped_after(limit_s, [*PEER, write_tables(scratch / "peer", 200)])
    times = f"{ours.seconds:.0f} s; PyPSA {'had not' if stopped else 'had'} finished after {limit_s} s"
    show("Its time, beside PyPSA on 200 of those sites and one year", times)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        same_cost(Path(scratch), int(sys.argv[1]) if sys.argv[1:] else 2)
        few_sites(Path(scratch))
        many_sites(Path(scratch))
