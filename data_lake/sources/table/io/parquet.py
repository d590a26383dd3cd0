"""Parquet and Feather files, a batch of rows at a time."""

from collections.abc import Iterator
from itertools import chain

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from pyarrow import feather

from data_lake.sources import limits
from data_lake.sources.reading import Source
from data_lake.sources.table.io.table_file import HEAD_ROWS, Selection, TableFile
from data_lake.sources.table.io.workbook import cell_text
from data_lake.sources.table.parsing.cells import Cells, Row, RowOrigin, as_text, tidy

_CHUNK_CELLS = 1_000_000


class ParquetFile(TableFile):
    row_word = "row"
    header_line = 0

    def __init__(self, source: Source, format: str) -> None:
        self.source, self.name, self.format, self.understood = source, source.name, format, []
        first = next(self._batches(HEAD_ROWS), None)
        names = first.schema.names if first else []
        limits.check_columns(self.name, len(names))
        header = tuple("" if name.startswith("__index_level") else tidy(name) for name in names)
        texts = [_head_texts(_simple(column)) for column in (first.columns if first else ())]
        self.head = [Row(line, cells) for line, cells in enumerate(chain([header], zip(*texts, strict=True)))]

    def read(self, wanted: Selection) -> Iterator[Cells]:
        line = 1
        for batch in self._batches(max(1000, _CHUNK_CELLS // wanted.width)):
            origin = RowOrigin(self.name, np.arange(line, line + len(batch)), self.row_word)
            cells = Cells(origin, {index: _simple(batch.column(index)) for index in wanted.columns})
            yield cells.take(origin.lines > wanted.after_line)
            line += len(batch)

    def _batches(self, rows: int) -> Iterator[pa.RecordBatch]:
        try:
            if self.format == "Feather":
                yield from feather.read_table(self.source.path).to_batches(rows)
                return
            with pq.ParquetFile(self.source.path, pre_buffer=False) as file:
                limits.check_columns(self.name, file.metadata.num_columns)
                yield from file.iter_batches(rows)
        except (pa.ArrowException, OSError):
            raise self.source.error(f"the {self.format} file is damaged or cut off. Copy it again.") from None


def _simple(column: pa.Array) -> pa.Array:
    """A column as text, numbers or stamps."""
    if pa.types.is_dictionary(column.type):
        column = column.dictionary_decode()
    if pa.types.is_integer(column.type) or pa.types.is_timestamp(column.type):
        return column
    if pa.types.is_floating(column.type) or pa.types.is_decimal(column.type):
        return column.cast(pa.float64(), safe=False)
    try:
        is_duration = pa.types.is_duration(column.type)
        return pa.array(map(cell_text, column.to_pylist())) if is_duration else as_text(column)
    except pa.ArrowException:
        return pa.array([""] * len(column))


def _head_texts(column: pa.Array) -> list[str]:
    values = column if pa.types.is_floating(column.type) else as_text(column)
    return list(map(cell_text, values.to_pylist()))
