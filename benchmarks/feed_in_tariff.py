"""Loan risk by convolution against Monte Carlo, and a grid of 1,000 designs.

    python -m benchmarks.feed_in_tariff [AEMO PRICE_AND_DEMAND files of 30-minute prices]

Without files, the spiky prices are synthetic.
"""

import sys
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from benchmarks.harness import show, timed
from models.common.calendar.track import Track
from models.common.timeseries import Series
from models.feed_in_tariff.inputs import build_inputs
from models.feed_in_tariff.model import Appraisal
from models.feed_in_tariff.risk import DAYS
from models.feed_in_tariff.settings import Design, StudySettings
from models.feed_in_tariff.study import run_study

ACCURACY = 0.001
BATCH = 4096
PLANT = {
    "generation_states_kw": [72, 64, 56, 48, 40, 32, 24, 16, 8, 0],
    "capacity_kw": 100,
    "load_kw": 10,
    "premium_high": 0.1,
    "capital_cost_per_kw": 2000,
    "om_cost_per_kw_year": 15,
    "life_years": 30,
    "discount_rate": 0.02,
}
PAPER_PRICES = {"levels_per_mwh": range(35, 55, 2), "peak_days": [73, 63, 51, 44, 37, 32, 32, 25, 8]}

Draw = Callable[[], NDArray]


def paper_plant() -> Appraisal:
    settings = StudySettings(**PLANT, price_states=PAPER_PRICES, premium_low=0.53)
    return Appraisal(build_inputs(settings), settings)


def spiky_plant(files: Sequence[str]) -> Appraisal:
    if files:
        rows = pd.concat(map(pd.read_csv, files))
        starts = pd.to_datetime(rows["SETTLEMENTDATE"], format="mixed") - pd.Timedelta(minutes=30)
        prices = pd.Series(rows["RRP"].to_numpy(), starts).sort_index()
    else:
        random, days = np.random.default_rng(0), 2922
        values = np.repeat(random.lognormal(3.95, 0.4, days), 48) + random.normal(0, 15, 48 * days)
        values[np.add.outer(48 * random.choice(days, 6), np.arange(30, 36))] = 14_000
        prices = pd.Series(values, pd.date_range("2012", periods=len(values), freq="30min"))
    times = pd.DatetimeIndex(prices.index).tz_localize("Australia/Brisbane")
    series = Series(times, np.full(len(times), 30), ("region",), prices.to_numpy()[:, None])
    settings = StudySettings(**PLANT, prices="prices", premium_low=0)
    return Appraisal(build_inputs(settings, prices=Track.of("prices", series, "region")), settings)


def plain_draw(plant: Appraisal) -> Draw:
    incomes, probabilities = plant.day_incomes(1), plant.inputs.joint_probabilities
    return partial(np.random.default_rng(0).choice, incomes, (DAYS, BATCH), p=probabilities)


def tuned_draw(plant: Appraisal) -> Draw:
    """Raw random bits index a table of 65,536 quantiles."""
    states = np.searchsorted(plant.inputs.joint_probabilities.cumsum(), (np.arange(2**16) + 0.5) / 2**16)
    table, bits = plant.day_incomes(1)[states].astype(np.float32), np.random.SFC64(0)
    return lambda: table.take(bits.random_raw(DAYS * BATCH // 4).view(np.uint16)).reshape(DAYS, BATCH)


def monte_carlo(draw: Draw, payment: float, months: float) -> float:
    return float(np.mean([(draw().sum(axis=0) < payment).mean() for _ in range(round(months / BATCH))]))


def bracket(plant: Appraisal) -> tuple[float, float]:
    """Bounds on the true risk: every income rounded up, then down, to a fine step and convolved in full."""
    incomes = plant.day_incomes(1) - plant.day_incomes(1).min()
    payment = plant.loan_payment - DAYS * plant.day_incomes(1).min()
    cells, bounds = 2**21, []
    for rounded in (np.ceil(incomes / payment * cells), np.floor(incomes / payment * cells)):
        day = np.bincount(np.minimum(rounded, cells).astype(int), plant.inputs.joint_probabilities)[:cells]
        powers = {1: np.fft.rfft(day, 2 * cells)}
        for first, second in ((1, 1), (2, 1), (3, 3), (6, 6), (12, 3), (15, 15)):
            month = np.fft.irfft(powers[first] * powers[second])[:cells]
            powers[first + second] = np.fft.rfft(month, 2 * cells)
        bounds.append(float(month.sum()))
    return bounds[0], bounds[1]


def compare(name: str, plant: Appraisal) -> None:
    ours = timed(lambda: plant.risks([1])[0], repeats=51)
    low, high = bracket(plant)
    error = max(abs(ours.result - low), abs(ours.result - high))
    show(f"Risk, {name}", f"{ours.result:.5f}, error at most {error:.5f}", "0.001", error <= ACCURACY)
    months = ours.result * (1 - ours.result) * (1.96 / ACCURACY) ** 2
    for kind, draw in (("NumPy's choice", plain_draw), ("a tuned look-up table", tuned_draw)):
        theirs = timed(partial(monte_carlo, draw(plant), plant.loan_payment, months), repeats=3)
        ratio = theirs.seconds / ours.seconds
        show(
            f"Risk, {name}, against Monte Carlo with {kind}",
            f"{ratio:.0f}× ({ours.seconds * 1000:.2f} ms; {theirs.seconds * 1000:.0f} ms for {months:,.0f} "
            f"months, giving {theirs.result:.4f})",
            "50×",
            ratio >= 50,
        )


def main() -> None:
    plant, files = paper_plant(), sys.argv[1:]
    compare("the paper's tables", plant)
    compare("AEMO prices" if files else "synthetic spiky prices", spiky_plant(files))
    scenario = timed(partial(run_study, plant.inputs, plant.settings), repeats=5)
    show("A typed-in tariff scenario, with its curve and distributions", f"{scenario.seconds * 1000:.0f} ms")
    design = Design(max_payback_years=20, max_risk=0.1, grid_points=(40, 25))
    grid = timed(partial(run_study, plant.inputs, plant.but(design=design).settings))
    count = len(grid.result.tables["results.tariff_design_grid"])
    show(f"{count:,} tariff designs and the optimum, in one task", f"{grid.seconds:.1f} s")


if __name__ == "__main__":
    main()
