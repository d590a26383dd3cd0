"""The whole years of a record."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from models.common.calendar.days import LocalDays
from models.common.calendar.seasons import FEWEST_DATES
from models.common.units import DAYS_PER_YEAR, HOURS_PER_YEAR

LEAST_SHARE_OF_DAY = 0.9


@dataclass(frozen=True)
class RecordYears:
    """A record cut into years of 365 days from its first day, without leap days and days that lack many hours."""

    first_year: int
    """The calendar year that holds most of the first."""
    days: NDArray
    """Years × 365: the day of the calendar, or -1."""
    day_hours: NDArray

    @classmethod
    def of(cls, calendar: LocalDays, day_hours: NDArray) -> "RecordYears":
        dates = pd.DatetimeIndex(calendar.dates)
        usable = day_hours >= LEAST_SHARE_OF_DAY * calendar.hours
        is_leap_day = (dates.month == 2) & (dates.day == 29)
        days = np.flatnonzero((np.arange(len(dates)) >= usable.argmax()) & ~is_leap_day)
        days = np.pad(np.where(usable[days], days, -1), (0, -len(days) % DAYS_PER_YEAR), constant_values=-1)
        middle = dates[usable.argmax()] + pd.Timedelta(days=DAYS_PER_YEAR // 2)
        return cls(middle.year, days.reshape(-1, DAYS_PER_YEAR), day_hours)

    @cached_property
    def whole(self) -> dict[int, NDArray]:
        """The calendar days of each year that is nearly complete."""
        years = {self.first_year + index: days[days >= 0] for index, days in enumerate(self.days)}
        return {year: days for year, days in years.items() if len(days) >= FEWEST_DATES}

    def totals(self, daily: NDArray) -> NDArray:
        """The sum over each whole year, scaled to 8,760 hours. Days, and then years, run along the last axis."""
        weights = np.zeros((len(self.day_hours), len(self.whole)))
        for column, days in enumerate(self.whole.values()):
            weights[days, column] = HOURS_PER_YEAR / self.day_hours[days].sum()
        return daily @ weights

    def by_date(self, daily: NDArray) -> NDArray:
        """Years × 365 amounts, from the whole years alone. A missing day takes its year's mean."""
        rows = self.days[(self.days >= 0).sum(axis=1) >= FEWEST_DATES]
        amounts = np.where(rows >= 0, daily[rows], np.nan)
        return np.where(rows >= 0, amounts, np.nanmean(amounts, axis=1, keepdims=True))


def exceeded(totals: NDArray, share: float) -> NDArray:
    """The amount that this share of the years along the last axis exceed, by Weibull's plotting positions."""
    return np.quantile(totals, 1 - share, axis=-1, method="weibull")
