from typing import Generic, TypeVar, overload

from pyomo.core.base import VarData
from pyomo.core.expr import NumericValue

_Coefficient = TypeVar("_Coefficient")

class _StandardRepn(Generic[_Coefficient]):
    constant: _Coefficient
    linear_vars: tuple[VarData, ...]
    linear_coefs: tuple[_Coefficient, ...]
    quadratic_vars: tuple[tuple[VarData, VarData], ...]
    quadratic_coefs: tuple[_Coefficient, ...]
    nonlinear_expr: NumericValue | None
    def is_linear(self) -> bool: ...

@overload
def generate_standard_repn(expr: float | NumericValue, *, quadratic: bool = True) -> _StandardRepn[float]: ...
@overload
def generate_standard_repn(
    expr: float | NumericValue, *, compute_values: bool, quadratic: bool = True
) -> _StandardRepn[float | NumericValue]: ...
