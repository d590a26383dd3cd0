"""One technology on a ladder of capacities, where dynamic programming finds its cheapest path exactly.

Why the ladder gives a lower bound: round any real path to the rungs on either side, at random, with one
draw for each gap between rungs. The rounded path keeps the real one's mean, its order and its limits,
which are all rungs. Its mean spending in a year can exceed the real spending in two ways only: by the
chord of the learning curve, and by the covariance of the addition with its price. `_rung_prices` takes off
the most that each can be. Both shrink with the square of the spacing.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from models.capacity_expansion.problem import KW_PER_MW, Array, Problem, Technology

Rungs = NDArray[np.int64]
MOST_TRANSITIONS = 4e7
"""What one search of a ladder should weigh at most. A year's part is rungs ** (memory + 1)."""
RUNG_RANGE = {1: (640, 640), 2: (80, 160), 3: (24, 60)}
"""By the years of capacity that a state remembers: the least and the most at which rungs are capped."""


@dataclass(frozen=True)
class Path:
    rungs: Rungs
    installed_mw: Array
    spending: Array
    """Lowered, as the bound requires."""


class Ladder:
    def __init__(self, problem: Problem, index: int, *, spacing: float) -> None:
        """`spacing` is the relative distance to aim for between the highest rungs."""
        technology = problem.technologies[index]
        least_mw, most_mw = problem.least_mw[index], problem.most_mw[index]
        learns = np.isnan(technology.known_experience)
        self.rungs_mw = np.unique([technology.initial_mw, *least_mw, *most_mw])
        memory, most_rungs = _affordable(technology.lag_years, len(problem.years), len(self.rungs_mw))
        self.lag = min(technology.lag_years, memory) if learns.any() else 0
        self.memory = max(self.lag, 1)
        if learns.any():
            # Even steps in the fourth root: relatively finer at the top, where the money is.
            bottom = (technology.initial_mw / most_mw[-1]) ** 0.25
            count = int(min(4 * (1 - bottom) / spacing + 2, most_rungs))
            self.rungs_mw = np.union1d(self.rungs_mw, most_mw[-1] * np.linspace(bottom, 1, count)[1:-1] ** 4)
        self.lowest, self.highest = np.searchsorted(self.rungs_mw, [least_mw, most_mw])
        self._added_kw = (self.rungs_mw - self.rungs_mw[:, None]) * KW_PER_MW
        self._prices, self._rebates = self._yearly_prices(technology)
        self._forbidden = list(map(self._impossible_steps, self._prices, problem.budget))
        self.work = 0
        """How many transitions have been weighed: a clock that reads the same on every machine."""

    def _yearly_prices(self, technology: Technology) -> tuple[Array, Array]:
        """Each year's price per kW and its rebate, by the rung held `self.lag` years before."""
        known_prices = technology.cost_per_kw(technology.known_experience)
        prices = np.repeat(known_prices[:, None], len(self.rungs_mw), axis=1)
        rebates = np.zeros_like(prices)
        if not np.isnan(known_prices).any():
            return prices, rebates
        by_rung = _rung_prices(technology, self.rungs_mw)
        for year in np.flatnonzero(np.isnan(known_prices)):
            # Under a lag beyond the memory, the rung that set the price is unknown: take the cheapest one.
            then = year - technology.lag_years
            forgotten_and_rising = technology.lag_years > self.lag and technology.learning_rate < 0
            top = self.lowest[then] if forgotten_and_rising else self.highest[then]
            rung = np.minimum(np.arange(len(self.rungs_mw)), top)
            prices[year], rebates[year] = by_rung[:, rung]
        return prices, rebates

    def _impossible_steps(self, prices: Array, budget: float) -> NDArray[np.bool_]:
        """Steps down, and steps that break the budget even from the rung above to the rung below."""
        rungs = np.arange(len(self.rungs_mw))
        below, above = np.maximum(rungs - 1, 0), np.minimum(rungs + 1, rungs[-1])
        nearby = np.minimum(prices[below], prices[above])
        cheapest = {0: nearby, 1: nearby[:, None]}.get(self.lag, prices.min())
        least_spending = np.maximum(self._added_kw[above][:, below], 0) * cheapest
        return (self._added_kw < 0) | (least_spending > budget)

    def path(self, rungs: Rungs) -> Path:
        years = np.arange(len(rungs))
        before = np.append(0, rungs[:-1])
        priced_at = np.append(np.zeros(self.lag, int), rungs)[years]
        spending = self._added_kw[before, rungs] * self._prices[years, priced_at]
        return Path(rungs, self.rungs_mw[rungs], spending - self._rebates[years, priced_at])

    def cheapest(self, per_spending: Array, per_mw: Array, lowest: Rungs, highest: Rungs) -> Path | None:
        """The path within two limits, if any, with least `per_spending @ spending + per_mw @ installed_mw`."""
        windows = [slice(0, 1)] * self.memory + list(map(slice, lowest.tolist(), (highest + 1).tolist()))
        prices, rebates = self._prices * per_spending[:, None], self._rebates * per_spending[:, None]
        # The axes of `best` are the rungs of the years remembered, oldest first.
        best = np.zeros((1,) * self.memory)
        choices = []
        for year, now in enumerate(windows[self.memory :]):
            before = windows[year + self.memory - 1]
            priced_at = (year, windows[year + self.memory - self.lag], *[None] * self.lag)
            totals = np.empty((*best.shape, now.stop - now.start))
            np.multiply(self._added_kw[before, now], prices[priced_at], out=totals)
            totals += best[..., None] - rebates[priced_at]
            np.copyto(totals, np.inf, where=self._forbidden[year][before, now])
            choices.append(totals)
            best = totals.min(axis=0) + per_mw[year] * self.rungs_mw[now]
            self.work += totals.size + 10_000
        if np.isinf(best.min()):
            return None
        steps: list = list(np.unravel_index(best.argmin(), best.shape))
        for totals in reversed(choices):
            steps.insert(0, totals[:, *steps[: self.memory]].argmin())
        return self.path(lowest + steps[self.memory :])


def _affordable(lag_years: int, years: int, limits: int) -> tuple[int, int]:
    """How many years a state can remember, and how many rungs can then be added to those at the limits."""
    memory = min(max(lag_years, 1), max(RUNG_RANGE))
    least, most = RUNG_RANGE[memory]
    room = int((MOST_TRANSITIONS / years) ** (1 / (memory + 1))) - limits
    if memory > 2 and room < least:
        return _affordable(2, years, limits)
    return memory, min(max(room, least), most)


def _rung_prices(technology: Technology, rungs_mw: Array) -> Array:
    """Prices whose chords lie under the learning curve, and rebates that cover the covariance."""
    prices = technology.cost_per_kw(rungs_mw / technology.initial_mw)
    exponent, gaps_mw = technology.exponent, np.diff(rungs_mw)
    curvature = (prices - technology.floor_cost_per_kw) * exponent * (exponent - 1) / rungs_mw**2
    chord_excess = np.maximum(curvature[:-1], curvature[1:]) * gaps_mw**2 / 8
    covariance = np.abs(np.diff(prices)) * gaps_mw * KW_PER_MW / 4
    # Only a lagged price that falls, or an unlagged one that rises, can move with the addition.
    covariance *= (exponent < 0) == (technology.lag_years > 0)
    by_gap = np.pad([np.maximum(chord_excess, 0), covariance], ((0, 0), (1, 1)))
    discounts, rebates = np.maximum(by_gap[:, :-1], by_gap[:, 1:])
    return np.array([prices - discounts, rebates])
