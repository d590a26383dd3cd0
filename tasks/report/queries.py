"""Query one scenario's rows for a chart, and record the SQL so that the page can show it."""

from __future__ import annotations

import textwrap
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from string import Template
from types import SimpleNamespace
from typing import Any

import duckdb

from data_lake.sql import literal


class NothingToDraw(Exception):
    """The scenario has no rows for a chart, which is then left out."""


@dataclass(frozen=True)
class Rows:
    """A query's answer. `rows["name"]` is a column; iterating gives rows with an attribute for each."""

    names: list[str]
    tuples: list[tuple]

    def __len__(self) -> int:
        return len(self.tuples)

    def __iter__(self) -> Iterator[Any]:
        return (SimpleNamespace(**dict(zip(self.names, row, strict=True))) for row in self.tuples)

    def __getitem__(self, name: str) -> list:
        index = self.names.index(name)
        return [row[index] for row in self.tuples]

    @property
    def first(self) -> Any:
        return next(iter(self))

    def head(self, most: int) -> Rows:
        return Rows(self.names, self.tuples[:most])

    def where(self, test: Callable[[Any], object]) -> Rows:
        return Rows(self.names, [row for row, named in zip(self.tuples, self, strict=True) if test(named)])

    def by(self, name: str) -> dict[Any, Rows]:
        """The rows of each value of a column, in order of first appearance."""
        groups = defaultdict(list)
        for value, row in zip(self[name], self.tuples, strict=True):
            groups[value].append(row)
        return {value: Rows(self.names, rows) for value, rows in groups.items()}


@dataclass(frozen=True)
class View:
    """In a query, `$scenario` is the condition that picks this scenario's rows, and `$study` the study's."""

    db: duckdb.DuckDBPyConnection
    study: str = ""
    scenario: str = ""
    money: str = ""
    """The currency's label."""
    timezone: str = "UTC"
    queries: list[str] = field(default_factory=list, init=False)

    def rows(self, query: str, **values: str | int) -> Rows:
        """Any other `$name` is one of `values`, quoted."""
        study = f"study = {literal(self.study)}"
        text = Template(textwrap.dedent(query).strip()).substitute(
            {name: literal(value) if isinstance(value, str) else value for name, value in values.items()},
            study=study,
            scenario=f"{study} AND scenario = {literal(self.scenario)}",
            timezone=literal(self.timezone),
        )
        self.queries.append(text)
        answer = self.db.execute(text)
        return Rows([column[0] for column in answer.description], answer.fetchall())

    def need(self, query: str, **values: str | int) -> Rows:
        """Like `rows`, but skip the chart if the result is empty."""
        if not (rows := self.rows(query, **values)):
            raise NothingToDraw
        return rows
