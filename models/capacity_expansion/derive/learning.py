"""A learning curve fitted by least squares in logs, on the same year's capacity."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize_scalar

from models.capacity_expansion.derive.fitting import interval_widths, years_held_out
from models.capacity_expansion.inputs import Array

LEAST_YEARS_FOR_A_FLOOR = 6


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


def fit_learning(
    capacity_mw: Array, cost_per_kw: Array, *, floor: float | None, rate: float | None
) -> LearningFit:
    """Fit whichever of the floor and the rate is None. A floor that the data cannot identify is 0."""
    if floor is None:
        floor = _identified_floor(capacity_mw, cost_per_kw) if rate is None else 0.0
    x, y = np.log(capacity_mw), np.log(cost_per_kw - floor)
    exponent = np.cov(x, y)[0, 1] / np.var(x, ddof=1) if rate is None else np.log2(1 - rate)
    return LearningFit(floor, float(np.mean(y - exponent * x)), float(exponent))


def log_residuals(fit: LearningFit, capacity_mw: Array, cost_per_kw: Array) -> Array:
    return np.log(cost_per_kw / fit.cost_per_kw(capacity_mw))


def _identified_floor(capacity_mw: Array, cost_per_kw: Array) -> float:
    """The floor that fits the log costs best, if its 95% interval excludes 0 and the exponent is known to a half."""
    if len(cost_per_kw) < LEAST_YEARS_FOR_A_FLOOR:
        return 0.0

    def fit_with(floor: float) -> LearningFit:
        return fit_learning(capacity_mw, cost_per_kw, floor=floor, rate=None)

    def misfit(floor: float) -> float:
        return float(np.sum(log_residuals(fit_with(floor), capacity_mw, cost_per_kw) ** 2))

    least_cost = cost_per_kw.min()
    floor = minimize_scalar(misfit, bounds=(0, 0.999 * least_cost), options={"xatol": 1e-9 * least_cost}).x
    fit = fit_with(float(floor))
    _, exponent_width, floor_width = _widths_with_free_floor(fit, capacity_mw, cost_per_kw)
    is_identified = -fit.exponent > 2 * exponent_width and floor > max(floor_width, 1e-3 * least_cost)
    return float(floor) if is_identified else 0.0


def _widths_with_free_floor(fit: LearningFit, capacity_mw: Array, cost_per_kw: Array) -> Array:
    fitted = fit.cost_per_kw(capacity_mw)
    learnable = 1 - fit.floor_cost_per_kw / fitted
    slopes = np.column_stack([learnable, learnable * np.log(capacity_mw), fitted.mean() / fitted])
    return interval_widths(slopes, log_residuals(fit, capacity_mw, cost_per_kw)) * [1, 1, fitted.mean()]


def rate_interval(
    fit: LearningFit, capacity_mw: Array, cost_per_kw: Array, *, floor_was_fitted: bool
) -> tuple[float, float]:
    """A 95% interval for the rate, kept within the range that a typed rate may have."""
    if floor_was_fitted:
        width = _widths_with_free_floor(fit, capacity_mw, cost_per_kw)[1]
    else:
        x = np.log(capacity_mw)
        residuals = np.log(cost_per_kw - fit.floor_cost_per_kw) - fit.intercept - fit.exponent * x
        width = interval_widths(np.column_stack([np.ones_like(x), x]), residuals)[1]
    low, high = 1 - 2 ** np.clip([fit.exponent + width, fit.exponent - width], -10, 1)
    return float(low), float(high)


def hindcast_costs(
    capacity_mw: Array, cost_per_kw: Array, *, floor: float | None, rate: float | None
) -> Array:
    """The latest years' costs from their capacity, by a fit that did not see them. NaN in earlier years."""
    seen = len(cost_per_kw) - years_held_out(len(cost_per_kw), parameters=2)
    hindcast = np.full(len(cost_per_kw), np.nan)
    if np.ptp(capacity_mw[:seen]) > 0:
        fit = fit_learning(capacity_mw[:seen], cost_per_kw[:seen], floor=floor, rate=rate)
        hindcast[seen:] = fit.cost_per_kw(capacity_mw[seen:])
    return hindcast
