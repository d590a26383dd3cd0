"""Write a DuckDB file that shows a lake's state, or bring an earlier one up to date."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path

import duckdb

from data_lake.catalog import meta_rows
from data_lake.catalog import meta_schema as meta
from data_lake.catalog.analyst import create_local_time, create_settings_table, create_views, settings_tables
from data_lake.catalog.spans import IN_VERSION, SpanWriter, stored_as
from data_lake.catalog.state import LAYOUT, BuildRecord, LakeState, Sources, digest
from data_lake.catalog.tables import create, typed_union, write_rows
from data_lake.datasets.schema import CLEAN_TABLES, SITES
from data_lake.sql import connect_duckdb, identifier, literal, parquet_files, reach_lake
from data_lake.storage.lake import Lake
from data_lake.versions.commit import manifest_path, read_manifests, read_run
from data_lake.versions.manifest import DatasetRecord, Manifest, StoredFile
from models.common.tables import Column, Table

SCHEMAS = ("clean", "derived", "results", "history", "settings", "views", "meta", "internal")
# A table up to this size is copied in, so that it opens wherever the file is taken. A larger one is a view of
# the Parquet files, so that publishing does not slow down as the lake grows.
COPY_UP_TO_ROWS = 4_000_000
# A view is sorted at every query, so only small ones are.
SORT_UP_TO_ROWS = 100_000
FILE_ID = Column("wattlake_file", "BIGINT", "The first 60 bits of the hash of the row's Parquet file.")
FILES = stored_as(meta.FILES).name


class _MustRebuild(Exception):
    """The lake has changed by more than additions."""


def update_catalog(lake: Lake, state: LakeState, path: Path, previous: BuildRecord | None) -> BuildRecord:
    """Update the catalogue at `path` if `previous` describes it and the lake has only grown; else build it anew."""
    if previous:
        # DuckDB refuses the update if a table has outgrown its copy, or a view's file is lost.
        with suppress(_MustRebuild, duckdb.Error):
            return build_catalog(lake, state, path, previous)
        for file in (path, path.with_name(f"{path.name}.wal")):
            file.unlink(missing_ok=True)
    return build_catalog(lake, state, path)


def build_catalog(
    lake: Lake,
    state: LakeState,
    path: Path,
    previous: BuildRecord | None = None,
    *,
    copy_up_to_rows: int | None = None,
) -> BuildRecord:
    with connect_duckdb(spill=path.with_suffix(".spill")) as db:
        reach_lake(db, lake)
        # The oldest storage version that DuckDB still writes, so that older clients open the file too.
        db.execute(f"ATTACH {literal(str(path))} AS catalog (STORAGE_VERSION 'v1.0.0')")
        db.execute("USE catalog; BEGIN")
        db.execute("; ".join(f"CREATE SCHEMA IF NOT EXISTS {schema}" for schema in SCHEMAS))
        limit = COPY_UP_TO_ROWS if copy_up_to_rows is None else copy_up_to_rows
        builder = _Builder(db, lake, state, previous, limit)
        current = builder.add_versions()
        builder.add_runs(current)
        for table in (*CLEAN_TABLES.values(), *meta.PER_DATASET):
            builder.add_dataset_table(table, current)
        builder.add_study_tables(current)
        builder.add_settings(current)
        builder.drop_unused()
        create_local_time(db, current)
        db.execute("COMMIT")
        builder.record.warnings = create_views(db, current.views)
        db.execute("CHECKPOINT")
    return builder.record


@dataclass
class _Builder:
    db: duckdb.DuckDBPyConnection
    lake: Lake
    state: LakeState
    previous: BuildRecord | None
    copy_up_to_rows: int

    def __post_init__(self) -> None:
        self.record = BuildRecord(state_key=self.state.key)
        self._is_intact = cache(self._check)

    def _check(self, file: StoredFile) -> bool:
        if self.lake.holds([file]):
            return True
        if self.previous:
            raise _MustRebuild
        self.record.damaged.add(file.path)
        return False

    def _appended(self, name: str, definition: object, lists: Mapping[str, Sequence]) -> dict | None:
        """Note what a table is built from. Return what was appended since the last build, or None to redo it."""
        self.record.sources[name] = Sources.of(definition, lists)
        known = self.previous and self.previous.sources.get(name)
        return known.appended(definition, lists) if known else None

    def _changed(self, name: str, *definition: object) -> bool:
        return self._appended(name, definition, {}) is None

    def _identify(self, version: int) -> tuple[int, str]:
        return version, digest(self.lake.store.read(manifest_path(version)))

    def add_versions(self) -> Manifest:
        """Add the versions that are new to the catalogue, and return the latest manifest."""
        versions, append = self.state.versions, self.previous is not None
        latest = self.previous.latest if self.previous else None
        grown = self._appended(meta.VERSIONS.name, LAYOUT, {"": versions}) is not None
        # A version that was given up and published again has its old number.
        if append and (not grown or (latest and latest != self._identify(latest[0]))):
            raise _MustRebuild
        known = latest[0] if latest else 0
        rows_of = meta_rows.VERSIONED | {meta.FILES: partial(meta_rows.files, self._is_intact)}
        writers = {table: SpanWriter(self.db, table, append=append) for table in rows_of}
        manifest, new = Manifest(), []
        # The last known version is read again, so that damage to its files is noticed as it becomes history.
        for manifest in read_manifests(self.lake, [version for version in versions if version >= known]):
            for table, writer in writers.items():
                writer.add(manifest.version, rows_of[table](manifest))
            new += [meta_rows.version(manifest)] * (manifest.version > known)
        write_rows(self.db, meta.VERSIONS, new, append=append)
        self._name_versions()
        for writer in writers.values():
            writer.write()
        self.record.latest = self._identify(versions[-1]) if versions else None
        return manifest

    def _name_versions(self) -> None:
        names = defaultdict(list)
        for name, version in self.state.names.items():
            names[version].append(name)
        self.db.execute("UPDATE meta.versions SET name = NULL WHERE name IS NOT NULL")
        for version, own in names.items():
            self.db.execute("UPDATE meta.versions SET name = ? WHERE version = ?", [", ".join(own), version])

    def add_runs(self, current: Manifest) -> None:
        paths = self.state.runs
        new = self._appended(meta.RUNS.name, None, {"": paths})
        runs = [read_run(self.lake, path) for path in (paths if new is None else new.get("", []))]
        for table, rows_of in meta_rows.OF_RUN.items():
            write_rows(self.db, table, [row for run in runs for row in rows_of(run)], append=new is not None)
        problems = read_run(self.lake, paths[-1]).open_problems if paths else []
        for table, rows in meta_rows.current(self.state.location, current, problems).items():
            if self._changed(table.name, rows):
                write_rows(self.db, table, rows, append=False)

    def add_dataset_table(self, table: Table, current: Manifest) -> None:
        files = {
            f"{literal(name)} AS dataset, {literal(dataset.currency)} AS currency": own
            for name, dataset in current.datasets.items()
            if (own := list(filter(self._is_intact, _files_for(table, dataset))))
        }
        paths = {constants: [file.path for file in own] for constants, own in files.items()}
        rows = sum(file.rows for own in files.values() for file in own)
        self._load(meta.with_owner(table), paths, rows, self._labelled)

    def _load(
        self, table: Table, paths: dict[str, list[str]], rows: int, select: Callable[[str, list[str]], str]
    ) -> bool:
        """Show groups of Parquet files as a table, reading only those that are new. Return whether it is a copy."""
        is_copy = rows <= self.copy_up_to_rows
        new = self._appended(table.name, (table, is_copy), paths)
        if new is None or (new and not is_copy):
            selects = [select(*group) for group in paths.items()]
            create(self.db, "TABLE" if is_copy else "VIEW", table, typed_union(table, selects))
        elif new:
            selects = [select(*group) for group in new.items()]
            self.db.execute(f"INSERT INTO {table.name} {typed_union(table, selects)}")
        return is_copy

    def add_study_tables(self, current: Manifest) -> None:
        owners: dict[str, list[tuple]] = defaultdict(list)
        for study, scenario, record, name, file in current.study_files():
            if self._is_intact(file):
                owners[name].append((study, scenario, record.version, file))
        for names in current.displaced.items():
            # The shared table's earlier versions move with it, out of the history of the user's table.
            self.db.execute(
                f"""UPDATE {FILES} SET table_name = $2 WHERE table_name = $1 AND (
                    starts_with(path, replace($2, '.', '/')) OR (study, scenario, computed_version) IN
                    (SELECT study, scenario, computed_version FROM meta.scenarios WHERE model NOT LIKE '%.py'))""",
                names,
            )
        kept = self._files_of_all_versions()
        for name, table in current.tables.items():
            copy = self._add_history(table, kept[name]) if name.startswith("results.") else None
            if self._changed(name, table, owners[name]):
                self._add_current(table, [file for *_, file in owners[name]], copy)

    def _files_of_all_versions(self) -> dict[str, list[tuple]]:
        """By table: each distinct file's path, its rows, and its rows in all the versions that show it."""
        query = f"""
            SELECT table_name, path, min(rows), sum(rows * (coalesce(until_version, ?) - from_version))
            FROM {FILES} WHERE intact AND table_name LIKE 'results.%' GROUP BY ALL ORDER BY min(rowid)"""
        files = defaultdict(list)
        for name, *file in self.db.execute(query, [max(self.state.versions, default=0) + 1]).fetchall():
            files[name].append(tuple(file))
        return files

    def _add_history(self, table: Table, files: list[tuple]) -> str | None:
        """Store each distinct file's rows once, and show them in every version. Return the copy's name, if any."""
        history = meta.history_of(table)
        stored = stored_as(history, FILE_ID, *table.columns)
        paths = {"": [path for path, _, _ in files]} if files else {}
        rows = sum(rows for _, rows, _ in files)
        is_copy = self._load(stored, paths, rows, lambda _, own: self._tagged(own))
        is_sorted = sum(shown for _, _, shown in files) <= SORT_UP_TO_ROWS
        if self._changed(history.name, table, is_sorted):
            select = _owned_rows(table, stored.name, "v.version", IN_VERSION, "true")
            create(self.db, "VIEW", history, typed_union(history, [select]) + _order(table) * is_sorted)
        return stored.name if is_copy else None

    def _add_current(self, table: Table, files: list[StoredFile], copy: str | None) -> None:
        # If the rows were copied already, a sweep's thousands of files need not be opened again.
        source = copy or f"({self._tagged([file.path for file in files])})"
        select = _owned_rows(table, source, "s.computed_version", "", "s.until_version IS NULL")
        shown = meta.with_owner(table)
        union = typed_union(shown, [select] if files else [])
        if sum(file.rows for file in files) <= self.copy_up_to_rows:
            create(self.db, "TABLE", shown, union + _order(table))
        else:
            create(self.db, "VIEW", shown, union)

    def add_settings(self, current: Manifest) -> None:
        for name, (study, settings) in settings_tables(current).items():
            if self._changed(name, study, settings):
                create_settings_table(self.db, name, study, settings)

    def drop_unused(self) -> None:
        """Drop the settings of studies that were removed. Any other table that has gone needs a rebuild."""
        for name in self.previous.sources.keys() - self.record.sources.keys() if self.previous else ():
            schema, _, table = name.partition(".")
            if schema != "settings" or name.lower() in map(str.lower, self.record.sources):
                raise _MustRebuild
            self.db.execute(f"DROP TABLE settings.{identifier(table)}")

    def _scan(self, paths: list[str], filename: str | None = None) -> str:
        return parquet_files(dict.fromkeys(f"{self.state.location}/{path}" for path in paths), filename)

    def _labelled(self, constants: str, paths: list[str]) -> str:
        return f"SELECT {constants}, * FROM {self._scan(paths)}"

    def _tagged(self, paths: list[str]) -> str:
        """Select the files' rows, each with the id of its file."""
        name = FILE_ID.name
        return f"SELECT * REPLACE ({_file_id(name)} AS {name}) FROM {self._scan(paths, filename=name)}"


