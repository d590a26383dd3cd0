"""Exact first and second derivatives of Pyomo terms, computed at once for all terms of one shape.

A model repeats a few formulas over many indices. `shape_of` reduces a term to its formula, and `evaluate`
carries a value, a gradient and a Hessian up that formula with one NumPy call for all its repeats.
"""

from collections.abc import Callable, Iterator
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pyomo.core import expr as nodes
from pyomo.core.expr.numvalue import is_potentially_variable

Array = NDArray[np.float64]
Shape = tuple[Any, ...]
"""An operation's name and its arguments' shapes, or `("variable", slot)`, or `("constant", slot)`."""

OPERATIONS = (
    (nodes.SumExpression, "sum"),
    (nodes.ProductExpression, "product"),
    (nodes.DivisionExpression, "division"),
    (nodes.PowExpression, "power"),
    (nodes.NegationExpression, "negation"),
)

# Each gives the function with its first and second derivative.
FUNCTIONS: dict[str, Callable[[Array], tuple[Any, Any, Any]]] = {
    "negation": lambda x: (-x, -np.ones_like(x), np.zeros_like(x)),
    "reciprocal": lambda x: (1 / x, -1 / x**2, 2 / x**3),
    "exp": lambda x: (np.exp(x),) * 3,
    "log": lambda x: (np.log(x), 1 / x, -1 / x**2),
    "sqrt": lambda x: (np.sqrt(x), 0.5 * x**-0.5, -0.25 * x**-1.5),
    "sin": lambda x: (np.sin(x), np.cos(x), -np.sin(x)),
    "cos": lambda x: (np.cos(x), -np.sin(x), -np.cos(x)),
}


class Jet(NamedTuple):
    """Values and derivatives, with the terms along the last axis. A zero derivative is the number 0."""

    value: Array
    gradient: Any = 0.0
    hessian: Any = 0.0


def split(expression: Any, factor: Any = 1.0) -> Iterator[tuple[Any, Any]]:
    """The terms of a sum with their constant factors, so that each touches few variables."""
    if not is_potentially_variable(expression) or expression.is_variable_type():
        yield factor, expression
    elif expression.is_named_expression_type() or isinstance(expression, nodes.SumExpression):
        for argument in expression.args:
            yield from split(argument, factor)
    elif isinstance(expression, nodes.NegationExpression):
        yield from split(expression.args[0], -factor)
    elif isinstance(expression, nodes.ProductExpression | nodes.DivisionExpression):
        yield from _split_product(expression, factor)
    else:
        yield factor, expression


def _split_product(expression: Any, factor: Any) -> Iterator[tuple[Any, Any]]:
    left, right = expression.args
    divides = isinstance(expression, nodes.DivisionExpression)
    if not is_potentially_variable(right):
        yield from split(left, factor / right if divides else factor * right)
    elif not is_potentially_variable(left) and not divides:
        yield from split(right, factor * left)
    else:
        yield factor, expression


def shape_of(node: Any, variables: dict[int, int], constants: list[Any]) -> Shape:
    """A term's formula. Its variables (by `id`) and its constants are given slots as they are met."""
    if not is_potentially_variable(node):
        constants.append(node)
        return ("constant", len(constants) - 1)
    if node.is_variable_type():
        return ("variable", variables.setdefault(id(node), len(variables)))
    arguments = [shape_of(argument, variables, constants) for argument in node.args]
    if node.is_named_expression_type():
        return arguments[0]
    name = next((name for kind, name in OPERATIONS if isinstance(node, kind)), None)
    if name is None and node.getname() not in FUNCTIONS:
        raise NotImplementedError(f"The Ipopt bridge has no derivative for {node.getname()} in {node}")
    return (name or node.getname(), *arguments)


def evaluate(shape: Shape, variables: Array, constants: Array) -> Jet:
    """The formula at `variables` and `constants`, which are both slots × terms."""
    name = shape[0]
    if name == "constant":
        return Jet(constants[shape[1]])
    if name == "variable":
        gradient = np.zeros_like(variables)
        gradient[shape[1]] = 1
        return Jet(variables[shape[1]], gradient)
    arguments = [evaluate(argument, variables, constants) for argument in shape[1:]]
    if name == "sum":
        return Jet._make(map(sum, zip(*arguments, strict=True)))
    if name == "product":
        return reduce(_product, arguments)
    if name == "division":
        return _product(arguments[0], _apply("reciprocal", arguments[1]))
    if name == "power":
        return _power(*arguments)
    return _apply(name, arguments[0])


def _outer(left: Any, right: Any) -> Any:
    return 0.0 if isinstance(left, float) or isinstance(right, float) else left[:, None] * right


def _times(factor: Array, derivative: Any) -> Any:
    return 0.0 if isinstance(derivative, float) else factor * derivative


def _product(left: Jet, right: Jet) -> Jet:
    cross = _outer(left.gradient, right.gradient) + _outer(right.gradient, left.gradient)
    return Jet(
        left.value * right.value,
        _times(left.value, right.gradient) + _times(right.value, left.gradient),
        _times(left.value, right.hessian) + _times(right.value, left.hessian) + cross,
    )


def _chain(inner: Jet, value: Array, slope: Array, curvature: Array) -> Jet:
    hessian = _times(slope, inner.hessian) + _times(curvature, _outer(inner.gradient, inner.gradient))
    return Jet(value, _times(slope, inner.gradient), hessian)


def _apply(name: str, inner: Jet) -> Jet:
    return _chain(inner, *FUNCTIONS[name](inner.value))


def _power(base: Jet, exponent: Jet) -> Jet:
    if not isinstance(exponent.gradient, float):
        return _apply("exp", _product(exponent, _apply("log", base)))
    x, n = base.value, exponent.value
    # A derivative that vanishes must stay zero at x = 0, where the negative power is infinite.
    slope = n * x ** np.where(n == 0, 0, n - 1)
    curvature = n * (n - 1) * x ** np.where((n == 0) | (n == 1), 0, n - 2)
    return _chain(base, x**n, slope, curvature)
