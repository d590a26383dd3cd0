"""The catalogue's conveniences for analysts: settings as columns, local time, and the project's own views."""

import json
from collections.abc import Mapping
from typing import Any

import duckdb
import pyarrow as pa

from data_lake.catalog.meta_schema import SCENARIO, STUDY
from data_lake.catalog.tables import create
from data_lake.sql import fault_in_view, identifier, literal
from data_lake.versions.manifest import Manifest
from models.common.settings import leaves
from models.common.tables import Column, Table

# A table of settings with more keys than this, such as one for each site, stays one column of JSON.
MOST_KEYS = 100
ByScenario = dict[str, dict[str, Any]]


def settings_tables(manifest: Manifest) -> dict[str, tuple[str, ByScenario]]:
    """Map the name of each study's table to the study, and to its scenarios' settings."""
    taken: set[str] = set()
    tables = {}
    for study, scenarios in manifest.studies.items():
        settings = {name: record.all_settings or record.settings for name, record in scenarios.items()}
        tables[f"settings.{_unique(study, taken)}"] = study, settings
    return tables


def create_settings_table(db: duckdb.DuckDBPyConnection, name: str, study: str, settings: ByScenario) -> None:
    rows = [{key: value for key, value in leaves(own, MOST_KEYS) if value != {}} for own in settings.values()]
    keys = dict.fromkeys(key for row in rows for key in row)
    # An optional table that one scenario sets and another leaves out needs no column of its own.
    tables = {key[:index] for key in keys for index, letter in enumerate(key) if letter == "."}
    columns, arrays = [STUDY, SCENARIO], [pa.array([study] * len(rows)), pa.array(list(settings))]
    taken = {"study", "scenario"}
    for key in keys:
        values = [row.get(key) for row in rows]
        if key not in tables or any(value is not None for value in values):
            columns.append(Column(_unique(key, taken), "VARCHAR", f"The setting {key}."))
            arrays.append(_to_array(values))
    table = Table(name, f"The settings of each scenario of {study}, as its run used them.", tuple(columns))
    db.register("incoming", pa.table(arrays, table.column_names))
    create(db, "TABLE", table, "FROM incoming")


def _to_array(values: list) -> pa.Array:
    """Numbers, text, flags and lists of them keep their type. Anything else, or a mixture, becomes JSON."""
    items = [item for value in values for item in (value if isinstance(value, list) else [value])]
    kinds = {float if type(item) is int else type(item) for item in items if item is not None}
    shapes = {isinstance(value, list) for value in values if value is not None}
    if not shapes:
        return pa.nulls(len(values), pa.float64())
    if len(kinds) == len(shapes) == 1 and kinds <= {float, str, bool}:
        try:
            return pa.array(values)
        except (OverflowError, pa.ArrowInvalid):  # a whole number that no SQL type holds
            pass
    texts = [
        one if one is None or isinstance(one, str) else json.dumps(one, ensure_ascii=False) for one in values
    ]
    return pa.array(texts, pa.string())


def _unique(name: str, taken: set[str]) -> str:
    """SQL names ignore case, so a name that is taken in any case gets an underscore."""
    while not name or name.lower() in taken:
        name += "_"
    taken.add(name.lower())
    return name


def create_local_time(db: duckdb.DuckDBPyConnection, manifest: Manifest) -> None:
    """Define `local_time(time, name)`: the clock time in the zone of the dataset, or else the study, so named."""
    zones = {study: manifest.timezone_of(next(iter(own.values()))) for study, own in manifest.studies.items()}
    zones |= {name: dataset.timezone for name, dataset in manifest.datasets.items()}
    cases = " ".join(f"WHEN {literal(name)} THEN {literal(zone)}" for name, zone in zones.items())
    unknown = "error('local_time: there is no dataset or study called ' || name)"
    zone = f"CASE name {cases} ELSE {unknown} END" if zones else unknown
    db.execute(f"CREATE OR REPLACE MACRO local_time(instant, name) AS timezone({zone}, instant::TIMESTAMPTZ)")
    comment = "The clock time at an instant, in the zone of the dataset or study of that name."
    db.execute(f"COMMENT ON MACRO local_time IS {literal(comment)}")


def create_views(db: duckdb.DuckDBPyConnection, views: Mapping[str, str]) -> list[str]:
    """Create the project's views, which may read each other, and return a warning for each that does not work."""
    db.execute("DROP SCHEMA views CASCADE; CREATE SCHEMA views")
    faults = dict.fromkeys(views, "")
    while True:
        waiting = len(faults)
        faults = {name: fault for name in faults if (fault := _create_view(db, name, views[name]))}
        if len(faults) == waiting:
            break
    warnings = {
        name: f"views.{name} does not work: {fault.rstrip('.')}. Correct it under [views] in the project file."
        for name, fault in faults.items()
    }
    for name, warning in warnings.items():
        _create_view(db, name, f"SELECT error({literal(warning)}) AS error")
    return list(warnings.values())


def _create_view(db: duckdb.DuckDBPyConnection, name: str, query: str) -> str | None:
    """Return why the view cannot be created, if it cannot."""
    if fault := fault_in_view(query):
        return fault
    target = f"views.{identifier(name)}"
    try:
        db.execute(f"CREATE VIEW {target} AS {query}")
    except duckdb.Error as error:
        return " ".join(str(error).partition("\n\nLINE")[0].split())
    db.execute(f"COMMENT ON VIEW {target} IS 'A view from the project file.'")
    return None
