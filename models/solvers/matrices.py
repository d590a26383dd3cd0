"""Compile a Pyomo model into sparse matrices, for solvers and decomposition methods."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo
from numpy.typing import NDArray
from pyomo.common.errors import InfeasibleConstraintException
from pyomo.repn import generate_standard_repn
from pyomo.repn.plugins.standard_form import BoundType, LinearStandardFormCompiler, StandardFormFormat
from scipy import sparse

from models.solvers.highs import InfeasibleError, LinearProgram, Vector


@dataclass(frozen=True, kw_only=True)
class CompiledModel:
    program: LinearProgram
    variables: Sequence[Any]
    """The variable of each column: all that are not fixed, in the order of their declaration."""
    constraints: Sequence[Any]
    """The constraint of each row. One that holds no variable has no row."""
    sign: int
    """-1 if the model maximises, since the program always minimises."""
    column_of_id: dict[int, int]

    def columns(self, variables: Iterable[Any]) -> NDArray[np.int64]:
        """The column of each variable, such as those of `model.x.values()`."""
        return np.array([self.column_of_id[id(variable)] for variable in variables], dtype=np.int64)

    def load(self, values: Vector | Sequence[float]) -> None:
        """Set the model's variables to a solution, with integer variables rounded."""
        solution = np.asarray(values, dtype=float)
        if self.program.integer is not None:
            solution = np.where(self.program.integer, solution.round(), solution)
        for variable, value in zip(self.variables, solution.tolist(), strict=True):
            variable.set_value(value, skip_validation=True)


def compile_model(model: pyo.ConcreteModel) -> CompiledModel:
    """Compile the active linear constraints and the linear or quadratic objective.

    Fixed variables count as constants. Any other nonlinear term raises `ValueError`.
    """
    [objective] = model.component_data_objects(pyo.Objective, active=True)
    variables = [variable for variable in model.component_data_objects(pyo.Var) if not variable.fixed]
    column_of_id = {id(variable): column for column, variable in enumerate(variables)}
    sign = 1 if objective.sense == pyo.minimize else -1
    cost, offset, hessian = _compile_objective(objective, column_of_id)
    form = _compile_constraints(model, objective)
    # Pyomo leaves out the variables that no constraint uses, and orders the rest as it meets them.
    used, entries = np.array([column_of_id[id(variable)] for variable in form.columns], int), form.A.tocoo()
    shape = (len(form.rows), len(variables))
    is_floor = np.array([row.bound_type == BoundType.LOWER for row in form.rows], dtype=bool)
    limits = np.asarray(form.rhs, dtype=float)
    lower, upper = np.array([variable.bounds for variable in variables], dtype=float).reshape(-1, 2).T
    integer = np.array([not variable.is_continuous() for variable in variables])
    program = LinearProgram(
        cost=sign * cost,
        offset=sign * offset,
        hessian=sign * hessian if hessian.nnz else None,
        matrix=sparse.csr_array((entries.data, (entries.row, used[entries.col])), shape),
        row_lower=np.where(is_floor, limits, limits - form.rhs_range),
        row_upper=np.where(is_floor, np.inf, limits),
        lower=np.where(np.isnan(lower), -np.inf, lower),
        upper=np.where(np.isnan(upper), np.inf, upper),
        integer=integer if integer.any() else None,
    )
    return CompiledModel(
        program=program,
        variables=variables,
        constraints=[row.constraint for row in form.rows],
        sign=sign,
        column_of_id=column_of_id,
    )


def _compile_objective(
    objective: Any, column_of_id: dict[int, int]
) -> tuple[Vector, float, sparse.csc_array]:
    terms, count = generate_standard_repn(objective.expr, quadratic=True), len(column_of_id)
    if terms.nonlinear_expr is not None:
        raise ValueError(f"the objective {objective.name} is neither linear nor quadratic")
    cost = np.zeros(count)
    cost[[column_of_id[id(variable)] for variable in terms.linear_vars]] = terms.linear_coefs
    pairs = np.array(
        [[column_of_id[id(variable)] for variable in pair] for pair in terms.quadratic_vars], int
    )
    half = sparse.csc_array((terms.quadratic_coefs, pairs.reshape(-1, 2).T), (count, count), dtype=float)
    return cost, float(terms.constant), sparse.csc_array(half + half.T)


def _compile_constraints(model: pyo.ConcreteModel, objective: Any) -> Any:
    objective.deactivate()  # Pyomo's compiler refuses a quadratic objective.
    try:
        return LinearStandardFormCompiler().write(
            model, format=StandardFormFormat.EXTENDED_MIXED_STANDARD_FORM
        )
    except InfeasibleConstraintException:
        raise InfeasibleError from None
    finally:
        objective.activate()
