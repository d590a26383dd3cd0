"""Separated text. Arrow parses the chunks that are regular, and Python's `csv` those that are not."""

import csv
import io
import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import chain, islice

import numpy as np
import pyarrow as pa
import pyarrow.csv

from data_lake.sources import limits
from data_lake.sources.errors import NoReadings, ReadError
from data_lake.sources.reading import Source
from data_lake.sources.settings import ReadSettings
from data_lake.sources.table.io.encoding import find_encoding, head_text, utf8_chunks
from data_lake.sources.table.io.table_file import HEAD_ROWS, Selection, TableFile
from data_lake.sources.table.parsing.cell_types import is_figure
from data_lake.sources.table.parsing.cells import Cells, Row, RowOrigin, from_rows, tidy
from data_lake.sources.table.parsing.dates import is_stamp
from data_lake.sources.table.parsing.numbers import is_number
from models.common.errors import DataError

_NAMES = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", "  ": "spaces", " ": "spaces"}
_ONE_NUMBER = re.compile(r"[^,]*|-?\d+,\d+\s*")
_UNKNOWN = "in a layout that Wattlake does not know"
_DOCUMENTS = {
    r"<(?:!doctype html|html|head|body|table|div)|<\?xml[^>]*>\s*<(?:!doctype )?html": "a web page, and not a table",
    r"<(?!\w+>[,;\t])[?!a-z]": f"XML {_UNKNOWN}",
    r'\{\s*["}]|\[\s*[\[{]|\[[-\d\s.,]*(?:\]\s*)?\Z|\[\s*"[^\]]*\]?\s*\Z': f"JSON {_UNKNOWN}",
    r"%PDF": "a PDF document, and not a table",
}


