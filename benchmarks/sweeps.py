"""Sweeps: a heavy one on one Dask worker and on two, and the share of a light one that is not its own work."""

import os
import tempfile
from pathlib import Path

from benchmarks.harness import show, timed
from benchmarks.pipeline import run, running_server, wattlake
from data_lake.storage.lake import Lake
from flows.project.load import load_project
from tasks.solve import solve_scenarios
from tasks.support.code_version import model_code
from tasks.support.jobs import ScenarioJob

DATASETS = """
[datasets]
village = { kind = "load", files = "data/village_load.csv.gz", unit = "kW" }
sun = { kind = "irradiance", files = "data/village_weather_2012.csv.gz", columns = ["ghi_wm2"] }
"""
HEAVY = """
[studies.heavy]
model = "microgrid"
load = "village"
irradiance = "sun"
periods = "chronological"
objective = "min_cost"
life_years = 25
discount_rate = 0.06
inverter_efficiency = 0.96
pv = { capital_cost_per_kw = 1100 }
generators.diesel = { capital_cost_per_kw = 600, heat_rate_gj_per_mwh = 10.5, fuel_price_per_gj = 33 }
[studies.heavy.battery]
cost_per_kwh = 280
cost_per_kw = 180
charge_efficiency = 0.96
discharge_efficiency = 0.96
depth_of_discharge = 0.9
life_years = 15
[studies.heavy.sweep]
pv.capital_cost_per_kw = [700, 800, 900, 1000, 1200, 1300, 1400]
battery.cost_per_kwh = [150, 180, 210, 240, 270, 300, 330, 360, 390]
"""

LIGHT = f"""
[studies.light]
model = "feed_in_tariff"
price_states = {{ levels_per_mwh = [30, 40, 50, 60, 80, 120], peak_days = [120, 100, 80, 45, 20] }}
generation_states_kw = [72, 56, 40, 24, 8, 0]
capacity_kw = 100
load_kw = 10
premium_low = 0.5
premium_high = 0.1
capital_cost_per_kw = 2000
om_cost_per_kw_year = 15
life_years = 30
discount_rate = 0.02
[studies.light.sweep]
premium_low = {[round(0.2 + 0.01 * step, 2) for step in range(37)]}
capital_cost_per_kw = {list(range(1500, 2310, 30))}
"""


def heavy(folder: Path, api_url: str) -> None:
    def sweep_s(workers: int) -> float:
        project = Path(tempfile.mkdtemp(dir=folder), "project")
        wattlake("init", project)
        (project / "wattlake.toml").write_text(DATASETS)
        run(project, api_url)
        (project / "wattlake.toml").write_text(f"[cluster]\nworkers = {workers}\n{DATASETS}{HEAVY}")
        return run(project, api_url).seconds

    # Two workers go before and after, so that a drift in the machine's speed favours neither.
    before, one, after = map(sweep_s, (2, 1, 2))
    two = (before + after) / 2
    times = f"{two:.0f} s against {one:.0f} s: {one / two:.2f}× faster"
    show("64 year-long microgrid designs on two Dask workers, beside one", times)


def light(folder: Path, api_url: str) -> None:
    folder.mkdir()
    (folder / "wattlake.toml").write_text(LIGHT)
    whole = run(folder, api_url)
    scenarios = load_project(folder).studies["light"]
    jobs = [
        ScenarioJob("light", name, name, spec.model, model_code(spec.model).key, spec.written, {}, {})
        for name, spec in scenarios.items()
    ]
    loop = timed(lambda: solve_scenarios.fn(Lake.at(folder / "plain"), jobs))
    assert len(loop.result) == len(jobs) == 1000
    share = 1 - loop.seconds / whole.seconds
    times = f"{whole.seconds:.0f} s against {loop.seconds:.0f} s: {share:.0%} is all else"
    show("A run of 1,000 light scenarios, beside a plain loop that solves and stores them", times)


if __name__ == "__main__":
    # One worker must not gain a second core through its linear algebra.
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    with tempfile.TemporaryDirectory() as scratch, running_server() as url:
        light(Path(scratch, "light"), url)
        heavy(Path(scratch), url)
