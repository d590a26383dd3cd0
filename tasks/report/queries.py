"""Query one scenario's rows for a chart, and record the SQL so that the page can show it."""

import re
import textwrap
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from string import Template
from typing import Any, Self

import duckdb
import pandas as pd

from data_lake.sql import literal

Value = str | float | list[str]
STUDY_TABLE = re.compile(r"\b(?:results|derived)\.\w+")
OTHER_TABLE = re.compile(r"\b(?:meta|settings|history|views)\.|sensitivity\b")
"""These too may have a scenario's rows, which `View.files` does not determine."""
MOST_ANSWERS_KEPT = 1000


class NothingToDraw(Exception):
    """The scenario has no rows for a chart, which is then left out."""


@dataclass(frozen=True)
class View:
    """In a query, `$scenario` is the condition that picks this scenario's rows."""

    db: duckdb.DuckDBPyConnection
    study: str = ""
    scenario: str = ""
    money: str = ""
    """The currency's label."""
    timezone: str = "UTC"
    settings: Mapping[str, Any] = field(default_factory=dict)
    """As the run used them, with their defaults."""
    is_brief: bool = False
    """Whether it is one of many scenarios on the page, so that a long menu should hold only its first choice."""
    files: Mapping[str, str] = field(default_factory=dict)
    """The path of its file of each table. A path is a hash of the content."""
    answers: dict[tuple, pd.DataFrame] = field(default_factory=dict)
    """Those of earlier queries. Charts often ask the same, and a sweep's scenarios have many files in common."""
    queries: list[str] = field(default_factory=list, init=False)

    @property
    def aside(self) -> Self:
        """For a query whose rows are not drawn, and which is so no part of the chart's SQL."""
        return replace(self)

    def rows(self, query: str, **values: Value) -> pd.DataFrame:
        """Run a query, in which any other `$name` is one of `values`. Cells are Python's own, and NULL is None."""
        template = Template(textwrap.dedent(query).strip())
        known = {name: _as_sql(value) for name, value in values.items()} | {
            "timezone": literal(self.timezone)
        }
        text = template.substitute(
            known, scenario=f"study = {literal(self.study)} AND scenario = {literal(self.scenario)}"
        )
        self.queries.append(text)
        files = [self.files.get(table) for table in STUDY_TABLE.findall(query)]
        key = (text,) if OTHER_TABLE.search(query) else (query, *known.items(), *files)
        if key not in self.answers:
            if len(self.answers) == MOST_ANSWERS_KEPT:
                del self.answers[next(iter(self.answers))]
            answer = self.db.execute(text)
            names = [name for name, *_ in answer.description]
            self.answers[key] = pd.DataFrame(answer.fetchall(), columns=names, dtype=object)
        return self.answers[key]

    def need(self, query: str, **values: Value) -> pd.DataFrame:
        """Like `rows`, but skip the chart if the result is empty."""
        if (rows := self.rows(query, **values)).empty:
            raise NothingToDraw
        return rows

    def as_one_query(self) -> str:
        """All that was drawn, since of several statements `wattlake sql` shows only the last one's rows."""
        queries = list(dict.fromkeys(self.queries))
        parts = [f"SELECT {number} AS query, * FROM (\n{text})" for number, text in enumerate(queries, 1)]
        return "\nUNION ALL BY NAME\n".join(parts if len(parts) > 1 else queries) + ";"


def _as_sql(value: Value) -> str:
    if isinstance(value, list):
        return ", ".join(map(literal, value))
    return literal(value) if isinstance(value, str) else str(value)


def groups(rows: pd.DataFrame, column: str) -> dict[Any, pd.DataFrame]:
    """The rows of each value of a column, in order of first appearance."""
    return dict(list(rows.groupby(column, sort=False)))
