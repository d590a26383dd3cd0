"""Mehrotra's predictor-corrector method for a sparse quadratic programme with a diagonal Hessian.

It beats a general solver here because the bounds x ≥ 0 never enter the linear system, and because each
variable converges against its own size, which the fair split among large and small consumers needs.
"""

import time
from dataclasses import dataclass

import numpy as np
import qdldl
from scipy import sparse

from models.errors import SolveError

MAX_ITERATIONS = 200
GAP_TOLERANCE = 1e-14
RESIDUAL_TOLERANCE = 1e-10
REGULARISATION = 1e-8
"""Keeps the factorisation stable without pivoting. It damps the steps and leaves the optimum where it is."""


@dataclass(frozen=True, kw_only=True)
class Programme:
    """Minimise Σ (curvature·x²/2 + cost·x) with matrix·x ≤ limit and x ≥ 0, scaled so that x is about 1."""

    curvature: np.ndarray
    cost: np.ndarray
    matrix: sparse.csr_array
    limit: np.ndarray
    stake: np.ndarray
    """For each variable and then each row, roughly the cost that hangs on it."""

    def objective(self, x: np.ndarray) -> float:
        return float((self.curvature * x / 2 + self.cost) @ x)


def minimise(programme: Programme, deadline: float) -> tuple[np.ndarray, np.ndarray]:
    """The optimum and the rows' shadow prices. `deadline` is on the clock of `time.monotonic`."""
    size, stake = len(programme.cost), programme.stake
    # The variables and then the rows' slacks; their reduced costs and then the rows' shadow prices.
    primal, dual = np.full(len(stake), 0.3), stake.copy()
    newton = _Newton(programme)
    for _ in range(MAX_ITERATIONS):
        if time.monotonic() > deadline:
            raise SolveError("The solve ran out of time. Raise time_limit_s, or study a shorter period.")
        residual = _residual(programme, primal, dual)
        gap = np.mean(primal * dual / stake)
        if gap < GAP_TOLERANCE and _is_small(residual, dual, stake, size):
            break
        newton.factorise(primal, dual)
        move, dual_move = newton.step(residual, -primal * dual)
        length = _longest_step(primal, move, dual, dual_move)
        predicted = np.mean((primal + length * move) * (dual + length * dual_move) / stake)
        target = max(gap * (predicted / gap) ** 3, GAP_TOLERANCE / 10) * stake
        move, dual_move = newton.step(residual, target - primal * dual - length * move * dual_move)
        length = 0.995 * _longest_step(primal, move, dual, dual_move)
        primal, dual = primal + length * move, dual + length * dual_move
    return primal[:size], dual[size:]


def _residual(programme: Programme, primal: np.ndarray, dual: np.ndarray) -> np.ndarray:
    """How far each variable is from stationary, and then each row from holding."""
    size = len(programme.cost)
    x, matrix = primal[:size], programme.matrix
    gradient = programme.curvature * x + programme.cost + dual[size:] @ matrix - dual[:size]
    return np.concatenate([gradient, matrix @ x + primal[size:] - programme.limit])


def _is_small(residual: np.ndarray, dual: np.ndarray, stake: np.ndarray, size: int) -> bool:
    relative = np.abs(residual[:size]) / (stake[:size] + dual[:size])
    return max(relative.max(), np.abs(residual[size:]).max()) < RESIDUAL_TOLERANCE


def _longest_step(primal: np.ndarray, move: np.ndarray, dual: np.ndarray, dual_move: np.ndarray) -> float:
    return 1 / max(1.0, -np.min(move / primal), -np.min(dual_move / dual))


class _Newton:
    """The quasi-definite Newton system. Only its diagonal changes, so its ordering is found once."""

    def __init__(self, programme: Programme) -> None:
        self._programme = programme
        rows, self._size = programme.matrix.shape
        blocks = [[sparse.eye_array(self._size), programme.matrix.T], [None, sparse.eye_array(rows)]]
        self._upper = sparse.csc_matrix(sparse.block_array(blocks))
        self._upper.sort_indices()
        self._factors: qdldl.Solver | None = None

    def factorise(self, primal: np.ndarray, dual: np.ndarray) -> None:
        size, stake = self._size, self._programme.stake
        self._primal, self._dual = primal, dual
        variables = self._programme.curvature + dual[:size] / primal[:size] + REGULARISATION * stake[:size]
        rows = primal[size:] / dual[size:] + REGULARISATION / stake[size:]
        self._upper.data[self._upper.indptr[1:] - 1] = np.concatenate([variables, -rows])
        if self._factors is None:
            self._factors = qdldl.Solver(self._upper, upper=True)
        else:
            self._factors.update(self._upper, upper=True)

    def step(self, residual: np.ndarray, centring: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The moves that clear `residual` and change each product of primal and dual by `centring`."""
        assert self._factors is not None
        size, primal, dual = self._size, self._primal, self._dual
        pull = np.concatenate([centring[:size] / primal[:size], -centring[size:] / dual[size:]])
        solved = self._factors.solve(pull - residual)
        x_move, price_move = solved[:size], solved[size:]
        slack_move = (centring[size:] - primal[size:] * price_move) / dual[size:]
        reduced_move = (centring[:size] - dual[:size] * x_move) / primal[:size]
        return np.concatenate([x_move, slack_move]), np.concatenate([reduced_move, price_move])
