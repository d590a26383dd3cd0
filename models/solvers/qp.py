"""Convex quadratic programs, sparse or dense, solved by PIQP's interior-point method."""

import time
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import piqp
from scipy import sparse

from models.solvers.clock import TimeLimitError
from models.solvers.highs import InfeasibleError, LinearProgram, Solution, Vector

Matrix: TypeAlias = sparse.sparray | Vector

LARGEST_INDEX_SUM = 1_900_000_000
"""A little below 2³¹."""
SLOWEST_S_PER_VARIABLE = 1e-3
"""A solve that has more time than this is sure to end in time."""
STATUSES = {
    piqp.PIQP_SOLVED: "optimal",
    piqp.PIQP_MAX_ITER_REACHED: "iteration_limit",
    piqp.PIQP_PRIMAL_INFEASIBLE: "infeasible",
    piqp.PIQP_DUAL_INFEASIBLE: "unbounded",
}


@dataclass(frozen=True, kw_only=True)
class QpSolution:
    status: str
    """One of the values of `STATUSES`, `time_limit` or `failed`. Unless `optimal`, the rest is the last iterate."""
    x: Vector
    objective: float
    duals: Vector
    """The objective's change per unit rise of each row's binding limit."""
    error: float
    """The largest of the residuals and the relative duality gap. It is infinite if the method broke down."""


def solve_qp(
    *,
    hessian: Matrix,
    cost: Vector,
    matrix: Matrix,
    row_lower: Vector,
    row_upper: Vector,
    lower: Vector,
    upper: Vector,
    tolerance: float = 1e-9,
    deadline: float = np.inf,
    **options: Any,
) -> QpSolution:
    """Minimise `x @ hessian @ x / 2 + cost @ x`, with `matrix @ x` and `x` within their limits.

    A limit may be infinite. A sparse `hessian` selects the sparse solver. `tolerance` is both absolute and
    relative, so scale the problem to about 1. `options` are PIQP's own settings.
    """
    is_sparse = sparse.issparse(hessian)
    solver = piqp.SparseSolver() if is_sparse else piqp.DenseSolver()
    stored: Any = sparse.csc_matrix if is_sparse else np.asfortranarray
    tolerances = ("eps_abs", "eps_rel", "eps_duality_gap_abs", "eps_duality_gap_rel")
    for name, value in (dict.fromkeys(tolerances, tolerance) | options).items():
        setattr(solver.settings, name, value)
    rows: Any = _with_short_lines(sparse.csr_array(matrix)) if is_sparse else matrix
    height, width = matrix.shape
    if (
        added := rows.shape[0] - height
    ):  # Each new variable is free, and each new row equates it to a sum or a copy.
        hessian = sparse.block_diag([hessian, sparse.csc_array((added, added))])
        cost, row_lower, row_upper = (np.pad(each, (0, added)) for each in (cost, row_lower, row_upper))
        lower, upper = np.r_[lower, np.full(added, -np.inf)], np.r_[upper, np.full(added, np.inf)]
    equal = row_lower == row_upper
    ranged = ~equal & (np.isfinite(row_lower) | np.isfinite(row_upper))
    solver.setup(
        *(stored(hessian), cost, stored(rows[equal]), row_upper[equal]),
        *(stored(rows[ranged]), row_lower[ranged], row_upper[ranged], lower, upper),
    )
    may_be_late = time.monotonic() + SLOWEST_S_PER_VARIABLE * width > deadline
    is_cut_short = may_be_late and _fit_iterations(solver, deadline)
    status, result = STATUSES.get(solver.solve(), "failed"), solver.result
    duals = np.zeros(len(equal))
    duals[equal], duals[ranged] = -result.y, result.z_l - result.z_u
    info = result.info
    errors = info.primal_res, info.dual_res, info.duality_gap / (1 + abs(info.primal_obj))
    return QpSolution(
        status="time_limit" if is_cut_short and status == "iteration_limit" else status,
        x=result.x[:width].copy(),
        objective=info.primal_obj,
        duals=duals[:height],
        error=float(np.nan_to_num(np.max(errors), nan=np.inf)),
    )


def _fit_iterations(solver: Any, deadline: float) -> bool:
    """PIQP has no time limit, so time one iteration and allow as many as fit. True if that is fewer than before."""
    most, solver.settings.max_iter = solver.settings.max_iter, 1
    began = time.monotonic()
    solver.solve()
    now = time.monotonic()
    iteration_s = max(now - began, 1e-6) / 2  # Finding the starting point takes as long as an iteration.
    solver.settings.max_iter = int(np.clip((deadline - now) / iteration_s, 1, most))
    return solver.settings.max_iter < most


def _with_short_lines(matrix: sparse.csr_array) -> sparse.csr_array:
    """Split long rows into partial sums, and long columns into copies.

    PIQP orders its matrix with Eigen's AMD, which adds up the indices in a row in 32 bits, and crashes the process
    if they overflow. A year of hours in one row or column is enough.
    """
    longest = LARGEST_INDEX_SUM // max(sum(matrix.shape), 1)
    return _with_short_rows(_with_short_rows(matrix, longest).T.tocsr(), longest).T.tocsr()


def _with_short_rows(matrix: sparse.csr_array, longest: int) -> sparse.csr_array:
    lengths, (height, width) = np.diff(matrix.indptr), matrix.shape
    # AMD itself sets aside a row with over 10 √n terms.
    pieces = np.where(
        (lengths > longest) & (lengths < 11 * np.sqrt(height + width)), -(-lengths // longest), 0
    )
    if not pieces.any():
        return matrix
    row, new = np.arange(height).repeat(lengths), np.arange(pieces.sum())
    piece = (np.cumsum(pieces) - pieces)[row] + (np.arange(matrix.nnz) - matrix.indptr[row]) // longest
    rows = np.r_[np.where(pieces[row], height + piece, row), np.arange(height).repeat(pieces), height + new]
    values = np.r_[matrix.data, np.ones(len(new)), -np.ones(len(new))]
    places = rows, np.r_[matrix.indices, width + new, width + new]
    return sparse.csr_array((values, places), (height + len(new), width + len(new)))


def solution_with_bound(
    program: LinearProgram, x: Vector, duals: Vector, *, solver: str, status: str
) -> Solution:
    """Prove a bound for an interior-point method's answer. By convexity and weak duality, any duals give one."""
    assert program.hessian is not None
    # The method stops just short of a bound.
    x = np.where(x - program.lower < 1e-9 * np.minimum(program.upper - program.lower, 1), program.lower, x)
    if status == "time_limit" and program.largest_breach(x) > 1e-7:
        raise TimeLimitError
    if program.largest_breach(x) > 1e-4:  # It also ends, with no verdict, where no point is feasible.
        raise InfeasibleError
    limits = np.where(duals > 0, program.row_lower, program.row_upper)
    duals, limits = np.where(np.isfinite(limits), [duals, limits], 0)
    reduced = program.cost + program.hessian @ x - duals @ program.matrix
    best = np.where(reduced > 0, program.lower, program.upper)
    best = np.where(np.isfinite(best), best, x - np.sign(reduced) * (1 + abs(x)))
    objective, gap = program.objective_at(x), reduced @ (x - best) + duals @ (program.matrix @ x - limits)
    return Solution(
        values=x, objective=objective, bound=objective - float(gap), duals=duals, solver=solver, status=status
    )
