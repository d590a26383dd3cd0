"""Views of one scenario's own files, which stand in for tables of the catalogue while its charts are drawn.

A table that an earlier release wrote, or lacked, gets nulls for what came later. One that was too large to copy into
the catalogue is a view of every scenario's file, all of which each query of a sweep would open.
"""

from collections.abc import Mapping

import duckdb

from data_lake.catalog.meta_schema import with_owner
from data_lake.catalog.tables import typed_union
from data_lake.sql import literal, parquet_files
from data_lake.versions.manifest import Manifest
from models.common.tables import Table
from tasks.studies import MODELS, tables_of


class StandIns:
    def __init__(self, db: duckdb.DuckDBPyConnection, manifest: Manifest, location: str) -> None:
        self._db, self._published = db, manifest.tables
        self._studies, self._location = manifest.studies, location
        views = db.execute("SELECT schema_name || '.' || view_name FROM duckdb_views()").fetchall()
        self._too_large = {name for (name,) in views}
        # The catalogue is read-only, so the views are in memory, first on the search path.
        db.execute("ATTACH ':memory:' AS stand_ins (READ_WRITE)")
        db.execute("CREATE SCHEMA stand_ins.derived; CREATE SCHEMA stand_ins.results")
        # The first entry names the database in which all other schemas are sought.
        schemas = "catalog.main,stand_ins.derived,stand_ins.results,catalog.derived,catalog.results"
        db.execute(f"SET search_path = '{schemas}'")

    def is_outdated(self, model: str) -> bool:
        """Whether an earlier release wrote the model's tables."""
        return any(self._is_lacking(table) for table in _declared(model).values() if not table.shared)

    def show(self, study: str, scenario: str) -> None:
        record = self._studies[study][scenario]
        owner, files = f"{literal(study)} AS study, {literal(scenario)} AS scenario", record.tables
        for name, table in _declared(record.model).items():
            if name in self._too_large or self._is_lacking(table):
                paths = [f"{self._location}/{files[name].path}"] if name in files else []
                rows = [f"SELECT {owner}, * FROM {parquet_files([path])}" for path in paths]
                self._db.execute(
                    f"CREATE OR REPLACE VIEW stand_ins.{name} AS {typed_union(with_owner(table), rows)}"
                )

    def _is_lacking(self, table: Table) -> bool:
        published = self._published.get(table.name)
        return not (published and set(table.column_names) <= set(published.column_names))


def _declared(model: str) -> Mapping[str, Table]:
    return tables_of(model) if model in MODELS else {}
