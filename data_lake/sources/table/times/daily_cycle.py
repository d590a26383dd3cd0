"""Tests a table's clock against the daily cycle of its readings.

At a clock change, people keep their hours on the local clock, and the sun keeps its hours in standard time.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from data_lake.sources.arrays import Floats
from data_lake.sources.table.parsing.dates import DAY, HOUR
from data_lake.sources.table.times.zones import Seconds, clock_changes, offsets_at, zones_with_summer_time

_WINDOW = 14 * DAY
_LEAST_DAYS = 6
# The best shift must leave at most this share of the squared error of the next best.
_CLEAR = 0.3
_WARMEST_HOURS = (10.5, 20)


@dataclass(frozen=True)
class DailyCycle:
    kind: str
    wall: Seconds
    levels: Floats
    """A figure for each row, such as the sum of its readings; NaN if it has none."""

    def keeps_summer_time(self, change: int, jump: int) -> bool | None:
        """Whether the stamps jumped with the clock at the wall time `change`; None if the readings do not show."""
        is_solar = self.kind == "generation" and np.mean(self.levels <= 0) > 0.3
        follows_sun = self.kind in ("irradiance", "temperature") or is_solar
        if not (follows_sun or self.kind == "load") or (shift := self._shift(change)) is None:
            return None
        return {jump: True, 0: False}.get(shift if follows_sun else shift + jump)

    def is_padded(self, low: int, high: int) -> bool:
        """Whether the rows from `low` to `high` hold zeros or copies, among readings that are seldom either."""
        near = ~np.isnan(self.levels) & (abs(self.wall - low) <= 12 * HOUR)
        wall, levels = self.wall[near], self.levels[near]
        inside = (low <= wall) & (wall < high)
        others, beside = levels[~inside], levels[~inside & (low - HOUR <= wall) & (wall < high + HOUR)]
        if not inside.any() or len(others) < 6 or len(np.unique(others)) < 0.85 * len(others):
            return False
        is_zero = not levels[inside].any() and beside.all()
        return bool(is_zero or (beside.all() and np.isin(levels[inside], beside).all()))

    def doubts(self, zone: str) -> Iterator[str]:
        """Warnings that the stamps are not in `zone`."""
        if self.kind == "temperature" and zone != "UTC" and (hour := self._warmest_hour()) is not None:
            yield (
                f"the days are warmest at about {hour:.0f}:00 in {zone}, and not in the afternoon; "
                "check that timezone is the zone of the stamps"
            )
        if changes := self._changes(zone):
            if {self.keeps_summer_time(*change) for change in changes} - {None} == {False}:
                yield f"the daily cycle shows no summer time in the stamps; check that they are in {zone}"
            return
        first = int(self.wall.min())
        offset = int(offsets_at(zone, np.array([first]))[0])
        is_fixed = zone == "UTC" or zone.startswith("Etc/")
        for local in zones_with_summer_time(offset, first) if is_fixed else ():
            if self._looks_local(self._changes(local)):
                yield (
                    f"the readings show clock changes like those of {local}, which {zone} does not have; "
                    "if the file is in local time, set timezone to its zone"
                )
                return

    def _looks_local(self, changes: list[tuple[int, int]]) -> bool:
        """A load also keeps its hours where clocks never change, so it needs a skipped or padded hour too."""
        verdicts = {self.keeps_summer_time(*change) for change in changes} - {None}
        if False in verdicts:
            return False
        springs = [(low, low + jump) for low, jump in changes if jump > 0]
        is_skipped = any(self.is_padded(*hour) or self._is_only_gap(*hour) for hour in springs)
        return is_skipped or (bool(verdicts) and self.kind != "load")

    def _is_only_gap(self, low: int, high: int) -> bool:
        wall = np.unique(self.wall[~np.isnan(self.levels) & (abs(self.wall - low) <= DAY)])
        steps = np.diff(wall)
        long = np.flatnonzero(steps > steps.min(initial=DAY))
        return len(steps) > 12 and len(long) == 1 and wall[long[0]] < low and wall[long[0] + 1] == high

    def _changes(self, zone: str) -> list[tuple[int, int]]:
        """The wall time and the jump of the first few clock changes among the stamps."""
        instants, offsets = clock_changes(zone, self.wall)
        walls, jumps = instants + offsets[:-1], np.diff(offsets)
        inside = (self.wall.min() < walls) & (walls < self.wall.max())
        return list(zip(walls[inside].tolist(), jumps[inside].tolist(), strict=True))[:4]

    def _shift(self, change: int) -> int | None:
        """The seconds by which the mean day after `change` lags the one before: 0 or an hour either way."""
        before, after = (self._mean_day(start, start + _WINDOW) for start in (change - _WINDOW, change))
        if before is None or after is None:
            return None
        # Slopes show the morning's rise, which a season's change in level does not move.
        before, after = (day - np.roll(day, 1) for day in (before, after))
        if not (before.std() and after.std()):
            return None
        errors = {lag: 1 - np.corrcoef(np.roll(before, lag), after)[0, 1] for lag in (-1, 0, 1)}
        best, second, _ = sorted(errors, key=errors.__getitem__)
        return best * HOUR if errors[best] < min(_CLEAR * errors[second], 0.15) else None

    def _mean_day(self, start: int, stop: int) -> Floats | None:
        rows = (start <= self.wall) & (self.wall < stop) & ~np.isnan(self.levels)
        hours = self.wall[rows] % DAY // HOUR
        counts = np.bincount(hours, minlength=24)
        if not counts.all() or len(np.unique(self.wall[rows] // DAY)) < _LEAST_DAYS:
            return None
        return np.bincount(hours, self.levels[rows], 24) / counts

    def _warmest_hour(self) -> float | None:
        """The peak of a marked daily cycle, if it is not in the afternoon."""
        if (day := self._mean_day(self.wall.min(), self.wall.max() + 1)) is None:
            return None
        wave = np.mean(day * np.exp(2j * np.pi * np.arange(24) / 24))
        hour = float(np.angle(wave) * 12 / np.pi % 24)
        is_marked = 2 * abs(wave) > max(1, 0.2 * np.nanstd(self.levels))
        return hour if is_marked and not _WARMEST_HOURS[0] <= hour <= _WARMEST_HOURS[1] else None
