"""A primal-dual interior-point method for the plan, compiled. Ordered by year, its equations are banded.

It has no line search and proves nothing: it finds in a millisecond where a start leads, and may give up.
Every limit is a row c(x) >= 0 with a slack and a dual. Linear rows come first, then each year's budget.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from models.capacity_expansion.problem import Array
from models.common.jit import compiled

Indices = NDArray[np.int64]

FIRST_BARRIER = 1e-4
"""Weak, so that the method stays near its start."""
LAST_BARRIER = 1e-11
MOST_STEPS = 200


class Purchases(NamedTuple):
    """Purchase k costs (x[k] - x[before] - initial) * (floor + learnable * x[priced_at] ** exponent).

    In the first year `before` is k itself and `has_before` is 0.
    """

    before: Indices
    has_before: Array
    initial: Array
    priced_at: Indices
    floor: Array
    learnable: Array
    exponent: Array
    discount: Array
    budget_row: Indices
    per_budget: Array
    """0 in a year with no budget."""


class Rows(NamedTuple):
    """Compressed sparse rows. A budget's row has three entries for each purchase, filled in at each step."""

    starts: Indices
    columns: Indices
    slopes: Array
    constants: Array
    linear_count: int


@compiled
def descend(x: Array, purchases: Purchases, rows: Rows, bandwidth: int) -> bool:
    """Move `x`, which must be inside its bounds, to a local optimum. False if it got nowhere."""
    size, count = len(x), len(rows.constants)
    values, duals, slacks = np.empty(count), np.zeros(count), np.empty(count)
    weights, slack_step, dual_step = np.empty(count), np.empty(count), np.empty(count)
    gradient, step = np.empty(size), np.empty(size)
    band, factor = np.empty((size, bandwidth + 1)), np.empty((size, bandwidth + 1))
    barrier, shift = FIRST_BARRIER, 0.0
    _evaluate(x, duals, purchases, rows, values, gradient, band)
    for row in range(count):
        # The two bounds of each variable hold exactly, so that no capacity ever turns negative.
        slacks[row] = values[row] if row < 2 * size else max(values[row], 0.01)
        duals[row] = barrier / slacks[row]
    for _ in range(MOST_STEPS):
        _evaluate(x, duals, purchases, rows, values, gradient, band)
        step[:] = 0
        _add_transposed(rows, duals, step)
        error = 0.0
        for k in range(size):
            error = max(error, abs(gradient[k] - step[k]))
        for row in range(count):
            error = max(error, abs(values[row] - slacks[row]), abs(slacks[row] * duals[row] - barrier))
        if error < max(10 * barrier, 1e-9):
            if barrier == LAST_BARRIER:
                return True
            barrier = max(LAST_BARRIER, min(barrier / 5, barrier**1.5))
        for row in range(count):
            weights[row] = duals[row] / slacks[row]
            dual_step[row] = barrier / slacks[row] - weights[row] * (values[row] - slacks[row])
        for k in range(size):
            step[k] = -gradient[k]
        _add_transposed(rows, dual_step, step)
        _add_squares(rows, weights, band)
        shift = _factor_shifted(band, factor, shift)
        if shift > 1e8:
            return False
        _solve(factor, step)
        for row in range(count):
            slack_step[row] = values[row] - slacks[row] + _times(rows, row, step)
            dual_step[row] = barrier / slacks[row] - duals[row] - weights[row] * slack_step[row]
        primal, dual = _reach(slacks, slack_step, barrier), _reach(duals, dual_step, barrier)
        for k in range(size):
            x[k] += primal * step[k]
        for row in range(count):
            slacks[row] += primal * slack_step[row]
            duals[row] += dual * dual_step[row]
    return False


