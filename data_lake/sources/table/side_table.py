"""A small side table, such as a power curve or a list of sites, read whole."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from data_lake.sources.reading import Request, Source
from data_lake.sources.settings import ReadSettings
from data_lake.sources.table.header import NUMBER, TEXT, find_header
from data_lake.sources.table.input_table import InputTable
from data_lake.sources.table.io.open import open_table
from data_lake.sources.table.parsing import words
from data_lake.sources.table.parsing.cells import Cells, Row
from data_lake.sources.table.parsing.numbers import is_missing, is_number, read_numbers

# No dataset's settings apply to a side table.
_NO_REQUEST = Request("", ReadSettings(kind="history"))


class SideTable:
    totals: tuple[str, ...] = ("total", "sum", "average")
    """Rows whose first cell is one of these are left out."""

    def __init__(self, source: Source) -> None:
        file = open_table(source)
        self.table = InputTable(file, find_header(file, self.header_row(file.head)), _NO_REQUEST)
        self.columns = range(len(self.table.names))
        for column in self.name_columns():
            self.table.types[column] = TEXT
        self.cells = self._without_notes(self.table.cells())

    def header_row(self, head: Sequence[Row]) -> Row | None:
        """The header, for a kind of table that can tell it by its words."""
        return None

    def name_columns(self) -> list[int]:
        """The columns that are text whatever they hold, so that a name such as "50%" stays whole."""
        return []

    def frame(self) -> pd.DataFrame:
        """The table with its headers trimmed and its columns of numbers parsed."""
        kept = [c for c in self.columns if self.table.names[c] or any(self.cells.distinct(c)[0])]
        labels = [self.table.label(column) for column in kept]
        if twice := [label for label in labels if labels.count(label) > 1]:
            raise self.table.error(f'two columns are both called "{twice[0]}". Rename or remove one.')
        return pd.DataFrame({self.table.label(column): self.values(column) for column in kept})

    def numbers(self, column: int, *, below_1000: bool = False) -> NDArray[np.float64]:
        return self.table.numbers(self.cells, column, self.table.decimal([column], below_1000=below_1000))

    def values(self, column: int) -> NDArray:
        """Numbers where every cell is one; else text, with None for a blank. Codes such as 007 are text."""
        texts = self.cells.texts(column)
        is_code = any(re.fullmatch(r"0\d+|\d{16,}", text) for text in texts)
        if not is_code and not all(read_numbers(self.cells[column], mark)[1].any() for mark in ".,"):
            return self.numbers(column)
        if not is_code and self.table.types[column] == NUMBER:
            decimal = self.table.decimal([column])
            values, bad = read_numbers(self.cells[column], decimal)
            return np.where(bad, texts, values.astype(object))
        return np.array([text or None for text in texts], dtype=object)

    def _without_notes(self, cells: Cells) -> Cells:
        """Drop comments, repeated headers, and the rows at the end that are one cell of text."""
        rows = np.column_stack([cells.texts(column) for column in self.columns])
        headers = [[row[column] for column in self.columns] for row in self.table.header.rows]
        lone = ((rows != "").sum(axis=1) == 1) & (len(self.columns) > 1)
        keep = np.array([row not in headers for row in rows.tolist()])
        keep &= ~np.array([text.startswith("#") for text in rows[:, 0]]) | np.array(
            [any(map(is_number, r)) for r in rows]
        )
        keep &= ~np.array([all(map(is_missing, row)) for row in rows])
        keep &= ~np.array([words.fold(text) in self.totals for text in rows[:, 0]])
        for index in reversed(range(len(rows))):
            if any(map(is_number, rows[index])) or not (
                lone[index] or re.match(r"\w+:|[*©#]", rows[index, 0])
            ):
                break
            keep[index] = False
        return cells.take(keep)
