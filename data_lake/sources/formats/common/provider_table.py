"""Reads a provider's CSV file or workbook with the table reader's parsers."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial
from typing import Any

import numpy as np
import pyarrow.compute as pc

from data_lake.sources.arrays import Flags, Floats, Times, Wholes
from data_lake.sources.errors import listed
from data_lake.sources.file_head import FileHead
from data_lake.sources.formats.common import conversion
from data_lake.sources.formats.common.market import MarketSeries
from data_lake.sources.formats.common.station import Channel, Station
from data_lake.sources.reading import Request, Source
from data_lake.sources.stamp_convention import StampConvention
from data_lake.sources.table.io.open import open_table
from data_lake.sources.table.io.table_file import TableFile
from data_lake.sources.table.parsing import numbers
from data_lake.sources.table.parsing.cells import Cells, Row, as_text
from data_lake.sources.table.parsing.cells import listed as quoted
from data_lake.sources.table.parsing.words import fold
from data_lake.sources.table.times.date_order import find_order
from data_lake.sources.table.times.intervals import IntervalBuilder, Intervals
from data_lake.sources.table.times.stamps import NO_OFFSET, StampParser, Stamps, TimeColumns

_WRAPPING = " \t\xa0\u200b\"'="
_NUMBER = r"[-+]?\d+(?:[.,]\d+)?(?:[eE][-+]?\d+)?"


@dataclass(frozen=True)
class ProviderTable:
    source: Source
    request: Request
    above: Sequence[Row]
    header: Row
    cells: Cells
    separator: str | None = None
    grouped_decimal: str | None = None
    """The decimal mark of a provider that also marks thousands, for a file in which no number shows it."""

    @classmethod
    def open(
        cls, source: Source, request: Request, header: str, dated_by: str | None = None, ragged: bool = False
    ) -> ProviderTable:
        """The rows under the first one whose cells, joined by commas, start as `header` does.

        With `dated_by`, a column of the stamp, only its `data_rows` are kept.
        In a `ragged` file, rows may be longer than that one.
        """
        grid = open_provider_file(source, request, header)
        for position, row in enumerate(grid.head):
            if re.match(header, joined(row), re.IGNORECASE):
                width = max(len(each.cells) for each in (grid.head[position:] if ragged else [row]))
                cells = grid.cells(after_line=row.line, width=width)
                table = cls(source, request, grid.head[:position], row, cells, grid.separator)
                return table.data_rows(table.need(dated_by)) if dated_by else table
        raise source.altered("the row of column names is missing")

    @property
    def names(self) -> list[str]:
        return [name for name in self.header.cells if name]

    @cached_property
    def preamble(self) -> str:
        return "\n".join(" ".join(row.cells) for row in self.above)

    def matches(self, pattern: str) -> Iterator[tuple[int, re.Match[str]]]:
        """The columns whose whole header fits."""
        for column, name in enumerate(self.header.cells):
            if match := re.fullmatch(pattern, name, re.IGNORECASE):
                yield column, match

    def find(self, pattern: str) -> int | None:
        return next((column for column, _ in self.matches(pattern)), None)

    def need(self, pattern: str) -> int:
        if (column := self.find(pattern)) is None:
            name = re.match(r"[\w ]*", pattern)[0]  # type: ignore[index]
            raise self.source.altered(f'the column "{name}" is missing')
        return column

    def stated(self, label: str) -> float:
        """The number that follows `label` above the header, or NaN."""
        match = re.search(rf"(?:{label})[\s:\"'=]*({_NUMBER})", self.preamble, re.IGNORECASE)
        return number(match[1]) if match else np.nan

    def take(self, rows: Flags | Wholes) -> ProviderTable:
        return replace(self, cells=self.cells.take(rows))

    def fits(self, column: int, pattern: str) -> Flags:
        """Return which cells of the column start with `pattern`."""
        return numbers.fullmatches(
            pc.utf8_trim(as_text(self.cells[column]), _WRAPPING), f"(?is:(?:{pattern}).*)"
        )

    def data_rows(self, column: int) -> ProviderTable:
        """Drop the legend, the footer, repeated headers, and the rows that `where` excludes.

        `column` is part of the stamp. Any other row that may be data is left in, to be read or refused.
        """
        dated = self.fits(column, r"\d|[a-z]{3}\.? \d")
        if not dated.any():
            raise self.source.damaged("the file has no rows of data")
        first, last = np.flatnonzero(dated)[[0, -1]]
        kept = ~self.fits(column, re.escape(self.header[column]) + "$")
        for row in (*range(first), *range(last + 1, len(dated))):
            cells = self.cells.row(row)
            is_total = row > last and not re.search(r"\d", cells[column])
            kept[row] &= any(map(numbers.is_number, cells.values())) and not is_total
        return self.take(kept).where()

    def where(self) -> ProviderTable:
        table = self
        for name, wanted in self.request.settings.filters.items():
            named = [c for c, header in enumerate(self.header.cells) if conversion.is_named(header, [name])]
            if not named or not (kept := table.cells.holds(named[0], wanted)).any():
                raise self.source.error(
                    f'no row has {quoted(wanted)} under "{name}"; the columns are '
                    f"{listed(self.names)}. Change where {self.request.section}."
                )
            table = table.take(kept)
        return table

    def groups(self, column: int) -> Iterator[tuple[str, ProviderTable]]:
        """The rows of each name in a column, whose letter case may vary."""
        names = {fold(text): text for text in sorted(self.cells.distinct(column)[0], reverse=True)}
        if "" in names:
            raise self.cells.unnamed(self.cells.holds(column, [""]).argmax(), self.header[column])
        return ((names[key], self.take(self.cells.holds(column, [key]))) for key in sorted(names))

    def numbers(self, column: int, *missing: float) -> Floats:
        marks = [*missing, *(self.request.settings.missing or ())]
        return numbers.parse_numbers(self.cells, column, self._decimal(column), marks, self.header[column])

    def channel(
        self, column: int, kind: str, unit: str, clock: StampConvention, *missing: float, **details: Any
    ) -> Channel:
        values = partial(self.numbers, column, *missing)
        return Channel(kind, self.header[column], unit, clock, values, **details)

    def station(self, **details: Any) -> Station:
        """A station whose rows are this table's."""
        return Station(variables=self.names, lines=self.cells.lines, **details)

    def series(self, column: int, site: str, unit: str, intervals: Intervals) -> MarketSeries:
        return MarketSeries(
            site=site,
            header=self.header[column],
            unit=unit,
            times=intervals.times,
            minutes=intervals.minutes,
            values=self.numbers(column)[intervals.rows],
            lines=self.cells.lines[intervals.rows],
            understood=intervals.understood,
            repairs=intervals.repairs,
        )

    def intervals(
        self, time: TimeColumns, zone: str, *, values: Sequence[int], order: str | None = None
    ) -> Intervals:
        """Convert one site's start stamps to UTC. A row with no `values` may lie in the hour that spring skips."""
        blank = np.logical_and.reduce([np.isnan(self.numbers(column)) for column in values], axis=0)
        parsed = self._parse(time, order, zone)
        return IntervalBuilder(parsed, blank, self.cells.origin, zone, self.request, ends=False).intervals()

    def stamps(self, *date: int, hour: int | None = None, minute: int | None = None) -> Times:
        """Parse stamps with no time zone conversion. `date` is one column, or year, month and day."""
        parsed = self._parse(TimeColumns(date, hour, minute), None, None)
        if (wrong := (parsed.number > 24) | ((parsed.offset != NO_OFFSET) & (parsed.offset != 0))).any():
            raise self.cells.error(
                wrong.argmax(), "the provider writes no such time. Use the file as it was downloaded."
            )
        seconds = parsed.wall + parsed.number.clip(min=0) * 3600
        # A spreadsheet's fractions of a day can be a second out.
        return np.rint(seconds / 60).astype("datetime64[m]").astype("datetime64[s]")

    def calendar_stamps(self) -> Times:
        """Parse the columns in which NREL's files give the time."""
        date = map(self.need, ("Year", "Month", "Day"))
        return self.stamps(*date, hour=self.need("Hour"), minute=self.find("Minute"))

    def _parse(self, time: TimeColumns, order: str | None, zone: str | None) -> Stamps:
        column, known = time.date[0], order or self.request.settings.date_order
        ask_order = cache(
            lambda: known or find_order([self.cells], column, self.request.section, self.header[column])
        )
        parsed = StampParser(time, ask_order, zone).parse(self.cells)
        if not parsed.valid.all():
            row = int(parsed.valid.argmin())
            written = " ".join(self.cells.row(row)[column] for column in time.all())
            raise self.cells.error(row, f'"{written[:60]}" is not a date and time. Mend or remove the line.')
        return parsed

    @cached_property
    def _shown_decimal(self) -> str | None:
        return numbers.find_decimal([self.cells], list(self.cells.columns))

    def _decimal(self, column: int) -> str:
        mark = numbers.find_decimal([self.cells], [column]) or self.request.settings.decimal
        doubtful = None if mark else numbers.find_doubtful(self.cells, [column])
        if not doubtful:
            return mark or "."
        mark = self._shown_decimal or self.grouped_decimal
        return mark or numbers.implied_decimal(self.cells, *doubtful, self.separator, self.request)


def open_provider_file(source: Source, request: Request, header: str) -> TableFile:
    """Open the file, as cp1252 unless it is Unicode. Providers' headers are Western, and place names are not read."""
    settings = request.with_defaults(encoding="cp1252").settings
    return open_table(source, settings, separator=FileHead(source).separator_of(header))


def joined(row: Row) -> str:
    return ",".join(row.cells).strip(",")


def number(text: str) -> float:
    """A figure from a file's header, or NaN."""
    return float(text.replace(",", ".")) if re.fullmatch(_NUMBER, text) else np.nan
