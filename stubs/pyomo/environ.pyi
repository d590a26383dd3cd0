from collections.abc import Iterable
from typing import Literal, overload

from pyomo.core.base import Block as Block
from pyomo.core.base import ConcreteModel as ConcreteModel
from pyomo.core.base import Constraint as Constraint
from pyomo.core.base import ConstraintList as ConstraintList
from pyomo.core.base import Expression as Expression
from pyomo.core.base import ExternalFunction as ExternalFunction
from pyomo.core.base import Objective as Objective
from pyomo.core.base import Param as Param
from pyomo.core.base import RangeSet as RangeSet
from pyomo.core.base import ScalarBlock as ScalarBlock
from pyomo.core.base import ScalarVar as ScalarVar
from pyomo.core.base import Set as Set
from pyomo.core.base import Var as Var
from pyomo.core.base import VarList as VarList
from pyomo.core.expr import NumericValue as NumericValue

Any: Set
Binary: Set
NonNegativeIntegers: Set
NonNegativeReals: Set
Reals: Set
minimize: int
maximize: int

def quicksum(
    args: Iterable[float | NumericValue], start: float | NumericValue = 0
) -> float | NumericValue: ...
def is_constant(obj: float | NumericValue) -> bool: ...
@overload
def value(obj: float | NumericValue) -> float: ...
@overload
def value(obj: float | NumericValue, exception: Literal[False]) -> float | None: ...
