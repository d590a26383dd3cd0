"""Converts one site's stamps to interval starts in UTC and interval lengths."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from data_lake.sources.arrays import Rows, Times
from data_lake.sources.table.parsing.dates import DAY
from data_lake.sources.table.times.clock_changes import shown, to_utc
from data_lake.sources.table.times.extra_stamps import ExtraStamps, find_extra_stamps
from data_lake.sources.table.times.periods import numbers_to_clock
from data_lake.sources.table.times.resolution import calendar_bounds, interval_seconds
from data_lake.sources.table.times.site_stamps import SiteStamps
from data_lake.sources.table.times.stamps import NO_OFFSET, any_true
from data_lake.sources.table.times.zones import Seconds, clock_changes, first_instants

CLOCK_TEST_ROWS = 110_000
"""A year of five-minute readings."""


@dataclass(frozen=True)
class Intervals:
    rows: Rows
    """The rows that were kept, in the file's order."""
    times: Times
    minutes: NDArray[np.int64]
    understood: list[str]
    repairs: list[str]
    ends: bool = False
    """Whether the rows were stamped with their ends."""
    extra: ExtraStamps | None = None
    """Rows that were left out of `rows`, and belong within those intervals."""


class IntervalBuilder(SiteStamps):
    def intervals(self) -> Intervals:
        if not len(self.rows):
            return Intervals(self.rows, np.array([], "datetime64[s]"), self.rows, [], [])
        if extra := find_extra_stamps(self.stamps.wall, ends=bool(self.ends)):
            self.repair(np.sort(extra.rows), "an extra stamp was merged into its interval")
            self.keep(~np.isin(self.rows, extra.rows))
        if any_true(self.stamps.mark):
            self._drop_spare_repeats()
        if self.stamps.is_numbered:
            numbers_to_clock(self)
        self.is_range = any_true(self.stamps.span)
        self._round_seconds()
        self._decide_stamp_position()
        starts, seconds = self._by_calendar() or self._by_clock()
        if (seconds < 60).any() or (self.is_range and (seconds % 60).any()):
            raise self._no_length(seconds)
        if self.ends is None and self.period_seconds is None and self._has_days_of_end_stamps():
            raise self.origin.error(
                0,
                f"the stamps run from {shown(self.stamps.wall.min())} to {shown(self.stamps.wall.max())}, as they do "
                f'where they mark interval ends. Set stamps = "end" {self.request.section}; '
                'or "start" if they do mark starts.',
            ).asking("stamps", "end", "start")
        starts, minutes = self._around_middles(starts, seconds), seconds // 60
        times, ends = starts.view("datetime64[s]"), bool(self.ends) or self.is_range
        return Intervals(self.rows, times, minutes, self.understood, self.repairs, ends, extra)

    def _around_middles(self, starts: Seconds, seconds: Seconds) -> Seconds:
        if self.middles and not self.is_range and self.period_seconds is None:
            if (seconds >= DAY - 3600).any() and not (self.stamps.wall % DAY).any():
                raise self.origin.error(
                    0, f"a date alone marks no middle. Remove stamps {self.request.section}."
                )
            return starts - seconds // 2
        if self.ends is None and seconds[0] == 3600 and (self.stamps.wall % 3600 == 1800).all():
            self.understood.append('hourly stamps at half past: if they are centred, set stamps = "middle"')
        return starts

    def _drop_spare_repeats(self) -> None:
        """Drop the blank entries that a column for the repeated hour has on all other days."""
        spare = self.blank & (self.stamps.mark > 1)
        self.keep(~spare | self.blank.all())

    def _round_seconds(self) -> None:
        """A logger's clock drifts by seconds, and some systems close an interval at 59 seconds."""
        wall = self.stamps.wall
        rounded = (wall + 30) // 60 * 60
        if np.array_equal(rounded, wall):
            return
        seconds = wall % 60
        if (seconds == 59).all() and self.ends is None and not self.is_range:
            self.ends = True
        elif (seconds == seconds[0]).all() and seconds[0] not in (1, 59):
            return
        if len(np.unique(rounded)) < len(np.unique(wall)):
            raise self.origin.error(
                np.flatnonzero(seconds)[0],
                "readings are less than a minute apart. Average them to a minute or more.",
            )
        self.repair(np.flatnonzero(seconds), "the stamp was rounded to the minute")
        self.stamps = replace(self.stamps, wall=rounded)

    def _decide_stamp_position(self) -> None:
        if self.is_range:
            self.ends = False
            self.understood.append("each row gives its start and end")
            return
        midnights = np.flatnonzero(self.stamps.wall // DAY * DAY == self.stamps.wall)
        if self.ends is None and any_true(self.stamps.closing):
            if len(opening := midnights[~self.stamps.closing[midnights]]):
                raise self.origin.error(
                    opening[0],
                    "the file has both 00:00 and 24:00, so a stamp could mark either end of its interval. "
                    f'Set stamps = "start" or "end" {self.request.section}.',
                ).asking("stamps", "start", "end")
            self.ends = True
        if self.ends is not False and self.period_seconds is None:
            self._move_closing_readings(midnights[~self.stamps.closing[midnights]])
        point = "end" if self.ends else "middle" if self.middles and not self.period_seconds else "start"
        self.understood.append(f"stamps mark the {point} of each interval")

    def _has_days_of_end_stamps(self) -> bool:
        """Whether the stamps start one step after midnight and stop at midnight."""
        wall = self.stamps.wall
        first, last = wall.min(), wall.max()
        if last % DAY or not 0 < first % DAY <= 3600 or wall[wall > first].min() - first != first % DAY:
            return False
        # Whole days in UTC look the same on a clock that is an hour ahead.
        offset = self.stamps.offset[wall.argmin()]
        start = first - offset if offset != NO_OFFSET else first_instants(self.zone, np.array([first]))[0]
        return bool(start % DAY)

    def _move_closing_readings(self, midnights: Rows) -> None:
        """Some meters close each day with a reading stamped 00:00 of that same day."""
        wall = self.stamps.wall
        for direction in (1, -1):
            near = [
                wall[np.clip(midnights - direction * back, 0, len(wall) - 1)] - wall[midnights]
                for back in (1, 2, 3, -1)
            ]
            step = DAY - near[0]
            is_even = (near[1] == DAY - 2 * step) & (near[2] == DAY - 3 * step)
            closes = is_even & (step > 0) & (step <= 3 * 3600)
            # The row beyond must not be the same day's, as it is where days merely run backward.
            closes &= (near[3] <= 0) | (near[3] >= DAY)
            if closes.sum() * 2 > len(midnights):
                late = midnights[(near[0] > 0) & (near[0] < DAY)]
                wall = wall.copy()
                wall[late] += DAY
                self.stamps, self.ends = replace(self.stamps, wall=wall), True
                self.repair(late, "00:00 closes its day, and was taken as 24:00")
                return

    def _by_calendar(self) -> tuple[Seconds, Seconds] | None:
        """Days and months, whose lengths follow the local calendar."""
        stamps = self.stamps
        if self.is_range or self.request.settings.interval_minutes not in (None, 1440):
            return None
        bounds = calendar_bounds(stamps.wall, ends=bool(self.ends))
        if self.request.settings.interval_minutes:
            bounds = (stamps.wall - DAY, stamps.wall) if self.ends else (stamps.wall, stamps.wall + DAY)
        if bounds is None or self.period_seconds:
            return None
        first, last = (first_instants(self.zone, bound) for bound in bounds)
        if stamps.has_offsets:
            local = first_instants(self.zone, stamps.wall)
            own = np.where(stamps.offset == NO_OFFSET, local, stamps.wall - stamps.offset)
            if not np.array_equal(own, local):
                first, last = (bound + own - stamps.wall for bound in bounds)
        return first, last - first

    def _by_clock(self) -> tuple[Seconds, Seconds]:
        instants, keep = to_utc(self)
        if self.levels and self.tests_clock and not self.stamps.has_offsets:
            self.repairs += self.cycle(CLOCK_TEST_ROWS).doubts(self.zone)
        self.keep(keep)
        instants = instants if keep.all() else instants[keep]
        if (minutes := self.request.settings.interval_minutes) and not self.is_range:
            seconds = np.full(len(instants), minutes * 60)
        else:
            seconds = interval_seconds(instants, ends=bool(self.ends))
        if self.is_range:
            return self._ranges(instants, seconds)
        if self.period_seconds and not seconds.any():
            seconds += self.period_seconds
        return (instants - seconds if self.ends else instants), seconds

    def _ranges(self, starts: Seconds, spacing: Seconds) -> tuple[Seconds, Seconds]:
        span = self.stamps.span.astype(np.int64)
        if slack := _inclusive_end_seconds(self.stamps.wall, span):
            span += slack * (span != 0)
            starts = starts - 60 * (slack == 60 and (starts % 300 == 60).all())
        long = (span >= DAY) & (self.stamps.offset == NO_OFFSET)
        if long.any():
            span = np.where(long, first_instants(self.zone, self.stamps.wall + span) - starts, span)
        # Across a clock change, the end may be written on either clock.
        changes, _ = clock_changes(self.zone, starts)
        at_change = np.isin(starts + spacing, changes) & ((span - spacing) % 1800 == 0)
        return starts, np.where((at_change & (spacing > 0)) | (span == 0), spacing, span)

    def _no_length(self, seconds: Seconds) -> Exception:
        row = int(((seconds < 60) | (seconds % 60 != 0)).argmax())
        if self.is_range:
            return self.origin.error(
                row, "the interval does not end a whole number of minutes after its start. Mend it."
            )
        return self.origin.error(
            row,
            f"one stamp cannot show how long its interval is. Set interval_minutes {self.request.section}.",
        ).asking("interval_minutes", 60, examples=True)


def _inclusive_end_seconds(wall: Seconds, span: Seconds) -> int:
    """The seconds missing from ranges that count both their ends, as 00:00-00:59 and 1 to 31 January do."""
    if np.mean(span % 300 == 240) > 0.5:
        return 60
    if np.mean(span % 60 == 59) > 0.5:
        return 1
    if (span % DAY).any() or (wall % DAY).any() or np.isin(wall + span, wall)[span > 0].any():
        return 0
    next_day = (wall + span + DAY).astype("datetime64[s]")
    ends_months = (next_day == next_day.astype("datetime64[M]")).all()
    return DAY * bool(ends_months or np.isin(wall + span + DAY, wall).any())
