"""The microgrid study beside PyPSA, beside cvxpy, and beside HiGHS on one mixed-integer program.

    python -m benchmarks.microgrid [linear | tariff | decision | controllers | sets]

The year is that of the example's village. Its quarter hours are synthetic: each hour's load with seeded noise.
Times are those of whole processes.
"""

import math
import sys
import tempfile
import time
import tomllib
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
import pandas as pd

import wattlake
from benchmarks.harness import Timing, apart, is_stopped_after, show, timed_process
from benchmarks.pipeline import run, running_server
from models.microgrid.derive.steps import chronological_steps
from models.microgrid.replay.predictive.control import run_predictive
from models.microgrid.settings import StudySettings
from models.microgrid.system import build_microgrid
from models.solvers.highs import load_program
from models.system.operation import Operation
from models.system.solve.compiled import Program

EXAMPLE = Path(__file__).parents[1] / "wattlake" / "examples" / "starter" / "data"
PROJECT = """
[datasets]
load = { kind = "load", files = "site.csv", columns = ["load_kw"], timezone = "UTC" }
sun = { kind = "generation", files = "site.csv", columns = ["sun"], timezone = "UTC" }

[studies.site]
model = "microgrid"
load = "load"
objective = "min_cost"
"""
LINEAR = """
pv = { dataset = "sun", capital_cost_per_kw = 6050, fixed_cost_per_kw_year = 26.04 }
battery = { cost_per_kwh = 346, cost_per_kw = 173, fixed_cost_per_kw_year = 23 }

[studies.site.biomass]
capital_cost_per_kw = 3860
fixed_cost_per_kw_year = 100.5
variable_cost_per_mwh = 5
heat_rate_gj_per_mwh = 14.24
fuel_price_per_gj = 1.35
"""
PV_AND_BATTERY = """
life_years = 20
discount_rate = 0.06
inverter_efficiency = 1
pv = { dataset = "sun", capital_cost_per_kw = 1600, fixed_cost_per_kw_year = 18 }
battery = { cost_per_kwh = 400, cost_per_kw = 400, charge_efficiency = 0.95, discharge_efficiency = 0.95 }
"""
TARIFF = """
grid = { tariff = "utility" }

[tariffs.utility]
fixed_per_month = 300
energy = [{ per_kwh = 0.11 }, { per_kwh = 0.2, hours = [16, 21], weekdays = ["mon", "tue", "wed", "thu", "fri"] }]
demand = [{ per_kw = 18 }, { per_kw = 15, hours = [16, 21], weekdays = ["mon", "tue", "wed", "thu", "fri"] }]
"""
DECISION = """
life_years = 20
discount_rate = 0.08
inverter_efficiency = 1
finance = { tax_rate = 0.26, om_growth_rate = 0.025, tax_credit_share = 0.3, depreciation = "macrs-5" }
carbon_price_per_t = 50
emissions_cap_t = 330
min_renewable_share = 0.5
pv = { dataset = "sun", existing_kw = 50, capital_cost_per_kw = 1600, fixed_cost_per_kw_year = 18 }
flexible_loads.vans = { kwh_per_day = 600, max_kw = 110, hours = [18, 7] }
generators.diesel = { existing_kw = 60, standby = true, fuel_litres_per_kwh = 0.27, fuel_on_site_litres = 50 }
outage = { critical_load_share = 0.4, failure_share = { diesel = 0.02 }, mean_hours_to_failure = { diesel = 1100 } }

[studies.site.battery]
cost_per_kwh = 400
cost_per_kw = 400
charge_efficiency = 0.95
discharge_efficiency = 0.95
self_discharge_per_day = 0.002
replacement_cost_share = 0.5
exports = true

[studies.site.grid]
tariff = "utility"
price_growth_rate = 0.026
export_price_per_kwh = 0.04
max_export_kw = 200
emissions_kg_per_kwh = "carbon"

[datasets.carbon]
kind = "carbon"
files = "site.csv"
columns = ["kg_per_kwh"]
unit = "kg/kWh"
timezone = "UTC"
""" + TARIFF.replace('grid = { tariff = "utility" }', "")
SETS = """
[generators.diesel]
capital_cost_per_kw = 600
heat_rate_gj_per_mwh = 11.5
fuel_price_per_gj = 30
unit_kw = 150
min_load_share = 0.3
no_load_fuel_share = 0.25
"""


