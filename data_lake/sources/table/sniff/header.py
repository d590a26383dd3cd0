"""Where a table begins: its title rows, its header, its row of units and the type of each column."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import zip_longest

from data_lake.sources.errors import NoReadings
from data_lake.sources.table.input_table import Header
from data_lake.sources.table.io.table_file import TableFile
from data_lake.sources.table.parsing import words
from data_lake.sources.table.parsing.cell_types import CLOCK, EMPTY, NUMBER, STAMP, TEXT, cell_type
from data_lake.sources.table.parsing.cells import Row
from data_lake.sources.table.parsing.numbers import is_missing, is_number
from data_lake.sources.units import parse_unit

_SAMPLE_CELLS = 6000
_STATISTICS = words.vocabulary("statistic")


def find_header(file: TableFile, known: Row | None = None, *, with_units: bool = False) -> Header:
    """Find the header, titles and column types. `known` is the header row, if already known."""
    if not file.head:
        raise NoReadings(f"{file.name}: the file is empty. Download or save it again.")
    if file.head[0][0] == "TOA5" and len(file.head) > 4 and known in (None, file.head[1]):
        return _campbell_header(file.head)
    known = file.head[0] if file.header_line is not None else known
    rows = [row for row in file.head if known is None or row.line > known.line]
    types = _column_types(rows, len(known.cells) if known else 0)
    start = _first_data_row(rows, types) if known is None else 0
    above = rows[:start] if known is None else file.head[: len(file.head) - len(rows)]
    names, used = (list(known.cells), [known]) if known else _names(above, types)
    if known and with_units:
        names, used = _with_unit_row(known, rows[: _first_data_row(rows, types)], types)
    sample = [row for row in rows if not used or row.line > used[-1].line] if used else rows[start:]
    last_line = used[-1].line if used else rows[min(start, len(rows) - 1)].line - 1
    if known and with_units:
        names += [""] * (len(types) - len(names))
    names = _aligned(_uncommented(names, types), types, rows[start:])
    types = _without_false_stamps(types, names, rows[start:])
    titles = [row for row in above if row.line < (used[0].line if used else last_line + 1)]
    return Header(names, (types + [EMPTY] * len(names))[: len(names)], last_line, titles, used, sample)


def without_header(file: TableFile) -> Header:
    types = _column_types(file.head, 0) if file.head else []
    return Header([""] * len(types), types, 0, [], [], file.head)


def _campbell_header(head: list[Row]) -> Header:
    """A Campbell logger's TOA5 file has four header rows: the logger, names, units and statistics."""
    names, units = head[1].cells, head[2]
    named = [_with_unit(name, "" if units[c] in ("TS", "RN") else units[c]) for c, name in enumerate(names)]
    types = _column_types(head[4:], len(named))[: len(named)]
    return Header(named, types, head[3].line, head[:1], head[1:4], head[4:])


def _with_unit_row(names: Row, below: Sequence[Row], types: list[str]) -> tuple[list[str], list[Row]]:
    numeric = [column for column, kind in enumerate(types) if kind == NUMBER]
    for units in below:
        if _is_unit_row(units, names, numeric):
            return [_with_unit(name, units[i]) for i, name in enumerate(names.cells)], [names, units]
    return list(names.cells), [names]


def _uncommented(names: list[str], types: list[str]) -> list[str]:
    """Strip a comment mark from the header, unless it begins a site's name such as "#north"."""
    first = re.sub(r"^(?:#+|//|%) ?(?=[^\W\d])", "", names[0]) if names else ""
    is_site = types[:1] == [NUMBER] and STAMP in types and re.match(r"(#|//|%)\w", "".join(names[:1]))
    return names if is_site or not names else [first, *names[1:]]


