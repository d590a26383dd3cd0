"""Query one scenario's rows for a chart, and record the SQL so that the page can show it."""

from __future__ import annotations

import re
import textwrap
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from string import Template
from types import SimpleNamespace
from typing import Any

import duckdb

from data_lake.catalog.meta_schema import with_owner
from data_lake.catalog.tables import typed_union
from data_lake.sql import literal
from models.common.tables import Table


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
    stand_ins: Mapping[str, str] = field(default_factory=dict)
    """By table, the subquery that takes its place."""
    queries: list[str] = field(default_factory=list, init=False)

    def rows(self, query: str, **values: str | int) -> Rows:
        """Any other `$name` is one of `values`, quoted."""
        study = f"study = {literal(self.study)}"
        query = re.sub(r"\w+\.\w+", lambda name: self.stand_ins.get(name[0], name[0]), query)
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


def stand_ins_for(declared: Mapping[str, Table], published: Mapping[str, Table]) -> dict[str, str]:
    """For a version of an earlier release: each table as it is declared now, with nulls for what came later."""
    found = {}
    for name, table in declared.items():
        is_published = name in published
        if not (is_published and set(table.column_names) <= set(published[name].column_names)):
            found[name] = f"({typed_union(with_owner(table), [f'SELECT * FROM {name}'] * is_published)})"
    return found
