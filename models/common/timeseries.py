"""Interval means at several sites: the form in which every model takes a time series."""

from dataclasses import dataclass
from datetime import tzinfo

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from models.common.units import US_PER_MINUTE


def local_midnights(dates: pd.DatetimeIndex, timezone: str | tzinfo | None) -> pd.DatetimeIndex:
    """When each date begins, even where the clocks skip its midnight or strike it twice."""
    return dates.tz_localize(timezone, ambiguous=np.ones(len(dates), bool), nonexistent="shift_forward")


@dataclass(frozen=True)
class Series:
    """Intervals in order of time, which never overlap but may differ in length and leave gaps."""

    times: pd.DatetimeIndex
    """The start of each interval, in the dataset's local time zone."""
    minutes: NDArray[np.int64]
    sites: tuple[str, ...]
    values: NDArray[np.floating]
    """Intervals × sites, NaN where a site has no reading. Large grids come as float32."""

    @property
    def hours(self) -> NDArray[np.float64]:
        return self.minutes / 60

    def where(self, kept: NDArray[np.bool_]) -> "Series":
        return Series(self.times[kept], self.minutes[kept], self.sites, self.values[kept])

    def resample(self, minutes: int, origin: pd.Timestamp | None = None) -> "Series":
        """Time-weighted means on an unbroken grid, NaN wherever a site's readings do not cover a whole step.

        The grid passes through `origin`, by default local midnight of the first day. Its steps are elapsed
        time, so a day on which the clocks change has more or fewer of them.
        """
        starts = self.times.as_unit("us").asi8
        ends = starts + self.minutes * US_PER_MINUTE
        step = minutes * US_PER_MINUTE
        if origin is None:
            first = self.times[0]
            origin = first - (first.tz_localize(None) - first.tz_localize(None).normalize())
        edges = np.arange(starts[0] - (starts[0] - origin.value // 1000) % step, ends[-1] + step, step)
        cuts = np.union1d(edges, np.union1d(starts, ends))
        row = np.searchsorted(starts, cuts[:-1], side="right") - 1
        covered = (row >= 0) & (cuts[:-1] < ends[row])
        weighted = np.where(covered[:, None], self.values[row], np.nan) * (np.diff(cuts) / step)[:, None]
        means = np.add.reduceat(weighted, np.searchsorted(cuts, edges[:-1]), axis=0)
        times = pd.to_datetime(edges[:-1], unit="us", utc=True).tz_convert(self.times.tz)
        return Series(times, np.full(len(times), minutes), self.sites, means)
