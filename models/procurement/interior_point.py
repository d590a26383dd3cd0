"""Mehrotra's predictor-corrector method for a sparse quadratic programme with a diagonal Hessian.

It beats a general solver here because the bounds x ≥ 0 never enter the linear system, and because each
variable converges against its own size, which the fair split among large and small consumers needs.
"""

import time
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import qdldl
from scipy import sparse

from models.common.errors import SolveError

MAX_ITERATIONS = 300
BOLD_ITERATIONS = 60
"""Mehrotra's long steps can cycle on a steep curve. After this many, they stay nearer the central path."""
GAP_TOLERANCE = 1e-13
RESIDUAL_TOLERANCE = 1e-10
STALLED_TOLERANCE = 1e-8
LEAST_DAMPING, FIRST_DAMPING, MOST_DAMPING = 1e-11, 1e-8, 1e-5
"""Damping keeps the factorisation stable without pivoting. It slows the steps, but not where they lead."""


@dataclass(frozen=True, kw_only=True)
class Programme:
    """Minimise Σ (curvature·x²/2 + cost·x) with matrix·x ≤ limit and x ≥ 0, scaled so that x is about 1."""

    curvature: np.ndarray
    cost: np.ndarray
    matrix: sparse.csr_array
    limit: np.ndarray
    stake: np.ndarray
    """For each variable and then each row, roughly the cost that hangs on it."""

    @cached_property
    def transposed(self) -> sparse.csc_array:
        return self.matrix.T

    def objective(self, x: np.ndarray) -> float:
        return float((self.curvature * x / 2 + self.cost) @ x)


def minimise(programme: Programme, deadline: float) -> tuple[np.ndarray, np.ndarray, bool]:
    """The optimum, the rows' shadow prices, and whether the tolerances were met.

    They are far tighter than the audit's, so a point that misses them is still worth auditing.
    `deadline` is on the clock of `time.monotonic`.
    """
    size, stake = len(programme.cost), programme.stake
    # Weighting by stake solves small consumers as exactly as large ones, but very uneven weights shorten the steps.
    weight = np.maximum(stake, np.sqrt(stake * np.median(stake)))
    # The variables and then the rows' slacks; their reduced costs and then the rows' shadow prices.
    primal, dual = np.full(len(stake), 0.3), weight.copy()
    newton = _Newton(programme)
    for iteration in range(MAX_ITERATIONS):
        if time.monotonic() > deadline:
            raise SolveError("The solve ran out of time. Raise time_limit_s, or study a shorter period.")
        residual = _residual(programme, primal, dual)
        gap, error = np.mean(primal * dual / weight), _relative(residual, dual, programme)
        is_early = iteration < BOLD_ITERATIONS
        # The worst pair counts: one that lags would blur the fair split, though not the cost.
        is_tight = np.max(primal * dual / weight) < GAP_TOLERANCE
        if is_tight and error < (RESIDUAL_TOLERANCE if is_early else STALLED_TOLERANCE):
            return primal[:size], dual[size:], True
        move, dual_move = newton.predict(
            primal, dual, residual, noise=max(error, gap, RESIDUAL_TOLERANCE) / 10
        )
        length = _longest_step(primal, move, dual, dual_move)
        predicted = np.mean((primal + length * move) * (dual + length * dual_move) / weight)
        least_centring, reach = (0, 0.995) if is_early else (0.1, 0.8)
        target = max(gap * (predicted / gap) ** 3, gap * least_centring, GAP_TOLERANCE / 100) * weight
        move, dual_move = newton.step(residual, target - primal * dual - length * move * dual_move)
        length = reach * _longest_step(primal, move, dual, dual_move)
        primal, dual = primal + length * move, dual + length * dual_move
    return primal[:size], dual[size:], False


def _residual(programme: Programme, primal: np.ndarray, dual: np.ndarray) -> np.ndarray:
    """How far each variable is from stationary, and then each row from holding."""
    size = len(programme.cost)
    x, matrix = primal[:size], programme.matrix
    gradient = programme.curvature * x + programme.cost + programme.transposed @ dual[size:] - dual[:size]
    return np.concatenate([gradient, matrix @ x + primal[size:] - programme.limit])


def _relative(residual: np.ndarray, dual: np.ndarray, programme: Programme) -> float:
    size = len(programme.cost)
    gradient = np.abs(residual[:size]) / (programme.stake[:size] + dual[:size])
    return max(gradient.max(), np.abs(residual[size:]).max())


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
        self._damping = FIRST_DAMPING

    def predict(
        self, primal: np.ndarray, dual: np.ndarray, residual: np.ndarray, *, noise: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """Factorise at a point, damped just enough to keep rounding under `noise`, and aim at the optimum."""
        self._primal, self._dual = primal, dual
        self._damping = max(self._damping / 1.5, LEAST_DAMPING)
        while True:
            self._factorise()
            moves = self.step(residual, -primal * dual)
            if self._damping >= MOST_DAMPING or self._rounding() < noise:
                return moves
            self._damping *= 10

    def _rounding(self) -> float:
        """The error in the last solve."""
        programme, solved, size = self._programme, self._solved, self._size
        across = np.concatenate([programme.transposed @ solved[size:], programme.matrix @ solved[:size]])
        product = self._diagonal * solved + across
        return _relative(product - self._target, self._dual, self._programme)

    def _factorise(self) -> None:
        size, stake, primal, dual = self._size, self._programme.stake, self._primal, self._dual
        variables = self._programme.curvature + dual[:size] / primal[:size] + self._damping * stake[:size]
        rows = primal[size:] / dual[size:] + self._damping / stake[size:]
        self._diagonal = np.concatenate([variables, -rows])
        self._upper.data[self._upper.indptr[1:] - 1] = self._diagonal
        if self._factors is None:
            self._factors = qdldl.Solver(self._upper, upper=True)
        else:
            self._factors.update(self._upper, upper=True)

    def step(self, residual: np.ndarray, centring: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The moves that clear `residual` and change each product of primal and dual by `centring`."""
        assert self._factors is not None
        size, primal, dual = self._size, self._primal, self._dual
        pull = np.concatenate([centring[:size] / primal[:size], -centring[size:] / dual[size:]])
        self._target = pull - residual
        self._solved = self._factors.solve(self._target)
        x_move, price_move = self._solved[:size], self._solved[size:]
        slack_move = (centring[size:] - primal[size:] * price_move) / dual[size:]
        reduced_move = (centring[:size] - dual[:size] * x_move) / primal[:size]
        return np.concatenate([x_move, slack_move]), np.concatenate([reduced_move, price_move])
