"""A dataset from the user's query, which can read only the datasets that `from` names."""

import glob
import json
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

import duckdb
import pandas as pd

from data_lake.catalog.meta_schema import with_owner
from data_lake.datasets.clean import agreed
from data_lake.datasets.dataset import Dataset
from data_lake.datasets.schema import CLEAN_TABLES, VALUE_COLUMNS
from data_lake.datasets.settings import DatasetSettings
from data_lake.sources.reading import Block, Reading
from data_lake.sql import connect_duckdb, identifier, literal, parquet_files
from data_lake.storage.local import temporary_folder
from models.common.errors import DataError, SettingsError
from models.common.text import some
from tasks.derived.recipe import FORMAT, Recipe
from tasks.studies.context import Context

ROWS_AT_ONCE = 500_000
DEFAULTS = {"filled": "false", "preliminary": "false"}
VARYING = re.compile(
    r"now|today|random|uuid.*|gen_random_uuid|(get_)?current_(local)?(date|time.*)|localtime.*"
)
QUERY, RESULT = '"wattlake query"', '"wattlake result"'


def query_result(settings: DatasetSettings, context: Context) -> Recipe:
    sources = [context.dataset(name) for name in settings.from_]
    same_kind = [source for source in sources if source.kind == settings.kind]
    recipe = Recipe(includes_losses=any(source.includes_losses for source in same_kind))
    if recipe.includes_losses and (gross := [one.name for one in same_kind if not one.includes_losses]):
        recipe.warnings.append(
            f"Studies take this dataset to be net of losses, but none were taken from {some(gross)}. "
            "If that is gross output, take them in the query, or set its loss_factor."
        )
    recipe.is_uncalibrated = any(source.is_uncalibrated for source in sources)
    recipe.readings = _readings(settings, sources, recipe)
    return recipe


def check_query(settings: DatasetSettings, kinds: Mapping[str, str]) -> None:
    """Refuse a query that could not run, without reading any data."""
    with _sandbox({name: kinds[name] for name in settings.from_}, []) as db:
        _run(db, settings)


@contextmanager
def _sandbox(kinds: Mapping[str, str], sources: list[Dataset]) -> Iterator[duckdb.DuckDBPyConnection]:
    """A connection with a view for each name, which can open no other file."""
    paths = {one.name: [str(one.lake.local_path(part.file)) for part in one.record.parts] for one in sources}
    currencies = {one.name: one.currency for one in sources}
    with temporary_folder() as spill, connect_duckdb(spill=spill) as db:
        for name, kind in kinds.items():
            columns = with_owner(CLEAN_TABLES[f"clean.{kind}"]).columns
            nulls = ", ".join(f"NULL AS {identifier(column.name)}" for column in columns)
            rows = f"SELECT {nulls} WHERE false"
            if name in paths:
                constants = f"{literal(name)} AS dataset, {literal(currencies[name])} AS currency"
                rows = f"SELECT {constants}, * FROM {parquet_files(paths[name])}"
            typed = ", ".join(f"{identifier(c.name)}::{c.type} AS {identifier(c.name)}" for c in columns)
            db.execute(f"CREATE VIEW {identifier(name)} AS SELECT {typed} FROM ({rows})")
        allowed = [form for own in paths.values() for path in own for form in (path, glob.escape(path))]
        db.execute("SET allowed_paths = ?", [allowed])
        # Threads would add floating-point numbers in a different order each time.
        db.execute("SET threads = 1; SET enable_external_access = false; SET lock_configuration = true")
        try:
            yield db
        except (duckdb.CatalogException, duckdb.PermissionException) as error:
            if isinstance(error, duckdb.CatalogException) and "Table with name" not in str(error):
                raise SettingsError(f"sql: {_brief(error)}") from None
            raise SettingsError(
                f"sql can read only the datasets in `from` ({some(kinds)}). {str(error).splitlines()[0]}"
            ) from None
        except (duckdb.ProgrammingError, duckdb.DataError, duckdb.NotSupportedError) as error:
            raise SettingsError(f"sql: {_brief(error)}") from None


