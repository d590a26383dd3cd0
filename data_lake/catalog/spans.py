"""Tables that have rows for every kept version, stored with each row once (a type 2 slowly changing dimension).

`internal.meta_NAME` holds a row with the span of versions in which it is valid, and the view `meta.NAME` repeats
it for each of them.
"""

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace

import duckdb
import pyarrow as pa

from data_lake.catalog.meta_schema import INPUTS
from data_lake.catalog.tables import create, write_rows
from models.common.tables import Column, Table

SPAN = (
    Column("from_version", "INTEGER", "The first version that has the row."),
    Column("until_version", "INTEGER", "The first later version that lacks it.", nullable=True),
)
IN_VERSION = "JOIN meta.versions v ON v.version >= s.from_version AND v.version < coalesce(s.until_version, 2147483647)"


def stored_as(table: Table, *columns: Column) -> Table:
    """Declare the table of the `internal` schema that holds a view's rows."""
    comment = f"Storage behind {table.name}. Query that instead: this may change in any release."
    return Table(f"internal.{table.name.replace('.', '_')}", comment, columns)


class SpanWriter:
    """Takes a table's rows version by version, and writes only those that start or end."""

    def __init__(self, db: duckdb.DuckDBPyConnection, table: Table, *, append: bool) -> None:
        self._db, self._table, self._append = db, table, append
        self._stored = stored_as(table, *(replace(c, nullable=True) for c in table.columns[1:]), *SPAN)
        self._new: list[list] = []
        self._ended: dict[int, int] = {}
        # For each row that is still valid: its rowid if it is stored already, and otherwise its entry in `_new`.
        self._valid: dict[tuple, int | list] = {}
        if append:
            query = f"SELECT rowid, * FROM {self._stored.name} WHERE until_version IS NULL ORDER BY rowid"
            found = db.sql(query).fetchall()
            keys, ids = _numbered(row[1:-2] for row in found), (row[0] for row in found)
            self._valid = dict(zip(keys, ids, strict=True))

    def add(self, version: int, rows: Iterable[tuple]) -> None:
        before, self._valid = self._valid, {}
        for key in _numbered(rows):
            if (entry := before.pop(key, None)) is None:
                self._new.append(entry := [*key[0], version, None])
            self._valid[key] = entry
        for entry in before.values():
            if isinstance(entry, list):
                entry[-1] = version
            else:
                self._ended[entry] = version

    def write(self) -> None:
        if self._ended:
            ended = pa.table({"id": list(self._ended), "version": list(self._ended.values())})
            self._db.register("ended", ended)
            self._db.execute(
                f"UPDATE {self._stored.name} s SET until_version = e.version FROM ended e WHERE s.rowid = e.id"
            )
        write_rows(self._db, self._stored, list(map(tuple, self._new)), append=self._append)
        if not self._append:
            create(self._db, "VIEW", self._table, self._view())

    def _view(self) -> str:
        names = self._table.column_names[1:]
        source = f"{self._stored.name} s {IN_VERSION}"
        columns = {name: f"s.{name}" for name in names}
        order = ["s.study", "s.scenario <> 'base'", "s.scenario"] if "scenario" in names else ["s.dataset"]
        tail = f"ORDER BY v.version, {', '.join(order)}, s.rowid"
        if self._table is INPUTS:
            # A dataset's key changes with each new file, so its files' rows leave it out. They can be millions.
            source += " LEFT JOIN meta.datasets d ON d.version = v.version AND d.dataset = s.dataset"
            columns["content_key"], tail = "coalesce(s.content_key, d.content_key) AS content_key", ""
        return f"SELECT v.version, {', '.join(columns.values())} FROM {source} {tail}"


def _numbered(rows: Iterable[tuple]) -> Iterable[tuple[tuple, int]]:
    """Pair each row with its count so far, so that equal rows stay apart."""
    seen: Counter[tuple] = Counter()
    for row in rows:
        seen[row] += 1
        yield row, seen[row]
