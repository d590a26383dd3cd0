"""State a Pyomo model once for all its steps, and expand it into matrices with NumPy.

Pyomo takes about 25 µs for each variable, which is minutes for a long record. Here one Pyomo variable stands
for a whole vector, such as a flow in every step, and one parameter for a series of data. A constraint on
them holds element by element, and anything of length 1 is broadcast, as in NumPy.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, TypeGuard

import numpy as np
import pyomo.environ as pyo
from numpy.typing import ArrayLike
from pyomo.core.base import ConstraintData, VarData
from pyomo.repn import generate_standard_repn
from scipy import sparse

from models.solvers.algebra import Expr, Relation
from models.solvers.highs import Indices, LinearProgram, Vector

NO_STEP = -1
CONSTANT = np.iinfo(np.int32).max - 1
"""While the number of columns still grows, matrices are this wide, and a further column holds the constants."""


@dataclass(frozen=True)
class _Columns:
    lower: Vector
    upper: Vector
    integer: np.ndarray
    steps: Indices


class TiledModel:
    """Every active constraint of `pyomo` is compiled, however it was added."""

    def __init__(self) -> None:
        self.pyomo = pyo.ConcreteModel()
        self._data = pyo.Param(pyo.Any, within=pyo.Any, mutable=True)
        self._variables, self._sums, self._rows = pyo.VarList(), pyo.VarList(), pyo.ConstraintList()
        for name in ("_data", "_variables", "_sums", "_rows"):
            self.pyomo.add_component(name.removeprefix("_"), getattr(self, name))
        self._matrices: dict[int, sparse.csr_array] = {}
        """For each Pyomo variable, its elements in terms of the program's columns."""
        self._columns: list[_Columns] = []
        self._width = 0

    def series(self, values: Any) -> Expr:
        """Wrap an array for use in expressions. A plain number is returned as it is."""
        if np.ndim(values) == 0:
            return float(values)
        self._data[len(self._data)] = values
        return self._data[len(self._data) - 1]

    def variable(
        self,
        steps: ArrayLike = NO_STEP,
        *,
        least: ArrayLike = 0,
        most: ArrayLike = np.inf,
        integer: bool = False,
    ) -> VarData:
        """Add a vector of variables. `steps` gives the step that each belongs to, for decomposition in time."""
        variable = self._variables.add()
        self._add_columns(variable, _Columns(*np.broadcast_arrays(least, most, integer, np.ravel(steps))))
        return variable

    def add_row(self, relation: Relation) -> ConstraintData:
        return self._rows.add(relation)

    def sums(self, weights: sparse.sparray | Vector, expression: Expr) -> VarData:
        """Return `weights @ expression`, with a row of weights for each sum."""
        entries = sparse.coo_array(weights if weights.ndim == 2 else weights[None])
        terms = self._matrix(expression)
        terms = terms[entries.col % terms.shape[0]]
        total = self._sums.add()
        self._matrices[id(total)] = _add_up([(entries.row, entries.data, terms)], entries.shape[0])
        return total

    def at(self, positions: Indices, expression: Expr) -> VarData:
        """Return `expression[positions]`."""
        selected, terms = self._sums.add(), self._matrix(expression)
        self._matrices[id(selected)] = terms[positions % terms.shape[0]]
        return selected

    def columns(self, variable: VarData) -> Indices:
        return self._matrix_of(variable).indices

    def is_variable(self, expression: Expr) -> TypeGuard[VarData]:
        """Whether it is a vector of the program's own columns, and no sum or selection of them."""
        return isinstance(expression, VarData) and expression.parent_component() is not self._sums

    def affine(self, expression: Expr) -> tuple[sparse.csr_array, Vector]:
        """The matrix and the constants that give an expression's values from a solution."""
        return self._split(self._matrix(expression))

    def compile(self, costs: Iterable[Expr]) -> "Tiled":
        """Minimise the sum of every element of `costs`, which are linear or quadratic."""
        constraints = list(self.pyomo.component_data_objects(pyo.Constraint, active=True))
        bodies = [self._matrix(constraint.body) for constraint in constraints]
        cost, offset, hessian = self._objective(costs)
        matrices, lower, upper, rows, count = [sparse.csr_array((0, self._width))], [], [], {}, 0
        for constraint, body in zip(constraints, bodies, strict=True):
            matrix, least, most = self._limited(constraint, body)
            rows[id(constraint)] = slice(count, count := count + len(least))
            matrices.append(matrix)
            lower.append(least)
            upper.append(most)
        integer = np.concatenate([columns.integer for columns in self._columns])
        program = LinearProgram(
            cost=cost,
            offset=offset,
            hessian=hessian if hessian.nnz else None,
            matrix=sparse.vstack(matrices, "csr"),
            row_lower=np.concatenate([[], *lower]),
            row_upper=np.concatenate([[], *upper]),
            lower=np.concatenate([columns.lower for columns in self._columns], dtype=float),
            upper=np.concatenate([columns.upper for columns in self._columns], dtype=float),
            integer=integer if integer.any() else None,
        )
        return Tiled(program, np.concatenate([columns.steps for columns in self._columns]), rows)

    def _limited(
        self, constraint: ConstraintData, body: sparse.csr_array
    ) -> tuple[sparse.csr_array, Vector, Vector]:
        matrix, constants = self._split(body)
        least, most = np.broadcast_arrays(
            (-np.inf if constraint.lower is None else pyo.value(constraint.lower)) - constants,
            (np.inf if constraint.upper is None else pyo.value(constraint.upper)) - constants,
        )
        return _broadcast(matrix, len(least)), least, most

    def _objective(self, costs: Iterable[Expr]) -> tuple[Vector, float, sparse.csc_array]:
        linear, squares = [], [np.zeros((3, 0))]
        for cost in costs:
            terms = generate_standard_repn(cost, compute_values=False)
            if terms.nonlinear_expr is not None:
                raise ValueError(f"the cost {cost} is neither linear nor quadratic")
            linear.append(self._combine(terms.constant, terms.linear_coefs, terms.linear_vars))
            for factor, pair in zip(terms.quadratic_coefs, terms.quadratic_vars, strict=True):
                squares.append(np.array(np.broadcast_arrays(pyo.value(factor), *map(self.columns, pair))))
        matrix, constants = self._split(sparse.vstack(linear, "csr"))
        factors, *places = np.hstack(squares)
        half = sparse.csc_array((factors, np.array(places, int)), (self._width, self._width))
        return matrix.sum(axis=0), float(constants.sum()), sparse.csc_array(half + half.T)

    def _matrix(self, expression: Expr) -> sparse.csr_array:
        terms = generate_standard_repn(expression, compute_values=False, quadratic=False)
        if not terms.is_linear():
            raise ValueError(f"the expression {expression} is not linear")
        return self._combine(terms.constant, terms.linear_coefs, terms.linear_vars)

    def _combine(
        self, constant: Expr, factors: Iterable[Expr], variables: Iterable[VarData]
    ) -> sparse.csr_array:
        one = sparse.csr_array(([1.0], [CONSTANT], [0, 1]), (1, CONSTANT + 1))
        values = [pyo.value(factor) for factor in (constant, *factors)]
        matrices = [one, *map(self._matrix_of, variables)]
        [count] = np.broadcast_shapes(*map(np.shape, values), *(matrix.shape[:1] for matrix in matrices))
        terms = [
            (np.arange(count), np.broadcast_to(value, count), _broadcast(matrix, count))
            for value, matrix in zip(values, matrices, strict=True)
            if np.any(value)
        ]
        return _add_up(terms, count)

    def _matrix_of(self, variable: VarData) -> sparse.csr_array:
        if id(variable) not in self._matrices:  # It was declared in plain Pyomo, as a single variable.
            least, most = (variable.value, variable.value) if variable.fixed else variable.bounds
            bounds = [-np.inf if least is None else least], [np.inf if most is None else most]
            columns = *bounds, [not variable.is_continuous()], [NO_STEP]
            self._add_columns(variable, _Columns(*map(np.array, columns)))
        return self._matrices[id(variable)]

    def _add_columns(self, variable: VarData, columns: _Columns) -> None:
        count = len(columns.steps)
        entries = np.ones(count), self._width + np.arange(count), np.arange(count + 1)
        self._matrices[id(variable)] = sparse.csr_array(entries, (count, CONSTANT + 1))
        self._columns.append(columns)
        self._width += count

    def _split(self, matrix: sparse.csr_array) -> tuple[sparse.csr_array, Vector]:
        return matrix[:, : self._width], matrix[:, CONSTANT:].toarray().ravel()


@dataclass(frozen=True)
class Tiled:
    program: LinearProgram
    step_of_column: Indices
    rows: dict[int, slice]
    """The rows of each constraint, by its `id`."""


def _broadcast(matrix: sparse.csr_array, count: int) -> sparse.csr_array:
    return matrix if matrix.shape[0] == count else matrix[np.zeros(count, int)]


def _add_up(terms: list[tuple[Indices, Vector, sparse.csr_array]], count: int) -> sparse.csr_array:
    """Each term gives, for every row of its matrix, the row of the sum to add it to and a factor."""
    rows, columns, values = [np.zeros(0, int)], [np.zeros(0, int)], [np.zeros(0)]
    for targets, factors, matrix in terms:
        lengths = np.diff(matrix.indptr)
        rows.append(targets.repeat(lengths))
        columns.append(matrix.indices)
        values.append(factors.repeat(lengths) * matrix.data)
    places = np.concatenate(rows, dtype=np.int32), np.concatenate(columns, dtype=np.int32)
    total = sparse.csr_array((np.concatenate(values), places), (count, CONSTANT + 1))
    total.eliminate_zeros()
    return total
