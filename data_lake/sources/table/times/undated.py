"""Stamps for a table that has no dates, as HOMER, REopt, PVWatts and SAM write a year."""

from datetime import date

import numpy as np

from data_lake.sources.table.input_table import InputTable
from data_lake.sources.table.parsing import words
from data_lake.sources.table.parsing.cell_types import NUMBER, TEXT, cell_type
from data_lake.sources.table.parsing.cells import Cells, RowOrigin
from data_lake.sources.table.parsing.dates import DAY, EPOCH
from data_lake.sources.table.parsing.numbers import is_missing, read_numbers
from data_lake.sources.table.times.stamps import Stamps, plain_stamps

_MINUTES_BY_ROWS = {
    days * 1440 // minutes: minutes for days in (365, 366) for minutes in (1440, 60, 30, 15, 10, 5, 1)
}


def placeholder_stamps(table: InputTable, cells: Cells, value_column: int, decimal: str) -> Stamps:
    """Mark as valid the rows that stand for an interval, which totals and notes do not."""
    texts, codes = cells.distinct(0)
    is_total = np.array([bool(words.words(text)) and words.words(text) <= words.TOTAL for text in texts])
    fits = np.array([is_missing(text) or cell_type(text) == table.types[0] != TEXT for text in texts])
    has_number = ~np.isnan(read_numbers(cells[value_column], decimal)[0])
    if table.types[0] == NUMBER:
        has_number &= fits[codes]
    return plain_stamps(np.zeros(len(cells), np.int64), valid=~is_total[codes] & (has_number | fits[codes]))


def consecutive_stamps(
    table: InputTable, origin: RowOrigin, start: date, *, whole_file: bool
) -> tuple[Stamps, int]:
    """Give the rows one interval each from midnight on `start`, and return the minutes of an interval too.

    If the rows are the `whole_file`, and not one site's or a filter's, an empty line is a missing reading.
    """
    places = np.arange(len(origin.lines))
    if whole_file and len(places) not in _MINUTES_BY_ROWS and (np.diff(origin.lines) == 1).any():
        places = (origin.lines - origin.lines[0]).astype(np.int64)
    count = int(places[-1]) + 1
    if not (minutes := table.settings.interval_minutes or _MINUTES_BY_ROWS.get(count)):
        raise table.error(
            f"its {count:,} rows have no dates, and are not a year of hours (8,760) or of parts of an hour. "
            f"Set interval_minutes {table.section}, or rows if some of them are not readings."
        ).asking("interval_minutes", 60, examples=True)
    table.understood.append(f"no dates: the rows follow each other from {start}")
    return plain_stamps((start.toordinal() - EPOCH) * DAY + places * minutes * 60), minutes
