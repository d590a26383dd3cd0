"""Clean series, read back from Parquet as a matrix of intervals and sites."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow.parquet as pq

from data_lake.datasets.bundles import bundles
from data_lake.storage.lake import Lake
from data_lake.storage.series_parquet import FULL_GROUPS, VALUE
from data_lake.versions.manifest import Part
from models.common.timeseries import Series
from models.common.units import US_PER_MINUTE


@dataclass(frozen=True)
class _Chunk:
    """Readings in order of time, with the column that each of their sites takes in the result."""

    starts_us: np.ndarray
    ends_us: np.ndarray
    columns: np.ndarray
    values: np.ndarray
    full: bool


def read_series(
    lake: Lake,
    parts: Sequence[Part],
    *,
    sites: tuple[str, ...],
    height_m: float | None,
    span_us: tuple[int, int],
    timezone: str,
) -> Series:
    wanted = pd.Index(sites)

    def read(places: range) -> list[_Chunk]:
        files = (lake.open_parquet(parts[place].file) for place in places)
        return [one for file in files for one in _chunks(file, wanted, height_m, span_us) if one.values.size]

    chunks = []
    for places, key in bundles([part.file for part in parts], "series", sites, height_m):
        if key and all(span_us[0] <= parts[at].start_us and parts[at].end_us <= span_us[1] for at in places):
            if (arrays := lake.recall_arrays(key)) is None:
                lake.remember_arrays(key, arrays := _merged(read(places), len(sites)))
            chunks.append(_Chunk(**arrays, columns=np.arange(len(sites)), full=False))
        else:
            chunks += read(places)
    whole = _merged(chunks, len(sites))
    times = pd.to_datetime(whole["starts_us"], unit="us", utc=True).tz_convert(timezone)
    return Series(times, (whole["ends_us"] - whole["starts_us"]) // US_PER_MINUTE, sites, whole["values"])


def _merged(chunks: list[_Chunk], sites: int) -> dict[str, np.ndarray]:
    """Lay chunks out as one matrix. The list is emptied on the way, to free their memory."""
    starts, ends = _common_intervals(chunks)
    dtype = np.result_type(np.float32, *{chunk.values.dtype for chunk in chunks})
    values = np.full((len(starts), sites), np.nan, dtype)
    while chunks:
        _place(chunks.pop(), starts, values)
    return {"starts_us": starts, "ends_us": ends, "values": values}


def _chunks(
    file: pq.ParquetFile, wanted: pd.Index, height_m: float | None, span_us: tuple[int, int]
) -> Iterator[_Chunk]:
    names = file.schema.names
    for index, sites in enumerate(json.loads(file.metadata.metadata[FULL_GROUPS.encode()])):
        group = file.metadata.row_group(index)
        times = group.column(names.index("time")).statistics
        if times.max_raw < span_us[0] or times.min_raw >= span_us[1]:
            continue
        if "height_m" in names:
            heights = group.column(names.index("height_m")).statistics
            if not heights.min <= height_m <= heights.max:
                continue
        if sites:
            yield _full_group(file, index, wanted.get_indexer(sites), span_us)
        else:
            yield from _ragged_group(file, index, wanted, height_m, span_us)


def _full_group(file: pq.ParquetFile, index: int, columns: np.ndarray, span_us: tuple[int, int]) -> _Chunk:
    column = file.read_row_group(index, [file.schema.names[VALUE]]).column(0)
    values = column.to_numpy().reshape(len(columns), -1)
    stamps = next(file.iter_batches(values.shape[1], [index], ["time", "minutes"]))
    starts = stamps["time"].to_numpy().view(np.int64)
    ends = starts + stamps["minutes"].to_numpy().astype(np.int64) * US_PER_MINUTE
    rows = slice(*np.searchsorted(starts, span_us))
    kept = slice(None) if (columns >= 0).all() else columns >= 0
    return _Chunk(starts[rows], ends[rows], columns[kept], values[kept, rows].T, full=True)


def _ragged_group(
    file: pq.ParquetFile, index: int, wanted: pd.Index, height_m: float | None, span_us: tuple[int, int]
) -> Iterator[_Chunk]:
    rows = file.read_row_group(index).to_pandas(strings_to_categorical=True)
    rows["time"] = rows.time.astype("int64")
    rows["site"] = wanted.get_indexer(rows.site.cat.categories)[rows.site.cat.codes]
    kept = (rows.site >= 0) & rows.time.between(*span_us, inclusive="left")
    if "height_m" in rows:
        kept &= rows.height_m == height_m
    for minutes, alike in rows[kept].groupby("minutes"):
        row, starts = pd.factorize(alike.time.to_numpy(), sort=True)
        column, columns = pd.factorize(alike.site.to_numpy())
        readings = alike.iloc[:, VALUE].to_numpy()
        values = np.full((len(starts), len(columns)), np.nan, readings.dtype)
        values[row, column] = readings
        yield _Chunk(starts, starts + int(minutes) * US_PER_MINUTE, columns, values, full=False)


def _common_intervals(chunks: list[_Chunk]) -> tuple[np.ndarray, np.ndarray]:
    """Return the union of the chunks' intervals, split at every chunk's boundaries."""
    none = [np.empty(0, np.int64)]
    starts = np.sort(np.concatenate(none + [chunk.starts_us for chunk in chunks]))
    ends = np.sort(np.concatenate(none + [chunk.ends_us for chunk in chunks]))
    edges = np.union1d(starts, ends)
    covered = np.searchsorted(starts, edges[:-1], "right") > np.searchsorted(ends, edges[:-1], "right")
    return edges[:-1][covered], edges[1:][covered]


def _place(chunk: _Chunk, starts: np.ndarray, into: np.ndarray) -> None:
    first, columns = np.searchsorted(starts, chunk.starts_us), chunk.columns
    spans = np.searchsorted(starts, chunk.ends_us) - first
    values = chunk.values if (spans == 1).all() else np.repeat(chunk.values, spans, axis=0)
    rows = np.repeat(first - np.cumsum(spans) + spans, spans) + np.arange(len(values))
    if not chunk.full:
        row, column = np.nonzero(~np.isnan(values))
        into[rows[row], columns[column]] = values[row, column]
    elif (np.diff(rows) == 1).all() and (np.diff(columns) == 1).all():
        into[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1] = values
    else:
        into[np.ix_(rows, columns)] = values
