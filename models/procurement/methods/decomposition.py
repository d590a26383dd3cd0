"""Split a quadratic program into the parts that no constraint joins, and solve each with PIQP."""

import time
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from models.common.errors import SolveError
from models.common.workers import map_in_processes
from models.solvers.highs import InfeasibleError, LinearProgram, Vector
from models.solvers.qp import QpSolution, solve_qp

PART_VARIABLES = 5_000
"""Small parts are solved together, up to about this size, which stays in a processor's cache."""
WORTH_A_SECOND_CORE = 300_000
"""Variables. Fewer are solved before a helper has loaded its libraries."""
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
    lower, upper = ((bound[free] - x[free]) / scale for bound in (program.lower, program.upper))
    scaled = LinearProgram(
        cost=cost,
        matrix=matrix,
        row_lower=program.row_lower - activity,
        row_upper=program.row_upper - activity,
        lower=lower,
        upper=upper,
    )
    places = sorted(independent_parts(matrix, curvature), key=lambda place: len(place[1]))
    parts = [(scaled.part(rows, columns), curvature[columns][:, columns]) for rows, columns in places]
    del scaled, matrix, curvature
    each = map_in_processes if len(free) > WORTH_A_SECOND_CORE else map
    solutions = list(each(partial(_solve_part, deadline=deadline), parts))
    duals = np.zeros(len(activity))
    for (rows, columns), solution in zip(places, solutions, strict=True):
        x[free[columns]] += scale[columns] * solution.x
        duals[rows] = solution.duals
    # These tolerances are far tighter than the audit's, so a point that misses them is worth auditing.
    return x, duals, "optimal" if all(one.status == "optimal" for one in solutions) else "acceptable"


def _solve_part(part: tuple[LinearProgram, sparse.csr_array], deadline: float) -> QpSolution:
    program, curvature = part
    row_scale = abs(program.matrix).max(axis=1).toarray().ravel()
    cost_scale = np.abs(program.cost).mean() or 1
    upper = program.upper
    # Dropping bounds costs the tie-break a little accuracy, so it is done only where time matters.
    if len(upper) > 2 * PART_VARIABLES:
        is_implied = _is_upper_bound_implied(program.matrix, program.row_upper, program.lower, upper)
        upper = np.where(is_implied, np.inf, upper)
    solution = solve_qp(
        hessian=curvature / cost_scale,
        cost=program.cost / cost_scale,
        matrix=sparse.diags_array(1 / row_scale) @ program.matrix,
        row_lower=program.row_lower / row_scale,
        row_upper=program.row_upper / row_scale,
        lower=program.lower,
        upper=upper,
        tolerance=1e-10,
        eps_duality_gap_abs=GAP_PER_VARIABLE * len(upper),
        **OPTIONS,
    )
    if time.monotonic() > deadline:
        raise SolveError("The solve ran out of time. Raise time_limit_s, or study a shorter period.")
    if solution.status == "infeasible":
        raise InfeasibleError
    return replace(solution, duals=solution.duals * cost_scale / row_scale)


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
