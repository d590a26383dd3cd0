"""Clean series in Parquet: long rows for SQL, laid out so that a study can read them back as a matrix.

Each row group holds one height, site by site. Where it has no hole, the footer lists its sites, and reading
it takes only the value column and one site's stamps.
"""

import json
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from data_lake.datasets.schema import VALUE_COLUMNS
from data_lake.sources.reading import Block
from data_lake.storage.arrow import ARROW_TYPES
from data_lake.storage.lake import PARQUET_OPTIONS
from models.common.units import US_PER_MINUTE

FULL_GROUPS = "wattlake.full_row_groups"
VALUE = 3  # the value column's place in the schema


def starts_us(block: Block) -> np.ndarray:
    return block.times.astype("datetime64[us]", copy=False).view(np.int64)


def ends_us(block: Block) -> np.ndarray:
    return starts_us(block) + block.minutes.astype(np.int64) * US_PER_MINUTE


class SeriesWriter:
    """Writes sorted blocks to one file."""

    def __init__(self, path: Path, kind: str) -> None:
        self.rows = 0
        self._path, self._kind = path, kind
        self._writer: pq.ParquetWriter | None = None
        self._full_groups: list[list[str] | None] = []

    def write(self, block: Block) -> None:
        values = np.ascontiguousarray(block.values.T).ravel()
        sites, count = len(block.sites), len(values)
        codes = np.repeat(np.arange(sites, dtype=np.int32), len(block.times))
        columns = {
            "site": pa.DictionaryArray.from_arrays(codes, pa.array(block.sites, pa.string()), safe=False),
            "time": pa.array(np.tile(starts_us(block), sites), ARROW_TYPES["TIMESTAMPTZ"]),
            "minutes": pa.array(np.tile(block.minutes.astype(np.int32), sites)),
            VALUE_COLUMNS[self._kind].name: pa.array(values),
            "filled": pa.repeat(block.filled, count),
            "preliminary": pa.repeat(block.preliminary is not None, count),
        }
        if self._kind == "wind":
            columns["height_m"] = pa.array(np.full(count, float(block.height_m or 0)))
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
        # The rest repeats from site to site, which Zstandard packs three times as fast as delta encoding.
        codecs = dict.fromkeys(schema.names, "zstd") | {value: "none"}
        return pq.ParquetWriter(
            self._path,
            # A missing reading has no row, and columns that cannot be null are written a quarter faster.
            pa.schema([field.with_nullable(False) for field in schema]),
            use_dictionary=["site"],
            compression=codecs,
            write_statistics=["time", "height_m"],
            max_rows_per_page=262_144,
            **PARQUET_OPTIONS,
        )

    def close(self) -> None:
        if self._writer is None:
            pq.write_table(pa.table({}), self._path)
        else:
            self._writer.add_key_value_metadata({FULL_GROUPS: json.dumps(self._full_groups)})
            self._writer.close()
