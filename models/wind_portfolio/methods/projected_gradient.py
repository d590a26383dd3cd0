"""The thesis's projected stochastic gradient: one step for each interval of the record, in order."""

import numpy as np

from models.solvers.qp import solve_qp
from models.wind_portfolio.derive.output import Output
from models.wind_portfolio.derive.sites import ROUNDING
from models.wind_portfolio.methods.limits import Limits
from models.wind_portfolio.methods.objective import Objective, departures

LAST_STEP = 0.02
SETTLED = 2000
"""From this step on, the rule gives `LAST_STEP` to the last digit."""
CHECKPOINTS = 20


def mcclain_steps(numbers: np.ndarray) -> np.ndarray:
    """Steps 0, 1, ... of McClain's rule, a ← a / (1 + a - 0.02) from a = 1, in closed form."""
    steps, early = np.full(len(numbers), LAST_STEP), numbers < SETTLED
    steps[early] /= 1 - (1 - LAST_STEP) ** (numbers[early] + 1.0)
    return steps


def follow_gradient(
    output: Output, objective: Objective, limits: Limits, *, start: np.ndarray, scale: float, passes: int
) -> dict[int, np.ndarray]:
    """The shares after some numbers of steps, from none to all. A step is scaled by its interval's hours."""
    count, projection = len(output.hours), _Projection(limits)
    marks = {round(mark) for mark in np.linspace(0, count * passes, CHECKPOINTS + 1)}
    shares = projection.onto_caps(start.astype(float), 0.0)
    path = {0: projection.onto_all_limits(shares)}
    for done in range(0, count * passes, count):
        steps = scale * mcclain_steps(done + np.arange(count)) * output.hours
        smoothed = output.blocks[0].load()[0].astype(float)
        for rows, values in output:
            moves = objective.output_weight * values.astype(float)
            if objective.variability_weight:
                moves -= objective.variability_weight * departures(values, output.hours[rows], smoothed) ** 2
            moves *= steps[rows, None]
            for row, (move, output_mw) in enumerate(
                zip(moves, values.astype(float), strict=True), rows.start
            ):
                if objective.penalty and shares.dot(output_mw) < objective.firm_mw:
                    move += steps[row] * objective.penalty * output_mw
                shares = projection.onto_caps(shares + move, shares.dot(move))
                if done + row + 1 in marks:
                    path[done + row + 1] = projection.onto_all_limits(shares)
    return path


class _Projection:
    """The Euclidean projection onto the allowed shares."""

    def __init__(self, limits: Limits) -> None:
        self._limits, self._total = limits, 1 - limits.lower.sum()
        self._spare, self._has_floors = limits.upper - limits.lower, limits.lower.any()

    def onto_caps(self, point: np.ndarray, guess: float) -> np.ndarray:
        """Project within the caps on sites and groups. `guess` is about how much each share will lose."""
        point, spare = point - self._limits.lower if self._has_floors else point, self._spare
        shares, within = _onto_capped_simplex(point, spare, self._total, guess), list(self._limits.groups)
        while over := [group for group in within if shares[group[0]].sum() > group[1] + 1e-12]:
            # No site can get more than it would if its group were exactly full.
            spare, within = spare.copy(), [group for group in within if all(group is not one for one in over)]
            for sites, cap in over:
                spare[sites] = _onto_capped_simplex(point[sites], spare[sites], cap, guess)
            shares = _onto_capped_simplex(point, spare, self._total, guess)
        return shares + self._limits.lower if self._has_floors else shares

    def onto_all_limits(self, shares: np.ndarray) -> np.ndarray:
        """Any other limit of the model needs a quadratic program, which is too slow for every step."""
        if self._limits.violation(shares) <= ROUNDING:
            return shares
        nearest = solve_qp(hessian=np.eye(len(shares)), cost=-shares, **self._limits.arrays())
        return self._limits.tidy(nearest.x)


def _onto_capped_simplex(point: np.ndarray, caps: np.ndarray, total: float, shift: float) -> np.ndarray:
    """`point - shift` clipped to 0 and the caps, at the shift that makes it sum to `total`.

    The sum is piecewise linear in the shift, so Newton's method finds it in a few rounds from a guess.
    Bisection takes over where a step would leave the bracket.
    """
    low, high = -np.inf, np.inf
    while True:
        shifted = point - shift
        shares = np.minimum(np.maximum(shifted, 0), caps)
        if abs(excess := float(np.add.reduce(shares)) - total) < 1e-13:
            return shares
        low, high = (shift, high) if excess > 0 else (low, shift)
        free = np.count_nonzero(shares == shifted)
        if not (free and low < (shift := shift + excess / free) < high):
            low, high = max(low, point.min() - 1), min(high, point.max())
            if not low < (shift := (low + high) / 2) < high:
                return shares
