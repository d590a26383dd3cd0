"""One technology on a grid of capacities, where dynamic programming finds its cheapest path exactly.

Why the grid gives a lower bound: round any real path to the levels on either side, at random, with one
draw for each gap between levels. The rounded path keeps the real one's mean, its order and its limits,
which are all levels. Its mean spending in a year can exceed the real spending in two ways only: by the
chord of the learning curve, and by the covariance of the addition with its price. `_level_prices` takes off
the most that each can be. Both shrink with the square of the spacing.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from models.capacity_expansion.inputs import Array, Inputs, Technology
from models.common.units import KW_PER_MW

Levels = NDArray[np.int64]
MOST_TRANSITIONS = 4e7
"""What one search of a grid should weigh at most. A year's part is levels ** (memory + 1)."""
MOST_STEPS = 2e7
"""Pairs of levels that all grids together may hold in memory."""
LEVEL_RANGE = {1: (640, 640), 2: (80, 160), 3: (24, 60)}
"""By the years of capacity that a state remembers: the least and the most at which levels are capped."""


@dataclass(frozen=True)
class GridPath:
    levels: Levels
    built_mw: Array
    spending: Array
    """Lowered, as the bound requires."""


class CapacityGrid:
    def __init__(self, inputs: Inputs, index: int, *, spacing: float) -> None:
        """`spacing` is the relative distance to aim for between the highest levels."""
        technology = inputs.technologies[index]
        least_mw, most_mw = inputs.least_mw[index], inputs.most_mw[index]
        learns = np.isnan(technology.known_experience)
        self.levels_mw = np.unique([technology.initial_mw, *least_mw, *most_mw])
        memory, most_levels = _affordable(technology.lag_years, len(inputs.years), len(self.levels_mw))
        self.lag = min(technology.lag_years, memory) if learns.any() else 0
        self.memory = max(self.lag, 1)
        if learns.any():
            most_levels = min(most_levels, int((MOST_STEPS / len(inputs.technologies)) ** 0.5))
            # Even steps in the fourth root: relatively finer at the top, where the money is.
            bottom = (technology.initial_mw / most_mw[-1]) ** 0.25
            count = int(min(4 * (1 - bottom) / spacing + 2, most_levels))
            between_mw = most_mw[-1] * np.linspace(bottom, 1, count)[1:-1] ** 4
            self.levels_mw = np.union1d(self.levels_mw, between_mw)
        self.lowest, self.highest = np.searchsorted(self.levels_mw, [least_mw, most_mw])
        self._added_kw = (self.levels_mw - self.levels_mw[:, None]) * KW_PER_MW
        self._prices, self._allowances = self._yearly_prices(technology)
        # Rounding lengthens a step by at most a level at each end. A step down is never allowed.
        levels = np.arange(len(self.levels_mw))
        self._below, self._above = np.maximum(levels - 1, 0), np.minimum(levels + 1, levels[-1])
        shortened_kw = self._added_kw[self._above][:, self._below]
        self._least_added_kw = np.where(self._added_kw < 0, np.inf, shortened_kw)
        self._most_added_kw = [
            self._longest_steps_kw(prices, budget, technology.max_added_mw)
            for prices, budget in zip(self._prices, inputs.budget, strict=True)
        ]
        self.work = 0
        """How many transitions the last search weighed."""

    def _yearly_prices(self, technology: Technology) -> tuple[Array, Array]:
        """Each year's price per kW and its allowance, by the level held `self.lag` years before."""
        known_prices = technology.cost_per_kw(technology.known_experience)
        prices = np.repeat(known_prices[:, None], len(self.levels_mw), axis=1)
        allowances = np.zeros_like(prices)
        if not np.isnan(known_prices).any():
            return prices, allowances
        by_level = _level_prices(technology, self.levels_mw)
        for year in np.flatnonzero(np.isnan(known_prices)):
            # Under a lag beyond the memory, the level that set the price is unknown: take the cheapest one.
            then = year - technology.lag_years
            forgotten_and_rising = technology.lag_years > self.lag and technology.learning_rate < 0
            top = self.lowest[then] if forgotten_and_rising else self.highest[then]
            level = np.minimum(np.arange(len(self.levels_mw)), top)
            prices[year], allowances[year] = by_level[:, level]
        return prices, allowances

    def _longest_steps_kw(self, prices: Array, budget: float, max_added_mw: float) -> Array:
        """The most that the budget and the yearly limit let a year add, by the levels before and after."""
        nearby = np.minimum(prices[self._below], prices[self._above])
        cheapest = {0: nearby, 1: nearby[:, None]}.get(self.lag, prices.min())
        most_kw = min(max_added_mw, self.levels_mw[-1]) * KW_PER_MW * (1 + 1e-9)
        return np.broadcast_to(np.fmin(budget / np.maximum(cheapest, 1e-9), most_kw), self._added_kw.shape)

    def path(self, levels: Levels) -> GridPath:
        years = np.arange(len(levels))
        before = np.append(0, levels[:-1])
        priced_at = np.append(np.zeros(self.lag, int), levels)[years]
        spending = self._added_kw[before, levels] * self._prices[years, priced_at]
        return GridPath(levels, self.levels_mw[levels], spending - self._allowances[years, priced_at])

    def cheapest(
        self, per_spending: Array, per_mw: Array, lowest: Levels, highest: Levels
    ) -> GridPath | None:
        """The path within two limits, if any, with least `per_spending @ spending + per_mw @ built_mw`."""
        windows = [slice(0, 1)] * self.memory + list(map(slice, lowest.tolist(), (highest + 1).tolist()))
        prices, allowances = self._prices * per_spending[:, None], self._allowances * per_spending[:, None]
        # The axes of `best` are the levels of the years remembered, oldest first.
        best = np.zeros((1,) * self.memory)
        choices, self.work = [], 0
        for year, now in enumerate(windows[self.memory :]):
            before = windows[year + self.memory - 1]
            priced_at = (year, windows[year + self.memory - self.lag], *[None] * self.lag)
            totals = np.empty((*best.shape, now.stop - now.start))
            np.multiply(self._added_kw[before, now], prices[priced_at], out=totals)
            totals += best[..., None] - allowances[priced_at]
            too_long = self._least_added_kw[before, now] > self._most_added_kw[year][before, now]
            np.copyto(totals, np.inf, where=too_long)
            choices.append(totals)
            best = totals.min(axis=0) + per_mw[year] * self.levels_mw[now]
            self.work += totals.size + 10_000
        if np.isinf(best.min()):
            return None
        steps: list = list(np.unravel_index(best.argmin(), best.shape))
        for totals in reversed(choices):
            steps.insert(0, totals[:, *steps[: self.memory]].argmin())
        return self.path(lowest + steps[self.memory :])


