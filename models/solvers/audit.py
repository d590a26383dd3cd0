"""How far the values in a Pyomo model break it, judged by Pyomo alone and not by any solver."""

import math

import pyomo.environ as pyo

from models.solvers.algebra import Expr


def max_violation(model: pyo.ScalarBlock) -> float:
    """The largest breach of an active constraint or a bound, relative to the limit where that exceeds 1.

    A constraint that cannot be evaluated counts as broken without limit.
    """
    breaches = [
        _breach(variable.value, *variable.bounds)
        for variable in model.component_data_objects(pyo.Var)
        if variable.value is not None
    ]
    breaches += [
        _breach(_value_of(constraint.body), constraint.lb, constraint.ub)
        for constraint in model.component_data_objects(pyo.Constraint, active=True)
    ]
    return max(breaches, default=0.0)


def _value_of(expression: Expr) -> float | None:
    try:
        return pyo.value(expression, exception=False)
    except (ArithmeticError, ValueError):
        return None


def _breach(value: float | None, lower: float | None, upper: float | None) -> float:
    if value is None or isinstance(value, complex) or not math.isfinite(value):
        return math.inf
    below = 0.0 if lower is None else (lower - value) / max(1.0, abs(lower))
    above = 0.0 if upper is None else (value - upper) / max(1.0, abs(upper))
    return float(max(0.0, below, above))
