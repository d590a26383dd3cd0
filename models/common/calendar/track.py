"""One site's readings as a step function of time, cut at local midnights."""

from dataclasses import dataclass
from functools import reduce

import numpy as np
from numpy.typing import NDArray

from models.common.calendar.days import LocalDays
from models.common.calendar.seasons import hours_per_year
from models.common.errors import DataError
from models.common.text import count
from models.common.timeseries import Series
from models.common.units import US_PER_HOUR, US_PER_MINUTE


@dataclass(frozen=True)
class Track:
    """Intervals in order of time. Each has a value and lies within one day; gaps have no interval."""

    name: str
    starts_us: NDArray[np.int64]
    ends_us: NDArray[np.int64]
    values: NDArray
    calendar: LocalDays

    @classmethod
    def of(cls, name: str, series: Series, site: str) -> "Track":
        values = series.values[:, series.sites.index(site)].astype(float)
        known = ~np.isnan(values)
        if not known.any():
            raise DataError(f"dataset {name!r} has no readings at the site {site!r}. Choose another site.")
        starts = series.times.as_unit("us").asi8[known]
        ends = starts + series.minutes[known].astype(np.int64) * US_PER_MINUTE
        calendar = LocalDays.spanning(starts[0], ends[-1], series.times.tz)
        uncut = cls(str(name), starts, ends, values[known], calendar)
        starts, ends, [rows] = overlap(uncut)
        return cls(str(name), starts, ends, uncut.values[rows], calendar)

    @property
    def hours(self) -> NDArray:
        return (self.ends_us - self.starts_us) / US_PER_HOUR

    @property
    def hours_per_year(self) -> NDArray:
        return hours_per_year(self.starts_us, self.hours)

    @property
    def days(self) -> NDArray:
        return self.calendar.day_of(self.starts_us)

    @property
    def day_hours(self) -> NDArray:
        """The hours of each day that have a reading."""
        return self.calendar.total(self.days, self.ends_us - self.starts_us) / US_PER_HOUR

    def gap_warnings(self) -> list[str]:
        gaps = self.starts_us[1:] - self.ends_us[:-1]
        if not gaps.any():
            return []
        first = self.calendar.dates[self.calendar.day_of(self.ends_us[np.flatnonzero(gaps)[0]])]
        return [
            f"Dataset {self.name!r} lacks {gaps.sum() / US_PER_HOUR:,.6g} hours in "
            f"{count(int(np.count_nonzero(gaps)), 'gap')}, the first on {first}. They are left out."
        ]


def overlap(*tracks: Track) -> tuple[NDArray, NDArray, list[NDArray]]:
    """The starts and ends of the pieces of time that every track covers, and each track's row for them."""
    edges = [edge for track in tracks for edge in (track.starts_us, track.ends_us)]
    cuts = np.sort(np.concatenate([tracks[0].calendar.midnights_us, *edges]), kind="stable")
    distinct = cuts[1:] > cuts[:-1]
    starts, ends = cuts[:-1][distinct], cuts[1:][distinct]
    rows = [np.searchsorted(track.starts_us, starts, side="right") - 1 for track in tracks]
    inside = [(row >= 0) & (starts < track.ends_us[row]) for track, row in zip(tracks, rows, strict=True)]
    covered = reduce(np.logical_and, inside)
    return starts[covered], ends[covered], [row[covered] for row in rows]
