"""Query one scenario's rows for a chart, and record the SQL so that the page can show it."""

import textwrap
from collections.abc import Mapping
from dataclasses import dataclass, field
from string import Template
from typing import Any

import duckdb
import pandas as pd

from data_lake.catalog.meta_schema import with_owner
from data_lake.catalog.tables import typed_union
from data_lake.sql import literal
from models.common.tables import Table


class NothingToDraw(Exception):
    """The scenario has no rows for a chart, which is then left out."""


@dataclass(frozen=True)
class View:
    """In a query, `$scenario` is the condition that picks this scenario's rows, and `$study` the study's."""

    db: duckdb.DuckDBPyConnection
    study: str = ""
    scenario: str = ""
    money: str = ""
    """The currency's label."""
    timezone: str = "UTC"
    has_stand_ins: bool = False
    """Whether an earlier release made this version, so that some tables or columns are empty."""
    settings: Mapping[str, Any] = field(default_factory=dict)
    """As the run used them, with their defaults."""
    queries: list[str] = field(default_factory=list, init=False)

    def rows(self, query: str, **values: str | int) -> pd.DataFrame:
        """Run a query, in which any other `$name` is one of `values`. Cells are Python's own, and NULL is None."""
        study = f"study = {literal(self.study)}"
        text = Template(textwrap.dedent(query).strip()).substitute(
            {name: literal(value) if isinstance(value, str) else value for name, value in values.items()},
            study=study,
            scenario=f"{study} AND scenario = {literal(self.scenario)}",
            timezone=literal(self.timezone),
        )
        self.queries.append(text)
        answer = self.db.execute(text)
        return pd.DataFrame(
            answer.fetchall(), columns=[name for name, *_ in answer.description], dtype=object
        )

    def need(self, query: str, **values: str | int) -> pd.DataFrame:
        """Like `rows`, but skip the chart if the result is empty."""
        if (rows := self.rows(query, **values)).empty:
            raise NothingToDraw
        return rows

    def as_one_query(self) -> str:
        """All that was asked, since of several statements `wattlake sql` shows only the last one's rows."""
        queries = list(dict.fromkeys(self.queries))
        parts = [f"SELECT {number} AS query, * FROM (\n{text})" for number, text in enumerate(queries, 1)]
        return "\nUNION ALL BY NAME\n".join(parts if len(parts) > 1 else queries) + ";"


def groups(rows: pd.DataFrame, column: str) -> dict[Any, pd.DataFrame]:
    """The rows of each value of a column, in order of first appearance."""
    return dict(list(rows.groupby(column, sort=False)))


def add_stand_ins(
    db: duckdb.DuckDBPyConnection, declared: Mapping[str, Table], published: Mapping[str, Table]
) -> bool:
    """Cover each table that an earlier release wrote, or lacked, with a view that has nulls for what came later.

    The catalogue is read-only, so the views are in memory, first on the search path. Return whether any was needed.
    """
    outdated = [
        table
        for name, table in declared.items()
        if name not in published or not set(table.column_names) <= set(published[name].column_names)
    ]
    if outdated:
        db.execute("ATTACH IF NOT EXISTS ':memory:' AS stand_ins (READ_WRITE)")
        db.execute(
            "CREATE SCHEMA IF NOT EXISTS stand_ins.derived; CREATE SCHEMA IF NOT EXISTS stand_ins.results"
        )
        # The first entry names the database in which all other schemas are sought.
        search_path = "catalog.main,stand_ins.derived,stand_ins.results,catalog.derived,catalog.results"
        db.execute(f"SET search_path = '{search_path}'")
    for table in outdated:
        old_rows = [f"FROM catalog.{table.name}"] if table.name in published else []
        db.execute(
            f"CREATE OR REPLACE VIEW stand_ins.{table.name} AS {typed_union(with_owner(table), old_rows)}"
        )
    return bool(outdated)