def _brief(error: duckdb.Error) -> str:
    return " ".join(str(error).partition("\n\nLINE")[0].split())


def _run(db: duckdb.DuckDBPyConnection, settings: DatasetSettings) -> set[str]:
    """Put the query's rows in `RESULT`, in the clean table's columns. Return the functions that it calls."""
    statements = db.extract_statements(str(settings.sql))
    if [statement.type for statement in statements] != [duckdb.StatementType.SELECT]:
        raise SettingsError("sql must be one SELECT query.")
    functions = _stable_functions(db, statements[0].query)
    db.execute(f"CREATE TEMP VIEW {QUERY} AS {statements[0].query}")
    table = CLEAN_TABLES[f"clean.{settings.kind}"]
    given = [name.lower() for name in db.sql(f"FROM {QUERY}").columns]
    needed = [c.name for c in table.columns if not c.nullable and c.name not in DEFAULTS]
    wrong = [f"lacks {name}" for name in needed if name not in given]
    wrong += [f"has a column {name}" for name in given if name not in ("dataset", *table.column_names)]
    if wrong:
        optional = [name for name in table.column_names if name not in needed]
        raise SettingsError(
            f"sql: the result {' and '.join(wrong)}. A {settings.kind} dataset needs {', '.join(needed)}, and may "
            f"have {', '.join(optional)}. Name each column with AS."
        )
    columns = [
        f"coalesce({identifier(c.name) if c.name in given else 'NULL'}::{c.type}, {DEFAULTS.get(c.name, 'NULL')}) "
        f"AS {identifier(c.name)}"
        for c in table.columns
    ]
    db.execute(f"CREATE TEMP TABLE {RESULT} AS SELECT {', '.join(columns)} FROM {QUERY}")
    return functions


def _stable_functions(db: duckdb.DuckDBPyConnection, query: str) -> set[str]:
    """A query is rerun only when its inputs change, so it must not depend on the clock or on chance."""
    [(tree,)] = db.execute("SELECT json_serialize_sql(?)", [query]).fetchall()
    tree = json.dumps(json.loads(tree)).lower()
    functions = set(re.findall(r'"function_name": "(\w+)"', tree))
    names = set(re.findall(r'"column_names": \["((?:current_|localtime)\w*)"\]', tree))
    if found := sorted(filter(VARYING.fullmatch, functions | names)):
        raise SettingsError(
            f"sql: {found[0]} gives another answer in each run. Write a fixed value in its place."
        )
    return functions


def _readings(settings: DatasetSettings, sources: list[Dataset], recipe: Recipe) -> Iterator[Reading]:
    with _sandbox({source.name: source.kind for source in sources}, sources) as db:
        functions = _run(db, settings)
        _check_rows(db, settings.kind)
        snapshots = {source.snapshot_minutes for source in sources if source.kind == settings.kind}
        if len(snapshots) == 1 and not functions & {"avg", "mean", "sum"}:
            recipe.snapshot_minutes = snapshots.pop()
        if "sum" in functions and "count_star" not in functions:
            recipe.warnings += _uneven_sum_warnings(sources)
        if settings.kind == "history":
            rows = db.sql(f"FROM {RESULT} ORDER BY ALL").df()
            yield Reading(format=FORMAT, history=rows.assign(line=rows.index + 1))
            return
        yield Reading(
            format=FORMAT,
            timezone=settings.timezone or _timezone(sources),
            currency=_currency(db, settings, sources),
            sites=pd.concat([source.sites.reset_index() for source in sources]),
            blocks=_blocks(db, settings.kind),
        )


