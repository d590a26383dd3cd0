"""Compile a linear Pyomo model of single variables into sparse matrices. `tiling.py` does so for whole series."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo
from numpy.typing import NDArray
from pyomo.common.errors import InfeasibleConstraintException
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
    """Compile the active constraints and the objective, which must be linear. Fixed variables count as constants."""
    [objective] = model.component_data_objects(pyo.Objective, active=True)
    variables = [variable for variable in model.component_data_objects(pyo.Var) if not variable.fixed]
    column_of_id = {id(variable): column for column, variable in enumerate(variables)}
    sign = 1 if objective.sense == pyo.minimize else -1
    try:
        form = LinearStandardFormCompiler().write(
            model, format=StandardFormFormat.EXTENDED_MIXED_STANDARD_FORM
        )
    except InfeasibleConstraintException:
        raise InfeasibleError from None
    # Pyomo leaves out the variables that no constraint uses, and orders the rest as it meets them.
    used, entries = np.array([column_of_id[id(variable)] for variable in form.columns], int), form.A.tocoo()
    shape = (len(form.rows), len(variables))
    is_floor = np.array([row.bound_type == BoundType.LOWER for row in form.rows], dtype=bool)
    limits = np.asarray(form.rhs, dtype=float)
    lower, upper = np.array([variable.bounds for variable in variables], dtype=float).reshape(-1, 2).T
    integer = np.array([not variable.is_continuous() for variable in variables])
    program = LinearProgram(
        cost=np.bincount(used, form.c.toarray()[0], len(variables)).astype(float),
        offset=float(form.c_offset[0]),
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
