"""A learning curve fitted by least squares in logs, on the same year's capacity.

A floor is never fitted: in hindcasts, costs went on to fall through the floors that fitted best.
"""

from dataclasses import dataclass

import numpy as np

from models.capacity_expansion.derive.fitting import interval_widths, years_held_out
from models.capacity_expansion.inputs import Array


@dataclass(frozen=True)
class LearningFit:
    """`cost = floor + exp(intercept) × capacity ** exponent`."""

    floor_cost_per_kw: float
    intercept: float
    exponent: float

    @property
    def rate(self) -> float:
        return 1 - 2**self.exponent

    def cost_per_kw(self, capacity_mw: Array | float) -> Array:
        return self.floor_cost_per_kw + np.exp(self.intercept + self.exponent * np.log(capacity_mw))


def fit_learning(capacity_mw: Array, cost_per_kw: Array, *, floor: float, rate: float | None) -> LearningFit:
    """Fit the level, and the rate too if it is None."""
    x, y = np.log(capacity_mw), np.log(cost_per_kw - floor)
    exponent = np.cov(x, y)[0, 1] / np.var(x, ddof=1) if rate is None else np.log2(1 - rate)
    return LearningFit(floor, float(np.mean(y - exponent * x)), float(exponent))


def log_residuals(fit: LearningFit, capacity_mw: Array, cost_per_kw: Array) -> Array:
    return np.log(cost_per_kw / fit.cost_per_kw(capacity_mw))


def rate_interval(fit: LearningFit, capacity_mw: Array, cost_per_kw: Array) -> tuple[float, float]:
    """A 95% interval for the rate, kept within the range that a typed rate may have."""
    x = np.log(capacity_mw)
    residuals = np.log(cost_per_kw - fit.floor_cost_per_kw) - fit.intercept - fit.exponent * x
    width = interval_widths(np.column_stack([np.ones_like(x), x]), residuals)[1]
    low, high = 1 - 2 ** np.clip([fit.exponent + width, fit.exponent - width], -10, 1)
    return float(low), float(high)


def hindcast_costs(capacity_mw: Array, cost_per_kw: Array, *, floor: float, rate: float | None) -> Array:
    """The latest years' costs from their capacity, by a fit that did not see them. NaN in earlier years."""
    seen = len(cost_per_kw) - years_held_out(len(cost_per_kw), parameters=2)
    hindcast = np.full(len(cost_per_kw), np.nan)
    if np.ptp(capacity_mw[:seen]) > 0:
        fit = fit_learning(capacity_mw[:seen], cost_per_kw[:seen], floor=floor, rate=rate)
        hindcast[seen:] = fit.cost_per_kw(capacity_mw[seen:])
    return hindcast
