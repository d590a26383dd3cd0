"""Where files cover the same time: equal readings merge, final ones replace preliminary ones, others conflict."""

from collections.abc import Iterator
from contextlib import closing

import duckdb
import pandas as pd
import pyarrow as pa

from data_lake.datasets.clean import EXAMPLES, RELATIVE_TOLERANCE, VALUES_PER_ROW_GROUP
from data_lake.datasets.file_coverage import format_time
from data_lake.datasets.schema import VALUE_COLUMNS
from data_lake.sql import connect_duckdb, parquet_files
from data_lake.storage.hashing import key_of
from data_lake.storage.lake import Lake
from data_lake.storage.local import temporary_folder
from data_lake.storage.series_parquet import SeriesWriter
from data_lake.versions.manifest import InputFile, Part
from models.common.units import US_PER_MINUTE


def resolve_overlaps(
    lake: Lake, kind: str, inputs: list[InputFile], overlaps: pd.DataFrame, code_key: str
) -> tuple[list[Part], list[str]]:
    """Return parts that hold each reading once, and the first few conflicts.

    A file is compared only with those that it overlaps, so a new month leaves older parts unchanged.
    """
    neighbours = _neighbours(overlaps)
    parts, conflicts = [], []
    for index, file in enumerate(inputs):
        if index not in neighbours:
            parts.append(file.part)
            continue
        members = sorted(neighbours[index] | {index})
        files, own = [inputs[member] for member in members], members.index(index)
        key = key_of(code_key, own, [each.part for each in files])
        part = lake.recall(key, Part)
        if part is None:
            part, found = _deduplicate(lake, kind, files, own)
            conflicts += found
            if not found:
                lake.remember(key, part)
        parts.append(part)
    return [part for part in parts if part.file.rows], list(dict.fromkeys(conflicts))[:EXAMPLES]


def _neighbours(spans: pd.DataFrame) -> dict[int, set[int]]:
    """For each file that overlaps itself or another, the files that it may overlap."""
    return {
        index: set(spans.index[(spans.start_us < end) & (spans.end_us > start)])
        for index, start, end in spans.itertuples()
    }


def _deduplicate(lake: Lake, kind: str, files: list[InputFile], own: int) -> tuple[Part, list[str]]:
    part, value = files[own].part, VALUE_COLUMNS[kind].name
    sources = " UNION ALL BY NAME ".join(
        f"SELECT *, {rank} AS file FROM {parquet_files([str(lake.local_path(file.part.file))])}"
        for rank, file in enumerate(files)
    )
    series = "site, height_m" if kind == "wind" else "site"
    with temporary_folder() as spill, connect_duckdb(spill=spill) as db:
        db.execute(f"""
            CREATE TABLE best AS
            SELECT *, epoch_us(time) AS start_us, epoch_us(time) + minutes * {US_PER_MINUTE}::BIGINT AS end_us
            FROM ({sources}) WHERE start_us < {part.end_us} AND end_us > {part.start_us}
            QUALIFY preliminary = min(preliminary) OVER (PARTITION BY {series}, time)""")
        conflicts = list(_conflicts(db, series, value, files))
        kept = db.sql(f"""
            SELECT * EXCLUDE (file, start_us, end_us) FROM best
            QUALIFY file = {own} AND row_number() OVER (PARTITION BY {series}, time ORDER BY file, {value}) = 1
            ORDER BY time, {series}""")
        with lake.scratch() as path:
            with closing(SeriesWriter(path, kind)) as writer:
                for batch in kept.to_arrow_reader(VALUES_PER_ROW_GROUP):
                    writer.write_rows(pa.Table.from_batches([batch]))
            if writer.rows == part.file.rows:
                return part, conflicts
            stored = lake.keep_parquet(f"clean.{kind}", path, writer.rows)
    return part.model_copy(update={"file": stored}), conflicts


def _conflicts(
    db: duckdb.DuckDBPyConnection, series: str, value: str, files: list[InputFile]
) -> Iterator[str]:
    rows = db.sql(f"""
        WITH readings AS (
            SELECT *, {{'file': file, 'start': start_us, 'end': end_us, 'value': {value}}} AS reading FROM best),
        pairs AS (
            SELECT *, lag(reading) OVER (PARTITION BY {series} ORDER BY start_us, end_us, file, {value}) AS before
            FROM readings)
        SELECT site, before, reading FROM pairs
        WHERE before.end > start_us AND (before.start <> start_us OR before.end <> end_us
            OR abs(before.value - {value}) > {RELATIVE_TOLERANCE} * abs({value}))
        ORDER BY start_us, site LIMIT {EXAMPLES}""").fetchall()
    for site, *readings in rows:
        yield f"{site} is " + " but ".join(
            f"{one['value']:.8g} for {(one['end'] - one['start']) // US_PER_MINUTE} minutes "
            f"from {format_time(one['start'])} in {files[one['file']].name}"
            for one in readings
        )
