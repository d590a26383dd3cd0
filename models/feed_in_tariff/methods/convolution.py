"""The distribution of a sum of 30 days' incomes, by convolution.

Daily incomes are spread over the two nearest points of a lattice, which keeps their mean, and convolved by
FFT. The lattice spans only the sums between a Chernoff bound and the sum in question, so a price spike does
not coarsen it. Larger sums wrap around it, and exponential tilting (Grübel and Hermesmeier 1999) damps them.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from models.feed_in_tariff.derive.markov_chain import DayChain

DAYS = 30
TILT = np.log(1e6)
"""Sums above the lattice wrap around, damped to a millionth."""
LOG_TAIL = np.log(1e-11)
"""Sums below it wrap around amplified by as much, so their chance must be this small."""
LARGEST_CELL = 2.5e-4
"""The lattice is refined until no cell near the payment is more likely. The error is under 4 times this."""
BLUR_CELLS = 8
"""Spreading 30 days over the lattice moves a sum by three standard deviations of 2.7 cells at most."""
FEWEST_CELLS, MANY_CELLS, MOST_CELLS = 2**10, 2**16, 2**21
MOST_ENTRIES = 2**22
MOST_LISTED_SUMS = 200_000
ROUNDING = 1e-12


@dataclass(frozen=True)
class Month:
    """How 30 days are drawn: their kinds follow independent chains, and each day is spent in one state."""

    shares: NDArray
    steps: tuple[NDArray, ...]
    states: NDArray

    @classmethod
    def of(cls, chains: Sequence[DayChain]) -> "Month":
        return cls(
            shares=reduce(np.kron, [chain.shares for chain in chains]),
            steps=tuple(chain.steps for chain in chains if len(chain.steps) > 1),
            states=reduce(np.kron, [chain.states for chain in chains]),
        )

    @classmethod
    def independent(cls, probabilities: NDArray) -> "Month":
        return cls.of([DayChain.memoryless(probabilities)])

    def expected_product(self, factors: NDArray) -> NDArray:
        """For each column of kinds × columns, the expected product of the 30 days' factors."""
        if not self.steps:
            return factors[0] ** DAYS
        product = factors
        for _ in range(DAYS - 1):
            product = factors * self._expected_tomorrow(product)
        return self.shares @ product

    def _expected_tomorrow(self, values: NDArray) -> NDArray:
        """Apply each chain's transition matrix in turn, which avoids forming their Kronecker product."""
        result, outer = values.view(float), 1
        for steps in self.steps:
            result = steps @ result.reshape(outer, len(steps), -1)
            outer *= len(steps)
        return result.reshape(outer, -1).view(values.dtype)


def shortfall_risk(day_incomes: NDArray, month: Month, payment: float) -> float:
    """The chance that 30 days earn less than `payment`, given a day's income in each state."""
    surplus = day_incomes - payment / DAYS
    # A sum that equals the payment but for rounding is not short.
    rounding = ROUNDING * max(abs(payment), np.abs(day_incomes).max())
    if surplus.min() >= -rounding:
        return 0.0
    if surplus.max() < -rounding:
        return 1.0
    width = _deepest_shortfall(surplus, month)
    cells, most = FEWEST_CELLS, min(MOST_CELLS, MOST_ENTRIES // len(month.shares))
    while True:
        risk, largest = _risk_on_lattice(surplus, month, width, cells)
        if largest <= LARGEST_CELL or cells >= most:
            return risk
        cells = min(most, fft.next_fast_len(int(cells * 1.15 * largest / LARGEST_CELL), real=True))
        if cells > MANY_CELLS and (exact := _risk_by_enumeration(surplus, month, rounding)) is not None:
            return exact


def cumulative(day_incomes: NDArray, month: Month, top: float, cells: int = 2**13) -> tuple[NDArray, NDArray]:
    """Sums up to `top`, which must exceed the mean, and the chance of earning less than each."""
    surplus = day_incomes - top / DAYS
    step, masses = _lattice(surplus, month, _deepest_shortfall(surplus, month), cells)
    return top + step * (np.arange(cells) - _zero_cell(cells) + 0.5), np.cumsum(masses).clip(0, 1)


def _risk_by_enumeration(surplus: NDArray, month: Month, rounding: float) -> float | None:
    """The exact risk, from every sum that half a month can make. None if there are too many.

    With few possible sums each is likely, and a lattice may put one on the wrong side of the payment.
    """
    if month.steps:
        return None
    values, shares = _merged(surplus, month.states[0], rounding)
    sums, chances = values, shares
    for _ in range(DAYS // 2 - 1):
        if len(sums) * len(values) > MOST_LISTED_SUMS:
            return None
        all_sums, all_chances = np.add.outer(values, sums).ravel(), np.outer(shares, chances).ravel()
        sums, chances = _merged(all_sums, all_chances, rounding)
    below = np.append(0, np.cumsum(chances))
    return min(float(chances @ below[np.searchsorted(sums, -sums - DAYS * rounding)]), 1.0)


def _merged(values: NDArray, chances: NDArray, rounding: float) -> tuple[NDArray, NDArray]:
    """The distinct values in ascending order with their chances, but for those too unlikely to matter."""
    order = np.argsort(values, kind="stable")
    firsts = np.flatnonzero(np.diff(values[order], prepend=-np.inf) > rounding)
    chances = np.add.reduceat(chances[order], firsts)
    return values[order[firsts]][chances > ROUNDING], chances[chances > ROUNDING]


def _risk_on_lattice(surplus: NDArray, month: Month, width: float, cells: int) -> tuple[float, float]:
    _, masses = _lattice(surplus, month, width, cells)
    zero = _zero_cell(cells)
    risk = masses[:zero].sum() + masses[zero] / 2
    return min(float(risk), 1.0), float(masses[zero - BLUR_CELLS :].max())


def _zero_cell(cells: int) -> int:
    return cells - BLUR_CELLS - 1


def _lattice(surplus: NDArray, month: Month, width: float, cells: int) -> tuple[float, NDArray]:
    """The step and masses of the sum, on a lattice from a little below `-width` to a little above 0."""
    step = width / (cells - DAYS - 2 * BLUR_CELLS)
    below, fraction = np.divmod(surplus / step, 1)
    points = np.concatenate([below, below + 1])
    weights = np.hstack([month.states * (1 - fraction), month.states * fraction])
    weights *= np.exp(-TILT * points / cells)
    kinds = len(weights)
    places = (points % cells).astype(int) + cells * np.arange(kinds)[:, None]
    day = np.bincount(places.ravel(), weights.ravel(), kinds * cells).reshape(kinds, cells)
    tilted = fft.irfft(month.expected_product(fft.rfft(day)), cells, overwrite_x=True)
    offsets = np.arange(cells) - _zero_cell(cells)
    return step, np.maximum(tilted[offsets] * np.exp(TILT * offsets / cells), 0)


def _deepest_shortfall(surplus: NDArray, month: Month) -> float:
    """A shortfall that 30 days cannot exceed, or do so too rarely to matter: the best Chernoff bound."""
    worst = -DAYS * surplus.min()
    rates = TILT / worst * 1.5 ** np.arange(12)  # Beyond these, a day's exponential could overflow.
    with np.errstate(over="ignore", divide="ignore", invalid="ignore"):
        moments = month.expected_product(month.states @ np.exp(-np.outer(surplus, rates)))
        bounds = np.maximum(np.log(moments) - LOG_TAIL, TILT) / rates
    return float(np.fmin.reduce(bounds, initial=worst))
