"""Opens a table at the place that the `header_row` and `rows` settings give."""

from collections import deque
from collections.abc import Callable
from dataclasses import replace
from itertools import chain, islice

from data_lake.sources.errors import ReadError
from data_lake.sources.reading import Request, Source
from data_lake.sources.table.input_table import Header, InputTable
from data_lake.sources.table.io.open import open_table
from data_lake.sources.table.io.table_file import HEAD_ROWS, TableFile
from data_lake.sources.table.parsing.cell_types import EMPTY, NUMBER, STAMP, cell_type
from data_lake.sources.table.parsing.cells import Row
from data_lake.sources.table.sniff.header import find_header, names_time, without_header

_TITLE_ROWS = 50


def is_data(row: Row) -> bool:
    return any(cell_type(cell) in (NUMBER, STAMP) for cell in row.cells) and not names_time(row)


def locate_table(source: Source, request: Request, holds_data: Callable[[Row], bool] = is_data) -> InputTable:
    settings = request.settings
    file = open_table(source, settings)
    if file.header_line is None and (settings.rows or settings.header_row):
        file.head = _head_at(file, settings.header_row, (settings.rows or (0,))[0], holds_data)
        if not file.head:
            raise ReadError(f"{file.name}: there is nothing in those rows. Change rows {request.section}.")
    if file.header_line is not None or settings.header_row is None:
        header = find_header(file)
    elif settings.header_row == 0:
        header = without_header(file)
    elif known := next((row for row in file.head if row.line == settings.header_row), None):
        header = find_header(file, known, with_units=True)
    else:
        raise ReadError(
            f"{file.name}: {file.row_word} {settings.header_row} holds no column names. "
            f"Change header_row {request.section}."
        )
    return InputTable(file, from_first_row(header, request), request)


def later_header(table: InputTable) -> int | None:
    """A line that names the time, between the header that was guessed and the first row with a date and a number."""
    is_guessed = table.settings.header_row is None and table.file.header_line is None
    width = sum(kind != EMPTY for kind in table.types)
    for row in table.header.sample if is_guessed else ():
        types = set(map(cell_type, row.cells))
        if {NUMBER, STAMP} <= types and sum(map(bool, row.cells)) * 2 > len(table.names):
            break
        if names_time(row) and STAMP not in types and sum(map(bool, row.cells)) >= width:
            return row.line
    return None


def from_first_row(header: Header, request: Request) -> Header:
    """Skip the rows between the header and the first of the `rows` setting."""
    first = (request.settings.rows or (0,))[0]
    return replace(header, last_line=max(header.last_line, first - 1))


def _head_at(
    file: TableFile, header_row: int | None, first: int, holds_data: Callable[[Row], bool]
) -> list[Row]:
    """The rows from `first` on, under the nearest titles and header above them."""
    above: deque[Row] = deque(maxlen=_TITLE_ROWS)
    rows, after_data = file.rows(), False
    for row in rows:
        if row.line >= max(first, header_row or 0):
            break
        if header_row and row.line > header_row:
            if not (after_data := after_data or holds_data(row)):
                above.append(row)
        elif holds_data(row) and row.line != header_row:
            after_data = True
        else:
            if after_data:
                above.clear()
            above.append(row)
            after_data = False
    else:
        return []
    if after_data and (row.line == header_row or (not header_row and not holds_data(row))):
        above.clear()
    return [each for each in chain(above, [row], islice(rows, HEAD_ROWS)) if each.line <= file.last_line]
