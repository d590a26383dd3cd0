"""How a table is declared. Its Arrow schema, SQL comments, expectations and dictionary page follow from this."""

from dataclasses import dataclass
from typing import Any, Literal, Self

SqlType = Literal["VARCHAR", "DOUBLE", "INTEGER", "BIGINT", "BOOLEAN", "DATE", "TIMESTAMPTZ"]


@dataclass(frozen=True)
class Column:
    """A column, with the values that it may hold. NaN is stored as null; infinity is always refused."""

    name: str
    type: SqlType
    comment: str
    nullable: bool = False
    minimum: float | None = None
    maximum: float | None = None
    choices: tuple[str, ...] = ()


@dataclass(frozen=True)
class Table:
    """A table such as `results.wind_frontier`. The lake adds `study`, `scenario` and `version` itself."""

    name: str
    comment: str
    columns: tuple[Column, ...]
    key: tuple[str, ...] = ()
    """The columns that tell a scenario's rows apart. A table with no key has one row for each scenario."""
    may_be_empty: bool = False
    shared: bool = False
    """True if several models publish it. It gives up its name to a user's table: see `displaced_name`."""

    @classmethod
    def of(cls, name: str, comment: str, *columns: Column, **options: Any) -> Self:
        """Declare a table with its columns as arguments."""
        return cls(name, comment, columns, **options)

    @property
    def column_names(self) -> list[str]:
        return [column.name for column in self.columns]


CURRENCY = Column("currency", "VARCHAR", "The label of all the study's money, if known.", nullable=True)


def displaced_name(name: str) -> str:
    """Where a shared table is shown in a lake in which a user's own study has taken its name."""
    return name.replace(".", ".wattlake_")


def number(name: str, comment: str, *, nullable: bool = False) -> Column:
    """A column of numbers of either sign."""
    return Column(name, "DOUBLE", comment, nullable=nullable)


def amount(name: str, comment: str, *, nullable: bool = False) -> Column:
    """A column of numbers that are never negative."""
    return Column(name, "DOUBLE", comment, nullable=nullable, minimum=0)
