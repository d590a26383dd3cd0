"""Scale a record of any length to a year in which each season counts once."""

from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from models.common.units import DAYS_PER_YEAR, HOURS_PER_DAY, HOURS_PER_YEAR, US_PER_DAY

Times: TypeAlias = pd.DatetimeIndex | NDArray[np.int64]
"""The starts of intervals in order, as instants or as microseconds since 1970."""

NEARLY_A_YEAR_DAYS = 363
"""52 weeks, or a year less the hours that two time zones do not share, still count as a year."""
FEWEST_DATES = 350
"""Gaps that leave fewer dates of the year than this may hide a season."""
FEBRUARY_28 = 58


def hours_per_year(times: Times, hours: NDArray | float) -> NDArray[np.float64]:
    """The hours of a year that each interval stands for. They add up to 8,760.

    A date that the record holds twice counts half each time. Whole years, and records shorter than a year,
    are therefore weighted by length alone.
    """
    starts, hours = _in_days(times), np.broadcast_to(hours, len(times))
    ends = starts + hours / HOURS_PER_DAY
    midnights, dates, repeats = _repeats(starts, ends)
    day_weights = 1 / np.maximum(repeats[dates], 1)
    if np.ptp(day_weights) == 0:
        return hours * HOURS_PER_YEAR / hours.sum()
    so_far = np.append(0, np.cumsum(day_weights))
    weights = np.interp(ends, midnights, so_far) - np.interp(starts, midnights, so_far)
    return weights * HOURS_PER_YEAR / weights.sum()


def short_record_warnings(what: str, times: Times, hours: NDArray | float) -> list[str]:
    """Warn if the intervals miss part of the year. `what` opens the sentence, as in "Dataset farm"."""
    starts = _in_days(times)
    ends = starts + np.asarray(hours) / HOURS_PER_DAY
    repeats = _repeats(starts, ends)[2]
    if ends[-1] - starts[0] >= NEARLY_A_YEAR_DAYS and np.count_nonzero(repeats) >= FEWEST_DATES:
        return []
    days = np.minimum(repeats, 1).sum()
    return [
        f"{what} covers only {days:.3g} of a year's {DAYS_PER_YEAR} days, so the answer misses the other "
        "seasons. Give a whole year before you rely on it."
    ]


def _in_days(times: Times) -> NDArray[np.float64]:
    """Days since 1970 in UTC, where all days are equally long."""
    times_us = times.as_unit("us").asi8 if isinstance(times, pd.DatetimeIndex) else times
    return times_us / US_PER_DAY


def _repeats(starts: NDArray, ends: NDArray) -> tuple[NDArray, NDArray, NDArray]:
    """The midnights that span the record, each day's date (0 to 364), and how often each date is covered.

    29 February takes the date of the day before, and does not add to its count.
    """
    midnights = np.arange(np.floor(starts[0]), np.ceil(ends[-1]) + 1)
    edges = np.maximum.accumulate(np.column_stack([starts, ends]).ravel())
    covered_so_far = np.repeat(np.append(0, np.cumsum(ends - starts)), 2)[1:-1]
    covered = np.diff(np.interp(midnights, edges, covered_so_far))
    days = pd.to_datetime(midnights[:-1].astype(np.int64), unit="D")
    dates = np.asarray(days.day_of_year - 1 - (days.is_leap_year & (days.day_of_year - 1 > FEBRUARY_28)))
    is_leap_day = (days.month == 2) & (days.day == 29)
    return midnights, dates, np.bincount(dates, covered * ~is_leap_day, DAYS_PER_YEAR).round(6)