def village(minutes: int = 60) -> pd.DataFrame:
    each = 60 // minutes
    load_kw = pd.read_csv(EXAMPLE / "village_load.csv.gz")["village"].to_numpy().repeat(each)
    sun = pd.read_csv(EXAMPLE / "village_weather_2012.csv.gz")["ghi_wm2"].to_numpy().repeat(each) / 1000
    noise = np.random.default_rng(0).normal(1, 0.08, len(sun)) if each > 1 else 1
    times = pd.date_range("2013", periods=len(sun), freq=f"{minutes}min", tz="UTC", name="time")
    return pd.DataFrame({"load_kw": (load_kw * noise).round(1), "sun": sun.clip(max=1)}, times)


def run_project(
    folder: Path, site: pd.DataFrame, settings: str, column: str, api_url: str = ""
) -> tuple[Timing, float]:
    """A first `wattlake run`, and one column of its summary."""
    site.to_csv(folder / "site.csv")
    (folder / "wattlake.toml").write_text(PROJECT + settings)
    timing = run(folder, api_url)
    with wattlake.connect(folder) as db:
        [(value,)] = db.sql(f"SELECT {column} FROM results.microgrid_summary").fetchall()
    return timing, value


def peer_command(peer: str, folder: str) -> list[object]:
    script = "import sys, benchmarks.microgrid_peers as peers; peers.main(*sys.argv[1:])"
    return [sys.executable, "-c", script, peer, Path(folder, "site.csv")]


def compare(ours: Timing, cost: float, theirs: Timing, what: str) -> None:
    ratio, difference = theirs.seconds / ours.seconds, apart(cost, float(theirs.result.split()[-1]), 1e-5)
    measured = (
        f"{ratio:.2f}× ({ours.seconds:.0f} s against {theirs.seconds:.0f} s); optima within {difference:.0e}"
    )
    show(what, measured)


def beside(peer: str, site: pd.DataFrame, settings: str, what: str, api_url: str = "") -> Timing:
    with tempfile.TemporaryDirectory() as folder:
        ours, cost = run_project(Path(folder), site, settings, "present_cost", api_url)
        compare(ours, cost, timed_process(peer_command(peer, folder)), what)
    return ours


def decision() -> None:
    """Finance, trading, a flexible load, existing plant, carbon, outages and the controllers, all at once.

    The script finds only the optimum: it has no baseline, outage or controller.
    """
    site, what = village(15), "A site's whole decision in quarter hours, beside cvxpy"
    site["kg_per_kwh"] = (0.4 - 0.2 * site["sun"]).round(4)
    with tempfile.TemporaryDirectory() as folder:
        ours, cost = run_project(Path(folder), site, DECISION, "present_cost")
        show("Its peak memory", f"{ours.peak_mb:,.0f} MB")
        compare(ours, cost, timed_process(peer_command("CLARABEL", folder)), f"{what} and Clarabel")
        limit_s = math.ceil(3 * ours.seconds)
        is_stopped = is_stopped_after(limit_s, peer_command("HIGHS", folder))
    measured = f"The script {'was stopped after' if is_stopped else 'ended within'} {limit_s} s"
    show(f"{what} and HiGHS", measured)
    with tempfile.TemporaryDirectory() as folder:
        sized = DECISION.replace("outage = {", "outage = { min_hours = 4,")
        with_outage, _ = run_project(Path(folder), site, sized, "present_cost")
    show(
        "The same, sized for outages of 4 hours",
        f"{with_outage.seconds:.0f} s, {with_outage.peak_mb:,.0f} MB",
    )


