"""Compile a Pyomo block once, with symbols for its data, and repeat it for many intervals with NumPy.

Pyomo takes about 25 µs for each variable, so a year of 220 purchases an hour would take a minute to build.
"""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.repn import generate_standard_repn
from scipy import sparse

from models.solvers.highs import LinearProgram


def append_copies(
    program: LinearProgram,
    hessian: sparse.csc_array,
    rule: Callable[..., None],
    *,
    data: Mapping[str, np.ndarray],
    links: Mapping[str, np.ndarray],
) -> tuple[LinearProgram, sparse.csc_array, dict[str, np.ndarray]]:
    """Add a copy of the block that `rule` makes for each row of `data`, and add its `cost` to the objective.

    `rule` takes the block, and `data` and `links` by name. `links` holds the columns of the program's own
    variables that each copy uses. Returns the program, its Hessian, and the new variables' columns by name.
    """
    model, count = pyo.ConcreteModel(), len(next(iter(data.values())))
    model.symbols, model.links, model.block = (
        pyo.Param(pyo.Any, within=pyo.Any, mutable=True),
        pyo.VarList(),
        pyo.Block(),
    )
    symbols = {name: _array(v.shape[1:], lambda: _new_symbol(model)) for name, v in data.items()}
    linked = {name: _array(v.shape[1:], model.links.add) for name, v in links.items()}
    rule(model.block, **{name: array[()] for name, array in (symbols | linked).items()})
    own = list(model.block.component_data_objects(pyo.Var))
    constraints = list(model.block.component_data_objects(pyo.Constraint, active=True))
    bodies = [generate_standard_repn(row.body, compute_values=False, quadratic=False) for row in constraints]
    cost = generate_standard_repn(model.block.cost, compute_values=False)
    if cost.nonlinear_expr is not None or not all(body.is_linear() for body in bodies):
        raise ValueError("a repeated block needs linear constraints and a quadratic cost")
    for name, array in symbols.items():
        for symbol, series in zip(array.flat, data[name].reshape(count, -1).T, strict=True):
            symbol.set_value(series)

    size = len(program.cost) + count * len(own)
    new_columns = np.arange(len(program.cost), size).reshape(count, -1)
    column_of = dict(zip(map(id, own), new_columns.T, strict=True))
    for name, array in linked.items():
        column_of |= zip(map(id, array.flat), links[name].reshape(count, -1).T, strict=True)

    def columns(variables: Iterable[Any]) -> np.ndarray:
        return np.array([column_of[id(variable)] for variable in variables], int).T.ravel()

    def values(expressions: Iterable[Any], if_none: float = 0) -> np.ndarray:
        each = [np.broadcast_to(if_none if e is None else pyo.value(e), count) for e in expressions]
        return np.array(each, float).T.ravel()

    row_of_term = np.repeat(np.arange(len(bodies)), [len(body.linear_vars) for body in bodies])
    rows = (len(bodies) * np.arange(count)[:, None] + row_of_term).ravel()
    terms = values(c for body in bodies for c in body.linear_coefs)
    places = rows, columns(variable for body in bodies for variable in body.linear_vars)
    constants = values(body.constant for body in bodies)
    pairs = [columns(pair[side] for pair in cost.quadratic_vars) for side in (0, 1)]
    half = sparse.csc_array((values(cost.quadratic_coefs), pairs), (size, size))
    matrix, hessian = program.matrix.copy(), hessian.copy()
    matrix.resize(matrix.shape[0], size)
    hessian.resize(size, size)
    whole = LinearProgram(
        cost=np.pad(program.cost, (0, new_columns.size))
        + np.bincount(columns(cost.linear_vars), values(cost.linear_coefs), size),
        offset=program.offset + values([cost.constant]).sum(),
        matrix=sparse.vstack([matrix, sparse.csr_array((terms, places), (len(constants), size))], "csr"),
        row_lower=np.append(program.row_lower, values((c.lower for c in constraints), -np.inf) - constants),
        row_upper=np.append(program.row_upper, values((c.upper for c in constraints), np.inf) - constants),
        lower=np.append(program.lower, values((v.value if v.fixed else v.lower for v in own), -np.inf)),
        upper=np.append(program.upper, values((v.value if v.fixed else v.upper for v in own), np.inf)),
    )
    families = model.block.component_objects(pyo.Var)
    named = {family.local_name: columns(family.values()).reshape(count, -1) for family in families}
    return whole, hessian + half + half.T, named


def _new_symbol(model: Any) -> Any:
    model.symbols[len(model.symbols)] = 1.0
    return model.symbols[len(model.symbols) - 1]


def _array(shape: tuple[int, ...], make: Callable[[], Any]) -> np.ndarray:
    return np.fromiter((make() for _ in np.ndindex(shape)), object).reshape(shape)
