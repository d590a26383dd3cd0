"""The interface of an opened table file: its first rows, and then all rows in chunks."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from data_lake.sources.table.parsing.cells import Cells, Row, as_text, from_rows, join

Types = Mapping[int, pa.DataType]

HEAD_ROWS = 300


class Selection(NamedTuple):
    """What to read of a table that is `width` columns wide."""

    after_line: int
    width: int
    columns: Sequence[int]
    typed: Types = {}
    """These columns come parsed, where that is quick."""
    decimal: str = "."


class TableFile:
    name: str
    format: str
    head: list[Row]
    """The first rows that hold anything, trimmed."""
    understood: list[str]
    row_word = "line"
    separator: str | None = None
    header_line: int | None = None
    """Where the format itself says which row is the header."""

    last_line: float = math.inf
    """Rows beyond it are not read."""

    def rows(self) -> Iterator[Row]:
        """Every row that holds anything, trimmed."""
        raise NotImplementedError

    def read(self, wanted: Selection) -> Iterator[Cells]:
        raise NotImplementedError

    def has_no_decimal_commas(self) -> bool:
        """Whether the format alone rules them out, which saves looking through the numbers."""
        return False

    def chunks(self, wanted: Selection) -> Iterator[Cells]:
        """The rows that hold anything in the columns wanted."""
        for cells in self.read(wanted):
            if len(cells := _without_empty_rows(cells.take(cells.lines <= self.last_line))):
                yield cells

    def cells(self, *, after_line: int, width: int) -> Cells:
        chunks = list(self.chunks(Selection(after_line, width, range(width))))
        return join(chunks) if chunks else from_rows([], range(width), self.name, self.row_word)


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
