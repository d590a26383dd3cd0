"""Forecast errors of a learning curve, from first differences of the logs (after Lafond and others, 2018).

Each year's change in log cost is the exponent times the change in log experience, plus noise that stays. So
a forecast starts from the last recorded cost, and its variance grows with the years and the doublings ahead.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from models.capacity_expansion.inputs import Array

PERSISTENCE = 1.37
"""Surprises run on into the next year, which adds variance. Without this, intervals are too narrow."""
MOST_ERROR = np.log(1000)
"""Keeps the figures finite when a very short history gives the errors very long tails."""


class Differences(NamedTuple):
    """A regression of yearly changes in log cost on those in log experience, through the origin."""

    exponent: float
    exponent_error: float
    volatility: float
    """The standard deviation of one year's noise."""
    degrees_of_freedom: float = np.inf


def fit_differences(
    years: Array, experience_mw: Array, cost_per_kw: Array, *, exponent: float | None = None
) -> Differences:
    """Needs three years or more. A change across a gap of n years has n times the variance."""
    root_span = np.sqrt(np.diff(years))
    growth, change = np.diff(np.log(experience_mw)) / root_span, np.diff(np.log(cost_per_kw)) / root_span
    squares, freedom = growth @ growth, len(change) - (exponent is None)
    if exponent is None:
        exponent = float(growth @ change / squares)
    volatility = float(np.sqrt(PERSISTENCE * np.sum((change - exponent * growth) ** 2) / freedom))
    return Differences(exponent, volatility / float(squares) ** 0.5 if squares else 0.0, volatility, freedom)


class Errors(NamedTuple):
    """Sampled futures, one in each row."""

    exponent: Array
    noise: Array
    """The noise accumulated by each year."""


@dataclass(frozen=True, kw_only=True)
class CostForecast:
    """One technology's recorded cost in each year of a plan, given what the plan builds."""

    fit: Differences
    floor_cost_per_kw: float
    last_cost_per_kw: float
    last_experience_mw: float
    years_ahead: Array
    """From the last recorded cost to each year of the plan."""
    world_mw: Array | None = None
    """The experience, if it is not the plan's own."""
    retired_mw: float = 0.0
    """Experience that the plan's starting capacity leaves out."""

    def interval_per_kw(self, built_mw: Array) -> tuple[Array, Array]:
        """The 95% prediction interval."""
        growth = self._growth(built_mw)
        spread = np.sqrt(self.fit.volatility**2 * self.years_ahead + (self.fit.exponent_error * growth) ** 2)
        width = stdtrit(self.fit.degrees_of_freedom, 0.975) * spread
        return self._cost_per_kw(growth, -width), self._cost_per_kw(growth, width)

    def draw(self, count: int, random: np.random.Generator) -> Errors:
        """Student-t errors, since the volatility is itself an estimate."""
        freedom = self.fit.degrees_of_freedom
        scale = np.sqrt(freedom / random.chisquare(freedom, (count, 1))) if freedom < np.inf else 1
        normal = scale * random.standard_normal((count, len(self.years_ahead) + 1))
        steps = normal[:, 1:] * self.fit.volatility * np.sqrt(np.diff(self.years_ahead, prepend=0))
        return Errors(normal[:, :1] * self.fit.exponent_error, steps.cumsum(axis=1))

    def costs_per_kw(self, built_mw: Array, errors: Errors) -> Array:
        """Futures × years."""
        growth = self._growth(built_mw)
        return self._cost_per_kw(growth, errors.exponent * growth + errors.noise)

    def _growth(self, built_mw: Array) -> Array:
        if not self.last_experience_mw:
            return np.zeros(len(built_mw))
        experience_mw = built_mw + self.retired_mw if self.world_mw is None else self.world_mw
        return np.log(experience_mw / self.last_experience_mw)

    def _cost_per_kw(self, growth: Array, error: Array) -> Array:
        change = self.fit.exponent * growth + np.clip(error, -MOST_ERROR, MOST_ERROR)
        return self.floor_cost_per_kw + (self.last_cost_per_kw - self.floor_cost_per_kw) * np.exp(change)