class CsvFile(TableFile):
    format = "CSV"

    def __init__(self, source: Source, settings: ReadSettings, separator: str | None = None) -> None:
        # The settings `header_row` and `rows` bound the part of the file that shows the separator.
        first, self.last_line = settings.rows or (1, math.inf)
        first = settings.header_row or first
        self.source, self.name, self.encoding = source, source.name, find_encoding(source, settings.encoding)
        _refuse_documents(source)
        chunks = map(io.BytesIO, utf8_chunks(source, self.encoding))
        count = int(min(HEAD_ROWS, max(1, self.last_line - first + 1)))
        lines = islice(chain.from_iterable(chunks), first - 1, first - 1 + count)
        texts = [line.decode() for line in lines]
        declared = re.fullmatch(r'"?sep=(.)"?[\s,;]*', texts[0], re.IGNORECASE) if texts else None
        self.separator = declared[1] if declared else separator or _find_separator(texts)
        if self.separator == settings.decimal and all(map(_ONE_NUMBER.fullmatch, texts)):
            self.separator = ";"  # One column of numbers with decimal commas.
        self.delimiter = "\t" if self.separator.startswith(" ") else self.separator
        limits.check_columns(self.name, max(map(self._width, texts), default=0))
        self.spaced_quotes = any(f'{self.delimiter} "' in text for text in texts)
        self._declares_separator = bool(declared)
        self.head = list(islice(self.rows(), HEAD_ROWS))
        self.understood = [f"separated by {_NAMES.get(self.separator, repr(self.separator))}"]
        if self.encoding != "utf-8":
            self.understood.append(f"text in {self.encoding}")

    def _width(self, line: str) -> int:
        if self.delimiter != self.separator:
            return len(line.split())
        return line.rstrip(f"\n{self.delimiter}").count(self.delimiter) + 1

    def rows(self) -> Iterator[Row]:
        for data, lines in self._texts(int(self._declares_separator)):
            for row in self._rows(data, lines):
                limits.check_columns(self.name, len(row.cells) * any(row.cells[limits.TABLE_COLUMNS :]))
                yield Row(row.line, tuple(map(tidy, row.cells)))

    def read(self, wanted: Selection) -> Iterator[Cells]:
        for data, line in self._texts(wanted.after_line):
            cells = self._regular(data, line, wanted) if wanted.typed else None
            cells = cells or self._regular(data, line, wanted._replace(typed={}, decimal="."))
            yield cells or self._irregular(data, line, wanted.width, wanted.columns)

    def has_no_decimal_commas(self) -> bool:
        chunks = utf8_chunks(self.source, self.encoding)
        return self.separator == "," and not any(b'"' in data for data in chunks)

    def _texts(self, after_line: int) -> Iterator[tuple[bytes, range]]:
        """Each chunk past a line, and the numbers of its lines."""
        line = 1
        for data in utf8_chunks(self.source, self.encoding):
            start = 0
            while line <= after_line and start < len(data):
                start, line = data.index(b"\n", start) + 1, line + 1
            if data := data[start:]:
                count = int(np.count_nonzero(np.frombuffer(data, np.uint8) == ord("\n")))
                if line + count - 1 > self.last_line:
                    if (count := int(self.last_line) - line + 1) > 0:
                        data = b"".join(islice(io.BytesIO(data), count))
                        yield self._tabbed(data), range(line, line + count)
                    return
                yield self._tabbed(data), range(line, line + count)
                line += count

    def _tabbed(self, data: bytes) -> bytes:
        if self.delimiter == self.separator:
            return data
        gap = rb'("[^"\n]*")|[ \t]{%d,}' % len(str(self.separator))
        return re.sub(gap, lambda match: match[1] or b"\t", re.sub(rb"(?m)^[ \t]+|[ \t]+$", b"", data))

    def _regular(self, data: bytes, lines: range, wanted: Selection) -> Cells | None:
        _, width, columns, typed, decimal = wanted
        count = len(next(self._rows(data[: data.index(b"\n")], lines), Row(0, ())).cells) or width
        if self.spaced_quotes or count <= max(columns):
            return None
        spare = range(width, count)
        types = {str(index): typed.get(index, pa.string()) for index in (*columns, *spare)}
        # A copy, since an Arrow thread that lets go of Python's bytes while Python exits aborts the process.
        (copy := pa.BufferOutputStream()).write(data)
        try:
            table = pa.csv.read_csv(
                copy.getvalue(),
                pa.csv.ReadOptions(column_names=[str(index) for index in range(count)]),
                pa.csv.ParseOptions(delimiter=self.delimiter, ignore_empty_lines=False),
                pa.csv.ConvertOptions(
                    column_types=types,
                    include_columns=list(types),
                    decimal_point=decimal,
                    null_values=[""],
                    check_utf8=False,
                ),
            )
        except pa.ArrowInvalid:
            return None
        if len(table) != len(lines) or any(table[str(index)].unique().to_pylist() != [""] for index in spare):
            return None
        origin = RowOrigin(self.name, np.arange(lines.start, lines.stop))
        return Cells(origin, {index: table[str(index)].combine_chunks() for index in columns})

    def _irregular(self, data: bytes, lines: range, width: int, columns: Sequence[int]) -> Cells:
        rows = list(self._rows(data, lines))
        for row in rows:
            is_too_wide = any(map(str.strip, row.cells[width:]))
            if is_too_wide and any(is_number(tidy(cell)) for cell in row.cells[width - 1 :]):
                if row[0].lstrip().startswith("#") or not self._may_be_data(row, width):
                    continue
                raise ReadError(
                    f"{self.name}, line {row.line}: the row has {len(row.cells)} cells, but the header has {width}. "
                    "Put quotation marks around any cell that holds the separator, such as a decimal comma."
                )
        return from_rows(rows, columns, self.name, self.row_word)

    def _may_be_data(self, row: Row, width: int) -> bool:
        """A summary's rows may be wider than the table, but start with a label where the table has dates."""
        is_dated = any(is_stamp(tidy(cell)) for cell in row.cells[: self._date_position])
        if self._date_position and not is_dated and not re.search(r"\d", row[0]):
            return False
        return any(is_stamp(tidy(cell)) or is_number(cell) for cell in row.cells[:width])

    @cached_property
    def _date_position(self) -> int:
        """Where most of the first rows have a date, counted from 1; or 0."""
        firsts = (next((i for i, c in enumerate(row.cells[:8], 1) if is_stamp(c)), 0) for row in self.head)
        dated = Counter(filter(None, firsts))
        return max(dated, key=dated.__getitem__, default=0)

    def _rows(self, data: bytes, lines: range) -> Iterator[Row]:
        texts = (line.decode() for line in io.BytesIO(data))
        # A quotation mark in a comment opens nothing.
        texts = (text.replace('"', "") if text[0] == "#" and text.count('"') % 2 else text for text in texts)
        reader, done = csv.reader(texts, delimiter=self.delimiter, skipinitialspace=True), 0
        try:
            for cells in reader:
                if reader.line_num > done + 1 and any(map(self._spans_data_rows, cells)):
                    raise csv.Error
                if "".join(cells).strip():
                    yield Row(lines.start + reader.line_num - 1, tuple(cells))
                done = reader.line_num
        except csv.Error:
            raise DataError(
                f"{self.name}, line {lines.start + done}: a quotation mark is never closed, or a cell is "
                "longer than any table's. Mend the line."
            ) from None

    def _spans_data_rows(self, cell: str) -> bool:
        later = [line.split(self.delimiter) for line in cell.split("\n")[1:]]
        return any(len(parts) > 1 and any(map(is_figure, parts)) for parts in later)