def _check_rows(db: duckdb.DuckDBPyConnection, kind: str) -> None:
    """A null value is a gap, but every row needs its key, once."""
    key = list(CLEAN_TABLES[f"clean.{kind}"].key)
    impossible = {"minutes": " OR minutes < 1", "time": " OR NOT isfinite(time)"}
    for name in key if kind == "history" else [*key, "minutes"]:
        bad = f"{name} IS NULL{impossible.get(name, '')}"
        if db.sql(f"FROM {RESULT} WHERE {bad} LIMIT 1").fetchall():
            raise DataError(
                f"sql: some rows have no valid {name}. After an outer join, use coalesce or USING."
            )
    shown = ", ".join(f"{name}::VARCHAR" for name in key)
    repeated = f"SELECT {shown} FROM {RESULT} GROUP BY ALL HAVING count(*) > 1 ORDER BY ALL LIMIT 1"
    if twice := db.sql(repeated).fetchall():
        raise DataError(
            f"sql: there are several rows for {', '.join(twice[0])}. Give one for each {' and '.join(key)}: "
            "add them up with GROUP BY, or name them apart."
        )


def _uneven_sum_warnings(sources: list[Dataset]) -> list[str]:
    """SQL adds up whatever rows there are, so a missing reading would pass for a low total."""
    spans = [source.lake.read_frame(source.record.coverage) for source in sources if source.record.coverage]
    if not spans:
        return []
    found = pd.concat(spans)
    has_same_dates = found[["start_time", "end_time"]].nunique().max() == 1
    if len(found) == 1 or (has_same_dates and not found.gap_hours.any()):
        return []
    return [
        "Its sources have gaps or differ in their dates, and a sum is too low wherever one is missing. "
        "To leave such times out, add HAVING count(*) = the number of series."
    ]


def _timezone(sources: list[Dataset]) -> str:
    zones = {source.timezone: source.name for source in sources if source.kind != "history"}
    if len(zones) > 1:
        found = " and ".join(f"{name} in {zone}" for zone, name in zones.items())
        raise SettingsError(
            f"its sources keep different clocks: {found}. Set timezone to the zone of its days."
        )
    return next(iter(zones), "UTC")


def _currency(db: duckdb.DuckDBPyConnection, settings: DatasetSettings, sources: list[Dataset]) -> str | None:
    """The setting, else the result's column, else that of the prices that it read."""
    if settings.kind != "price" or settings.currency:
        return settings.currency
    query = f"SELECT DISTINCT 'the result', currency FROM {RESULT} WHERE currency NOT NULL"
    labels = db.sql(query).fetchall()
    claims = labels or [(source.name, source.currency) for source in sources]
    try:
        return agreed("currency", claims)
    except DataError:
        found = " and ".join(sorted({label for _, label in claims if label}))
        raise SettingsError(
            f"its prices are in {found}. Convert them in the query, and set currency."
        ) from None


def _blocks(db: duckdb.DuckDBPyConnection, kind: str) -> Iterator[Block]:
    value, height = VALUE_COLUMNS[kind].name, "height_m" if kind == "wind" else "0"
    query = f"""
        SELECT site, time::TIMESTAMP AS time, minutes, {value} AS value, {height} AS height_m, filled, preliminary
        FROM {RESULT} WHERE {value} NOT NULL ORDER BY height_m, time, site"""
    for batch in db.sql(query).to_arrow_reader(ROWS_AT_ONCE):
        groups = batch.to_pandas().groupby(["height_m", "filled", "preliminary"])
        for (height_m, filled, preliminary), rows in groups:
            wide = rows.pivot(index=["time", "minutes"], columns="site", values="value")
            minutes = wide.index.get_level_values("minutes").to_numpy()
            yield Block(
                times=wide.index.get_level_values("time").to_numpy(),
                minutes=minutes,
                sites=list(wide.columns),
                values=wide.to_numpy(),
                height_m=height_m or None,
                preliminary=minutes > 0 if preliminary else None,
                filled=filled,
            )
