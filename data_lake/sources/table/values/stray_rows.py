"""Rows that hold no reading: totals, notes, footers and repeated headers."""

from collections.abc import Collection
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from data_lake.sources.table.input_table import InputTable
from data_lake.sources.table.parsing import words
from data_lake.sources.table.parsing.cells import Cells
from data_lake.sources.table.parsing.numbers import is_number
from models.common.errors import DataError
from models.common.text import some

MAX_STRAY_ROWS = 100_000


@dataclass
class StrayRows:
    """Classifies rows without a valid time. One that may be a reading raises an error."""

    table: InputTable
    time_columns: Collection[int]
    value_columns: Collection[int]
    expected: str
    lines: list[int] = field(default_factory=list)
    footer: tuple[int, DataError] | None = None
    """A row with numbers but no time, which is a footer only if no data follows it."""

    def drop(self, cells: Cells, valid: NDArray[np.bool_]) -> Cells:
        for row in np.flatnonzero(~valid):
            self._classify(cells, int(row))
        if self.footer and (cells.lines[valid] > self.footer[0]).any():
            raise self.footer[1]
        return cells.take(valid)

    def record(self) -> None:
        if self.lines:
            where = f"{self.table.file.row_word} {some(list(map(str, self.lines)), 1)}"
            self.table.repairs.append(f"{where}: a note, total or repeated header was left out")

    def _classify(self, cells: Cells, row: int) -> None:
        texts = cells.row(row)
        when = " ".join(filter(None, (texts[column] for column in self.time_columns)))
        self.lines.append(int(cells.lines[row]))
        if len(self.lines) > MAX_STRAY_ROWS:
            raise self._refusal(cells, row, when)
        if self._is_header(texts) or when.startswith(("#", "//")) or self._is_total(texts):
            return
        has_numbers = any(is_number(texts[column]) for column in self.value_columns)
        digits = sum(map(str.isdigit, when))
        if digits * 2 > len(when) or (has_numbers and (when[:1].isdigit() or digits >= 8)):
            raise self._refusal(cells, row, when)
        if has_numbers:
            self.footer = self.footer or (int(cells.lines[row]), self._refusal(cells, row, when))

    def _is_header(self, texts: dict[int, str]) -> bool:
        for header in self.table.header.rows:
            if all(words.fold(texts[column]) == words.fold(header[column]) for column in self.time_columns):
                shown = {c: text for c, text in texts.items() if text and header[c]}
                if any(words.fold(text) != words.fold(header[c]) for c, text in shown.items()):
                    if any(header[column] for column in self.time_columns):
                        raise self.table.error(
                            f"a second table, with other columns, starts at {self.table.file.row_word} "
                            f"{self.lines[-1]}. Put each table in a file of its own."
                        )
                    continue
                return True
        return False

    def _is_total(self, texts: dict[int, str]) -> bool:
        return any(words.TOTAL.within(texts[column]) for column in self.time_columns)

    def _refusal(self, cells: Cells, row: int, when: str) -> DataError:
        if not when:
            return cells.error(
                row, f"the row has readings but no {self.expected}. Fill it in, or remove the row."
            )
        order = self.table.settings.date_order
        remedy = f'check date_order = "{order}"' if order else "check time_column"
        return cells.error(
            row,
            f'"{when[:60]}" is not a {self.expected}. Mend or remove the row, or {remedy} {self.table.section}.',
        )
