"""A plain table of readings over time, wide or long, to blocks in UTC and in the clean table's unit."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np
from numpy.typing import NDArray

from data_lake.sources.errors import ZONE_EXAMPLES
from data_lake.sources.reading import Block, Reading, Request, Source
from data_lake.sources.table.columns.layout import ColumnLayout, find_layout
from data_lake.sources.table.columns.time_columns import header_zone, stamp_position
from data_lake.sources.table.columns.value_columns import ValueColumn
from data_lake.sources.table.input_table import InputTable
from data_lake.sources.table.locate import locate_table
from data_lake.sources.table.parsing import words
from data_lake.sources.table.parsing.cells import listed
from data_lake.sources.table.parsing.numbers import is_number
from data_lake.sources.table.scan import Scan, scan_rows
from data_lake.sources.table.times.intervals import IntervalBuilder, Intervals
from data_lake.sources.table.times.resolution import RUN
from data_lake.sources.table.times.stamps import NO_OFFSET, Stamps, any_true
from data_lake.sources.table.times.undated import consecutive_stamps
from data_lake.sources.table.times.zones import fixed_zone, standard_offset, zone_with
from data_lake.sources.table.values.running_totals import REMEDY, find_running_total
from data_lake.sources.units import Unit, find_currency

MOST_REPAIRS = 20
_CYCLE_COLUMNS = 4
_DAILY_KINDS = ("load", "generation", "irradiance", "temperature")


def read_series(source: Source, request: Request) -> Reading:
    table = locate_table(source, request)
    layout = find_layout(table)
    _check_capacity(table, layout)
    currency = _currency(table, layout)
    named_zone = header_zone(table, layout.time)
    scan = scan_rows(table, layout, named_zone or request.settings.timezone)
    zone = _zone(table, scan, named_zone)
    series = _Series(table, layout, scan, zone)
    blocks = series.wide() if scan.group_of_row is None else series.long()
    return Reading(
        format=f"{table.file.format} table",
        blocks=blocks,
        timezone=zone,
        currency=currency,
        understood=list(dict.fromkeys(table.understood)),
        repairs=list(dict.fromkeys(table.repairs)),
    )


def _zone(table: InputTable, scan: Scan, named: str | None) -> str:
    """The zone of the stamps that carry no offset; or, if all do, one that fits them."""
    offset, given = scan.stamps.offset, table.settings.timezone
    if any_true(offset, lambda each: each == NO_OFFSET):
        if not (zone := named or given):
            raise scan.origin.error(
                (offset == NO_OFFSET).argmax(),
                f"the stamps do not say which time zone they are in. Set timezone {table.section}, such as "
                '"Europe/Berlin" or "UTC".',
            ).asking("timezone", *ZONE_EXAMPLES, examples=True)
        table.understood.append(f"times in {zone}, from the {'header' if named else 'settings'}")
        return zone
    table.understood.append("the stamps carry their offsets")
    if given or not any_true(offset):
        return given or "UTC"
    if zone := zone_with(offset, scan.stamps.wall - offset):
        return zone
    table.understood.append("days follow UTC, as no timezone is set")
    return "UTC"


def _check_capacity(table: InputTable, layout: ColumnLayout) -> None:
    metered = [column for column in layout.values if column.unit.is_power]
    if table.settings.kind == "generation" and metered:
        if not table.settings.capacity_kw:
            raise table.error(
                f'"{table.label(metered[0].index)}" is in {metered[0].unit.label}, and a capacity factor needs '
                f"the plant's size. Set capacity_kw {table.section}."
            ).asking("capacity_kw", 2000, examples=True)
        table.understood.append(f"divided by {table.settings.capacity_kw:g} kW")
    elif table.settings.capacity_kw and table.settings.kind == "generation":
        raise table.error(
            f'capacity_kw is set, but the readings are not power. Set unit, such as "kW", {table.section}.'
        ).asking("unit", "kW", "MW", "kWh", examples=True)


def _currency(table: InputTable, layout: ColumnLayout) -> str | None:
    if table.settings.kind != "price":
        return None
    headers = [_about_money(table.names[column.index]) for column in layout.values]
    cells = [text for column in layout.values for text in table.sample(column.index)[:3]]
    found = {column.unit.currency for column in layout.values}
    found |= set(map(find_currency, [*headers, *cells, layout.currency or ""]))
    labels = sorted(filter(None, found))
    if len(labels) > 1:
        raise table.error(
            f"the prices are in {listed(labels)}. Check unit, or set columns to those in one currency, {table.section}."
        )
    if (
        labels
        and (given := table.settings.currency)
        and (find_currency(given.upper()) or given.upper()) != labels[0]
    ):
        raise table.error(
            f"the prices are in {labels[0]}, but the settings say {given}. Remove currency {table.section}."
        )
    return labels[0] if labels else None


def _about_money(header: str) -> str:
    """The part of a header that may name a currency. "RON" alone is a market, and "MAD River" a place."""
    if words.OWN_QUANTITY["price"].within(words.without_places(header)):
        return header
    return " ".join(re.findall(r"[(\[].*[)\]]|(?<=[ _,])[^ _,]+$|^[^ _]+(?=[_/])", header))


@dataclass
class _Series:
    table: InputTable
    layout: ColumnLayout
    scan: Scan
    zone: str
    _clock_tested: bool = False

    def wide(self) -> Iterator[Block]:
        scan = self.scan

        @cache
        def levels(count: int) -> NDArray[np.float64]:
            parts: list[NDArray[np.float64]] = []
            for load in scan.values:
                if (missing := count - sum(map(len, parts))) > 0:
                    parts.append(self._levels(load(), missing))
            return np.concatenate(parts)

        if (rows := self._coarser_rows()) is None:
            intervals = self._intervals(scan.stamps, slice(None), levels)
        else:
            self.table.repairs.append(
                f"only one row in {rows[1] - rows[0]} has readings; the rest were dropped"
            )
            intervals = self._intervals(
                scan.stamps.take(rows), rows, lambda count: levels(int(rows[count - 1]) + 1)[rows[:count]]
            )
            intervals = replace(intervals, rows=rows[intervals.rows], extra=None)
        self._check_resolutions(intervals)
        return self._wide_blocks(intervals)

    def _levels(self, values: NDArray[np.float64], count: int) -> NDArray[np.float64]:
        """The mean of each row's first few readings, which is enough to show the daily cycle."""
        some = self.scan.without_fills(values[:count, :_CYCLE_COLUMNS])
        held = ~np.isnan(some)
        with np.errstate(invalid="ignore"):
            return np.where(held, some, 0).sum(axis=1) / held.sum(axis=1)

    def _with_extra_rows(self, values: NDArray[np.float64], intervals: Intervals) -> NDArray[np.float64]:
        if intervals.extra is None:
            return values
        amounts = np.array([column.unit.per_interval for column in self.layout.values])
        return intervals.extra.merged(self.scan.without_fills(values), amounts)

    def _coarser_rows(self) -> NDArray[np.intp] | None:
        """The rows with readings, where half-hourly figures stand in a table of quarter hours, as RTE's do."""
        blank, stamps = self.scan.blank, self.scan.stamps
        if blank.mean() < 0.4 or not self.layout.time.date or any_true(stamps.span) or stamps.is_numbered:
            return None
        steps = np.diff(rows := np.flatnonzero(~blank))
        is_regular = len(steps) >= RUN and 1 < steps[0] <= 12 and (steps == steps[0]).all()
        return (
            rows
            if is_regular and not any(column.unit.per_interval for column in self.layout.values)
            else None
        )

    def long(self) -> Iterator[Block]:
        table, noted = self.table, len(self.table.repairs)
        table.understood.append(f"a row for each reading, by {table.labels(self.layout.keys)}")
        if not (blocks := list(self._long_blocks())):
            raise table.error(f"no row is at the height wanted. Change height_m {table.section}.")
        if len(more := table.repairs[noted + MOST_REPAIRS :]) > 1:
            table.repairs[noted + MOST_REPAIRS :] = [f"{len(more):,} more repairs like these, at other sites"]
        return iter(blocks)

    def _long_blocks(self) -> Iterator[Block]:
        all_values = np.concatenate([load() for load in self.scan.values])
        known: tuple[Stamps, Intervals] | None = None
        for key, rows in self.scan.rows_by_group():
            if not (columns := self._columns_of(key, rows[0])):
                continue
            stamps, values = self.scan.stamps.take(rows), all_values.take(rows, axis=0)
            # Sites mostly share their stamps, so intervals that needed no repair are reused.
            if known and stamps.equals(known[0]):
                intervals = known[1]
            else:
                intervals = self._intervals(stamps, rows, cache(partial(self._levels, values)))
                is_plain = not intervals.repairs and not any_true(stamps.mark) and stamps.number[0] < 0
                known = (stamps, intervals) if is_plain else None
            values = self._with_extra_rows(values, intervals)
            kept = intervals.rows if len(intervals.rows) < len(rows) else slice(None)
            yield from self._blocks(columns, intervals, slice(None), values[kept], rows[kept])

    def _columns_of(self, key: tuple[str, ...], row: int) -> list[ValueColumn]:
        columns = self.layout.values
        if self.layout.site is not None:
            columns = [replace(column, site=key[0]) for column in columns]
        if self.layout.height is None:
            return columns
        if not is_number(text := key[-1].removesuffix("m").strip()):
            raise self.scan.origin.error(row, f'"{key[-1]}" is not a height in metres. Mend the row.')
        height = float(text.replace(",", "."))
        return [
            replace(c, height_m=height) for c in columns if self.table.settings.height_m in (None, height)
        ]

    def _intervals(
        self, stamps: Stamps, rows: NDArray[np.intp] | slice, levels: Callable[[int], NDArray[np.float64]]
    ) -> Intervals:
        """The intervals of some of the scan's rows, which have these stamps."""
        blank, origin = self.scan.blank[rows], self.scan.origin.of(rows)
        table, time, request = self.table, self.layout.time, self.table.request
        position, zone = stamp_position(table, time), self.zone
        if time.start and not time.date:
            whole_file = not (self.layout.keys or table.filters)
            stamps, minutes = consecutive_stamps(table, origin, time.start, whole_file=whole_file)
            request = replace(
                request, settings=request.settings.model_copy(update={"interval_minutes": minutes})
            )
            position = "start"
        if time.start and request.settings.interval_minutes != 1440:
            # Simulators know no summer time, and a calendar without a year cannot follow one.
            offset = standard_offset(zone, int(stamps.wall.min()))
            zone = fixed_zone(offset) or zone
            stamps = replace(stamps, offset=np.full(len(blank), offset, np.int32))
            table.understood.append("standard time all year")
        in_hours = (
            time.clock is not None and time.minute is None and words.HOUR.within(table.names[time.clock])
        )
        intervals = IntervalBuilder(
            stamps,
            blank,
            origin,
            zone,
            request,
            ends=None if position is None else position == "end",
            period_seconds=3600 if in_hours and stamps.is_numbered else None,
            middles=position == "middle",
            levels=levels,
            tests_clock=not self._clock_tested and table.settings.kind in _DAILY_KINDS,
        ).intervals()
        self._clock_tested = True
        table.understood += [*intervals.understood, _resolutions(intervals.minutes)]
        table.repairs += intervals.repairs
        return intervals

    def _check_resolutions(self, intervals: Intervals) -> None:
        """Hourly energy in every fourth row of a quarter-hourly table would come out four times too large."""
        watched = [i for i, column in enumerate(self.layout.values) if column.unit.per_interval]
        if not watched or self.table.settings.interval_minutes:
            return
        starts = np.full(len(self.scan.blank), -1)
        starts[intervals.rows] = intervals.times.view(np.int64) // 60
        step, done = int(intervals.minutes.max()), 0
        counts, grids, origins = np.zeros((3, len(watched)), dtype=np.int64)
        for values in (load() for load in self.scan.values):
            for slot, index in enumerate(watched):
                if grids[slot] == 0 or grids[slot] > step:
                    held = starts[done : done + len(values)][~np.isnan(values[:, index])]
                    origins[slot] = origins[slot] if counts[slot] or not len(held) else held[0]
                    grids[slot] = np.gcd.reduce(held - origins[slot], initial=grids[slot])
                    counts[slot] += len(held)
            done += len(values)
        if len(sparse := np.flatnonzero((counts >= 6) & (grids > step))):
            raise self.table.error(
                f'"{self.table.label(self.layout.values[watched[sparse[0]]].index)}" has a reading only every '
                f"{grids[sparse[0]]} minutes, so its energy could be for that long or for {step}. Read it as a "
                f"dataset of its own, with columns and interval_minutes set."
            )

    def _wide_blocks(self, intervals: Intervals) -> Iterator[Block]:
        done = 0
        chunks: Iterable[NDArray[np.float64]] = (load() for load in self.scan.values)
        if intervals.extra:
            chunks = [self._with_extra_rows(np.concatenate(list(chunks)), intervals)]
        for values in chunks:
            first, last = np.searchsorted(intervals.rows, [done, done + len(values)])
            rows = intervals.rows[first:last]
            kept = values if len(rows) == len(values) else values[rows - done]
            done += len(values)
            yield from self._blocks(self.layout.values, intervals, slice(first, last), kept, rows)

    def _blocks(
        self,
        columns: Sequence[ValueColumn],
        intervals: Intervals,
        part: slice,
        values: NDArray[np.float64],
        rows: NDArray[np.intp],
    ) -> Iterator[Block]:
        """A block for each height and unit, with its sites in order of name."""
        alike: dict[tuple[float | None, Unit], list[int]] = defaultdict(list)
        for index in sorted(range(len(columns)), key=lambda index: columns[index].site):
            alike[columns[index].height_m, columns[index].unit].append(index)
        values = self.scan.without_fills(values)
        times, minutes, lines = intervals.times[part], intervals.minutes[part], self.scan.origin.lines[rows]
        if columns[0].unit.is_power and (total := find_running_total(times, values)) is not None:
            raise self.table.error(f'"{columns[total].site}" never falls, so it {REMEDY}')
        for (height_m, unit), indices in alike.items():
            converted = unit.convert(
                values if indices == list(range(len(columns))) else values[:, indices], minutes
            )
            if unit.is_power and self.table.settings.kind == "generation":
                converted = converted / (self.table.settings.capacity_kw or 1)
            sites = [columns[index].site for index in indices]
            yield Block(
                times=times, minutes=minutes, sites=sites, values=converted, height_m=height_m, lines=lines
            )


def _resolutions(minutes: NDArray[np.integer]) -> str:
    low, high = minutes.min(), minutes.max()
    return f"intervals of {low} minutes" if low == high else f"intervals of {low} to {high} minutes"