def controllers() -> None:
    """What the predictive controller loses beside the optimum, and the share of the study's time that it takes."""
    project = tomllib.loads("[studies.site]" + PV_AND_BATTERY + TARIFF)
    study = project["studies"]["site"] | {"model": "microgrid", "load": "load", "objective": "min_cost"}
    study["grid"] = {"tariff": project["tariffs"]["utility"]}
    for minutes in (60, 15):
        site, own_s = village(minutes), []

        def timed_controller(*given: Any, own_s: list[float] = own_s) -> Operation:
            start_s, operation = time.process_time(), run_predictive(*given)
            own_s.append(time.process_time() - start_s)
            return operation

        with mock.patch("models.microgrid.study.run_predictive", timed_controller):
            start_s = time.process_time()
            answer = wattlake.solve(study, {"load": site["load_kw"], "sun": site["sun"]})
            whole_s = time.process_time() - start_s
        costs = answer.tables["microgrid_controllers"].set_index("controller")["present_cost"]
        losses = costs - costs["optimum"]
        ratio = losses["predictive"] / losses[["load_following", "cycle_charging"]].min()
        what = f"The predictive controller's loss over the better rule's, in steps of {minutes} minutes"
        show(what, f"{ratio:.2f}")
        added = sum(own_s) / (whole_s - sum(own_s))
        show("What it adds to the study's CPU time", f"{added:.0%}")


def solve_sets_with_highs(cpu_limit_s: float) -> None:
    """Print the gap that is reached. HiGHS gets the model as it is written, without the rounding cuts."""
    settings = StudySettings(load="load", objective="min_cost", **tomllib.loads(PV_AND_BATTERY + SETS))
    series = village().rename(columns={"sun": "pv_capacity_factor"})
    program = Program(build_microgrid(settings, chronological_steps(series, 60)), steps_per_block=730).stated
    solver = load_program(program, {"mip_rel_gap": 0.01, "threads": 1})
    solver.cbMipInterrupt.subscribe(lambda event: event.interrupt(time.process_time() > cpu_limit_s))
    solver.run()
    print(solver.getInfo().mip_gap)


def sets() -> None:
    with tempfile.TemporaryDirectory() as folder:
        settings = PV_AND_BATTERY + SETS.replace("[generators", "[studies.site.generators")
        ours, gap = run_project(Path(folder), village(), settings, "gap")
    ours_s = ours.seconds
    print(f"Wattlake: a gap of {gap:.2%} in {ours_s:.0f} s. HiGHS gets ten times as long.", flush=True)
    script = f"import benchmarks.microgrid as m; m.solve_sets_with_highs({10 * ours_s})"
    highs = timed_process([sys.executable, "-c", script])
    highs_s, highs_gap = highs.seconds, float(highs.result)
    measured = f"{'at least ' * (highs_gap > 0.01)}{highs_s / ours_s:.1f}× "
    measured += f"({gap:.2%} in {ours_s:.0f} s; HiGHS {highs_gap:.2%} after {highs_s:.0f} s)"
    show("A year of hours with diesel sets, to a gap of 1%", measured)


def main(parts: list[str]) -> None:
    if "linear" in parts:
        beside("pypsa", village(), LINEAR, "A linear year of hours, beside PyPSA")
        with running_server() as api_url:
            beside("pypsa", village(), LINEAR, "The same with a server running", api_url)
    if "tariff" in parts:
        what = "A year of quarter hours on a tariff, beside cvxpy and HiGHS"
        peak_mb = beside("cvxpy", village(15), PV_AND_BATTERY + TARIFF, what).peak_mb
        show("Its peak memory", f"{peak_mb:,.0f} MB")
    if "decision" in parts:
        decision()
    if "controllers" in parts:
        controllers()
    if "sets" in parts:
        sets()


if __name__ == "__main__":
    main(sys.argv[1:] or ["linear", "tariff", "decision", "controllers", "sets"])
