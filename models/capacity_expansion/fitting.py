"""What the fits of learning and of diffusion share: intervals, and the hindcast's split and score."""

import numpy as np
from scipy.special import stdtrit

from models.capacity_expansion.problem import Array

LEAST_FREEDOM = 3


def interval_widths(jacobian: Array, residuals: Array) -> Array:
    """Half-widths of 95% intervals for least-squares parameters. Infinite where the data cannot say.

    One year's residual resembles the last, so the years are worth fewer independent ones, and the textbook
    interval is far too narrow. The residuals are taken as first-order autoregressive, with the usual
    small-sample correction to their correlation.
    """
    count, parameters = jacobian.shape
    squares = residuals @ residuals
    singular_values, directions = np.linalg.svd(jacobian, full_matrices=False)[1:]
    if count <= parameters or singular_values.min() <= 1e-10 * singular_values.max():
        return np.full(parameters, np.inf)
    measured = residuals[1:] @ residuals[:-1] / squares if squares else 0.0
    correlation = np.clip(measured + (parameters + 4 * measured) / count, 0, 0.95)
    lags = np.abs(np.subtract.outer(np.arange(count), np.arange(count)))
    correlations = correlation**lags
    estimator = (directions.T / singular_values**2) @ directions @ jacobian.T
    residual_maker = (np.eye(count) - jacobian @ estimator) @ correlations
    # Satterthwaite's degrees of freedom, which are count - parameters if the years are independent.
    freedom = np.trace(residual_maker) ** 2 / np.sum(residual_maker * residual_maker.T)
    # The correlation is itself an estimate, so the years count for no more than their effective number.
    freedom = min(freedom, max(count * (1 - correlation) / (1 + correlation) - parameters, LEAST_FREEDOM))
    variances = squares / np.trace(residual_maker) * np.diag(estimator @ correlations @ estimator.T)
    return stdtrit(freedom, 0.975) * np.sqrt(variances)


def years_held_out(count: int, *, parameters: int) -> int:
    """How many of the latest years a hindcast hides: a quarter, at most five, and none that the fit needs."""
    return max(min(count // 4, 5, count - parameters - 1), 0)


def hindcast_error(hindcast: Array, actual: Array) -> float | None:
    """The mean absolute error, as a share of the actual values, over the years that were hidden."""
    errors = np.abs(hindcast / actual - 1)
    return float(np.nanmean(errors)) if np.isfinite(errors).any() else None
