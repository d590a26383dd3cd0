from enum import Enum, IntEnum
from typing import Any, NamedTuple

from pyomo.core.base import BlockData, ConstraintData, VarData

class BoundType(IntEnum):
    LOWER = -1
    EQUALITY = 0
    UPPER = 1
    RANGE = 2

class StandardFormFormat(Enum):
    EXTENDED_MIXED_STANDARD_FORM = ...

class RowEntry(NamedTuple):
    constraint: ConstraintData
    bound_type: BoundType

class LinearStandardFormInfo:
    A: Any
    c: Any
    c_offset: Any
    rhs: Any
    rhs_range: Any
    rows: list[RowEntry]
    columns: list[VarData]

class LinearStandardFormCompiler:
    def write(self, model: BlockData, *, format: StandardFormFormat = ...) -> LinearStandardFormInfo: ...
