"""DuckDB connections and quoting. Users' text reaches SQL only through these."""

import glob
import tempfile
import uuid
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

import duckdb

from data_lake.storage.lake import Lake
from data_lake.storage.s3 import S3Store


def connect_duckdb(path: Path | None = None, *, spill: Path | None = None) -> duckdb.DuckDBPyConnection:
    """A connection in UTC that downloads nothing: read-only on a file, or in memory.

    With a `spill` folder it keeps within a fixed amount of memory.
    """
    config: dict = {"autoinstall_known_extensions": False}
    if path:  # By default it would spill beside the file, whose folder is removed once it is open.
        config["temp_directory"] = str(Path(tempfile.gettempdir(), f"wattlake-{uuid.uuid4().hex}"))
    if spill:
        config |= {"memory_limit": "768MB", "temp_directory": str(spill), "threads": 2}
    db = duckdb.connect(path or ":memory:", read_only=path is not None, config=config)
    db.execute("SET GLOBAL TimeZone = 'UTC'")
    # In a Jupyter with no ipywidgets the bar is off already, and DuckDB refuses to have it set.
    with suppress(duckdb.InvalidInputException):
        db.execute("SET enable_progress_bar = false")
    return db


def literal(text: str | None) -> str:
    return "NULL" if text is None else "'" + text.replace("'", "''") + "'"


def identifier(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def parquet_files(paths: Iterable[str], filename: str | None = None) -> str:
    """Build a table expression over exactly these files, with each row's file in the column `filename` if given."""
    listed = ", ".join(literal(glob.escape(path)) for path in paths)
    named = f", filename = {literal(filename)}" if filename else ""
    return f"read_parquet([{listed}], union_by_name = true, hive_partitioning = false{named})"


def fault_in_view(query: str) -> str | None:
    """Say why a text cannot be a view's query, as far as its syntax shows."""
    try:
        statements = duckdb.extract_statements(query)
    except duckdb.Error as error:
        return str(error).partition("\n")[0]
    if [statement.type for statement in statements] != [duckdb.StatementType.SELECT]:
        return "a view is one SELECT statement. A PIVOT in it must list its values, with IN"
    return None


def reach_lake(db: duckdb.DuckDBPyConnection, lake: Lake) -> None:
    """Let a connection read `s3://` paths through the lake's own client, with no DuckDB extension."""
    if isinstance(lake.store, S3Store):
        db.register_filesystem(lake.store.filesystem)
