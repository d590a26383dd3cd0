"""Recognises years in a yearly table, and a header of years that starts a second table."""

import re
from itertools import pairwise

from data_lake.sources.table.input_table import InputTable
from data_lake.sources.table.parsing.cells import Row
from data_lake.sources.table.parsing.numbers import is_number

YEAR = re.compile(
    r"(?:[a-z]{1,2}|year)?[ _]?((?:18|19|20|21)\d\d)(?:\.0)?(?: ?\[YR\d+\]| ?\(?[ep*]\)?)?", re.IGNORECASE
)


def is_early_year(text: str) -> bool:
    return bool(re.fullmatch(r"-?\d{1,5}", text)) and int(text) < 1800


def years_in(row: Row) -> dict[int, int]:
    """The columns of a header of years: two or more, and no other number but earlier years in order."""
    years = {c: int(match[1]) for c, cell in enumerate(row.cells) if (match := YEAR.fullmatch(cell))}
    others = {c: cell for c, cell in enumerate(row.cells) if c not in years and is_number(cell)}
    if len(set(years.values())) < 2 or not all(map(is_early_year, others.values())):
        return {}
    numbers = [*map(int, others.values()), *years.values()]
    in_order = not others or (max(others) < min(years) and len(years) > 4 and numbers == sorted(numbers))
    return years if in_order else {}


def is_year_header(row: Row) -> bool:
    """Whether a row lists years in small even steps, as figures that happen to look like years do not."""
    years = list(years_in(row).values())
    steps = {later - earlier for earlier, later in pairwise(years)}
    return len(steps) == 1 and (steps <= {1, -1} or (len(years) > 2 and steps <= {5, 10}))


def refuse_second_table(table: InputTable, year_column: int | None, years: dict[int, int]) -> None:
    """Refuse another table under the first, before `where` can hide its title and header.

    A header that is merely repeated, with no new title above it, continues the table.
    """
    if not table.header.rows or table.file.header_line is not None:
        return
    header, titles = table.header.rows[0], {row.cells for row in table.header.titles}
    between: list[Row] = []
    last = 0
    for row in table.file.rows():
        if not table.header.last_line < row.line <= table.file.last_line:
            continue
        is_same = list(filter(None, row.cells)) == list(filter(None, header.cells))
        if year_column is None:
            lists_years = is_year_header(row) and len(years_in(row)) > 2
            is_header = is_same or (lists_years and not _has_labels(row, header, years))
        else:
            is_header = row[year_column] == header[year_column] != ""
        if is_header and last and (not is_same or any(each.cells not in titles for each in between)):
            raise table.second_table((between or [row])[0].line, last)
        if is_header:
            between = []
        elif any(map(is_number, row.cells)):
            between, last = [], row.line
        elif sum(map(bool, row.cells)) == 1 and not row[0].startswith("#"):
            between.append(row)


def _has_labels(row: Row, header: Row, years: dict[int, int]) -> bool:
    """Whether a row of years is labelled as data is, and has figures far from the header's."""
    labelled = any(cell and cell != header[c] and not is_number(cell) for c, cell in enumerate(row.cells))
    return labelled and not set(years.values()) & set(years_in(row).values())
