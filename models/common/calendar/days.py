"""Local days and months, whose lengths vary where the clocks change."""

from dataclasses import dataclass
from datetime import tzinfo

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from models.common.timeseries import local_midnights
from models.common.units import MINUTES_PER_HOUR, US_PER_HOUR


def minute_of_day(times: pd.DatetimeIndex) -> np.ndarray:
    return np.asarray(times.hour * MINUTES_PER_HOUR + times.minute)


def month_hours(times: pd.DatetimeIndex) -> np.ndarray:
    """The elapsed hours of each time's local calendar month, so 743 or 745 where the clocks change."""
    months = times.tz_localize(None).to_period("M")
    start, end = (local_midnights(edge.to_timestamp(), times.tz) for edge in (months, months + 1))
    return ((end - start) / pd.Timedelta(hours=1)).to_numpy()


@dataclass(frozen=True)
class LocalDays:
    """Consecutive local days, which may be 23 or 25 hours long."""

    dates: NDArray[np.datetime64]
    midnights_us: NDArray[np.int64]
    """The start of each day, and the end of the last."""

    @classmethod
    def spanning(cls, start_us: int, end_us: int, timezone: tzinfo | None) -> "LocalDays":
        span = pd.to_datetime([start_us, end_us - 1], unit="us", utc=True).tz_convert(timezone)
        first, last = span.tz_localize(None).normalize()
        days = pd.date_range(first, last + pd.Timedelta(days=1))
        midnights = local_midnights(days, timezone)
        return cls(days[:-1].to_numpy().astype("datetime64[D]"), midnights.as_unit("us").asi8)

    @property
    def hours(self) -> NDArray:
        return np.diff(self.midnights_us) / US_PER_HOUR

    @property
    def years(self) -> NDArray:
        return self.dates.astype("datetime64[Y]").astype(int) + 1970

    def day_of(self, times_us: NDArray) -> NDArray:
        return np.searchsorted(self.midnights_us, times_us, side="right") - 1

    def total(self, days: NDArray, amounts: NDArray) -> NDArray:
        """The sum of the amounts on each day."""
        return np.bincount(days, amounts, len(self.dates))
