"""Pyomo expressions compiled to the values and sparse derivatives that Ipopt asks for."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo
from numpy.typing import NDArray
from pyomo.core.base import VarData
from pyomo.repn import generate_standard_repn

from models.solvers.algebra import Expr
from models.solvers.ipopt.derivatives import Array, Jet, Shape, evaluate, shape_of, split

Indices = NDArray[np.int64]
Term = tuple[int, Sequence[int], Sequence[Expr]]
"""The row that a term belongs to, its variables' columns, and its constants."""
Part = tuple[Shape, Sequence[int], Sequence[Expr]]
"""A term of one expression: its shape, its variables' ids and its constants."""

CONSTANT: Shape = ("constant", 0)
LINEAR: Shape = ("product", CONSTANT, ("variable", 0))
QUADRATIC: Shape = (*LINEAR, ("variable", 1))


class Group:
    """All the terms of one shape, as arrays of slots × terms."""

    def __init__(self, shape: Shape, terms: Sequence[Term]) -> None:
        rows, columns, constants = zip(*terms, strict=True)
        self.shape = shape
        self.rows = np.array(rows)
        self.columns = np.array(columns, dtype=np.int64).T
        self.constants = np.empty((len(constants[0]), len(terms)))
        self._mutable: list[tuple[int, int, Expr]] = []
        for slot, values in enumerate(zip(*constants, strict=True)):
            self.constants[slot] = [pyo.value(value, exception=False) or 0 for value in values]
            self._mutable += [(slot, term, v) for term, v in enumerate(values) if not pyo.is_constant(v)]
        # Which entries of each term's Hessian lie in the lower triangle of the whole.
        self.lower = (self.columns[:, None] >= self.columns) & (shape != LINEAR)
        if shape == QUADRATIC:
            self.lower &= ~np.eye(2, dtype=bool)[:, :, None]

    def refresh(self) -> None:
        for slot, term, constant in self._mutable:
            self.constants[slot, term] = pyo.value(constant)

    def jet(self, x: Array) -> Jet:
        variables, factor = x[self.columns], self.constants[0]
        if self.shape == LINEAR:
            return Jet(factor * variables[0], self.constants)
        if self.shape == QUADRATIC:
            return Jet(factor * variables[0] * variables[1], factor * variables[::-1], factor)
        return evaluate(self.shape, variables, self.constants)

    def in_triangle(self, entries: Any) -> NDArray[Any]:
        return np.broadcast_to(entries, self.lower.shape)[self.lower]


class Pattern:
    """A sparse matrix's structure, given entries that may repeat."""

    def __init__(self, rows: Sequence[Indices], columns: Sequence[Indices], width: int) -> None:
        cells, self._cell_of_entry = np.unique(_join(rows) * width + _join(columns), return_inverse=True)
        self.rows, self.columns = np.divmod(cells.astype(np.int64), width)

    def add_up(self, entries: Sequence[Array]) -> Array:
        return np.bincount(self._cell_of_entry, _join(entries), len(self.rows)).astype(float)


class Functions:
    """The objective (row 0) and the constraints' bodies, with the callbacks that cyipopt names."""

    def __init__(self, expressions: Sequence[Sequence[Part]], variables: Sequence[VarData]) -> None:
        column_of = {id(variable): column for column, variable in enumerate(variables)}
        terms: dict[Shape, list[Term]] = defaultdict(list)
        for row, expression in enumerate(expressions):
            for shape, ids, constants in expression:
                terms[shape].append((row, [column_of[key] for key in ids], constants))
        self._groups = groups = [Group(shape, members) for shape, members in terms.items()]
        self._height, self._width = len(expressions), len(variables)
        self._rows = _join([group.rows for group in groups])
        self._jacobian = Pattern(
            [np.broadcast_to(group.rows, group.columns.shape) for group in groups],
            [group.columns for group in groups],
            self._width,
        )
        self._hessian = Pattern(
            [group.in_triangle(group.columns[:, None]) for group in groups],
            [group.in_triangle(group.columns) for group in groups],
            self._width,
        )
        self._in_objective = int(np.sum(self._jacobian.rows == 0))
        self._point = b""

    def refresh(self) -> None:
        """Read the mutable parameters again."""
        self._point = b""
        for group in self._groups:
            group.refresh()

    def _move_to(self, x: Array) -> None:
        if x.tobytes() == self._point:
            return
        # Outside a function's domain the value is NaN, and Ipopt then shortens its step.
        with np.errstate(all="ignore"):
            self._jets = [group.jet(x) for group in self._groups]
        self._values = np.bincount(self._rows, _join([jet.value for jet in self._jets]), self._height)
        self._slopes = self._jacobian.add_up(
            [jet.gradient for jet in self._jets if not isinstance(jet.gradient, float)]
        )
        self._point = x.tobytes()

    def objective(self, x: Array) -> float:
        self._move_to(x)
        return float(self._values[0])

    def constraints(self, x: Array) -> Array:
        self._move_to(x)
        return self._values[1:].astype(float)

    def gradient(self, x: Array) -> Array:
        self._move_to(x)
        gradient = np.zeros(self._width)
        gradient[self._jacobian.columns[: self._in_objective]] = self._slopes[: self._in_objective]
        return gradient

    def jacobianstructure(self) -> tuple[Indices, Indices]:
        return self._jacobian.rows[self._in_objective :] - 1, self._jacobian.columns[self._in_objective :]

    def jacobian(self, x: Array) -> Array:
        self._move_to(x)
        return self._slopes[self._in_objective :]

    def hessianstructure(self) -> tuple[Indices, Indices]:
        return self._hessian.rows, self._hessian.columns

    def hessian(self, x: Array, multipliers: Array, objective_factor: float) -> Array:
        self._move_to(x)
        weights = np.append(objective_factor, multipliers)
        curved = [pair for pair in zip(self._groups, self._jets, strict=True) if pair[0].shape != LINEAR]
        return self._hessian.add_up([g.in_triangle(jet.hessian * weights[g.rows]) for g, jet in curved])


def _join(arrays: Sequence[NDArray[Any]]) -> NDArray[Any]:
    return np.concatenate(arrays, axis=None) if arrays else np.empty(0, dtype=np.int64)


def parts_of(expression: Expr) -> Iterator[Part]:
    parts = generate_standard_repn(expression, compute_values=False, quadratic=True)
    yield CONSTANT, (), (parts.constant,)
    for variable, factor in zip(parts.linear_vars, parts.linear_coefs, strict=True):
        yield LINEAR, (id(variable),), (factor,)
    for (first, second), factor in zip(parts.quadratic_vars, parts.quadratic_coefs, strict=True):
        yield QUADRATIC, (id(first), id(second)), (factor,)
    if parts.nonlinear_expr is not None:
        for factor, term in split(parts.nonlinear_expr):
            variables: dict[int, int] = {}
            constants = [factor]
            shape = ("product", CONSTANT, shape_of(term, variables, constants))
            yield shape, list(variables), constants
