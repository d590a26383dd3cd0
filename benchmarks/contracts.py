"""A metered year for 22 consumers, with 10 contracts and a battery to size: `wattlake run` beside cvxpy with Clarabel.

The data are synthetic and seeded. All are whole processes that start from the same CSV files. One script has a flow
for each pair of plant and consumer, as the paper does. The other pools the plants, as Wattlake does.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from benchmarks.harness import apart, show, timed_process
from benchmarks.procurement import CONSUMERS, run_wattlake

NETWORK_PER_KWH, DEMAND_PER_KVA_MONTH, HOURLY_SHARE = 0.02, 8, 0.85
BATTERY_PER_KWH_YEAR, BATTERY_PER_KW_YEAR, ROUND_TRIP, MAX_KW = 22, 18, 0.88, 150_000
PLANTS = {f"wind_{n}": 0.078 + n / 500 for n in range(6)} | {f"solar_{n}": 0.06 + n / 500 for n in range(4)}
"""Each offer's price. All are paid as produced."""


def write_project(folder: Path) -> None:
    random = np.random.default_rng(7)
    times = pd.date_range("2021-01-01", periods=8760, freq="h", name="time")
    hour, winter = times.hour.to_numpy()[:, None], np.cos(np.arange(8760) * 2 * np.pi / 8760)[:, None]

    def weather(count: int) -> np.ndarray:
        """Spells of a day or two, which the sites partly share."""
        noise = random.normal(size=(8760, count)) + random.normal(size=(8760, 1))
        return lfilter([0.17], [1, -0.97], noise, axis=0)

    size_kw, phase = random.uniform(2_000, 18_000, CONSUMERS), random.uniform(6, 12, CONSUMERS)
    daily = 0.75 + 0.15 * np.sin((hour - phase) * np.pi / 12)
    load_kw = size_kw * daily * random.uniform(0.9, 1.1, daily.shape)
    wind = np.clip(0.35 + 0.08 * winter + 0.28 * weather(6), 0, 1)
    height = np.cos((hour - np.linspace(11, 13, 4)) * np.pi / 12) - 0.25 * winter
    solar = np.clip(height.clip(0) * (0.6 + 0.15 * weather(4)), 0, 1)
    price = 95 - 70 * wind.mean(axis=1) - 60 * solar.mean(axis=1) + 15 * weather(1)[:, 0]
    pd.DataFrame(load_kw, times).add_prefix("site_").round(1).to_csv(folder / "load.csv")
    pd.DataFrame(np.hstack([wind, solar]), times, list(PLANTS)).round(4).to_csv(folder / "plants.csv")
    pd.DataFrame({"price": price}, times).round(2).to_csv(folder / "market.csv")
    common = 'timezone = "UTC", synthetic = true'
    offers = "\n".join(
        f'plants.{name} = {{ kind = "{name.partition("_")[0]}", availability = "plants", site = "{name}", '
        f'max_kw = {MAX_KW}, cost_per_kwh = {price}, contract = "as_produced" }}'
        for name, price in PLANTS.items()
    )
    project = f"""
        [datasets]
        load = {{ kind = "load", files = "load.csv", unit = "kW", {common} }}
        plants = {{ kind = "generation", files = "plants.csv", {common} }}
        market = {{ kind = "price", files = "market.csv", unit = "EUR/MWh", {common} }}
        [studies.buying]
        model = "procurement"
        load = "load"
        prices = "market"
        export_prices = "market"
        energy_per_kwh = {NETWORK_PER_KWH}
        demand_per_kva_month = {DEMAND_PER_KVA_MONTH}
        min_renewable_share = {HOURLY_SHARE}
        storage.battery.cost_per_kwh_year = {BATTERY_PER_KWH_YEAR}
        storage.battery.cost_per_kw_year = {BATTERY_PER_KW_YEAR}
        storage.battery.round_trip_efficiency = {ROUND_TRIP}
        {offers}"""
    (folder / "wattlake.toml").write_text(project, encoding="utf-8")


def solve_with_clarabel(folder: Path, *, is_pooled: bool) -> float:
    """One vectorised problem, in MW."""
    import cvxpy as cp

    load, plants, market = (
        pd.read_csv(folder / f"{name}.csv", index_col=0, parse_dates=True)
        for name in ("load", "plants", "market")
    )
    load_mw, price = load.to_numpy() / 1000, market["price"].to_numpy() / 1000
    signed_mw, (energy_mwh, power_mw) = cp.Variable(len(PLANTS), nonneg=True), cp.Variable(2, nonneg=True)
    charge, discharge, stored = (cp.Variable(len(load), nonneg=True) for _ in range(3))
    delivered = cp.Variable(load_mw.shape, nonneg=True)
    if is_pooled:
        taken = [cp.Variable(len(load), nonneg=True) for _ in PLANTS]
        limits = [sum(taken) + discharge == cp.sum(delivered, axis=1) + charge]
    else:  # `delivered` is then only what the battery gives.
        pairs = [cp.Variable((len(load), CONSUMERS + 1), nonneg=True) for _ in PLANTS]
        limits = [discharge == cp.sum(delivered, axis=1), charge == sum(pairs)[:, -1]]
        taken, delivered = [cp.sum(each, axis=1) for each in pairs], delivered + sum(pairs)[:, :-1]
    utility_mw, peak_mw = load_mw - delivered, cp.Variable((12, CONSUMERS))
    cost = cp.sum((price + NETWORK_PER_KWH) @ utility_mw) + DEMAND_PER_KVA_MONTH * cp.sum(peak_mw)
    cost += BATTERY_PER_KWH_YEAR * energy_mwh + BATTERY_PER_KW_YEAR * power_mw
    for p, (name, per_kwh) in enumerate(PLANTS.items()):
        available = plants[name].to_numpy() * signed_mw[p]
        cost += per_kwh * cp.sum(available) - price.clip(0) @ (available - taken[p])
        limits.append(taken[p] <= available)
    limits += [signed_mw <= MAX_KW / 1000, charge <= power_mw, discharge <= power_mw, stored <= energy_mwh]
    limits.append(stored[np.roll(np.arange(len(load)), -1)] == stored + ROUND_TRIP * charge - discharge)
    limits += [utility_mw >= 0, utility_mw <= peak_mw[pd.DatetimeIndex(load.index).month.to_numpy() - 1]]
    limits.append(cp.sum(utility_mw) <= (1 - HOURLY_SHARE) * load_mw.sum())
    return 1000 * cp.Problem(cp.Minimize(cost), limits).solve(solver=cp.CLARABEL)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        write_project(Path(folder))
        ours, cost = run_wattlake(Path(folder))
        show("Memory", f"{ours.peak_mb:,.0f} MB")
        for form in ("pairs", "pooled"):
            peer = timed_process([sys.executable, "-m", "benchmarks.contracts", folder, form])
            ratio, error = peer.seconds / ours.seconds, apart(cost, float(peer.result), 1e-3)
            measured = (
                f"{ratio:.1f}× ({ours.seconds:.0f} s against {peer.seconds:.0f} s, {peer.peak_mb:,.0f} MB)"
            )
            measured += f"; {peer.cpu_s / ours.cpu_s:.1f}× in CPU time" if ours.cpu_s and peer.cpu_s else ""
            show(f"Beside cvxpy with Clarabel, {form}", f"{measured}; costs within {error:.0e}")


if __name__ == "__main__":
    if sys.argv[1:]:
        print(solve_with_clarabel(Path(sys.argv[1]), is_pooled=sys.argv[2] == "pooled"))
    else:
        main()
