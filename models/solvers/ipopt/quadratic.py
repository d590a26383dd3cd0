"""Solve a convex quadratic program in matrices with Ipopt."""

import time
from types import SimpleNamespace

import numpy as np
from scipy import sparse

from models.common.errors import SolveError
from models.solvers.highs import InfeasibleError, LinearProgram, Solution
from models.solvers.ipopt.solve import FAILED, SOLVED, run_ipopt
from models.solvers.qp import solution_with_bound

OPTIONS: dict[str, str | float] = {
    # Costs are about 10. Scaled so, a tie-break of a millionth of them is still solved to several digits.
    "obj_scaling_factor": 100.0,
    "nlp_scaling_method": "none",
    "compl_inf_tol": 1e-14,
    "mu_min": 1e-18,
    "mu_strategy": "adaptive",
    **dict.fromkeys(("hessian_constant", "jac_c_constant", "jac_d_constant"), "yes"),
}


def solve_with_ipopt(program: LinearProgram, deadline: float) -> Solution:
    """`deadline` is on the clock of `time.monotonic`."""
    # A row with no free variable makes the Jacobian singular.
    [rows] = np.nonzero(abs(program.matrix) @ (program.upper > program.lower))
    jacobian, hessian = sparse.coo_array(program.matrix[rows]), sparse.tril(program.hessian, format="coo")
    functions = SimpleNamespace(
        objective=program.objective_at,
        gradient=lambda x: program.cost + program.hessian @ x,
        constraints=lambda x: jacobian.tocsr() @ x,
        jacobian=lambda _: jacobian.data,
        jacobianstructure=lambda: jacobian.coords,
        hessian=lambda _, __, factor: factor * hessian.data,
        hessianstructure=lambda: hessian.coords,
    )
    limits = program.lower, program.upper, program.row_lower[rows], program.row_upper[rows]
    options = OPTIONS | {"max_wall_time": max(deadline - time.monotonic(), 1e-3)}
    x, report = run_ipopt(functions, np.zeros(len(program.cost)), limits, options)
    status = (SOLVED | FAILED).get(report["status"], "failed")
    if status == "infeasible":
        raise InfeasibleError
    if status not in (*SOLVED.values(), "time_limit"):
        raise SolveError(f'Ipopt stopped ({status}). Check the units of the rates, or set solver = "fast".')
    duals = np.zeros(len(program.row_lower))
    duals[rows] = -report["mult_g"]
    return solution_with_bound(program, x, duals, solver="ipopt", status=status)
