"""How a table of readings is laid out: what `sniff` guesses or the settings say, and `follow` obeys."""

from collections.abc import Callable
from dataclasses import dataclass

from data_lake.sources.table.times.stamps import TimeColumns
from data_lake.sources.units import Unit


@dataclass(frozen=True)
class ValueColumn:
    index: int
    site: str
    unit: Unit
    height_m: float | None = None
    north: int | None = None
    """Where `index` is the eastward component of the wind, the column of the northward one."""
    may_be_register: bool = False
    """Whether its header suggests a meter's running total."""


@dataclass(frozen=True)
class Status:
    """A column that says whether the readings in some others are valid."""

    index: int
    values: frozenset[int]
    invalid_marks: frozenset[str]


@dataclass(frozen=True, kw_only=True)
class TableSpec:
    time: TimeColumns
    date_order: Callable[[], str]
    """Called only for a date that could be read two ways, since it may look through the whole file."""
    zone: str | None
    """The one that the header names."""
    stamps: str | None
    """Whether they mark the "start", "middle" or "end". None if only the stamps themselves can show it."""
    numbers_hours: bool
    """Whether bare numbers in the column of times count hours, and not shorter periods."""
    values: list[ValueColumn]
    statuses: list[Status]
    decimal: str
    currency: str | None
    site: int | None
    height: int | None
    hours: dict[int, str]
    """Where a row is a day: the column and time of each interval. `values` then has one entry, for them all."""

    @property
    def value_indices(self) -> list[int]:
        return list(self.hours) or [column.index for column in self.values]

    @property
    def keys(self) -> list[int]:
        return [column for column in (self.site, self.height) if column is not None]
