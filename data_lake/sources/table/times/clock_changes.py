"""Local clock times to UTC, through the hour that spring skips and the hour that autumn repeats."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from data_lake.sources.errors import ReadError
from data_lake.sources.table.parsing.cells import RowOrigin
from data_lake.sources.table.parsing.dates import DAY
from data_lake.sources.table.times.daily_cycle import DailyCycle
from data_lake.sources.table.times.stamps import MARK_B, NO_OFFSET, Stamps, any_true
from data_lake.sources.table.times.zones import Seconds, clock_changes, fixed_zone

Rows = NDArray[np.intp]


def shown(wall: int | np.integer) -> str:
    return str(np.datetime64(int(wall), "s").astype("datetime64[m]")).replace("T", " ")


@dataclass
class LocalClock:
    """One site's stamps, in the file's order."""

    stamps: Stamps
    blank: NDArray[np.bool_]
    origin: RowOrigin
    zone: str
    ends: bool
    """Whether stamps mark the ends of their intervals."""
    dataset: str
    repairs: list[str]
    cycle: Callable[[], DailyCycle] | None = None
    drops_skipped_hour: bool = False

    def to_utc(self) -> tuple[Seconds, NDArray[np.bool_]]:
        """Each row's instant, and whether the row is kept."""
        wall, offset = self.stamps.wall, self.stamps.offset
        keep = np.ones(len(wall), dtype=bool)
        changes, offsets = clock_changes(self.zone, wall)
        instants = self._through_changes(changes, offsets, keep) if len(changes) else wall - offsets[0]
        if any_true(offset, lambda each: each != NO_OFFSET):
            instants = np.where(offset == NO_OFFSET, instants, wall - offset)
        return instants, keep

    def _through_changes(self, changes: Seconds, offsets: Seconds, keep: NDArray[np.bool_]) -> Seconds:
        wall = self.stamps.wall
        low, high = (
            changes + np.minimum(offsets[:-1], offsets[1:]),
            changes + np.maximum(offsets[:-1], offsets[1:]),
        )
        # An end stamp on the very edge of a change may be on either clock, so it counts as inside.
        stretch = np.searchsorted(np.column_stack([low, high + self.ends]).ravel(), wall, side="right")
        instants = wall - offsets[stretch >> 1]
        inside = np.flatnonzero(stretch & 1)
        marks_summer = any_true(self.stamps.mark) and bool(
            self.stamps.mark[(stretch & 1 == 0) & ~self.blank].any()
        )
        inside = inside[self.stamps.offset[inside] == NO_OFFSET]
        for change in map(int, np.unique(stretch[inside] >> 1)):
            rows = inside[stretch[inside] >> 1 == change]
            if offsets[change + 1] > offsets[change]:
                keep[self._skipped(rows, low[change], high[change], offsets[change])] = False
                later = rows[wall[rows] == high[change]]
            else:
                later = self._repeated(rows, low[change], high[change], marks_summer)
            instants[later] = wall[later] - offsets[change + 1]
        return instants

    def _skipped(self, rows: Rows, low: int, high: int, winter_offset: int) -> Rows:
        """Return the blank or padded rows in the hour that spring skips. A true reading there is an error."""
        wall = self.stamps.wall[rows]
        if self.ends:
            edges = rows[(wall == low) | (wall == high)]
            real = self.stamps.wall[edges[np.lexsort((-self.stamps.wall[edges], self.blank[edges]))[:1]]]
            if self.cycle and self.cycle().is_padded(low + 1, high + 1):
                real = np.array([low])
            rows = rows[~np.isin(wall, real)]
        filled = rows[~self.blank[rows]]
        if len(filled) and not (self.drops_skipped_hour or self._is_padded(filled, low, high)):
            raise self._no_such_time(filled, low, high, winter_offset)
        if len(rows):
            what = f"the {'padded' if len(filled) else 'blank'} {shown(self.stamps.wall[rows[0]])}"
            self.repairs.append(self.origin.note(rows, f"{what} was dropped (clocks went forward)"))
        return rows

    def _is_padded(self, filled: Rows, low: int, high: int) -> bool:
        if self.cycle is None:
            return False
        cycle, wall = self.cycle(), self.stamps.wall[filled]
        return (
            cycle.is_padded(wall.min(), wall.max() + 1)
            and cycle.keeps_summer_time(low, high - low) is not False
        )

    def _no_such_time(self, filled: Rows, low: int, high: int, winter_offset: int) -> ReadError:
        """Offer each way to read a time in the skipped hour that fits the rest of the file."""
        wall, section = self.stamps.wall[~self.blank], f"under [datasets.{self.dataset}]"
        fault = f"the time {shown(self.stamps.wall[filled[0]])} does not exist in {self.zone} (clocks went forward)."
        later = wall[wall > low]
        jumps = bool(len(later)) and later.min() > high and (self.stamps.wall[filled] == low).all()
        if not self.ends and jumps and (wall > low - DAY).sum() > len(later) + 1:
            return self.origin.error(
                filled[0],
                f"{fault} The next stamp is {shown(later.min())}, so the stamps mark the ends of their intervals. "
                f'Set stamps = "end" {section}.',
            ).asking("stamps", "end")
        padded = f'If the file is in local time and only pads that hour, set skipped_hour = "drop" {section}.'
        if self.cycle and self._repeats_an_autumn_hour():
            error = self.origin.error(filled[0], f"{fault} It repeats an hour in autumn. {padded}")
            return error.asking("skipped_hour", "drop")
        zone = fixed_zone(int(winter_offset)) or "UTC"
        standard = f'If the file keeps standard time all year, set timezone = "{zone}" {section}.'
        if self.cycle is None:
            return self.origin.error(filled[0], f"{fault} {standard}")
        evidence = {
            True: "Its daily cycle suggests local time.",
            False: "Its daily cycle suggests standard time.",
            None: "The readings do not show which, and the wrong one moves all summer by an hour.",
        }[self.cycle().keeps_summer_time(low, high - low)]
        error = self.origin.error(filled[0], f"{fault} {standard} {padded} {evidence}")
        return error.asking("timezone", zone).asking("skipped_hour", "drop")

    def _repeats_an_autumn_hour(self) -> bool:
        changes, offsets = clock_changes(self.zone, self.stamps.wall)
        back = np.diff(offsets) < 0
        wall, counts = np.unique(self.stamps.wall[~self.blank], return_counts=True)
        return any(
            (counts[abs(wall - change) <= 3600] > np.median(counts)).any()
            for change in (changes + offsets[1:])[back]
        )

    def _repeated(self, rows: Rows, low: int, high: int, marks_summer: bool) -> Rows:
        """The rows that belong to the second pass through the hour."""
        wall, mark = self.stamps.wall[rows], self.stamps.mark[rows]
        _, which, counts = np.unique(wall, return_inverse=True, return_counts=True)
        edge = self.ends & (counts[which] == 1) & ((wall == low) | (wall == high))
        if mark[~edge].any():
            second = mark == MARK_B if (mark == MARK_B).any() else (mark > 0) != marks_summer
        elif counts.max() > 1:
            second = self._by_order(rows, low, high)
        else:
            second = np.full(len(rows), self.stamps.wall.min() >= low and self.stamps.wall.max() > high)
            if (wall > low).any() or not self.ends:
                season = "winter" if second[0] or edge.all() else "summer"
                what = f"{shown(wall[-1])} came twice but is given once; it was taken as {season} time"
                self.repairs.append(self.origin.note(rows[-1:], what))
        second[edge] = (wall[edge] == high) & (second[~edge].any() or edge.all())
        return rows[second]

    def _by_order(self, rows: Rows, low: int, high: int) -> NDArray[np.bool_]:
        runs = np.split(rows, np.flatnonzero(np.diff(rows) > 1) + 1)
        second = np.concatenate([self._second_pass(run, low, high, alone=len(runs) == 1) for run in runs])
        taken = rows[
            second & ((self.stamps.wall[rows] < high) | (np.sum(self.stamps.wall[rows] == high) > 1))
        ]
        what = f"the repeated {shown(self.stamps.wall[taken[0]])} was taken as winter time, by the order of the rows"
        self.repairs.append(self.origin.note(taken, what))
        return second

    def _second_pass(self, run: Rows, low: int, high: int, *, alone: bool) -> NDArray[np.bool_]:
        direction = self._direction(run, low, high)
        wall = self.stamps.wall[run][:: direction or 1]
        _, first, counts = np.unique(wall, return_index=True, return_counts=True)
        if not direction or counts.max() > 2 or (counts.max() < 2 and not alone):
            raise self.origin.error(
                run[0],
                f"the time {shown(self.stamps.wall[run[0]])} came twice in {self.zone} (clocks went back), and "
                "the order of the rows does not show which is which. Put the rows in order of time, or give "
                "the stamps their offsets.",
            )
        second = np.ones(len(run), dtype=bool)
        second[first] = False
        if len(back := np.flatnonzero(np.diff(wall) < 0)) == 1:
            second = np.arange(len(run)) > back[0]
        return second[::direction]

    def _direction(self, run: Rows, low: int, high: int) -> int:
        """1 if the rows around the repeated hour run forward in time, -1 if backward, and 0 if neither."""
        around = np.r_[max(run[0] - 3, 0) : run[0], run[-1] + 1 : min(run[-1] + 4, len(self.stamps.wall))]
        wall = self.stamps.wall[around]
        # Days may be listed in one direction and their hours in the other.
        same_day = (wall - self.ends) // DAY == (low + high) // 2 // DAY
        around, wall = around[same_day], wall[same_day]
        sides = (around < run[0]) == (wall < low)
        if (abs(wall - low) > 5 * 3600).any():
            return 0
        if sides.all() and (np.diff(wall) >= 0).all():
            return 1
        return -1 if not sides.any() and (np.diff(wall) <= 0).all() else 0
