"""Split a quadratic program into the parts that no constraint joins, and solve each with PIQP."""

import time

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from models.common.errors import SolveError
from models.solvers.highs import LinearProgram, Vector
from models.solvers.qp import solve_qp

PART_VARIABLES = 5_000
"""Small parts are solved together, up to about this size, which stays in a processor's cache."""
GAP_PER_VARIABLE = 5e-15
"""The tie-break is a millionth of the cost, so the duality gap must be far below that."""
OPTIONS = {
    "eps_duality_gap_rel": 1e-15,
    # With less regularisation, the factorisation loses the digits that the last steps need.
    "reg_lower_limit": 1e-9,
    "reg_finetune_lower_limit": 1e-10,
    "preconditioner_iter": 0,
    "max_iter": 100,
}


def solve_in_parts(
    program: LinearProgram, hessian: sparse.csc_array, deadline: float
) -> tuple[Vector, Vector, str]:
    """Return the optimum, the rows' duals and a status. `deadline` is on the clock of `time.monotonic`."""
    # Each variable is scaled to run from 0 to 1, and each row to a largest coefficient of 1.
    x, span = np.where(np.isfinite(program.lower), program.lower, 0), program.upper - program.lower
    free = np.flatnonzero(span > 0)
    scale = np.where(np.isfinite(span), span, 1)[free]
    scaling = sparse.csr_array((scale, (free, np.arange(len(free)))), (len(x), len(free)))
    matrix, curvature = program.matrix @ scaling, sparse.csr_array(scaling.T @ hessian @ scaling)
    cost, activity = (program.cost + hessian @ x) @ scaling, program.matrix @ x
    duals, status = np.zeros(len(activity)), "optimal"
    for rows, columns in independent_parts(matrix, curvature):
        part, at = matrix[rows][:, columns], free[columns]
        row_scale = abs(part).max(axis=1).toarray().ravel()
        cost_scale = np.abs(cost[columns]).mean() or 1
        lower, upper = ((bound[at] - x[at]) / scale[columns] for bound in (program.lower, program.upper))
        room = program.row_upper[rows] - activity[rows]
        if (
            len(at) > 2 * PART_VARIABLES
        ):  # It costs the tie-break a little accuracy, so only where time matters.
            upper = np.where(_is_upper_bound_implied(part, room, lower, upper), np.inf, upper)
        solution = solve_qp(
            hessian=curvature[columns][:, columns] / cost_scale,
            cost=cost[columns] / cost_scale,
            matrix=sparse.diags_array(1 / row_scale) @ part,
            row_lower=(program.row_lower[rows] - activity[rows]) / row_scale,
            row_upper=room / row_scale,
            lower=lower,
            upper=upper,
            tolerance=1e-10,
            eps_duality_gap_abs=GAP_PER_VARIABLE * len(at),
            **OPTIONS,
        )
        if time.monotonic() > deadline:
            raise SolveError("The solve ran out of time. Raise time_limit_s, or study a shorter period.")
        if solution.status == "infeasible":
            raise SolveError("The limits conflict, so there is no feasible answer.")
        # These tolerances are far tighter than the audit's, so a point that misses them is worth auditing.
        status = status if solution.status == "optimal" else "acceptable"
        x[at] += scale[columns] * solution.x
        duals[rows] = solution.duals * cost_scale / row_scale
    return x, duals, status


def independent_parts(matrix: sparse.csr_array, hessian: sparse.csr_array) -> list[list[np.ndarray]]:
    """The rows and columns of each part: the connected components of the constraints and the objective."""
    count = matrix.shape[1]
    graph = sparse.vstack([hessian, matrix], "csr")
    graph.resize(graph.shape[0], graph.shape[0])
    _, component = connected_components(graph, directed=False)
    sizes = np.bincount(component[:count], minlength=len(component))
    part = (np.cumsum(sizes) // PART_VARIABLES)[component]
    of_column, of_row = part[:count], np.where(np.diff(matrix.indptr) > 0, part[count:], -1)
    return [[np.flatnonzero(of == label) for of in (of_row, of_column)] for label in np.unique(of_column)]


def _is_upper_bound_implied(
    matrix: sparse.csr_array, row_upper: Vector, lower: Vector, upper: Vector
) -> np.ndarray:
    """Find the upper bounds that a row makes needless. Without them, each step is about a quarter quicker."""
    entries = matrix.tocoo()
    row, column, value = entries.row, entries.col, entries.data
    least = np.bincount(row, value * np.where(value > 0, lower[column], upper[column]), len(row_upper))
    with np.errstate(invalid="ignore"):
        implies = (value > 0) & (lower[column] + (row_upper - least)[row] / value < upper[column])
    # A bound on which another one's proof may rest is kept.
    return (np.bincount(column, implies, len(upper)) > 0) & (np.bincount(column, value < 0, len(upper)) == 0)
