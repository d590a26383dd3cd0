"""A dense interior-point solver for the small quadratic programs of the working-set frontier.

General solvers treat the covariance as a sparse matrix, and take many times longer than one dense Cholesky
factor a step. The steps are Mehrotra's predictor and corrector.
"""

from collections.abc import Callable
from contextlib import suppress

import numpy as np
from scipy.linalg.lapack import dpotrs

from models.common.errors import SolveError

NOT_CONVERGED = 'The fast frontier did not converge. Set solver = "pyomo", or a shrinkage of 0.001.'

GAP = 1e-11
RESIDUAL = 1e-9
DAMPING = 1e-8
"""Curvature added to each step, so that flat directions, such as between identical sites, stay solvable."""
MAX_STEPS = 200
SIDES = np.array([[1.0], [-1.0]])
"""How the distances to the lower and upper bounds change with x."""


def solve_quadratic(
    *, hessian: np.ndarray, rows: np.ndarray, totals: np.ndarray, upper: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Minimise ½ x·hessian·x with rows·x = totals and 0 ≤ x ≤ upper. Gives x and the rows' multipliers."""
    start = np.minimum(upper / 2, 1 / len(upper))
    room = np.stack([start, upper - start])
    push, multipliers = start / room, np.zeros(len(rows))
    for _ in range(MAX_STEPS):
        slope, shortfall = hessian @ room[0] - multipliers @ rows, totals - rows @ room[0]
        gap = float((room * push).sum())
        imbalance = np.abs(slope - push[0] + push[1]).max() / (1 + np.abs(multipliers).max())
        if gap < GAP and max(np.abs(shortfall).max(), imbalance) < RESIDUAL:
            return room[0], multipliers
        newton = _newton_system(hessian, (push / room).sum(axis=0) + DAMPING, rows, shortfall)
        d_room = SIDES * newton(-slope)[0]
        d_push = -push - push * d_room / room
        length = min(1, _reach(room, d_room), _reach(push, d_push))
        centring = (((room + length * d_room) * (push + length * d_push)).sum() / gap) ** 3
        # Closing the gap further than is asked would leave no room to mend the residuals.
        aim = (max(centring * gap, GAP / 10) / room.size - length * d_room * d_push) / room
        d_x, d_multipliers = newton(aim[0] - aim[1] - slope)
        d_room = SIDES * d_x
        d_push = aim - push - push * d_room / room
        length = min(1, 0.995 * min(_reach(room, d_room), _reach(push, d_push)))
        room, push = room + length * d_room, push + length * d_push
        multipliers = multipliers + length * d_multipliers
    raise SolveError(NOT_CONVERGED)


def _newton_system(
    hessian: np.ndarray, barrier: np.ndarray, rows: np.ndarray, shortfall: np.ndarray
) -> Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]:
    factor = _cholesky(hessian, barrier)
    through_rows = dpotrs(factor, rows.T, lower=True)[0]
    schur = _cholesky(rows @ through_rows, np.zeros(len(rows)))

    def solve(force: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        free_step = dpotrs(factor, force, lower=True)[0]
        d_multipliers = dpotrs(schur, shortfall - rows @ free_step, lower=True)[0]
        return free_step + through_rows @ d_multipliers, d_multipliers

    return solve


def _cholesky(matrix: np.ndarray, diagonal: np.ndarray) -> np.ndarray:
    """Rounding can leave the matrix indefinite. A ridge mends that, and bends the step but not the answer."""
    for ridge in 10.0 ** np.arange(-15, 0, 2):
        work = matrix.copy()
        np.fill_diagonal(work, matrix.diagonal() * (1 + ridge) + diagonal)
        # NumPy's, not SciPy's: each has its own threads, and alternating between them stalls both.
        with suppress(np.linalg.LinAlgError):
            return np.linalg.cholesky(work, upper=True).T
    raise SolveError(NOT_CONVERGED)


def _reach(positive: np.ndarray, change: np.ndarray) -> float:
    """How many times `change` can be added before an element reaches 0."""
    return 1 / max(float((-change / positive).max()), 1e-30)
