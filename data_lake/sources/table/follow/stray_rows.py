"""Rows that hold no reading: totals, notes, footers and repeated headers."""

import math
import re
from collections.abc import Collection
from dataclasses import dataclass, field

import numpy as np

from data_lake.sources.arrays import Flags
from data_lake.sources.table.input_table import InputTable
from data_lake.sources.table.io.table_file import Selection
from data_lake.sources.table.parsing import words
from data_lake.sources.table.parsing.cells import Cells
from data_lake.sources.table.parsing.numbers import is_number
from models.common.errors import DataError
from models.common.text import some

MAX_STRAY_ROWS = 100_000
MAX_SUMMARY_ROWS = 400
"""More rows of numbers than this are data, whatever heads them."""
_SUMMARY = words.vocabulary("summary")
_TOTAL_OR_SUMMARY = words.Vocabulary(words.TOTAL | _SUMMARY)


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
    _label_line: int = 0
    """The latest row of text below the data. Whatever cannot be read after it may belong to a summary."""
    _data_line: int = 0
    _heading_line: int = 0
    _summaries: list[list[float]] = field(default_factory=list)
    """The first and last line of each summary that has a header of its own. No row in one is a reading."""
    _doubtful_rows: int = 0

    def kept(self, cells: Cells, valid: Flags) -> Flags:
        """Return which rows are readings, given which have a valid time."""
        if valid.all() and not (self.footer or self._summaries):
            self._data_line = int(cells.lines[-1]) if len(valid) else self._data_line
            return valid
        lines = cells.lines[valid]
        for row in np.flatnonzero(~valid):
            if before := np.searchsorted(lines, cells.lines[row]):
                self._data_line = int(lines[before - 1])
            self._classify(cells, int(row))
        summary = np.zeros(len(valid), bool)
        for first, last in self._summaries:
            summary |= valid & (first < cells.lines) & (cells.lines < last)
        self._doubtful_rows += int(summary.sum())
        if self._doubtful_rows > MAX_SUMMARY_ROWS:
            if self.footer:
                raise self.footer[1]
            raise self.table.second_table(int(self._summaries[0][0]), self._data_line)
        self.lines += cells.lines[summary].tolist()
        lines = cells.lines[valid & ~summary]
        self._data_line = int(lines[-1]) if len(lines) else self._data_line
        if self.footer and self._data_line > self.footer[0]:
            raise self.footer[1]
        return valid & ~summary

    def record(self) -> None:
        if self.lines:
            where = f"{self.table.file.row_word} {some(list(map(str, sorted(self.lines))), 1)}"
            self.table.repairs.append(f"{where}: a note, total or repeated header was left out")

    def _classify(self, cells: Cells, row: int) -> None:
        texts, line = cells.row(row), int(cells.lines[row])
        when = " ".join(filter(None, (texts[column] for column in self.time_columns)))
        self.lines.append(line)
        if len(self.lines) > MAX_STRAY_ROWS:
            raise self._refusal(cells, row, when)
        if self._is_header(texts, line) or self._in_summary or when.startswith(("#", "//")):
            return
        has_numbers = any(is_number(texts[column]) for column in self.value_columns)
        is_total = any(_TOTAL_OR_SUMMARY.within(texts[column]) for column in self.time_columns)
        if self._data_line and not has_numbers and self._names_columns(texts):
            self._second_table(line)
        if self._data_line and when[:1].isalpha() and (is_total or not has_numbers):
            self._label_line = line
            self._heading_line = line if is_total and not has_numbers else self._heading_line
        if is_total:
            return
        digits = sum(map(str.isdigit, when))
        looks_like_data = digits * 2 > len(when) or (has_numbers and (when[:1].isdigit() or digits >= 8))
        is_stamp = when[:1].isdigit() and digits >= 8
        may_be_reading = looks_like_data and (is_stamp or self._label_line <= self._data_line)
        if may_be_reading and not re.match(r"[^\W\d]{4,}\D*:", when):
            raise self._refusal(cells, row, when)
        if has_numbers or looks_like_data:
            self._doubtful_rows += 1
            self.footer = self.footer or (line, self._refusal(cells, row, when))

    def _names_columns(self, texts: dict[int, str]) -> bool:
        first = texts[min(self.time_columns)]
        names_time = any(each.names(first) for each in (words.TIME, words.YEAR, words.MONTH, words.DAY))
        return names_time and sum(map(bool, texts.values())) > 1

    @property
    def _in_summary(self) -> bool:
        return bool(self._summaries) and self._summaries[-1][1] == math.inf

    def _second_table(self, line: int) -> None:
        """A summary is left out. Any other table is refused if it has readings."""
        if self._in_summary:
            return
        if self._heading_line > self._data_line or (not self.footer and self._starts_summary(line)):
            self._summaries.append([line, math.inf])
        else:
            self.footer = self.footer or (line, self.table.second_table(line, self._data_line))

    def _starts_summary(self, line: int) -> bool:
        """Whether a header says "Summary", or the row under it is labelled as a total."""
        cells = next(self.table.file.chunks(Selection(line - 1, len(self.table.names), self.table.columns)))
        header, first = (cells.row(row).values() for row in (0, min(1, len(cells) - 1)))
        return any(map(_SUMMARY.within, header)) or (len(cells) > 1 and any(map(words.TOTAL.names, first)))

    def _is_header(self, texts: dict[int, str], line: int) -> bool:
        for header in self.table.header.rows:
            if all(words.fold(texts[column]) == words.fold(header[column]) for column in self.time_columns):
                shown = {c: text for c, text in texts.items() if text and header[c]}
                if all(words.fold(text) == words.fold(header[c]) for c, text in shown.items()):
                    if self._in_summary:
                        self._summaries[-1][1] = line
                    return True
                if any(header[column] for column in self.time_columns):
                    self._second_table(line)
                    return True
        return False

    def _refusal(self, cells: Cells, row: int, when: str) -> DataError:
        if not when:
            fault = f"the row has readings but no {self.expected}"
            return cells.error(row, f"{fault}. Fill it in, or remove the row.")
        order = self.table.settings.date_order
        remedy = f'check date_order = "{order}"' if order else "set time_format or rows"
        remedy = "check time_format" if self.table.settings.time_format else remedy
        fault = f'"{when[:60]}" is not a {self.expected}'
        return cells.error(row, f"{fault}. Mend or remove the row, or {remedy} {self.table.section}.")
