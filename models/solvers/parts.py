"""Split a quadratic or linear program into the parts that no row joins, and solve each with PIQP."""

import time
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from models.common.workers import map_in_processes
from models.solvers.clock import TimeLimitError, clock
from models.solvers.highs import InfeasibleError, LinearProgram, Solution
from models.solvers.qp import SLOWEST_S_PER_VARIABLE, QpSolution, solution_with_bound, solve_qp

PART_VARIABLES = 5_000
"""Small parts are solved together, up to about this size, which stays in a processor's cache."""
WORTH_FURTHER_PROCESSES = 300_000
"""Variables. Fewer are solved before another process has loaded its libraries."""
GAP_PER_VARIABLE = 5e-15
"""A tie-break is a millionth of the cost, so the duality gap must be far below that."""
OPTIONS: dict[str, float] = {
    "eps_duality_gap_rel": 1e-15,
    # With less regularisation, the factorisation loses the digits that the last steps need.
    "reg_lower_limit": 1e-9,
    "reg_finetune_lower_limit": 1e-10,
    "preconditioner_iter": 0,
    "max_iter": 100,
}
FOR_SIZING = {
    "max_iter": 300,
    "eps_rel": 1e-9,
    "eps_abs": 1e-9,
    "eps_duality_gap_rel": 1e-12,
    "eps_dual_inf": 1e-30,
}
"""Sizes join all the steps, which takes more iterations, leaves fewer digits, and can pass for unboundedness."""
RETRIES = (
    {"eps_duality_gap_rel": 1e-9, "tau": 0.9},
    {"eps_duality_gap_rel": 1e-11, "reg_lower_limit": 1e-11, "reg_finetune_lower_limit": 1e-13},
)
"""Other paths to the optimum, for when the last iterations stall or break down with an error above `GOOD_ENOUGH`."""
GOOD_ENOUGH = 2e-8
MOST_LINEAR_TERMS = 3_000_000
"""A program with more would take over 2 GB."""
WIDEST_SPAN, LONGEST_COLUMN = 30, 30
"""In a program with sizes, a variable beyond either is scaled down."""


def solve_in_parts(program: LinearProgram, deadline: float) -> Solution:
    """`deadline` is on the clock of `time.monotonic`."""
    assert program.hessian is not None
    # Each variable is scaled to run from 0 to 1, and each row to a largest coefficient of 1.
    x, span = np.where(np.isfinite(program.lower), program.lower, 0), program.upper - program.lower
    free = np.flatnonzero(span > 0)
    scale, options = span[free], OPTIONS
    if np.isinf(span).any():  # Only a program that chooses sizes has open ranges.
        # A generous limit says nothing of a size's scale, and its column, with a term in every step, must not dominate.
        lengths = np.bincount(program.matrix.tocoo().col, minlength=len(x))[free]
        scale = np.where(scale < WIDEST_SPAN, scale, 1) / np.sqrt(np.maximum(lengths / LONGEST_COLUMN, 1))
        options = OPTIONS | FOR_SIZING
    scaling = sparse.csr_array((scale, (free, np.arange(len(free)))), (len(x), len(free)))
    activity = program.matrix @ x
    scaled = LinearProgram(
        cost=(program.cost + program.hessian @ x) @ scaling,
        hessian=sparse.csc_array(scaling.T @ program.hessian @ scaling),
        matrix=program.matrix @ scaling,
        row_lower=program.row_lower - activity,
        row_upper=program.row_upper - activity,
        lower=(program.lower - x)[free] / scale,
        upper=(program.upper - x)[free] / scale,
    )
    places = sorted(independent_parts(scaled), key=lambda place: len(place[1]))
    parts = [scaled.part(rows, columns) for rows, columns in places]
    del scaled
    each = map_in_processes if len(free) > WORTH_FURTHER_PROCESSES else map
    solutions = list(each(partial(_solve_part, deadline=deadline, options=options), parts))
    duals = np.zeros(len(activity))
    for (rows, columns), solution in zip(places, solutions, strict=True):
        x[free[columns]] += scale[columns] * solution.x
        duals[rows] = solution.duals
    # These tolerances are far tighter than the audit's, so a point that misses them is worth auditing.
    statuses = {one.status for one in solutions}
    status = (
        "time_limit" if "time_limit" in statuses else "optimal" if statuses <= {"optimal"} else "acceptable"
    )
    return solution_with_bound(program, x, duals, solver="decomposed", status=status)


