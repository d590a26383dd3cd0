"""Delimited text without a header row, whose fields are identified by position."""

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime

from data_lake.sources import limits
from data_lake.sources.reading import Source
from models.common.errors import DataError


@dataclass(frozen=True)
class FieldLine:
    source: Source
    line: int
    cells: list[str]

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

    def day(self, fields: slice) -> date:
        text = "".join(cell.zfill(2) for cell in self.cells[fields])
        try:
            day = datetime.strptime(text, "%Y%m%d").date()
        except ValueError:
            day = date.min
        if not 1900 < day.year < 2200:
            raise self.error(f'"{text[:40]}" is not a date')
        return day


def read_lines(source: Source) -> Iterator[FieldLine]:
    limits.check_size(source, limits.DOCUMENT_BYTES, "such a file")
    content = source.path.read_bytes()
    is_wide = content.startswith((b"\xff\xfe", b"\xfe\xff"))
    lines = content.decode("utf-16" if is_wide else "utf-8-sig", "replace").splitlines()
    rows = csv.reader(lines, delimiter=max(";,\t", key="".join(lines[:5]).count))
    try:
        yield from (FieldLine(source, rows.line_num, [cell.strip() for cell in row]) for row in rows if row)
    except csv.Error as error:
        raise FieldLine(source, rows.line_num, []).error(str(error)) from error
