"""What the fits of learning and of diffusion share: intervals, and the hindcast's split and score."""

import numpy as np
from scipy.optimize import brentq
from scipy.special import softmax, stdtr

from models.capacity_expansion.inputs import Array

CORRELATIONS = np.linspace(-0.3, 0.95, 26)


def interval_widths(jacobian: Array, residuals: Array) -> Array:
    """Half-widths of 95% intervals for least-squares parameters. Infinite where the data cannot say.

    One year's residual resembles the last, which makes the textbook interval far too narrow. A short history
    does not pin that correlation down either. So each parameter's t distribution is averaged over first-order
    correlations, weighted by their likelihood.
    """
    count, parameters = jacobian.shape
    if count <= parameters or np.linalg.matrix_rank(jacobian, rtol=1e-10) < parameters:
        return np.full(parameters, np.inf)
    if np.abs(residuals).max() < 1e-12:
        return np.zeros(parameters)
    trials = [_given_correlation(jacobian, residuals, correlation) for correlation in CORRELATIONS]
    log_likelihoods, errors = zip(*trials, strict=True)
    weights = softmax(log_likelihoods)

    def width(error: Array) -> float:
        def excess_cover(multiple: float) -> float:
            return weights @ stdtr(count - parameters, multiple * error.max() / error) - 0.975

        return error.max() * brentq(excess_cover, 0, 13)

    return np.array([width(error) for error in np.transpose(errors)])


def _given_correlation(jacobian: Array, residuals: Array, correlation: float) -> tuple[float, Array]:
    """The restricted log-likelihood of a correlation, and the parameters' standard errors under it."""
    count, parameters = jacobian.shape
    root = np.linalg.cholesky(correlation ** np.abs(np.subtract.outer(np.arange(count), np.arange(count))))
    # With the correlation taken out, the last diagonal entry is the size of what no parameter can explain.
    whitened = np.linalg.solve(root, np.column_stack([jacobian, residuals]))
    diagonal = np.abs(np.diag(np.linalg.qr(whitened, "r")))
    noise = diagonal[-1] / np.sqrt(count - parameters)
    log_likelihood = -np.log([*np.diag(root), *diagonal[:-1]]).sum() - (count - parameters) * np.log(noise)
    return log_likelihood, noise * np.linalg.norm(np.linalg.pinv(jacobian) @ root, axis=1)


def years_held_out(count: int, *, parameters: int) -> int:
    """How many of the latest years a hindcast hides: a quarter, at most five, and none that the fit needs."""
    return max(min(count // 4, 5, count - parameters - 1), 0)


def hindcast_error(hindcast: Array, actual: Array) -> float | None:
    """The mean absolute error, as a share of the actual values, over the years that were hidden."""
    errors = np.abs(hindcast / actual - 1)
    return float(np.nanmean(errors)) if np.isfinite(errors).any() else None
