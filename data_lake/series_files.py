"""Clean series in Parquet: long rows for SQL, laid out so that a study can read them back as a matrix.

Each row group holds one height, site by site. Where it has no hole, the footer lists its sites, and reading
it takes only the value column and one site's stamps.
"""

import json
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from data_lake.clean_tables import VALUE_COLUMNS
from data_lake.frames import ARROW_TYPES
from data_lake.sources.reading import Block
from models.series import MICROSECONDS_PER_MINUTE, Series

FULL_GROUPS = "wattlake.full_row_groups"
VALUE = 3  # the value column's place in the schema


def starts_us(block: Block) -> np.ndarray:
    return block.times.astype("datetime64[us]", copy=False).view(np.int64)


def ends_us(block: Block) -> np.ndarray:
    return starts_us(block) + block.minutes.astype(np.int64) * MICROSECONDS_PER_MINUTE


class SeriesWriter:
    """Writes sorted blocks to one file."""

    def __init__(self, path: Path, kind: str) -> None:
        self.rows = 0
        self._path, self._kind = path, kind
        self._writer: pq.ParquetWriter | None = None
        self._full_groups: list[list[str] | None] = []

    def write(self, block: Block, *, filled: bool = False) -> None:
        values = np.ascontiguousarray(block.values.T).ravel()
        sites, count = len(block.sites), len(values)
        codes = np.repeat(np.arange(sites, dtype=np.int32), len(block.times))
        columns = {
            "site": pa.DictionaryArray.from_arrays(codes, pa.array(block.sites, pa.string()), safe=False),
            "time": pa.array(np.tile(starts_us(block), sites), ARROW_TYPES["TIMESTAMPTZ"]),
            "minutes": pa.array(np.tile(block.minutes.astype(np.int32), sites)),
            VALUE_COLUMNS[self._kind].name: pa.array(values),
            "filled": pa.repeat(filled, count),
            "preliminary": pa.repeat(block.preliminary is not None, count),
        }
        if self._kind == "wind":
            columns["height_m"] = pa.repeat(float(block.height_m or 0), count)
        missing = np.isnan(values)
        if missing.any():
            self.write_rows(pa.table(columns).filter(~missing))
        else:
            self.write_rows(pa.table(columns), list(block.sites))

    def write_rows(self, rows: pa.Table, sites_if_full: list[str] | None = None) -> None:
        if not rows.num_rows:
            return
        if self._writer is None:
            self._writer = self._open(rows.schema)
        self._writer.write_table(rows.cast(self._writer.schema), row_group_size=rows.num_rows)
        self._full_groups.append(sites_if_full)
        self.rows += rows.num_rows

    def _open(self, schema: pa.Schema) -> pq.ParquetWriter:
        value = schema.names[VALUE]
        # Measured values hardly compress, and trying costs more time than the space is worth.
        return pq.ParquetWriter(
            self._path,
            schema,
            use_dictionary=["site", "height_m"],
            column_encoding={"time": "DELTA_BINARY_PACKED", "minutes": "DELTA_BINARY_PACKED"},
            compression={name: "none" if name == value else "snappy" for name in schema.names},
            write_statistics=["time", "height_m"],
            write_batch_size=65_536,
            max_rows_per_page=262_144,
            store_schema=False,
        )

    def close(self) -> None:
        if self._writer is None:
            self._path.touch()
        else:
            self._writer.add_key_value_metadata({FULL_GROUPS: json.dumps(self._full_groups)})
            self._writer.close()