def _refuse_documents(source: Source) -> None:
    start = head_text(source).lstrip()
    for pattern, what in _DOCUMENTS.items():
        if re.match(pattern, start, re.IGNORECASE):
            raise NoReadings(f"{source.name}: this is {what}. Download or save the readings as CSV.")


def _find_separator(lines: list[str]) -> str:
    """Find the separator in the rows of data, which comments and a long preamble must not outvote."""
    filled = [line.strip("\n")[:2000] for line in lines if line.strip()]
    plain = [line for line in filled if not line.startswith(("#", "//"))]
    plain = plain if len(plain) > 1 else filled
    numeric = [line for line in plain if sum(map(str.isdigit, line)) * 2 > sum(map(str.isalnum, line))]
    first = plain.index(numeric[0]) if numeric else 0
    return _best_separator(plain[first - 1 :] if first > len(numeric) > 1 else plain)


def _best_separator(filled: list[str]) -> str:
    """The separator that cuts the lines most evenly into the most numbers and stamps."""
    sample = filled[:10] + filled[10:][:: max(1, len(filled) // 20)]
    scores = {mark: _score(sample, mark) for mark in _NAMES if any(mark in line for line in sample)}
    proper = {mark: score for mark, score in scores.items() if mark[0] != " " and score[0] + score[1] > 0}
    spaced = {mark: score for mark, score in scores.items() if mark[0] == " " and score[0] > 0}
    best = max(proper, key=proper.__getitem__, default=",")
    # Spaces also sit inside stamps and beside separators, so they must do clearly better.
    rival = max(spaced, key=lambda mark: (round(spaced[mark][0], 1), len(mark)), default=None)
    return rival if rival and spaced[rival][0] > proper.get(best, (0, 0))[0] + 0.2 else best


def _score(lines: list[str], mark: str) -> tuple[float, int]:
    """The share of the text that falls into numbers and stamps, and the count of lines of the usual width."""
    gap = re.escape(mark) + ("+" if mark[0] == " " else "")
    cut = re.compile(rf'\s*"((?:[^"]|"")*)"\s*(?:{gap}|$)|(.*?)(?:{gap}|$)')
    rows = [[tidy(quoted or bare) for quoted, bare in cut.findall(line.strip(" "))][:-1] for line in lines]
    # A blank last cell is a cell too.
    rows = [
        [*row, ""] if line.rstrip(" ").endswith(mark) else row for row, line in zip(rows, lines, strict=True)
    ]
    rows = [row for row in rows if len(row) > 1]
    typed = sum(len(cell.replace(" ", "")) for row in rows for cell in row if is_figure(cell))
    total = sum(len(re.sub(r'[\s"]', "", line.replace(mark, ""))) for line in lines)
    even = max(Counter(map(len, rows)).values(), default=0)
    return (round(typed / max(total, 1), 2), even) if even * 3 >= len(lines) else (0, 0)
