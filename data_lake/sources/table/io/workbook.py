"""A sheet of an Excel or OpenDocument workbook, as text that the rest of the reader takes like any other."""

from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from itertools import islice

from python_calamine import CalamineError, CalamineWorkbook

from data_lake.sources import limits
from data_lake.sources.errors import ReadError
from data_lake.sources.reading import Source
from data_lake.sources.table.io.table_file import HEAD_ROWS, Selection, TableFile
from data_lake.sources.table.parsing.cell_types import is_figure
from data_lake.sources.table.parsing.cells import Cells, Row, from_rows, listed, tidy
from data_lake.sources.table.parsing.words import fold
from models.common.errors import DataError

WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_CHUNK_ROWS = 50_000
_EXCEL_EPOCH = datetime(1899, 12, 31)


class WorkbookFile(TableFile):
    format = "Excel"
    row_word = "row"

    def __init__(self, source: Source, sheet: str | None) -> None:
        self.name = source.name
        try:
            with source.path.open("rb") as file, CalamineWorkbook.from_filelike(file) as book:
                names = self._named(book.sheet_names, sheet) if sheet else book.sheet_names
                sheets = {
                    name: book.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in names
                }
        except CalamineError as error:
            raise DataError(
                f"{self.name}: the workbook cannot be opened ({error}). Save it again, without a password."
            ) from None
        title = self._only_table(sheets)
        self.values = sheets[title]
        limits.check_columns(self.name, max(map(len, self.values), default=0))
        self.head = list(islice(self.rows(), HEAD_ROWS))
        self.understood = [f'sheet "{title}"']

    def rows(self) -> Iterator[Row]:
        return _rows(self.values, 0)

    def read(self, wanted: Selection) -> Iterator[Cells]:
        rows = _rows(self.values, wanted.after_line)
        while chunk := list(islice(rows, _CHUNK_ROWS)):
            yield from_rows(chunk, wanted.columns, self.name, self.row_word)

    def _named(self, names: list[str], sheet: str) -> list[str]:
        if found := [name for name in names if fold(name) == fold(sheet)]:
            return found[:1]
        raise DataError(f'{self.name}: there is no sheet "{sheet}". Set sheet to one of {listed(names)}.')

    def _only_table(self, sheets: dict[str, list[list]]) -> str:
        filled = [name for name, values in sheets.items() if next(_rows(values, 0), None)] or list(sheets)
        tables = [name for name in filled if _holds_table(sheets[name])] or filled
        if len(tables) != 1:
            raise ReadError(
                f"{self.name}: several sheets hold data. Set sheet to one of {listed(tables)}."
            ).asking("sheet", *tables)
        return tables[0]


def _holds_table(values: list[list]) -> bool:
    """Whether any of the first rows holds several numbers or dates."""
    rows = islice(_rows(values, 0), HEAD_ROWS)
    return any(sum(map(is_figure, row.cells)) > 1 for row in rows)


def _rows(values: list[list], after_line: int) -> Iterator[Row]:
    for line, row in enumerate(islice(values, after_line, None), after_line + 1):
        if any(cells := tuple(map(cell_text, row))):
            yield Row(line, cells)


def cell_text(value: object) -> str:
    if isinstance(value, float):
        if value.is_integer():
            return str(int(value))
        text = repr(value)
        # The exponent marks the point as decimal, whatever mark the sheet's text cells use.
        return f"{text}e0" if text[-1].isdigit() and "e" not in text else text
    if isinstance(value, datetime):
        value = (value + timedelta(milliseconds=500)).replace(microsecond=0)
        return _duration(value - _EXCEL_EPOCH) if value.year < 1901 and value.month in (1, 12) else str(value)
    if isinstance(value, date):
        return cell_text(datetime.combine(value, time())).removesuffix(" 00:00:00")
    if isinstance(value, time):
        return _duration(datetime.combine(_EXCEL_EPOCH, value) - _EXCEL_EPOCH)
    if isinstance(value, timedelta):
        return _duration(value)
    return "" if value is None else tidy(str(value))


def _duration(span: timedelta) -> str:
    minutes, seconds = divmod(max(0, round(span.total_seconds())), 60)
    return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