def _column_types(rows: Sequence[Row], least_width: int) -> list[str]:
    """Each column's commonest type, among the rows that hold a date, or else a number."""
    width = max([least_width, *(len(row.cells) for row in rows)])
    typed = [[cell_type(cell) for cell in row.cells] for row in _subsample(rows, width)]
    dated = [row for row in typed if STAMP in row and NUMBER in row]
    # A title may hold dates too, but in other columns.
    usual = Counter(row.index(STAMP) for row in reversed(dated)).most_common(1)
    dated = [row for row in dated if row[usual[0][0] :][:1] == [STAMP]]
    numeric = [row for row in typed if NUMBER in row]
    body = dated if len(dated) * 3 >= len(numeric) else numeric
    if body is numeric and body:
        # Notes above a short table may hold numbers too, but seldom as many in a row.
        most = Counter(row.count(NUMBER) for row in body[len(body) // 2 :]).most_common(1)[0][0]
        body = [row for row in body if row.count(NUMBER) >= most]
    tallies: list[Counter[str]] = [Counter() for _ in range(width)]
    for row in body or [row for row in typed if STAMP in row] or typed[1:]:
        for tally, kind in zip(tallies, row, strict=False):
            tally[kind] += kind != EMPTY
    return [max(+tally, key=lambda kind: (tally[kind], kind != TEXT), default=EMPTY) for tally in tallies]


def _without_false_stamps(types: list[str], names: list[str], data: Sequence[Row]) -> list[str]:
    """Retype numbers that look like dates, such as 20240101 kW, if another column holds the dates."""
    stamps = [column for column, kind in enumerate(types[: len(names)]) if kind == STAMP and data]
    false = [c for c in stamps if data[0][c].isdigit() and not words.TIME.within(names[c])]
    return [NUMBER if column in false and false != stamps else kind for column, kind in enumerate(types)]


def _subsample(rows: Sequence[Row], width: int) -> Sequence[Row]:
    """Fewer rows of a very wide table."""
    return rows[:: max(1, min(len(rows) * width // _SAMPLE_CELLS, len(rows) // 10))]


def _first_data_row(rows: Sequence[Row], types: list[str]) -> int:
    typed = {column: kind for column, kind in enumerate(types) if kind in (STAMP, NUMBER)}
    if not typed and rows:
        usual = Counter(sum(map(bool, row.cells)) for row in rows).most_common(1)[0][0]
        return next(index for index, row in enumerate(rows) if sum(map(bool, row.cells)) >= usual) + 1
    dates = [column for column, kind in typed.items() if kind == STAMP]
    for index, row in enumerate(rows):
        found = {column: cell_type(row[column]) for column in typed}
        fits = [column for column, kind in typed.items() if found[column] == kind]
        if dates:
            follows = index + 1 == len(rows) or cell_type(rows[index + 1][dates[0]]) == STAMP
            labels = [row[column] for column in range(dates[0]) if row[column].endswith(":")]
            # A title's label comes once, and a site's name again and again.
            labelled = any(sum(label in each.cells for each in rows) == 1 for label in labels)
            if dates[0] in fits and not labelled and (NUMBER in found.values() or follows):
                return index
        elif fits and all(found[column] in (NUMBER, EMPTY) for column in typed) and not _names_columns(row):
            under_header = index and sum(map(bool, rows[index - 1].cells)) >= len(typed) > 1
            if under_header or len(fits) * 2 > len(typed):
                return index
    return min(1, len(rows))


def _names_columns(row: Row) -> bool:
    worded = (cell for cell in row.cells if not re.search(r"\d", cell))
    return any(words.SITE.names(cell) or words.YEAR.names(cell) for cell in worded)


def _names(above: Sequence[Row], types: list[str]) -> tuple[list[str], list[Row]]:
    """The columns' names, and the rows that gave them."""
    filled = [column for column, kind in enumerate(types) if kind != EMPTY]
    numeric = [column for column, kind in enumerate(types) if kind == NUMBER] or filled
    wide = [
        row
        for row in above
        if not all(re.fullmatch(r"[-=_:+ ]*", cell) or _STATISTICS.names(cell) for cell in row.cells)
        and not _gives_widths(row)
        and (not filled or any(row[column] for column in numeric[1:] or numeric))
        and (sum(map(bool, row.cells)) + 1) * 2 >= len(filled)
    ] or [row for row in above[-1:] if sum(map(bool, row.cells)) > 1]
    while len(wide) > 1 and _is_malformed_data_row(wide[-1], wide[-2], numeric):
        wide.pop()
    if not wide:
        return [], []
    units = None
    if len(wide) > 1 and _is_unit_row(wide[-1], wide[-2], numeric):
        units = wide.pop()
    elif len(wide) > 1 and _is_unit_row(wide[-2], wide[-1], numeric):
        units = wide.pop(-2)
    row = wide[-1]
    names, used = list(row.cells), [row]
    named = [words.fold(row[column]) for column in numeric if row[column]]
    if len(set(named)) < len(named) and (index := above.index(row)) and above[index - 1] is not units:
        names, used = _with_groups(names, above[index - 1], numeric), [above[index - 1], row]
    used += filter(_gives_widths, above)
    if units:
        names = [_with_unit(name, unit) for name, unit in zip_longest(names, units.cells, fillvalue="")]
    return names, sorted([*used, *([units] if units else [])], key=lambda each: each.line)


def _gives_widths(row: Row) -> bool:
    """USGS puts each column's width and type under its name."""
    return all(re.fullmatch(r"\d+[sdn]", cell) for cell in row.cells)


def names_time(row: Row) -> bool:
    return any(words.TIME.within(cell) or words.YEAR.names(cell) for cell in row.cells[:8])


def _is_malformed_data_row(row: Row, earlier: Row, numeric: list[int]) -> bool:
    """Whether a row is data with a typing error, which must not be taken for the header."""
    has_numbers = any(is_number(row[column]) for column in numeric)
    is_worded = names_time(earlier) or not any(map(is_number, earlier.cells))
    header_above = is_worded and all(earlier[column] for column in numeric)
    return has_numbers and header_above and not names_time(row) and not _is_unit_row(row, earlier, numeric)


def _is_unit_row(row: Row, other: Row, numeric: list[int]) -> bool:
    cells = [row[column] for column in numeric if row[column]]
    units = sum(bool(parse_unit(cell)) for cell in cells)
    bracketed = all(cell[0] in "[(" for cell in cells)
    is_header = names_time(row) and not names_time(other) and row.line > other.line and other[0]
    enough = units * 3 >= len(cells) and (units > 1 or len(cells) < 3 or all(len(cell) < 9 for cell in cells))
    # Nothing else leaves blank the heading of a column that the row above has named.
    hangs = not row[0] and bool(other[0]) and (units > 0 or names_time(other))
    enough = (enough or hangs) and all(other[column] for column in numeric if row[column])
    other_has_units = any(parse_unit(other[column]) for column in numeric)
    return bool(cells and (enough or bracketed) and not is_header and not other_has_units)


def _with_unit(name: str, unit: str) -> str:
    unit = unit.strip("#[]() ")
    return f"{name} [{unit}]" if name and not is_missing(unit) else name or unit


def _with_groups(names: list[str], groups: Row, numeric: list[int]) -> list[str]:
    """Names that repeat are told apart by the row above, where merged cells leave blanks."""
    labels = [groups[column] if column in numeric else "" for column in range(len(names))]
    spread = [next(filter(None, labels[column::-1]), "") for column in range(len(names))]
    return [
        f"{spread[i]} {name}".strip() if i in numeric else name or groups[i] for i, name in enumerate(names)
    ]


def _aligned(names: list[str], types: list[str], data: Sequence[Row]) -> list[str]:
    """One name for each column, where R has left out the row names' header or spaces split a stamp in two."""
    width = max((index + 1 for index, kind in enumerate(types) if kind != EMPTY), default=0)
    if not names:
        return [""] * width
    if len(names) == width - 1 and all(len(row.cells) == width for row in data[:5]):
        if types[:2] == [STAMP, CLOCK]:
            return [names[0], "time", *names[1:]]
        if words.TIME.within(names[0]) == (types[1] == STAMP) and STAMP in types[:2]:
            return ["", *names]
    while len(names) > max(width, 1) and not names[-1]:
        names = names[:-1]
    return names