def _affordable(lag_years: int, years: int, limits: int) -> tuple[int, int]:
    """How many years a state can remember, and how many levels can then be added to those at the limits."""
    memory = min(max(lag_years, 1), max(LEVEL_RANGE))
    least, most = LEVEL_RANGE[memory]
    room = int((MOST_TRANSITIONS / years) ** (1 / (memory + 1))) - limits
    if memory > 2 and room < least:
        return _affordable(2, years, limits)
    return memory, min(max(room, least), most)


def _level_prices(technology: Technology, levels_mw: Array) -> Array:
    """Prices whose chords lie under the learning curve, and allowances that cover the covariance."""
    prices = technology.cost_per_kw(levels_mw / technology.initial_mw)
    exponent, gaps_mw = technology.exponent, np.diff(levels_mw)
    curvature = (prices - technology.floor_cost_per_kw) * exponent * (exponent - 1) / levels_mw**2
    chord_excess = np.maximum(curvature[:-1], curvature[1:]) * gaps_mw**2 / 8
    covariance = np.abs(np.diff(prices)) * gaps_mw * KW_PER_MW / 4
    # Only a lagged price that falls, or an unlagged one that rises, can move with the addition.
    covariance *= (exponent < 0) == (technology.lag_years > 0)
    by_gap = np.pad([np.maximum(chord_excess, 0), covariance], ((0, 0), (1, 1)))
    discounts, allowances = np.maximum(by_gap[:, :-1], by_gap[:, 1:])
    return np.array([prices - discounts, allowances])
