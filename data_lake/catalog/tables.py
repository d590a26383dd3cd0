"""Create the catalogue's tables and views from their declarations."""

from collections.abc import Sequence

import duckdb
import pyarrow as pa

from data_lake.sql import identifier, literal
from data_lake.storage.arrow import ARROW_TYPES
from models.common.tables import Table


def create(db: duckdb.DuckDBPyConnection, kind: str, table: Table, select: str) -> None:
    """Create a TABLE or a VIEW with its comments, in place of one of the same kind and name."""
    schema, _, name = table.name.partition(".")
    target = f"{schema}.{identifier(name)}"
    db.execute(f"CREATE OR REPLACE {kind} {target} AS {select}")
    comments = [f"COMMENT ON {kind} {target} IS {literal(table.comment)}"]
    for column in table.columns:
        comments.append(f"COMMENT ON COLUMN {target}.{identifier(column.name)} IS {literal(column.comment)}")
    db.execute("; ".join(comments))


def typed_union(table: Table, selects: Sequence[str]) -> str:
    """Combine queries by column name, into the table's declared columns and types."""
    # The empty first branch supplies any column that was declared after a file was written.
    empty = ", ".join(f"NULL::{column.type} AS {identifier(column.name)}" for column in table.columns)
    union = " UNION ALL BY NAME ".join([f"SELECT {empty} WHERE false", *selects])
    typed = ", ".join(f"{identifier(c.name)}::{c.type} AS {identifier(c.name)}" for c in table.columns)
    return f"SELECT {typed} FROM ({union})"


def write_rows(db: duckdb.DuckDBPyConnection, table: Table, rows: Sequence[tuple], *, append: bool) -> None:
    """Create a table from tuples in its column order, or append them to it."""
    columns = zip(*rows, strict=True) if rows else [()] * len(table.columns)
    arrays = [pa.array(values, ARROW_TYPES[c.type]) for c, values in zip(table.columns, columns, strict=True)]
    db.register("incoming", pa.table(arrays, table.column_names))
    if not append:
        create(db, "TABLE", table, "FROM incoming")
    elif rows:
        db.execute(f"INSERT INTO {table.name} FROM incoming")