def _owned_rows(table: Table, source: str, version: str, join: str, where: str) -> str:
    """Select a study table's rows, repeated for each scenario that has their file."""
    return f"""
        SELECT s.study, s.scenario, {version} AS version, t.* EXCLUDE ({FILE_ID.name})
        FROM {FILES} s {join} JOIN {source} t ON t.{FILE_ID.name} = {_file_id("s.path")}
        WHERE s.table_name = {literal(table.name)} AND s.intact AND {where}"""


def _file_id(path: str) -> str:
    """A file's name is 64 hexadecimal digits and ".parquet"."""
    return f"('0x' || left(right({path}, 72), 15))::BIGINT"


def _order(table: Table) -> str:
    """A join scrambles rows, so a study's table is put in the order of its key."""
    keys = ["study, scenario <> 'base', scenario, version", *map(identifier, table.key)]
    return f" ORDER BY {', '.join(keys)}"


def _files_for(table: Table, dataset: DatasetRecord) -> list[StoredFile]:
    if table.name == f"clean.{dataset.kind}":
        return [part.file for part in dataset.parts]
    others = {SITES.name: dataset.sites, meta.COVERAGE.name: dataset.coverage, meta.GAPS.name: dataset.gaps}
    others |= dataset.derivation.tables if dataset.derivation else {}
    return [file] if (file := others.get(table.name)) else []
