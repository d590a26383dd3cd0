"""CSV, Excel and Parquet behind one face: the first rows to look at, and then all rows in chunks."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from data_lake.sources.reading import Source
from data_lake.sources.table.cells import Cells, Row, as_text, from_rows, join

if TYPE_CHECKING:
    from data_lake.sources.settings import ReadSettings

Types = Mapping[int, pa.DataType]

HEAD_ROWS = 300
_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


class Grid:
    name: str
    format: str
    head: list[Row]
    """The first rows that hold anything, trimmed."""
    understood: list[str]
    row_word = "line"
    separator: str | None = None
    header_line: int | None = None
    """Where the format itself says which row is the header."""

    def read(
        self, after_line: int, width: int, columns: Sequence[int], typed: Types, decimal: str
    ) -> Iterator[Cells]:
        raise NotImplementedError

    def has_no_decimal_commas(self) -> bool:
        """Whether the format alone rules them out, which saves looking through the numbers."""
        return False

    def chunks(
        self,
        *,
        after_line: int,
        width: int,
        columns: Sequence[int] | None = None,
        typed: Types | None = None,
        decimal: str = ".",
    ) -> Iterator[Cells]:
        """The rows that hold anything in `columns`. Those in `typed` come parsed where that is quick."""
        for cells in self.read(
            after_line, width, range(width) if columns is None else columns, typed or {}, decimal
        ):
            if len(cells := _without_empty_rows(cells)):
                yield cells

    def cells(self, *, after_line: int, width: int) -> Cells:
        chunks = list(self.chunks(after_line=after_line, width=width))
        return join(chunks) if chunks else from_rows([], range(width), self.name, self.row_word)


def open_grid(source: Source, settings: ReadSettings | None = None, *, separator: str | None = None) -> Grid:
    from data_lake.sources.table import delimited, parquet, workbook

    with source.path.open("rb") as file:
        mark = file.read(4)
    if mark == b"PAR1":
        return parquet.ParquetGrid(source)
    if mark in _WORKBOOK_MARKS:
        return workbook.SheetGrid(source, settings.sheet if settings else None)
    return delimited.TextGrid(source, settings.encoding if settings else None, separator)


def _without_empty_rows(cells: Cells) -> Cells:
    empty = np.ones(len(cells), dtype=bool)
    for column in cells.columns.values():
        if pa.types.is_dictionary(column.type):
            column = as_text(column)
        if pa.types.is_string(column.type):
            column = pc.if_else(pc.equal(pc.ascii_trim_whitespace(column), ""), None, True)
        if not column.null_count:
            return cells
        empty &= column.is_null().to_numpy(zero_copy_only=False)
    return cells.take(~empty)
