"""Convex quadratic programs, sparse or dense, solved by PIQP's interior-point method."""

from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import piqp
from scipy import sparse

from models.solvers.highs import Vector

Matrix: TypeAlias = sparse.sparray | Vector

STATUSES = {
    piqp.PIQP_SOLVED: "optimal",
    piqp.PIQP_MAX_ITER_REACHED: "iteration_limit",
    piqp.PIQP_PRIMAL_INFEASIBLE: "infeasible",
    piqp.PIQP_DUAL_INFEASIBLE: "unbounded",
}


@dataclass(frozen=True, kw_only=True)
class QpSolution:
    status: str
    """One of the values of `STATUSES`, or `failed`. Unless it is `optimal`, the rest is the last iterate."""
    x: Vector
    objective: float
    duals: Vector
    """The objective's change per unit rise of each row's binding limit."""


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
    rows: Any = sparse.csr_array(matrix) if is_sparse else matrix
    equal = row_lower == row_upper
    ranged = ~equal & (np.isfinite(row_lower) | np.isfinite(row_upper))
    solver.setup(
        *(stored(hessian), cost, stored(rows[equal]), row_upper[equal]),
        *(stored(rows[ranged]), row_lower[ranged], row_upper[ranged], lower, upper),
    )
    status, result = STATUSES.get(solver.solve(), "failed"), solver.result
    duals = np.zeros(len(equal))
    duals[equal], duals[ranged] = -result.y, result.z_l - result.z_u
    return QpSolution(
        status=status,
        x=result.x.copy(),
        objective=result.info.primal_obj,
        duals=duals,
    )