def interior_optimum(program: LinearProgram, deadline: float) -> Solution | None:
    """A linear program's optimum, which may lie between vertices. None if it is too large, or is not found."""
    count = len(program.cost)
    # It has no answer until it ends, so it is not begun unless it is sure to end in time.
    may_be_late = time.monotonic() + SLOWEST_S_PER_VARIABLE * count > min(deadline, clock().stop)
    if may_be_late or program.matrix.nnz > MOST_LINEAR_TERMS:
        return None
    with suppress(InfeasibleError, TimeLimitError):
        found = solve_in_parts(replace(program, hessian=sparse.csc_array((count, count))), deadline)
        if abs(found.objective - found.bound) <= 1e-6 * abs(found.objective):
            is_trace = found.values - program.lower < 1e-8  # What is not worth building is left just above 0.
            return replace(found, values=np.where(is_trace, program.lower, found.values))
    return None


def _solve_part(program: LinearProgram, deadline: float, options: dict[str, float]) -> QpSolution:
    assert program.hessian is not None
    row_scale = abs(program.matrix).max(axis=1).toarray().ravel()
    cost_scale = np.abs(program.cost).mean() or 1
    upper = program.upper
    # Without the upper bounds that a row makes needless, each step is about a quarter quicker. That costs the
    # tie-break a little accuracy, so it is done only where time matters.
    if len(upper) > 2 * PART_VARIABLES:
        in_use = (program.matrix < 0).T @ np.isfinite(program.row_upper) > 0
        only_upper = replace(program, row_lower=np.full(len(row_scale), -np.inf))
        upper = np.where((only_upper.implied_upper() < upper) & ~in_use, np.inf, upper)
    solutions: list[QpSolution] = []
    for changes in ({}, *RETRIES):
        if time.monotonic() > deadline:
            raise TimeLimitError
        solution = solve_qp(
            hessian=program.hessian / cost_scale,
            cost=program.cost / cost_scale,
            matrix=sparse.diags_array(1 / row_scale) @ program.matrix,
            row_lower=program.row_lower / row_scale,
            row_upper=program.row_upper / row_scale,
            lower=program.lower,
            upper=upper,
            tolerance=1e-10,
            deadline=deadline,
            eps_duality_gap_abs=GAP_PER_VARIABLE * len(upper),
            **options | changes,
        )
        solutions.append(solution)
        if solution.status in ("optimal", "infeasible", "time_limit") or solution.error < GOOD_ENOUGH:
            break
    solution = min(solutions, key=lambda each: each.error)
    if solution.status == "infeasible":
        raise InfeasibleError
    return replace(solution, duals=solution.duals * cost_scale / row_scale)


def independent_parts(program: LinearProgram) -> list[list[np.ndarray]]:
    """The rows and columns of each part: the connected components of the constraints and the objective."""
    matrix, count = program.matrix, len(program.cost)
    graph = sparse.vstack([sparse.csr_array(program.hessian), matrix], "csr")
    graph.resize(graph.shape[0], graph.shape[0])
    _, component = connected_components(graph, directed=False)
    sizes = np.bincount(component[:count], minlength=len(component))
    part = (np.cumsum(sizes) // PART_VARIABLES)[component]
    of_column, of_row = part[:count], np.where(np.diff(matrix.indptr) > 0, part[count:], -1)
    return [[np.flatnonzero(of == label) for of in (of_row, of_column)] for label in np.unique(of_column)]
