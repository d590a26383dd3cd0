"""The least-cost microgrid on 8,760 hours against PyPSA, and ten years against one.

    python -m benchmarks.microgrid [CSV of a year's hourly load_kw and ghi_wm2]

Without a file, the year is that of the example's village. The ten years are synthetic: the same year with
its weather shifted by a week more each time, and each day's load scaled at random. Both tools solve on
one core, and the times are CPU time, which other work on the machine disturbs less than wall time.
"""

import json
import logging
import sys
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.harness import show, timed_process
from models.common.calendar.grid import NamedSeries
from models.common.timeseries import Series
from models.microgrid.derive.steps import conditions_of
from models.microgrid.settings import StudySettings
from models.microgrid.study import run_study

EXAMPLE = Path(__file__).parents[1] / "wattlake" / "examples" / "starter" / "data"
SETTINGS = StudySettings.model_validate(
    {
        "load": "village",
        "irradiance": "sun",
        "objective": "min_cost",
        "pv": {"capital_cost_per_kw": 6050, "fixed_cost_per_kw_year": 26.04},
        "biomass": {
            "capital_cost_per_kw": 3860,
            "fixed_cost_per_kw_year": 100.5,
            "variable_cost_per_mwh": 5,
            "heat_rate_gj_per_mwh": 14.24,
            "fuel_price_per_gj": 1.35,
        },
        "battery": {"cost_per_kwh": 346, "cost_per_kw": 173, "fixed_cost_per_kw_year": 23},
    }
)


def read_years(count: int, files: list[str]) -> pd.DataFrame:
    if files:
        year = pd.read_csv(files[0])
    else:
        load = pd.read_csv(EXAMPLE / "village_load.csv.gz").rename(columns={"village": "load_kw"})
        year = load.merge(pd.read_csv(EXAMPLE / "village_weather_2012.csv.gz"), on="time")
    scales = np.r_[np.ones(365), np.random.default_rng(0).normal(1, 0.05, 365 * (count - 1))]
    return pd.DataFrame(
        {
            "load_kw": np.tile(year["load_kw"][:8760], count) * np.repeat(scales, 24),
            "irradiance_wm2": np.concatenate(
                [np.roll(year["ghi_wm2"][:8760], 168 * k) for k in range(count)]
            ),
        },
        pd.date_range("2013", periods=8760 * count, freq="h", tz="UTC"),
    )


def with_wattlake(hours: pd.DataFrame) -> float:
    """The whole study: matching the series, building, solving, the tables and the audit."""
    minutes = np.full(len(hours), 60)
    inputs = {
        name: NamedSeries(
            dataset=name, series=Series(hours.index, minutes, ("site",), hours[[name]].to_numpy())
        )
        for name in hours
    }
    [audit] = run_study(conditions_of(SETTINGS, inputs), SETTINGS).audits
    assert audit.objective is not None and audit.max_violation < audit.tolerance
    return audit.objective


def with_pypsa(hours: pd.DataFrame) -> float:
    """The same system, with the costs of 25 years worked out here."""
    import pypsa

    network = pypsa.Network()
    network.set_snapshots(range(len(hours)))
    network.add("Bus", ["ac", "dc", "cells"])
    network.add("Load", "village", bus="ac", p_set=hours["load_kw"].to_numpy())
    sun, sized = hours["irradiance_wm2"].to_numpy() / 1000, {"p_nom_extendable": True}
    network.add("Generator", "pv", bus="dc", p_max_pu=sun, capital_cost=6050 + 25 * 26.04, **sized)
    fuel = 25 * (5 + 14.24 * 1.35) / 1000
    network.add("Generator", "biomass", bus="ac", capital_cost=3860 + 25 * 100.5, marginal_cost=fuel, **sized)
    network.add(
        "Link", ["inverter", "rectifier"], bus0=["dc", "ac"], bus1=["ac", "dc"], efficiency=0.9, p_nom=1e6
    )
    network.add(
        "Link", "in", bus0="dc", bus1="cells", efficiency=0.883, capital_cost=2.5 * 173 + 25 * 23, **sized
    )
    network.add("Link", "out", bus0="cells", bus1="dc", efficiency=0.883, **sized)
    network.add(
        "Store",
        "cells",
        bus="cells",
        e_nom_extendable=True,
        e_cyclic=True,
        e_max_pu=0.8,
        capital_cost=2.5 * 346,
    )

    def one_power_rating(network: pypsa.Network, _: object) -> None:
        power = network.model["Link-p_nom"]
        network.model.add_constraints(power.loc["in"] - power.loc["out"] == 0, name="one_power_rating")

    network.optimize(
        solver_name="highs", io_api="direct", extra_functionality=one_power_rating, log_to_console=False
    )
    return float(network.objective)


def measure(tool: str, years: int, files: list[str]) -> tuple[float, float, float]:
    """CPU seconds without imports, the optimum, and the peak memory of a process that does nothing else."""
    process = timed_process([sys.executable, "-m", "benchmarks.microgrid", "--once", tool, years, *files])
    seconds, cost = json.loads(process.result.splitlines()[-1])
    return seconds, cost, process.peak_mb or 0


def once(tool: str, years: str, *files: str) -> None:
    if tool == "pypsa":
        warnings.simplefilter("ignore")
        logging.disable(logging.WARNING)
        __import__("pypsa")
    hours, solve = read_years(int(years), list(files)), {"wattlake": with_wattlake, "pypsa": with_pypsa}[tool]
    repeats, start = 3 if (tool, years) == ("wattlake", "1") else 1, time.process_time()
    costs = [solve(hours) for _ in range(repeats)]
    print(json.dumps([(time.process_time() - start) / repeats, costs[0]]))


def main(files: list[str]) -> None:
    year_s, cost, _ = measure("wattlake", 1, files)
    peer_s, peer_cost, _ = measure("pypsa", 1, files)
    ratio, difference = peer_s / year_s, abs(cost / peer_cost - 1)
    measured = f"{ratio:.1f}× ({year_s:.2f} s against {peer_s:.1f} s)"
    show("Microgrid, 8,760 hours, against PyPSA", measured, "4× faster", ratio >= 4)
    show("Microgrid, difference from PyPSA's optimum", f"{difference:.0e}", "1e-5", difference <= 1e-5)
    decade_s, _, peak_mb = measure("wattlake", 10, files)
    ratio = decade_s / year_s
    show("Microgrid, ten years against one", f"{ratio:.1f}× ({decade_s:.1f} s)", "at most 15×", ratio <= 15)
    show("Microgrid, ten years' peak memory", f"{peak_mb:,.0f} MB", "under 2 GB", peak_mb < 2000)


if __name__ == "__main__":
    if sys.argv[1:2] == ["--once"]:
        once(*sys.argv[2:])
    else:
        main(sys.argv[1:])
