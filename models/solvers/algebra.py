"""Type names for the algebra of Pyomo models. `stubs/pyomo/` tells mypy about Pyomo itself."""

from pyomo.core.expr import NumericValue, RelationalExpression

Expr = float | NumericValue
"""A number, a variable or an expression."""
Relation = RelationalExpression | bool
"""An equation or an inequality, as a constraint's rule returns it."""
