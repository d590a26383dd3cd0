"""A table's rows, wide or long, to blocks in UTC and in the clean table's unit."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np

from data_lake.sources.arrays import Floats, Rows, Wholes
from data_lake.sources.errors import needs_zone
from data_lake.sources.reading import Block, Reading
from data_lake.sources.table.follow.running_totals import between_totals, refuse_running_total
from data_lake.sources.table.follow.scan import Scan, scan_rows
from data_lake.sources.table.input_table import InputTable
from data_lake.sources.table.parsing.numbers import is_number
from data_lake.sources.table.spec import TableSpec, ValueColumn
from data_lake.sources.table.times.intervals import IntervalBuilder, Intervals
from data_lake.sources.table.times.resolution import RUN
from data_lake.sources.table.times.stamps import NO_OFFSET, Stamps, any_true
from data_lake.sources.table.times.undated import consecutive_stamps
from data_lake.sources.table.times.zones import fixed_zone, standard_offset, zone_with
from data_lake.sources.units import Unit

MOST_REPAIRS = 20
_CYCLE_COLUMNS = 4
_DAILY_KINDS = ("load", "generation", "irradiance", "temperature")


def follow(table: InputTable, spec: TableSpec) -> Reading:
    scan = scan_rows(table, spec)
    zone = _zone(table, scan, spec.zone)
    series = _Series(table, spec, scan, zone)
    blocks = series.wide() if scan.group_of_row is None else series.long()
    return Reading(
        format=f"{table.file.format} table",
        blocks=blocks,
        timezone=zone,
        currency=spec.currency,
        understood=list(dict.fromkeys(table.understood)),
        repairs=list(dict.fromkeys(table.repairs)),
    )


def _zone(table: InputTable, scan: Scan, named: str | None) -> str:
    """The zone of the stamps that carry no offset; or, if all do, one that fits them."""
    offset, given = scan.stamps.offset, table.settings.timezone
    if any_true(offset, lambda each: each == NO_OFFSET):
        if not (zone := named or given):
            place = f"{table.file.name}, {scan.origin.at((offset == NO_OFFSET).argmax())}"
            raise needs_zone(f"{place}: the stamps do not say which time zone they are in", table.request)
        table.understood.append(f"times in {zone}, from the {'header' if named else 'settings'}")
        return zone
    table.understood.append("the stamps carry their offsets")
    if given or not any_true(offset):
        return given or "UTC"
    if zone := zone_with(offset, scan.stamps.wall - offset):
        return zone
    table.understood.append("days follow UTC, as no timezone is set")
    return "UTC"


@dataclass
class _Series:
    table: InputTable
    spec: TableSpec
    scan: Scan
    zone: str
    _clock_tested: bool = False

    def wide(self) -> Iterator[Block]:
        scan = self.scan

        @cache
        def levels(count: int) -> Floats:
            parts: list[Floats] = []
            for load in scan.values:
                if (missing := count - sum(map(len, parts))) > 0:
                    parts.append(self._levels(load(), missing))
            return np.concatenate(parts)

        if (rows := self._coarser_rows()) is None:
            intervals = self._intervals(scan.stamps, slice(None), levels)
        else:
            step = rows[1] - rows[0]
            self.table.repairs.append(f"only one row in {step} has readings; the rest were dropped")
            intervals = self._intervals(
                scan.stamps.take(rows), rows, lambda count: levels(int(rows[count - 1]) + 1)[rows[:count]]
            )
            intervals = replace(intervals, rows=rows[intervals.rows], extra=None)
        self._check_resolutions(intervals)
        blocks = self._wide_blocks(intervals)
        # A running total's repairs must be known before the reading is handed over.
        return iter(list(blocks)) if self.table.settings.cumulative else blocks

    def _levels(self, values: Floats, count: int) -> Floats:
        """The mean of each row's first few readings, which is enough to show the daily cycle."""
        some = self.scan.without_fills(values[:count, :_CYCLE_COLUMNS])
        held = ~np.isnan(some)
        with np.errstate(invalid="ignore"):
            return np.where(held, some, 0).sum(axis=1) / held.sum(axis=1)

    def _with_extra_rows(self, values: Floats, intervals: Intervals) -> Floats:
        if intervals.extra is None or self.table.settings.cumulative:
            return values
        amounts = np.array([column.unit.per_interval for column in self.spec.values])
        return intervals.extra.merged(self.scan.without_fills(values), amounts)

    def _coarser_rows(self) -> Rows | None:
        """The rows with readings, where half-hourly figures stand in a table of quarter hours, as RTE's do."""
        blank, stamps = self.scan.blank, self.scan.stamps
        if blank.mean() < 0.4 or not self.spec.time.date or any_true(stamps.span) or stamps.is_numbered:
            return None
        steps = np.diff(rows := np.flatnonzero(~blank))
        is_regular = len(steps) >= RUN and 1 < steps[0] <= 12 and (steps == steps[0]).all()
        is_energy = any(column.unit.per_interval for column in self.spec.values)
        return rows if is_regular and not is_energy else None

    def long(self) -> Iterator[Block]:
        table, noted = self.table, len(self.table.repairs)
        table.understood.append(f"a row for each reading, by {table.labels(self.spec.keys)}")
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
        columns = self.spec.values
        if self.spec.site is not None:
            columns = [replace(column, site=key[0]) for column in columns]
        if self.spec.height is None:
            return columns
        if not is_number(text := key[-1].removesuffix("m").strip()):
            raise self.scan.origin.error(row, f'"{key[-1]}" is not a height in metres. Mend the row.')
        height = float(text.replace(",", "."))
        is_wanted = self.table.settings.height_m in (None, height)
        return [replace(column, height_m=height) for column in columns if is_wanted]

    def _intervals(self, stamps: Stamps, rows: Rows | slice, levels: Callable[[int], Floats]) -> Intervals:
        """The intervals of some of the scan's rows, which have these stamps."""
        blank, origin = self.scan.blank[rows], self.scan.origin.of(rows)
        table, time, request = self.table, self.spec.time, self.table.request
        position, zone = self.spec.stamps, self.zone
        if table.settings.cumulative:
            # A register has no daily cycle, and is read at its stamp, whichever interval that belongs to.
            self._clock_tested, position = True, position if stamps.is_numbered else "start"
        if time.start and not time.date:
            whole_file = not (self.spec.keys or table.filters)
            stamps, minutes = consecutive_stamps(table, origin, time.start, whole_file=whole_file)
            request, position = request.with_settings(interval_minutes=minutes), "start"
        if time.start and request.settings.interval_minutes != 1440:
            # Simulators know no summer time, and a calendar without a year cannot follow one.
            offset = standard_offset(zone, int(stamps.wall.min()))
            zone = fixed_zone(offset) or zone
            stamps = replace(stamps, offset=np.full(len(blank), offset, np.int32))
            table.understood.append("standard time all year")
        intervals = IntervalBuilder(
            stamps,
            blank,
            origin,
            zone,
            request,
            ends=None if position is None else position == "end",
            period_seconds=3600 if self.spec.numbers_hours and stamps.is_numbered else None,
            middles=position == "middle",
            levels=levels,
            tests_clock=not self._clock_tested and table.kind in _DAILY_KINDS,
        ).intervals()
        self._clock_tested = True
        table.understood += [*intervals.understood, _resolutions(intervals.minutes)]
        table.repairs += intervals.repairs
        return intervals

    def _check_resolutions(self, intervals: Intervals) -> None:
        """Hourly energy in every fourth row of a quarter-hourly table would come out four times too large."""
        watched = [i for i, column in enumerate(self.spec.values) if column.unit.per_interval]
        if not watched or self.table.settings.interval_minutes or self.table.settings.cumulative:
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
                f'"{self.table.label(self.spec.values[watched[sparse[0]]].index)}" has a reading only every '
                f"{grids[sparse[0]]} minutes, so its energy could be for that long or for {step}. Read it as a "
                f"dataset of its own, with columns and interval_minutes set."
            )

    def _wide_blocks(self, intervals: Intervals) -> Iterator[Block]:
        done = 0
        chunks: Iterable[Floats] = (load() for load in self.scan.values)
        if intervals.extra or self.table.settings.cumulative:
            chunks = [self._with_extra_rows(np.concatenate(list(chunks)), intervals)]
        for values in chunks:
            first, last = np.searchsorted(intervals.rows, [done, done + len(values)])
            rows = intervals.rows[first:last]
            kept = values if len(rows) == len(values) else values[rows - done]
            done += len(values)
            yield from self._blocks(self.spec.values, intervals, slice(first, last), kept, rows)

    def _blocks(
        self,
        columns: list[ValueColumn],
        intervals: Intervals,
        part: slice,
        values: Floats,
        rows: Rows,
    ) -> Iterator[Block]:
        """A block for each height and unit, with its sites in order of name."""
        table, values = self.table, self.scan.without_fills(values)
        times, minutes, origin = intervals.times[part], intervals.minutes[part], self.scan.origin.of(rows)
        if table.settings.cumulative:
            read_at = times + (minutes * intervals.ends).astype("timedelta64[m]")
            for column, totals in zip(columns, values.T, strict=True):
                block = between_totals(table, column, read_at, minutes, totals, origin)
                yield self._converted(block, column.unit)
            return
        refuse_running_total(table, columns, times, values)
        alike: dict[tuple[float | None, Unit], list[int]] = defaultdict(list)
        for index in sorted(range(len(columns)), key=lambda index: columns[index].site):
            alike[columns[index].height_m, columns[index].unit].append(index)
        for (height_m, unit), indices in alike.items():
            some = values if indices == list(range(len(columns))) else values[:, indices]
            sites = [columns[index].site for index in indices]
            block = Block(
                times=times, minutes=minutes, sites=sites, values=some, height_m=height_m, lines=origin.lines
            )
            yield self._converted(block, unit)

    def _converted(self, block: Block, unit: Unit) -> Block:
        values, settings = unit.convert(block.values, block.minutes), self.table.settings
        if unit.is_power and settings.kind == "generation":
            values = values / (settings.capacity_kw or 1)
        return replace(block, values=values)


def _resolutions(minutes: Wholes) -> str:
    low, high = minutes.min(), minutes.max()
    return f"intervals of {low} minutes" if low == high else f"intervals of {low} to {high} minutes"
