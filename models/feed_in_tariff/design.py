"""The tariff that costs the public least within limits on payback, risk and windfall.

Risk has no closed form and, with a loan tied to the payback, need not fall as a premium rises. So this is a
search. For each high premium it scans the low premium and solves for the least that is enough for payback and
risk; more would only add cost and windfall. It then closes in on the best high premium.
"""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import brentq

from models.feed_in_tariff.model import Appraisal
from models.feed_in_tariff.settings import Design, StudySettings

HALVINGS = 14
PRECISION = 1e-10
COST_DECIMALS = 7
"""Public costs that agree to this many decimals of present cost are tied. The lower high premium wins."""


def main_lever(settings: StudySettings) -> str:
    return "premium_low" if settings.fixed_price_per_mwh is None else "fixed_price_per_mwh"


def lever_values(settings: StudySettings, highest_premium: float, points: int) -> NDArray:
    """Low premiums from 0, or fixed prices from 0 to that premium above the given one."""
    fixed = settings.fixed_price_per_mwh
    return np.linspace(0, highest_premium if fixed is None else fixed * (1 + highest_premium), points).round(
        12
    )


@dataclass
class Search:
    plant: Appraisal
    limits: Design
    _tried: dict[tuple[float, float], Appraisal] = field(default_factory=dict)

    @property
    def lows(self) -> NDArray:
        return lever_values(self.plant.settings, self.limits.max_premium_low, self.limits.grid_points[0])

    @property
    def highs(self) -> NDArray:
        highest = self.limits.max_premium_high if main_lever(self.plant.settings) == "premium_low" else 0
        return np.unique(np.linspace(0, highest, self.limits.grid_points[1]).round(12))

    def at(self, low: float, high: float) -> Appraisal:
        if (low, high) not in self._tried:
            changes = {main_lever(self.plant.settings): float(low), "premium_high": float(high)}
            self._tried[low, high] = self.plant.but(**changes)
        return self._tried[low, high]

    def grid(self) -> list[Appraisal]:
        return [self.at(low, high) for high in self.highs for low in self.lows]

    def best(self) -> Appraisal:
        """The cheapest tariff within the limits or, if there is none, the one that comes nearest."""
        candidates = [*map(self._least_that_is_enough, self.highs), *self.grid()]
        return self._close_in(min(candidates, key=self._rank))

    def meets_limits(self, design: Appraisal) -> bool:
        return self._shortage(design) <= 0 and self._excess_windfall(design) <= 0

    def obstacle(self, nearest: Appraisal) -> str:
        """Which limit cannot be met, given the result of `best`, and what could be."""
        limits, grid = self.limits, self.grid()
        reach = f"with design.max_premium_low = {limits.max_premium_low:g}"
        alone = []
        if min(map(self._excess_payback, grid)) > 0:
            years = [design.discounted_payback_years for design in grid if design.discounted_payback_years]
            shortest = f"the shortest payback is {min(years):.2f} years" if years else "it never pays back"
            alone.append(
                f"max_payback_years = {limits.max_payback_years:g} cannot be met: {reach} {shortest}."
            )
        if self._excess_risk(safest := min(grid, key=self._excess_risk)) > 0:
            least = safest.highest_risk
            alone.append(
                f"max_risk = {limits.max_risk:g} cannot be met: {reach} the least risk is {least:.3f}."
            )
        if min(map(self._excess_windfall, grid)) > 0:
            least = min(design.windfall for design in grid)
            alone.append(f"max_windfall = {limits.max_windfall:g} cannot be met: the least is {least:.3f}.")
        return " ".join(alone) or self._conflict(nearest)

    def _conflict(self, nearest: Appraisal) -> str:
        if self._shortage(nearest) > 0:
            return "max_payback_years and max_risk can each be met, but not together."
        by_risk = self._excess_risk(nearest) > self._excess_payback(nearest)
        other = (
            f"max_risk = {self.limits.max_risk}"
            if by_risk
            else f"max_payback_years = {self.limits.max_payback_years:g}"
        )
        return (
            f"max_windfall = {self.limits.max_windfall:g} conflicts with {other}, which brings a windfall of "
            f"at least {nearest.windfall:.3f}."
        )

    def _least_that_is_enough(self, high: float) -> Appraisal:
        def shortage(low: float) -> float:
            return self._shortage(self.at(low, high))

        lows = self.lows
        first = next((index for index, low in enumerate(lows) if shortage(low) <= 0), None)
        if first is None or first == 0:
            return self.at(lows[0] if first == 0 else lows[-1], high)
        low, nudge = brentq(shortage, lows[first - 1], lows[first], xtol=PRECISION), PRECISION
        while shortage(low) > 0:  # The root may lie a hair on the wrong side.
            low, nudge = min(low + nudge, lows[first]), 2 * nudge
        return self.at(low, high)

    def _close_in(self, best: Appraisal) -> Appraisal:
        highs = self.highs
        for halving in range(1, HALVINGS + 1) if len(highs) > 1 else ():
            nearby = best.settings.premium_high + np.array([-1, 1]) * highs[1] / 2**halving
            rivals = [self._least_that_is_enough(high) for high in nearby if 0 <= high <= highs[-1]]
            best = min(best, *rivals, key=self._rank)
        return best

    def _rank(self, design: Appraisal) -> tuple[float, ...]:
        cost = round(design.public_cost / design.present_cost, COST_DECIMALS)
        excesses = max(self._shortage(design), 0), max(self._excess_windfall(design), 0)
        return *excesses, cost, design.settings.premium_high

    def _shortage(self, design: Appraisal) -> float:
        """Positive if the tariff pays too little. Risk costs more to work out, so payback is tried first."""
        late = self._excess_payback(design)
        return late if late > 0 else max(late, self._excess_risk(design))

    def _excess_payback(self, design: Appraisal) -> float:
        limit = self.limits.max_payback_years
        return -1 if limit is None else 1 - limit / (design.discounted_payback_years or np.inf)

    def _excess_risk(self, design: Appraisal) -> float:
        """The years between the loan's first and last are looked at only if those two pass."""
        if (limit := self.limits.max_risk) is None:
            return -1
        risk = max(design.first_and_last_risk)
        return (risk if risk > limit else design.highest_risk) - limit

    def _excess_windfall(self, design: Appraisal) -> float:
        return -1 if self.limits.max_windfall is None else design.windfall - self.limits.max_windfall
