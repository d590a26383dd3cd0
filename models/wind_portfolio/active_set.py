"""A short cut for the quadratic programs of `quadratic`, given a good guess at which variables are not 0.

Each step solves for the variables that are between their bounds, holds those that left them, and frees those
that would lower the cost. Neighbouring targets share most of their sites, so a few steps usually do.
"""

import numpy as np
from scipy.linalg.lapack import dpotrs

from models.wind_portfolio.quadratic import RESIDUAL

MAX_STEPS = 20
LEAST_PIVOT = 1e-4
LEAST_SLOPE = 1e-9
"""Short of these two, other answers may be as good, and which one came out would depend on rounding."""


def solve_from_guess(
    *, hessian: np.ndarray, rows: np.ndarray, totals: np.ndarray, upper: np.ndarray, guess: np.ndarray
) -> tuple[np.ndarray, np.ndarray] | None:
    """What `solve_quadratic` gives, or None unless the steps settle on the one and only optimum."""
    # The rows' squares are constant where the rows hold, and they give slack variables a curvature.
    curved = hessian + rows.T @ rows
    low, high = guess <= 0, guess >= upper
    for _ in range(MAX_STEPS):
        [free] = np.nonzero(~low & ~high)
        x, among = np.where(high, upper, 0.0), rows[:, free]
        if len(free) < len(rows) or (factor := _factor(curved[free][:, free])) is None:
            return None
        through_rows, unforced = np.split(_solve(factor, np.vstack([among, -(x @ curved)[free]]).T), [-1], 1)
        if (schur := _factor(among @ through_rows)) is None:
            return None
        multipliers = _solve(schur, totals - rows @ x - among @ unforced[:, 0])
        x[free] = unforced[:, 0] + through_rows @ multipliers
        slope = x @ curved - multipliers @ rows
        next_low, next_high = (x < 0) | (low & (slope > 0)), (x > upper) | (high & (slope < 0))
        if (next_low == low).all() and (next_high == high).all():
            holds = max(np.abs(rows @ x - totals).max(), np.abs(slope[free]).max()) < RESIDUAL
            only = (np.abs(slope[low | high]) > LEAST_SLOPE).all()
            return (x, multipliers - totals) if holds and only else None
        low, high = next_low, next_high
    return None


def _factor(matrix: np.ndarray) -> np.ndarray | None:
    try:
        factor = np.linalg.cholesky(matrix, upper=True).T
    except np.linalg.LinAlgError:
        return None
    return factor if (factor.diagonal() ** 2 > LEAST_PIVOT * matrix.diagonal()).all() else None


def _solve(factor: np.ndarray, right: np.ndarray) -> np.ndarray:
    return dpotrs(factor, right, lower=True)[0]
