"""`wattlake sql`."""

import re
import sys
from argparse import Namespace
from pathlib import Path
from textwrap import shorten

import duckdb

from data_lake.catalog.open import open_catalog
from data_lake.versions.commit import find_version
from flows.project.load import find_lake
from models.common.errors import SettingsError, WattlakeError
from wattlake.exports import BINARY, WRITERS, replacing
from wattlake.terminal import aligned, show

READS = (duckdb.StatementType.SELECT, duckdb.StatementType.EXPLAIN, duckdb.StatementType.PRAGMA)
WRITES = (duckdb.StatementType.COPY, duckdb.StatementType.MULTI)
TABLES = """
    SELECT name AS "table", holds FROM (
        SELECT schema_name, schema_name || '.' || table_name AS name, comment AS holds FROM duckdb_tables()
        UNION ALL SELECT schema_name, schema_name || '.' || view_name, comment FROM duckdb_views() WHERE NOT internal
    ) WHERE schema_name <> 'internal'
    ORDER BY list_position(['views', 'results', 'settings', 'derived', 'clean', 'meta', 'history'], schema_name), 1"""


def main(arguments: Namespace) -> int:
    output = Path(arguments.output) if arguments.output else None
    form = arguments.format or _format_of(output)
    if form in BINARY and not output:
        raise SettingsError(f"{form} is not text. Add --output FILE.{form}.")
    lake = find_lake(arguments.lake)
    query = sys.stdin.read() if arguments.query == "-" else arguments.query
    with open_catalog(
        lake, find_version(lake, arguments.version) if arguments.version else None, brief=True
    ) as db:
        try:
            rows = db.sql(TABLES) if query is None else _read(db, query)
            if query is None and form == "table" and not output:
                show(_listing(rows.fetchall()))
            elif output:
                with replacing(output) as sink:
                    WRITERS[form](rows, sink)
            else:
                WRITERS[form](rows, sys.stdout.buffer)
        except duckdb.IOException as error:
            raise WattlakeError(
                f"{error}\nIf that is a file of the lake, run `wattlake verify`; if it is catalog.duckdb, delete it."
            ) from None
        except duckdb.Error as error:
            raise SettingsError(
                f"{error}\n`wattlake sql` lists the tables, and `wattlake sql 'describe TABLE'` its columns."
            ) from None
    return 0


def _listing(tables: list[tuple[str, str]]) -> list[str]:
    """List each table with the start of its comment. One line stands for all the twins of the result tables."""
    rows = [
        (name, shorten(holds, 80, placeholder="…"))
        for name, holds in tables
        if not name.startswith("history.")
    ]
    rows += [("history.*", "Each table of results, in every version kept.")] * (len(rows) < len(tables))
    return [
        *aligned([("table", "holds"), *rows]),
        "",
        "`wattlake sql 'describe TABLE'` lists a table's columns.",
    ]


def _format_of(output: Path | None) -> str:
    if output is None:
        return "table"
    if (suffix := output.suffix.lower().lstrip(".")) not in WRITERS:
        raise SettingsError(f"{output} does not say its format. Add --format, one of {', '.join(WRITERS)}.")
    return suffix


def _is_query(statement: duckdb.Statement) -> bool:
    """DuckDB gives any statement with a PIVOT the type MULTI, a COPY too."""
    is_pivot = statement.type == duckdb.StatementType.MULTI and not re.search(
        r"(?i)\bcopy\b", statement.query
    )
    return is_pivot or statement.type in READS


def _read(db: duckdb.DuckDBPyConnection, query: str) -> duckdb.DuckDBPyRelation:
    statements = db.extract_statements(query)
    writes = any(one.type in WRITES and not _is_query(one) for one in statements)
    if not statements or writes or not _is_query(statements[-1]):
        raise SettingsError("The catalogue is read-only. Give a query, and --output to save its answer.")
    if (queries := sum(map(_is_query, statements))) > 1:
        print(
            f"warning: of {queries} queries, only the last is written. Give one at a time.", file=sys.stderr
        )
    return db.sql(query)
