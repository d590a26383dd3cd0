"""Linear and mixed-integer Pyomo models, solved by HiGHS.

Pyomo's own interfaces to HiGHS redirect the whole process's standard output while they solve, which is not
safe when scenarios run in threads. Here a model is compiled to matrices and handed to highspy.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np
import pyomo.environ as pyo
from numpy.typing import NDArray
from pyomo.common.collections import ComponentMap
from pyomo.repn import generate_standard_repn
from scipy import sparse

from models.errors import SolveError

Vector = NDArray[np.float64]
Status = highspy.HighsModelStatus


class InfeasibleError(SolveError):
    """No point meets every constraint."""


class UnboundedError(SolveError):
    """The objective can be improved without end."""


class TimeLimitError(SolveError):
    """The solver ran out of time before it had an answer."""


@dataclass(frozen=True, kw_only=True)
class LinearProgram:
    """Minimise `cost @ x + offset` with `row_lower <= matrix @ x <= row_upper` and `lower <= x <= upper`."""

    cost: Vector
    matrix: sparse.sparray
    row_lower: Vector
    row_upper: Vector
    lower: Vector
    upper: Vector
    offset: float = 0.0
    integer: NDArray[np.bool_] | None = None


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


def load_program(program: LinearProgram, options: Mapping[str, Any] | None = None) -> highspy.Highs:
    """A silent solver that holds the program. After a change to it, `run` starts from the last basis."""
    solver = highspy.Highs()
    for name, value in {"output_flag": False, "mip_rel_gap": 1e-7, **(options or {})}.items():
        if solver.setOptionValue(name, value) != highspy.HighsStatus.kOk:
            raise ValueError(f"HiGHS refuses the option {name} = {value!r}")
    matrix = sparse.csc_array(program.matrix)
    if not (np.isfinite(matrix.data).all() and np.isfinite(program.cost).all()):
        raise SolveError("the model holds a cost or a coefficient that is not a finite number")
    integer = np.zeros(matrix.shape[1]) if program.integer is None else program.integer
    status = solver.passModel(
        *(matrix.shape[1], matrix.shape[0], matrix.nnz),
        *(int(highspy.MatrixFormat.kColwise), int(highspy.ObjSense.kMinimize), program.offset),
        *(program.cost, program.lower, program.upper, program.row_lower, program.row_upper),
        *(matrix.indptr, matrix.indices, matrix.data, integer.astype(np.int32)),
    )
    if status == highspy.HighsStatus.kError:
        raise SolveError("HiGHS refuses the model's numbers as too large; check the units of the settings")
    return solver


def run(solver: highspy.Highs, *, time_limit_s: float | None = None) -> str:
    """Solve what the solver holds, and return its status. Raise unless there is an answer to use."""
    # HiGHS counts its limit over all of a solver's runs.
    limit_s = np.inf if time_limit_s is None else solver.getRunTime() + max(time_limit_s, 0.0)
    solver.setOptionValue("time_limit", limit_s)
    solver.run()
    status = solver.getModelStatus()
    if status == Status.kUnboundedOrInfeasible:
        status = _unbounded_or_infeasible(solver)
    if status == Status.kOptimal:
        return "optimal"
    if status == Status.kInfeasible:
        raise InfeasibleError("the limits conflict, so there is no feasible answer")
    if status == Status.kUnbounded:
        raise UnboundedError("the objective can be improved without end; add a limit")
    if status != Status.kTimeLimit:
        raise SolveError(f"HiGHS gave up ({solver.modelStatusToString(status)}); check the settings' units")
    info = solver.getInfo()
    if info.mip_node_count >= 0 and info.primal_solution_status == highspy.kSolutionStatusFeasible:
        return "time_limit"
    raise TimeLimitError("HiGHS found no answer in the time allowed; raise time_limit_s")


def _unbounded_or_infeasible(solver: highspy.Highs) -> Any:
    """Presolve cannot always tell the two apart. With no objective, only one of them can remain."""
    program = solver.getLp()
    program.col_cost_ = np.zeros(program.num_col_)
    probe = highspy.Highs()
    probe.passOptions(solver.getOptions())
    probe.passModel(program)
    probe.run()
    return Status.kUnbounded if probe.getModelStatus() == Status.kOptimal else probe.getModelStatus()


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
