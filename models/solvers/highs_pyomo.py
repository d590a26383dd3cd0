"""Linear and mixed-integer Pyomo models, solved by HiGHS.

Pyomo's own interfaces to HiGHS redirect the whole process's standard output while they solve, which is not
safe when scenarios run in threads. Here a model is compiled to matrices and handed to highspy.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pyomo.environ as pyo
from pyomo.common.collections import ComponentMap

from models.solvers.highs import load_program, run
from models.solvers.matrices import compile_model


@dataclass(frozen=True, kw_only=True)
class HighsSolution:
    status: str
    """`optimal`, or `time_limit` for the best integer point found in the time allowed."""
    objective: float
    bound: float
    """No feasible point is better than this."""
    duals: ComponentMap
    """The objective's change per unit of each constraint's limit. Empty if there are integer variables."""


def solve_with_highs(
    model: pyo.ConcreteModel, *, time_limit_s: float | None = None, options: Mapping[str, Any] | None = None
) -> HighsSolution:
    """Solve a model and load the answer into its variables. A failure raises a kind of `SolveError`."""
    compiled = compile_model(model)
    if compiled.hessian is not None:
        raise ValueError("HiGHS is given only linear models, and this objective is quadratic")
    solver = load_program(compiled.program, options)
    status = run(solver, time_limit_s=time_limit_s)
    solution, info = solver.getSolution(), solver.getInfo()
    compiled.load(solution.col_value)
    objective = compiled.sign * info.objective_function_value
    if compiled.program.integer is not None:
        bound = compiled.sign * info.mip_dual_bound
        return HighsSolution(status=status, objective=objective, bound=bound, duals=ComponentMap())
    duals = ComponentMap((row, 0.0) for row in model.component_data_objects(pyo.Constraint, active=True))
    duals.update(zip(compiled.constraints, (compiled.sign * dual for dual in solution.row_dual), strict=True))
    return HighsSolution(status=status, objective=objective, bound=objective, duals=duals)
