"""Linear and mixed-integer Pyomo models, solved by HiGHS.

Pyomo's own interfaces to HiGHS redirect the whole process's standard output while they solve, which is not
safe when scenarios run in threads. Here a model is compiled to matrices and handed to highspy.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.collections import ComponentMap
from pyomo.repn import generate_standard_repn
from scipy import sparse

from models.solvers.highs import LinearProgram, Vector, load_program, run


@dataclass(frozen=True, kw_only=True)
class CompiledModel:
    """A Pyomo model as a program, with what each of its columns and rows stands for."""

    program: LinearProgram
    variables: Sequence[Any]
    constraints: Sequence[Any]
    sign: int
    """-1 if the model maximises, since the program always minimises."""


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
    solver = load_program(compiled.program, options)
    status = run(solver, time_limit_s=time_limit_s)
    solution, info = solver.getSolution(), solver.getInfo()
    for variable, value in zip(compiled.variables, solution.col_value, strict=True):
        variable.set_value(value if variable.is_continuous() else round(value), skip_validation=True)
    objective = compiled.sign * info.objective_function_value
    if compiled.program.integer is not None:
        bound = compiled.sign * info.mip_dual_bound
        return HighsSolution(status=status, objective=objective, bound=bound, duals=ComponentMap())
    duals = zip(compiled.constraints, (compiled.sign * dual for dual in solution.row_dual), strict=True)
    return HighsSolution(status=status, objective=objective, bound=objective, duals=ComponentMap(duals))


def compile_model(model: pyo.ConcreteModel) -> CompiledModel:
    """The active constraints and objective as matrices. Fixed variables count as constants."""
    [objective] = model.component_data_objects(pyo.Objective, active=True)
    variables = [variable for variable in model.component_data_objects(pyo.Var) if not variable.fixed]
    constraints = list(model.component_data_objects(pyo.Constraint, active=True))
    sign = 1 if objective.sense == pyo.minimize else -1
    rows, constants = _linear_rows([objective.expr, *(row.body for row in constraints)], variables)
    row_lower, row_upper = _bounds(constraints)
    lower, upper = _bounds(variables)
    integer = np.array([not variable.is_continuous() for variable in variables])
    program = LinearProgram(
        cost=sign * rows[[0]].toarray()[0],
        offset=sign * constants[0],
        matrix=rows[1:],
        row_lower=row_lower - constants[1:],
        row_upper=row_upper - constants[1:],
        lower=lower,
        upper=upper,
        integer=integer if integer.any() else None,
    )
    return CompiledModel(program=program, variables=variables, constraints=constraints, sign=sign)


def _linear_rows(expressions: Sequence[Any], variables: Sequence[Any]) -> tuple[sparse.csr_array, Vector]:
    column_of = {id(variable): column for column, variable in enumerate(variables)}
    values: list[float] = []
    columns: list[int] = []
    starts, constants = [0], []
    for expression in expressions:
        terms = generate_standard_repn(expression, quadratic=False)
        if not terms.is_linear():
            raise ValueError(f"HiGHS takes only linear models, and this is not linear: {expression}")
        values += terms.linear_coefs
        columns += [column_of[id(variable)] for variable in terms.linear_vars]
        starts.append(len(columns))
        constants.append(terms.constant)
    shape = (len(expressions), len(variables))
    return sparse.csr_array((values, columns, starts), shape, dtype=float), np.array(constants, dtype=float)


def _bounds(items: Sequence[Any]) -> tuple[Vector, Vector]:
    lower = np.array([-np.inf if (bound := item.lb) is None else bound for item in items], dtype=float)
    upper = np.array([np.inf if (bound := item.ub) is None else bound for item in items], dtype=float)
    return lower, upper