@compiled
def _evaluate(
    x: Array, duals: Array, purchases: Purchases, rows: Rows, values: Array, gradient: Array, band: Array
) -> None:
    """The rows' values and slopes, the cost's gradient, and the Lagrangian's curvature."""
    gradient[:], band[:] = 0, 0
    for row in range(len(values)):
        values[row] = rows.constants[row] + (_times(rows, row, x) if row < rows.linear_count else 0)
    entry = rows.starts[rows.linear_count]
    for k in range(len(x)):
        before, at, power = purchases.before[k], purchases.priced_at[k], purchases.exponent[k]
        has_before, per_budget = purchases.has_before[k], purchases.per_budget[k]
        added = x[k] - has_before * x[before] - purchases.initial[k]
        price, slope, bend = purchases.floor[k], 0.0, 0.0
        if power:
            learned = purchases.learnable[k] * x[at] ** power
            price += learned
            slope = learned * power / x[at]
            bend = slope * (power - 1) / x[at]
        values[purchases.budget_row[k]] -= per_budget * added * price
        for column, derivative in ((k, price), (before, -has_before * price), (at, added * slope)):
            gradient[column] += purchases.discount[k] * derivative
            rows.slopes[entry] = -per_budget * derivative
            entry += 1
        weight = purchases.discount[k] + per_budget * duals[purchases.budget_row[k]]
        band[at, 0] += weight * added * bend
        for column, cross in ((k, weight * slope), (before, -has_before * weight * slope)):
            band[max(column, at), abs(column - at)] += 2 * cross if column == at else cross


@compiled
def _times(rows: Rows, row: int, x: Array) -> float:
    total = 0.0
    for entry in range(rows.starts[row], rows.starts[row + 1]):
        total += rows.slopes[entry] * x[rows.columns[entry]]
    return total


@compiled
def _add_transposed(rows: Rows, weights: Array, total: Array) -> None:
    for row in range(len(weights)):
        for entry in range(rows.starts[row], rows.starts[row + 1]):
            total[rows.columns[entry]] += weights[row] * rows.slopes[entry]


@compiled
def _add_squares(rows: Rows, weights: Array, band: Array) -> None:
    """`band[k, d]` is the matrix's entry at row k and column k - d."""
    for row in range(len(weights)):
        for first in range(rows.starts[row], rows.starts[row + 1]):
            k, weighted = rows.columns[first], weights[row] * rows.slopes[first]
            for second in range(rows.starts[row], rows.starts[row + 1]):
                if rows.columns[second] <= k:
                    band[k, k - rows.columns[second]] += weighted * rows.slopes[second]


@compiled
def _factor_shifted(band: Array, factor: Array, last_shift: float) -> float:
    """Add to the diagonal until the matrix is positive definite, so that the step leads downhill."""
    shift = 0.0
    while shift <= 1e8 and not _factor(band, factor, shift):
        shift = shift * 8 if shift else max(last_shift / 3, 1e-6)
    return shift or last_shift / 3


@compiled
def _factor(band: Array, factor: Array, shift: float) -> bool:
    """Cholesky's method. The diagonal is stored inverted."""
    for k in range(len(band)):
        width = min(k, band.shape[1] - 1)
        pivot = band[k, 0] + shift
        for d in range(width, 0, -1):
            rest = band[k, d]
            for further in range(d + 1, width + 1):
                rest -= factor[k, further] * factor[k - d, further - d]
            factor[k, d] = rest * factor[k - d, 0]
            pivot -= factor[k, d] ** 2
        if pivot <= 0:
            return False
        factor[k, 0] = 1 / np.sqrt(pivot)
    return True


@compiled
def _solve(factor: Array, x: Array) -> None:
    for k in range(len(x)):
        for d in range(1, min(k + 1, factor.shape[1])):
            x[k] -= factor[k, d] * x[k - d]
        x[k] *= factor[k, 0]
    for k in range(len(x) - 1, -1, -1):
        x[k] *= factor[k, 0]
        for d in range(1, min(k + 1, factor.shape[1])):
            x[k - d] -= factor[k, d] * x[k]


@compiled
def _reach(positive: Array, step: Array, barrier: float) -> float:
    """The share of the step that keeps every value above 0."""
    share, margin = 1.0, min(1 - barrier, 0.999)
    for row in range(len(step)):
        if positive[row] * margin + share * step[row] < 0:
            share = -positive[row] * margin / step[row]
    return share
