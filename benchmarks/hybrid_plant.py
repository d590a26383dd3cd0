"""A solar plant with a sized battery on eight years of half-hourly prices, beside a cvxpy script.

    python -m benchmarks.hybrid_plant [FILE]

FILE is a CSV with the columns time, price and sun. Without it, both are synthetic and seeded.
Times are those of whole commands. Wattlake also schedules each day, and writes the lake and the report.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import wattlake
from benchmarks.harness import apart, show, timed_process
from benchmarks.pipeline import run

PROJECT = """
[datasets]
market = { kind = "price", files = "plant.csv", columns = ["price"], unit = "EUR/MWh", timezone = "UTC" }
sun = { kind = "generation", files = "plant.csv", columns = ["sun"], timezone = "UTC" }

[studies.park]
model = "feed_in_tariff"
prices = "market"
generation = "sun"
capacity_kw = 10000
capital_cost_per_kw = 550
life_years = 20
discount_rate = 0.06
curtail_at_negative_prices = true
max_export_kw = 7000

[studies.park.battery]
cost_per_kwh = 150
cost_per_kw = 100
charge_efficiency = 0.95
discharge_efficiency = 0.95
depth_of_discharge = 0.9
life_years = 20
"""
SCRIPT = """
import sys, cvxpy as cp, pandas as pd

plant = pd.read_csv(sys.argv[1])
energy_mwh, power_mw = cp.Variable(nonneg=True), cp.Variable(nonneg=True)
direct, charge, discharge, stored = (cp.Variable(len(plant), nonneg=True) for _ in range(4))
sold = direct + 0.95 * discharge
rules = [
    direct + charge <= 10 * plant["sun"].to_numpy(),
    sold <= 7,
    cp.hstack([stored[1:], stored[:1]]) == stored + (0.95 * charge - discharge) / 2,
    stored <= 0.9 * energy_mwh,
    charge + discharge <= power_mw,
]
income = (1 - 1.06**-20) / 0.06 * 8760 / len(plant) * plant["price"].to_numpy() @ sold
npv_thousands = income / 1000 - 5500 - 150 * energy_mwh - 100 * power_mw
print(1000 * cp.Problem(cp.Maximize(npv_thousands), rules).solve(solver=sys.argv[2]))
"""


def synthetic_plant() -> pd.DataFrame:
    """Prices dip with the sun, peak in the evening, drift from day to day and now and then spike."""
    times, random = pd.date_range("2012", "2020", freq="30min", inclusive="left"), np.random.default_rng(0)
    hour, day = (times.hour + times.minute / 60).to_numpy(), (times - times[0]).days.to_numpy()
    height = np.cos((hour - 12) * np.pi / 12) - 0.2 * np.cos(2 * np.pi * day / 365.25)
    sun = height.clip(0, 1) * random.beta(5, 2, day[-1] + 1)[day]
    price = random.lognormal(4.2, 0.25, day[-1] + 1)[day] - 60 * sun + 45 * np.exp(-((hour - 19) ** 2) / 4)
    price += random.normal(0, 8, len(day)) + 1000 * (random.random(len(day)) < 0.001)
    return pd.DataFrame({"time": times, "price": price.round(2), "sun": sun.round(4)})


def main(plant: pd.DataFrame) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        plant.to_csv(folder / "plant.csv", index=False)
        (folder / "wattlake.toml").write_text(PROJECT)
        ours = run(folder, "")
        with wattlake.connect(folder) as db:
            [(npv,)] = db.sql("SELECT npv FROM results.tariff_investment").fetchall()
        assert ours.peak_mb is not None
        show("Eight years of half hours with a sized battery", f"{ours.peak_mb:,.0f} MB")
        for solver in ("HIGHS", "CLARABEL"):
            theirs = timed_process([sys.executable, "-c", SCRIPT, folder / "plant.csv", solver])
            ratio, difference = theirs.seconds / ours.seconds, apart(npv, float(theirs.result), 1e-4)
            measured = f"{ratio:.1f}× ({ours.seconds:.0f} s against {theirs.seconds:.0f} s)"
            measured += f"; {ours.cpu_s:.0f} against {theirs.cpu_s:.0f} CPU s; NPVs within {difference:.0e}"
            show(f"Beside cvxpy with {solver}", measured)


if __name__ == "__main__":
    main(pd.read_csv(sys.argv[1]) if sys.argv[1:] else synthetic_plant())
