"""Writes a DuckDB file that shows a lake's state."""

from collections import defaultdict
from pathlib import Path

import duckdb
import pyarrow as pa

from data_lake.catalog.meta_rows import META_ROWS, LakeState
from data_lake.catalog.meta_schema import COVERAGE, GAPS, PER_DATASET, history_of, with_owner
from data_lake.datasets.schema import CLEAN_TABLES
from data_lake.sql import connect_duckdb, identifier, literal, parquet_files, reach_lake
from data_lake.storage.arrow import ARROW_TYPES
from data_lake.storage.lake import Lake
from data_lake.versions.manifest import DatasetRecord, StoredFile
from models.common.tables import Table

SCHEMAS = ("clean", "derived", "results", "history", "meta")
# A table up to this size is copied in, so that it opens wherever the file is taken. A larger one is a view of
# the Parquet files, so that publishing does not slow down as the lake grows.
COPY_UP_TO_ROWS = 4_000_000


def build_catalog(
    lake: Lake, state: LakeState, path: Path, *, copy_up_to_rows: int = COPY_UP_TO_ROWS
) -> None:
    with connect_duckdb(spill=path.with_suffix(".spill")) as db:
        reach_lake(db, lake)
        # The oldest storage version that DuckDB still writes, so that older clients open the file too.
        db.execute(f"ATTACH {literal(str(path))} AS catalog (STORAGE_VERSION 'v1.0.0')")
        db.execute("USE catalog; BEGIN")
        for schema in SCHEMAS:
            db.execute(f"CREATE SCHEMA {schema}")
        for table, rows_of in META_ROWS.items():
            _copy_rows(db, table, list(rows_of(state)))
        builder = _Builder(db, state, copy_up_to_rows)
        for table in (*CLEAN_TABLES.values(), *PER_DATASET):
            builder.add_dataset_table(table)
        builder.add_study_tables()
        db.execute("COMMIT; CHECKPOINT")


class _Builder:
    def __init__(self, db: duckdb.DuckDBPyConnection, state: LakeState, copy_up_to_rows: int) -> None:
        self.db, self.state, self.copy_up_to_rows = db, state, copy_up_to_rows

    def add_dataset_table(self, table: Table) -> None:
        selects, rows = [], 0
        for name, dataset in self.state.current.datasets.items():
            if files := self._intact(_files_for(table, dataset)):
                rows += _rows(files)
                constants = f"{literal(name)} AS dataset, {literal(dataset.currency)} AS currency"
                selects.append(f"SELECT {constants}, * FROM {self._scan(files)}")
        self._create(with_owner(table), selects, rows)

    def add_study_tables(self) -> None:
        current, kept = defaultdict(list), defaultdict(list)
        for _, record, manifest in self.state.scenarios():
            for name, file in record.tables.items():
                kept[name].append(file)
                if manifest is self.state.current:
                    current[name].append(file)
        now = self.state.current.version
        for name, table in self.state.current.tables.items():
            files = self._intact(current[name])
            selects = self._from_files(name, files, "computed_version", f"f.version = {now}")
            if name.startswith("results."):
                history, past = history_of(table), self._intact(kept[name])
                self._create(history, self._from_files(name, past, "version", "true"), _rows(past))
                if _rows(past) <= self.copy_up_to_rows:
                    # The rows are here already, and a sweep has thousands of files to open.
                    selects = [
                        f"""
                        SELECT h.* REPLACE (s.computed_version AS version)
                        FROM {history.name} h JOIN meta.scenarios s USING (version, study, scenario)
                        WHERE h.version = {now}"""
                    ]
            self._create(with_owner(table), selects, _rows(files))

    def _from_files(self, stored: str, files: list[StoredFile], version: str, where: str) -> list[str]:
        select = f"""
            SELECT f.study, f.scenario, f.{version} AS version, t.* EXCLUDE (wattlake_file)
            FROM {self._scan(files, filename="wattlake_file")} t
            JOIN meta.files f ON right(f.path, 72) = right(t.wattlake_file, 72)
            WHERE f.table_name = {literal(stored)} AND {where}"""
        return [select] if files else []

    def _intact(self, files: list[StoredFile]) -> list[StoredFile]:
        return [file for file in files if file.path not in self.state.damaged]

    def _scan(self, files: list[StoredFile], filename: str | None = None) -> str:
        return parquet_files(dict.fromkeys(f"{self.state.location}/{file.path}" for file in files), filename)

    def _create(self, table: Table, selects: list[str], rows: int) -> None:
        # The empty first branch supplies any column that was declared after a file was written.
        empty = ", ".join(f"NULL::{column.type} AS {identifier(column.name)}" for column in table.columns)
        union = " UNION ALL BY NAME ".join([f"SELECT {empty} WHERE false", *selects])
        kind = "TABLE" if rows <= self.copy_up_to_rows else "VIEW"
        self.db.execute(
            f"CREATE {kind} {table.name} AS SELECT {_typed(table)} FROM ({union}) {_order(table, kind)}"
        )
        _comment(self.db, kind, table)


def _rows(files: list[StoredFile]) -> int:
    return sum(file.rows for file in files)


def _files_for(table: Table, dataset: DatasetRecord) -> list[StoredFile]:
    if table.name == f"clean.{dataset.kind}":
        return [part.file for part in dataset.parts]
    if dataset.derivation and table.name in dataset.derivation.tables:
        return [dataset.derivation.tables[table.name]]
    file = {"clean.sites": dataset.sites, COVERAGE.name: dataset.coverage, GAPS.name: dataset.gaps}.get(
        table.name
    )
    return [file] if file else []


def _typed(table: Table) -> str:
    return ", ".join(f"{identifier(c.name)}::{c.type} AS {identifier(c.name)}" for c in table.columns)


def _order(table: Table, kind: str) -> str:
    """A join scrambles rows, so the copy of a study's table is put in the order of its key."""
    if kind == "VIEW" or table.columns[0].name != "study":
        return ""
    return "ORDER BY " + ", ".join(
        ["study, scenario <> 'base', scenario, version", *map(identifier, table.key)]
    )


def _copy_rows(db: duckdb.DuckDBPyConnection, table: Table, rows: list[tuple]) -> None:
    columns = zip(*rows, strict=True) if rows else [()] * len(table.columns)
    arrays = {
        c.name: pa.array(values, ARROW_TYPES[c.type])
        for c, values in zip(table.columns, columns, strict=True)
    }
    db.from_arrow(pa.table(arrays)).query("incoming", f"CREATE TABLE {table.name} AS FROM incoming")
    _comment(db, "TABLE", table)


def _comment(db: duckdb.DuckDBPyConnection, kind: str, table: Table) -> None:
    statements = [f"COMMENT ON {kind} {table.name} IS {literal(table.comment)}"]
    statements += [
        f"COMMENT ON COLUMN {table.name}.{identifier(c.name)} IS {literal(c.comment)}" for c in table.columns
    ]
    db.execute("; ".join(statements))
