"""A metered year of hours for 22 consumers and 10 plants: `wattlake run` beside cvxpy with Clarabel.

The data are synthetic and seeded. Both are whole processes that start from the same CSV files.
"""

import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.harness import Timing, apart, show, timed_process

CONSUMERS = 22
ENERGY_PER_KWH, DEMAND_PER_KVA_MONTH, POWER_FACTOR, MAX_PLANT_SHARE = 2.9, 245, 0.95, 0.4
ZONES = {"normal": (6, 18, 1), "peak": (18, 22, 1.8), "off_peak": (22, 6, 0.75)}
"""Each zone's hours, and its multiple of both rates."""
PLANTS = {
    **{f"wind_{n}": (12_000, 3 + n / 10, 0) for n in range(3)},
    **{f"hydro_{n}": (7_000, 2.6 + n / 10, 0) for n in range(3)},
    **{f"biomass_{n}": (10_000, 2.7 - n / 10, (n + 2) * 1e-4) for n in range(4)},
}
"""Capacity in kW, and the linear and quadratic cost."""


def write_project(folder: Path) -> None:
    random = np.random.default_rng(7)
    times = pd.date_range("2021-01-01", periods=8760, freq="h", name="time")
    size_kw, phase = random.uniform(2_000, 18_000, CONSUMERS), random.uniform(6, 12, CONSUMERS)
    daily = 0.75 + 0.15 * np.sin((times.hour.to_numpy()[:, None] - phase) * np.pi / 12)
    load_kw = size_kw * daily * random.uniform(0.9, 1.1, daily.shape)
    pd.DataFrame(load_kw, times).add_prefix("site_").round(1).to_csv(folder / "load.csv")
    wind = np.clip(random.normal(0.35, 0.3, (len(times), 3)), 0, 1)
    pd.DataFrame(wind, times).add_prefix("wind_").round(4).to_csv(folder / "wind.csv")
    lines = [
        "[datasets]",
        'load = { kind = "load", files = "load.csv", unit = "kW", timezone = "UTC", synthetic = true }',
        'wind = { kind = "generation", files = "wind.csv", timezone = "UTC", synthetic = true }',
        '[studies.buying]\nmodel = "procurement"\nload = "load"',
        f"energy_per_kwh = {ENERGY_PER_KWH}\ndemand_per_kva_month = {DEMAND_PER_KVA_MONTH}",
        f"power_factor = {POWER_FACTOR}\nmax_plant_share = {MAX_PLANT_SHARE}",
    ]
    for name, (start, end, ratio) in ZONES.items():
        lines.append(
            f"zones.{name} = {{ hours = [{start}, {end}], energy_ratio = {ratio}, demand_ratio = {ratio} }}"
        )
    for name, (capacity_kw, linear, quadratic) in PLANTS.items():
        kind = name.partition("_")[0]
        more = (
            f'availability = "wind", site = "{name}"'
            if kind == "wind"
            else f"quadratic_per_kw2_h = {quadratic}"
        )
        lines.append(
            f'plants.{name} = {{ kind = "{kind}", capacity_kw = {capacity_kw}, cost_per_kwh = {linear}, {more} }}'
        )
    (folder / "wattlake.toml").write_text("\n".join(lines), encoding="utf-8")


def solve_with_clarabel(folder: Path) -> float:
    """One vectorised problem, in MW: Clarabel needs fewer iterations than in kW."""
    import cvxpy as cp

    load, wind = (
        pd.read_csv(folder / f"{name}.csv", index_col=0, parse_dates=True) for name in ("load", "wind")
    )
    load_mw, times = load.to_numpy() / 1000, pd.DatetimeIndex(load.index)
    bought = [cp.Variable(load_mw.shape, nonneg=True) for _ in PLANTS]
    utility_mw = load_mw - sum(bought)
    cost, limits = 0, [sum(bought) <= MAX_PLANT_SHARE * load_mw]
    for power_mw, (name, (capacity_kw, linear, quadratic)) in zip(bought, PLANTS.items(), strict=True):
        limits.append(cp.sum(power_mw, axis=1) <= capacity_kw / 1000 * np.asarray(wind.get(name, 1)))
        cost += linear * cp.sum(power_mw) + (1000 * quadratic * cp.sum_squares(power_mw) if quadratic else 0)
    zone = sum(z * ((times.hour - a) % 24 < (b - a) % 24) for z, (a, b, _) in enumerate(ZONES.values()))
    ratio = np.array([each for _, _, each in ZONES.values()])[zone]
    period = (times.month.to_numpy() - 1) * len(ZONES) + zone
    peak_mw = cp.Variable((period.max() + 1, CONSUMERS))
    limits.append(utility_mw <= peak_mw[period])
    per_kw = np.bincount(period, DEMAND_PER_KVA_MONTH / POWER_FACTOR * ratio / (24 * times.days_in_month))
    cost += ENERGY_PER_KWH * cp.sum(ratio @ utility_mw) + cp.sum(per_kw @ peak_mw)
    return 1000 * cp.Problem(cp.Minimize(cost), limits).solve(solver=cp.CLARABEL)


def run_wattlake(folder: Path, api_url: str = "") -> tuple[Timing, float]:
    """A first run: it reads, validates, solves, publishes and reports."""
    import wattlake
    from benchmarks.pipeline import run

    shutil.rmtree(folder / "lake", ignore_errors=True)
    timing = run(folder, api_url)
    with wattlake.connect(folder) as db:
        [(cost,)] = db.sql("select optimal_cost from results.procurement_summary").fetchall()
    return timing, cost


def main() -> None:
    from benchmarks.pipeline import running_server  # Not above, where Clarabel's process would load it too.

    with tempfile.TemporaryDirectory() as folder:
        write_project(Path(folder))
        ours, cost = run_wattlake(Path(folder))
        peer = timed_process([sys.executable, "-m", "benchmarks.procurement", folder])
        with running_server() as url:
            served, _ = run_wattlake(Path(folder), url)
    for what, one in {
        "A metered year, beside cvxpy with Clarabel": ours,
        "With a server running": served,
    }.items():
        ratio = peer.seconds / one.seconds
        show(what, f"{ratio:.1f}× ({one.seconds:.0f} s against {peer.seconds:.0f} s)")
    error = apart(cost, float(peer.result), 1e-6)
    show("Difference in cost", f"{error:.0e}")
    show("Memory", f"{ours.peak_mb:,.0f} MB against {peer.peak_mb:,.0f} MB")


if __name__ == "__main__":
    print(solve_with_clarabel(Path(sys.argv[1]))) if sys.argv[1:] else main()
