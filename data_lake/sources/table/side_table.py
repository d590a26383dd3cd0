"""A small side table, such as a power curve or a list of sites, read whole."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from data_lake.sources.arrays import Floats
from data_lake.sources.reading import Request, Source
from data_lake.sources.settings import ReadSettings
from data_lake.sources.table.input_table import InputTable
from data_lake.sources.table.io.open import open_table
from data_lake.sources.table.parsing import words
from data_lake.sources.table.parsing.cell_types import NUMBER, unit_suffix
from data_lake.sources.table.parsing.cells import Cells, Row
from data_lake.sources.table.parsing.numbers import is_missing, is_number, read_numbers
from data_lake.sources.table.sniff.decimal import guess_decimal
from data_lake.sources.table.sniff.header import find_header
from data_lake.sources.units import any_unit, parse_unit

# No dataset's settings apply to a side table.
_NO_REQUEST = Request("", ReadSettings(kind="history"))


class SideTable:
    totals: tuple[str, ...] = ("total", "sum", "average")
    """Rows whose first cell is one of these are left out."""

    def __init__(self, source: Source) -> None:
        file = open_table(source)
        self.table = InputTable(file, find_header(file, self.header_row(file.head)), _NO_REQUEST)
        if not len(
            cells := file.cells(after_line=self.table.header.last_line, width=len(self.table.columns))
        ):
            raise self.table.no_rows()
        self.cells = self._without_notes(cells)

    def header_row(self, head: Sequence[Row]) -> Row | None:
        """The header, for a kind of table that can tell it by its words."""
        return None

    def frame(self) -> pd.DataFrame:
        """The table with its headers trimmed and its columns of numbers parsed."""
        kept = [c for c in self.table.columns if self.table.names[c] or any(self.cells.distinct(c)[0])]
        labels = [self.table.label(column) for column in kept]
        if twice := [label for label in labels if labels.count(label) > 1]:
            raise self.table.error(f'two columns are both called "{twice[0]}". Rename or remove one.')
        return pd.DataFrame({self.table.label(column): self.values(column) for column in kept})

    def numbers(self, column: int, *, below_1000: bool = False) -> Floats:
        cells, factors = self._without_units(column)
        decimal = guess_decimal(self.table, [column], below_1000=below_1000)
        return self.table.numbers(cells, column, decimal) * factors

    def values(self, column: int) -> NDArray:
        """Numbers where every cell is one; else text, with None for a blank. Codes such as 007 are text."""
        texts = self.cells.texts(column)
        is_code = any(re.fullmatch(r"0\d+|\d{16,}", text) for text in texts)
        cells, factors = self._without_units(column)
        if not is_code and not all(read_numbers(cells[column], mark)[1].any() for mark in ".,"):
            return self.numbers(column)
        if not is_code and self.table.types[column] == NUMBER:
            values, bad = read_numbers(cells[column], guess_decimal(self.table, [column]))
            return np.where(bad, texts, (values * factors).astype(object))
        return np.array([text or None for text in texts], dtype=object)

    def _without_units(self, column: int) -> tuple[Cells, Floats]:
        """The cells without the units typed in them, and the factors that bring each to the header's unit."""
        texts, own = self.cells.texts(column), any_unit(self.table.names[column])
        factors = np.ones(len(texts))
        for row, text in enumerate(texts):
            if (suffix := unit_suffix(text)) and (unit := parse_unit(suffix)):
                own = own or unit
                if replace(unit, factor=own.factor) != own:
                    raise self.cells.error(
                        row, f'"{text}" cannot be put in {own.label}, as its column is. Mend it.'
                    )
                texts[row], factors[row] = text.removesuffix(suffix), unit.factor / own.factor
        return Cells(self.cells.origin, {column: pa.array(texts, pa.string())}), factors

    def _without_notes(self, cells: Cells) -> Cells:
        """Drop comments, repeated headers, and the rows at the end that are one cell of text."""
        rows = np.column_stack([cells.texts(column) for column in self.table.columns])
        headers = [[row[column] for column in self.table.columns] for row in self.table.header.rows]
        lone = ((rows != "").sum(axis=1) == 1) & (len(self.table.columns) > 1)
        keep = np.array([row not in headers for row in rows.tolist()])
        has_numbers = np.array([any(map(is_number, row)) for row in rows])
        keep &= has_numbers | ~np.array([text.startswith("#") for text in rows[:, 0]])
        keep &= ~np.array([all(map(is_missing, row)) for row in rows])
        keep &= ~np.array([words.fold(text) in self.totals for text in rows[:, 0]])
        for index in reversed(range(len(rows))):
            if has_numbers[index] or not (lone[index] or re.match(r"\w+:|[*©#]", rows[index, 0])):
                break
            keep[index] = False
        return cells.take(keep)
