"""A derivative-free search over the two variables of `model.py`.

For each high premium it scans the low one, and solves by Brent's method for the least that meets the
investor's limits; more would only add cost. It then refines the high premium by step halving.
"""

from bisect import bisect_left
from functools import cache

import numpy as np
import pyomo.environ as pyo
from pyomo.core.base import ConstraintData
from scipy.optimize import brentq

from models.feed_in_tariff.model import TariffModel
from models.solvers.algebra import Expr

Point = tuple[float, float]
"""The values of `model.low` and `model.high`."""

HALVINGS = 14
PRECISION = 1e-10
COST_DECIMALS = 7
"""Objectives that agree to this many decimals are tied, and the lower high premium wins."""


class Search:
    def __init__(self, model: TariffModel, grid_points: tuple[int, int], *, is_monotone: bool) -> None:
        self.model, self.constraints = model, list(model.component_data_objects(pyo.Constraint, active=True))
        self.investor = list(model.investor.component_data_objects(pyo.Constraint, active=True))
        self.public = list(model.public.component_data_objects(pyo.Constraint, active=True))
        self.is_monotone, self.least_low = is_monotone, cache(self._solve_least_low)
        self.lows, self.highs = (
            np.unique(np.linspace(variable.lb or 0, variable.ub or 0, points).round(12)).tolist()
            for variable, points in zip((model.low, model.high), grid_points, strict=True)
        )
        self.grid = [(low, high) for high in self.highs for low in self.lows]

    def best(self) -> Point:
        """The cheapest feasible point or, if none is found, the least infeasible."""
        best = min(map(self.least_low, self.highs), key=self._rank)
        if not (self.is_monotone and self.is_feasible(best)):
            best = min(best, *self.grid, key=self._rank)
        for halving in range(1, HALVINGS + 1) if len(self.highs) > 1 else ():
            nearby = best[1] + np.array([-1, 1]) * self.highs[1] / 2**halving
            rivals = [self.least_low(high) for high in nearby if 0 <= high <= self.highs[-1]]
            best = min(best, *rivals, key=self._rank)
        return best

    def value(self, point: Point, expression: Expr) -> float:
        for variable, value in zip((self.model.low, self.model.high), point, strict=True):
            variable.set_value(float(value), skip_validation=True)
        return float(pyo.value(expression))

    def violation(self, point: Point, constraints: list[ConstraintData]) -> float:
        """By how much the first broken constraint is broken; if none is, minus the least slack."""
        worst = -1.0
        for constraint in constraints:
            body, lower, upper = self.value(point, constraint.body), constraint.lb, constraint.ub
            worst = max(worst, -1 if lower is None else lower - body, -1 if upper is None else body - upper)
            if worst > 0:
                break
        return worst

    def is_feasible(self, point: Point) -> bool:
        return self.violation(point, self.constraints) <= 0

    def feasible_grid(self) -> dict[Point, bool]:
        """Whether each point of the grid meets the limits."""
        if not self.is_monotone:
            return {point: self.is_feasible(point) for point in self.grid}
        needed = {high: self.least_low(high) for high in self.highs}
        return {
            (low, high): low >= needed[high][0]
            and self.violation(needed[high], self.investor) <= 0
            and self.violation((low, high), self.public) <= 0
            for low, high in self.grid
        }

    def _solve_least_low(self, high: float) -> Point:
        def violation(low: float) -> float:
            # Brent's method would stop at any exact 0, even if a lower premium gave 0 too.
            return self.violation((low, high), self.investor) or -PRECISION

        lows = self.lows
        if self.is_monotone:
            first = bisect_left(lows, True, key=lambda low: violation(low) <= 0)
        else:
            first = next((index for index, low in enumerate(lows) if violation(low) <= 0), len(lows))
        if first in (0, len(lows)):
            return lows[0] if first == 0 else lows[-1], high
        low, nudge = brentq(violation, lows[first - 1], lows[first], xtol=PRECISION), PRECISION
        while violation(low) > 0:  # The root may lie just on the infeasible side.
            low, nudge = min(low + nudge, lows[first]), 2 * nudge
        return low, high

    def _rank(self, point: Point) -> tuple[float, ...]:
        violations = (max(self.violation(point, each), 0) for each in (self.investor, self.constraints))
        return *violations, round(self.value(point, self.model.cost), COST_DECIMALS), point[1]