def read_series(
    files: Iterable[pq.ParquetFile],
    *,
    sites: tuple[str, ...],
    height_m: float | None,
    span_us: tuple[int, int],
    timezone: str,
) -> Series:
    wanted = pd.Index(sites)
    pieces = [_cut(block, wanted, span_us) for file in files for block in _blocks(file, height_m, span_us)]
    pieces = [(block, columns) for block, columns in pieces if block.values.size]
    starts, ends = _common_intervals([block for block, _ in pieces])
    dtype = np.result_type(np.float32, *(block.values.dtype for block, _ in pieces))
    values = np.full((len(starts), len(sites)), np.nan, dtype)
    while pieces:
        _place(*pieces.pop(), starts, values)
    times = pd.to_datetime(starts, unit="us", utc=True).tz_convert(timezone)
    return Series(times, (ends - starts) // MICROSECONDS_PER_MINUTE, sites, values)


def _blocks(file: pq.ParquetFile, height_m: float | None, span_us: tuple[int, int]) -> Iterator[Block]:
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
        yield from [_full_group(file, index, sites)] if sites else _ragged_group(file, index, height_m)


def _full_group(file: pq.ParquetFile, index: int, sites: list[str]) -> Block:
    values = (
        file.read_row_group(index, [file.schema.names[VALUE]]).column(0).to_numpy().reshape(len(sites), -1)
    )
    stamps = next(file.iter_batches(values.shape[1], [index], ["time", "minutes"]))
    return Block(
        times=stamps["time"].to_numpy(), minutes=stamps["minutes"].to_numpy(), sites=sites, values=values.T
    )


def _ragged_group(file: pq.ParquetFile, index: int, height_m: float | None) -> Iterator[Block]:
    rows = file.read_row_group(index).to_pandas(strings_to_categorical=True)
    if "height_m" in rows:
        rows = rows[rows.height_m == height_m]
    for minutes, alike in rows.groupby("minutes"):
        row, times = pd.factorize(alike.time.dt.tz_localize(None), sort=True)
        column, sites = pd.factorize(alike.site)
        readings = alike.iloc[:, VALUE].to_numpy()
        values = np.full((len(times), len(sites)), np.nan, readings.dtype)
        values[row, column] = readings
        yield Block(
            times=times.to_numpy(), minutes=np.full(len(times), minutes), sites=list(sites), values=values
        )


def _cut(block: Block, wanted: pd.Index, span_us: tuple[int, int]) -> tuple[Block, np.ndarray]:
    """The wanted rows and sites of a block, with the column that each site takes in the result."""
    columns = wanted.get_indexer(block.sites)
    rows = slice(*np.searchsorted(starts_us(block), span_us))
    values = block.values[rows] if (columns >= 0).all() else block.values[rows, columns >= 0]
    read = ~np.isnan(values).all(axis=1)
    kept = slice(None) if read.all() else read
    cut = Block(
        times=block.times[rows][kept], minutes=block.minutes[rows][kept], sites=(), values=values[kept]
    )
    return cut, columns[columns >= 0]


def _common_intervals(blocks: list[Block]) -> tuple[np.ndarray, np.ndarray]:
    """The time that any block covers, cut at every block's edges."""
    none = [np.empty(0, np.int64)]
    starts = np.sort(np.concatenate(none + [starts_us(block) for block in blocks]))
    ends = np.sort(np.concatenate(none + [ends_us(block) for block in blocks]))
    edges = np.union1d(starts, ends)
    covered = np.searchsorted(starts, edges[:-1], "right") > np.searchsorted(ends, edges[:-1], "right")
    return edges[:-1][covered], edges[1:][covered]


def _place(block: Block, columns: np.ndarray, starts: np.ndarray, into: np.ndarray) -> None:
    first = np.searchsorted(starts, starts_us(block))
    spans = np.searchsorted(starts, ends_us(block)) - first
    values = block.values if (spans == 1).all() else np.repeat(block.values, spans, axis=0)
    rows = np.repeat(first - np.cumsum(spans) + spans, spans) + np.arange(len(values))
    if np.isnan(values).any():
        row, column = np.nonzero(~np.isnan(values))
        into[rows[row], columns[column]] = values[row, column]
    elif (np.diff(rows) == 1).all() and (np.diff(columns) == 1).all():
        into[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1] = values
    else:
        into[np.ix_(rows, columns)] = values
