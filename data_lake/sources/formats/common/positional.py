"""Delimited text without a header row, whose fields are identified by position."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from data_lake.sources import limits
from data_lake.sources.reading import Source
from data_lake.sources.settings import ReadSettings
from data_lake.sources.table.io.delimited import CsvFile
from data_lake.sources.table.io.encoding import head_text
from data_lake.sources.table.parsing.dates import date_readings
from models.common.errors import DataError


@dataclass(frozen=True)
class FieldLine:
    source: Source
    line: int
    cells: tuple[str, ...]

    def error(self, fault: str) -> DataError:
        return DataError(f"{self.source.name}, line {self.line}: {fault}. Download the file again.")

    def text(self, field: int) -> str:
        if field >= len(self.cells):
            raise self.error("the line is cut short")
        return self.cells[field]

    def number(self, field: int) -> float:
        """NaN for a blank."""
        text = self.text(field)
        if not re.fullmatch(r"(-?(\d+[.,]?\d*|[.,]\d+))?", text):
            raise self.error(f'"{text[:40]}" is not a number')
        return float(text.replace(",", ".") or "nan")

    def day(self, fields: slice, order: str = "ymd") -> np.datetime64:
        text = "-".join(self.cells[fields])
        if (days := date_readings(text).get(order)) is None:
            raise self.error(f'"{text[:40]}" is not a date')
        return np.datetime64(days, "D")


def read_lines(source: Source) -> Iterator[FieldLine]:
    limits.check_size(source, limits.DOCUMENT_BYTES, "such a file")
    marks = head_text(source)[:2000]
    file = CsvFile(source, ReadSettings(kind="load", encoding="cp1252"), max(";,\t", key=marks.count))
    return (FieldLine(source, row.line, row.cells) for row in file.rows())
