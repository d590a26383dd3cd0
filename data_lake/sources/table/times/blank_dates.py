"""Dates written once for each day, as merged cells leave them, beside a time in every row."""

from dataclasses import dataclass, field, replace

import numpy as np
import pyarrow as pa

from data_lake.sources.arrays import Flags
from data_lake.sources.table.input_table import InputTable
from data_lake.sources.table.parsing.cells import Cells
from data_lake.sources.table.parsing.dates import DAY
from data_lake.sources.table.times.stamps import StampParser, Stamps, TimeColumns


def has_blank_dates(table: InputTable, time: TimeColumns) -> bool:
    """Whether most dates are blank. A single blank date is an error instead."""
    return time.clock is not None and len(table.sample(time.date[-1])) * 2 <= len(table.sample(time.clock))


@dataclass
class DateFiller:
    table: InputTable
    parser: StampParser
    dates: dict[int, str] = field(default_factory=dict)
    """The last date in the previous chunk; `last` holds its last stamp."""
    last: tuple[float, float] = (-np.inf, -np.inf)

    def parse(self, cells: Cells) -> tuple[Cells, Stamps]:
        time = self.parser.columns
        assert time.clock is not None
        timed = cells.texts(time.clock) != ""
        blank = timed & (cells.texts(time.date[-1]) == "")
        filled = {column: self._filled(cells, column, timed) for column in time.date}
        cells = replace(cells, columns={**cells.columns, **filled})
        stamps = self.parser.parse(cells)
        self._check_order(cells, stamps, blank)
        self.table.repairs.append("blank dates were taken from the row above")
        return cells, stamps

    def _filled(self, cells: Cells, column: int, timed: Flags) -> pa.Array:
        texts = np.append(np.array([self.dates.get(column, "")], dtype=object), cells.texts(column))
        latest = np.maximum.accumulate(np.where(texts != "", np.arange(len(texts)), 0))
        self.dates[column] = texts[latest[-1]]
        return pa.array(np.where(timed, texts[latest[1:]], texts[1:]), pa.string())

    def _check_order(self, cells: Cells, stamps: Stamps, blank: Flags) -> None:
        """The clock goes back an hour in autumn. Any further, and a new day has begun without its date."""
        rows = np.flatnonzero(stamps.valid)
        wall = np.append(self.last[0], stamps.wall[rows])
        number = np.append(self.last[1], stamps.number[rows])
        self.last = wall[-1], number[-1]
        back = blank[rows] & ((np.diff(wall) < -3600) | (np.diff(number) < 0))
        # A day may close with 00:00, just above the next date.
        back &= (wall[1:] % DAY != 0) | (number[1:] >= 0) | np.append(blank[rows][1:], False)
        if back.any():
            raise cells.error(rows[back.argmax()], "the time goes back, but the date is blank. Fill it in.")
