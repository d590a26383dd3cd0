"""A year of hours for 22 consumers and 10 plants, against one cvxpy problem solved by Clarabel.

The data are synthetic and seeded. Each run has a process of its own, so that its memory is its own.
"""

import json
import sys
import time

import numpy as np
import pandas as pd

from benchmarks.harness import show, timed_process
from models.common.timeseries import Series
from models.procurement.derive.intervals import build_intervals
from models.procurement.derive.parameters import Parameters
from models.procurement.inputs import Inputs
from models.procurement.settings import StudySettings
from models.procurement.study import run_study

CONSUMERS = 22
ZONES = {
    "normal": {"hours": [6, 18]},
    "peak": {"hours": [18, 22], "energy_ratio": 1.8, "demand_ratio": 1.8},
    "off_peak": {"hours": [22, 6], "energy_ratio": 0.75, "demand_ratio": 0.75},
}


def synthetic_study(months: int, demand_charge: str) -> tuple[Inputs, StudySettings]:
    random = np.random.default_rng(7)
    start = pd.Timestamp("2021-01-01", tz="Asia/Kolkata")
    times = pd.date_range(start, start + pd.DateOffset(months=months), freq="h", inclusive="left")

    def series(values: np.ndarray) -> Series:
        sites = tuple(f"site_{number:02}" for number in range(values.shape[1]))
        return Series(times, np.full(len(times), 60), sites, values)

    size_kw, phase = random.uniform(2_000, 18_000, CONSUMERS), random.uniform(6, 12, CONSUMERS)
    daily = 0.75 + 0.15 * np.sin((times.hour.to_numpy()[:, None] - phase) * np.pi / 12)
    load = series(size_kw * daily * random.uniform(0.9, 1.1, daily.shape))
    wind = {f"wind_{n}": series(np.clip(random.normal(0.35, 0.3, (len(times), 1)), 0, 1)) for n in range(3)}
    plants: dict[str, dict[str, object]] = {
        name: {"kind": "wind", "capacity_kw": 12_000, "cost_per_kwh": 3 + n / 10, "availability": name}
        for n, name in enumerate(wind)
    }
    for n in range(3):
        plants[f"hydro_{n}"] = {"kind": "hydro", "capacity_kw": 7_000, "cost_per_kwh": 2.6 + n / 10}
    for n in range(4):
        curve = {"cost_per_kwh": 2.7 - n / 10, "quadratic_per_kw2_h": (n + 2) * 1e-4}
        plants[f"biomass_{n}"] = {"kind": "biomass", "capacity_kw": 10_000, **curve}
    tariff = {"energy_per_kwh": 2.9, "demand_per_kva_month": 245, "power_factor": 0.95, "zones": ZONES}
    settings = StudySettings(
        load="load", plants=plants, max_plant_share=0.4, demand_charge=demand_charge, **tariff
    )
    return Inputs(loads={"load": load}, availability=wind), settings


def with_wattlake(inputs: Inputs, settings: StudySettings) -> float:
    outcome = run_study(inputs, settings)
    assert all(audit.max_violation < audit.tolerance for audit in outcome.audits)
    return outcome.figures["optimal_cost"]


def with_clarabel(inputs: Inputs, settings: StudySettings) -> float:
    """The folded problem, vectorised, and in MW: Clarabel needs fewer iterations than in kW."""
    import cvxpy as cp

    parameters = Parameters(build_intervals(inputs, settings, []), settings)
    load_mw = parameters.load_kw / 1000
    bought = [cp.Variable(load_mw.shape, nonneg=True) for _ in settings.plants]
    cost = parameters.utility_per_kwh @ cp.sum(load_mw - sum(bought), axis=1)
    limits = [sum(bought) <= settings.max_plant_share * load_mw]
    for power_mw, plant, kw in zip(bought, settings.plants.values(), parameters.available_kw.T, strict=True):
        limits.append(cp.sum(power_mw, axis=1) <= kw / 1000)
        cost += plant.cost_per_kwh * cp.sum(power_mw)
        if plant.quadratic_per_kw2_h:
            cost += 1000 * plant.quadratic_per_kw2_h * cp.sum_squares(power_mw)
    return 1000 * cp.Problem(cp.Minimize(cost), limits).solve(solver=cp.CLARABEL)


def measure(solver: str, months: int, demand_charge: str) -> tuple[float, float, float]:
    """Seconds, cost and peak MB."""
    run = timed_process([sys.executable, "-m", "benchmarks.procurement", solver, months, demand_charge])
    seconds, cost = json.loads(run.result)
    return seconds, cost, run.peak_mb


def run_one(solver: str, months: str, demand_charge: str) -> None:
    study = synthetic_study(int(months), demand_charge)
    start = time.perf_counter()
    cost = {"wattlake": with_wattlake, "clarabel": with_clarabel}[solver](*study)
    print(json.dumps([time.perf_counter() - start, cost]))


def main() -> None:
    seconds, cost, peak_mb = measure("wattlake", 12, "folded")
    peer_seconds, peer_cost, peer_mb = measure("clarabel", 12, "folded")
    ratio, error = peer_seconds / seconds, abs(cost / peer_cost - 1)
    speed = f"{ratio:.1f}× ({seconds:.1f} s against {peer_seconds:.1f} s)"
    show("Procurement, a folded year, against cvxpy with Clarabel", speed, "3×", ratio >= 3)
    show("Procurement, difference in cost", f"{error:.0e}", "1e-6", error <= 1e-6)
    show("Procurement, memory", f"{peak_mb:,.0f} MB (Clarabel {peer_mb:,.0f} MB)", "2 GB", peak_mb < 2000)
    growth = seconds / measure("wattlake", 3, "folded")[0]
    show("Procurement, time for 12 months over 3", f"{growth:.1f}×", "about 4×", growth < 5)
    seconds, _, peak_mb = measure("wattlake", 12, "metered")
    show("Procurement, a metered year", f"{seconds:.1f} s, {peak_mb:,.0f} MB")


if __name__ == "__main__":
    run_one(*sys.argv[1:]) if sys.argv[1:] else main()
