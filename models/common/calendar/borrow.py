"""Fill the times that a series lacks from the same season of its other years."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from models.common.calendar.days import minute_of_day
from models.common.calendar.grid import NamedSeries, finest_step, on_steps
from models.common.timeseries import Series

DAY = pd.Timedelta(days=1)
REAL_OVERLAP_HOURS = 30 * 24
"""Less than this, and less than half of the shorter record, is an accident of time zones or file edges."""


@dataclass(frozen=True)
class Borrowed:
    series: Series
    warnings: list[str] = field(default_factory=list)


def on_dates_of(lead: NamedSeries, other: NamedSeries, *, despite_overlap: bool = False) -> Borrowed:
    """Move `other` to the dates of `lead`, at its own resolution. If the two overlap, it is left as it is."""
    minutes, origin = finest_step([other.series]), other.series.times[0].tz_convert(lead.series.times.tz)
    has_reading = np.where(np.isnan(lead.series.values).all(axis=1, keepdims=True), np.nan, 0)
    wanted = on_steps(replace(lead.series, values=has_reading), minutes, origin)[0].notna()
    own = on_steps(other.series, minutes, origin)
    present = own.notna().any(axis=1).reindex(wanted.index, fill_value=False)
    shorter_hours = min(lead.covered_hours, other.covered_hours)
    overlaps = (present & wanted).sum() * minutes / 60 >= min(REAL_OVERLAP_HOURS, shorter_hours / 2)
    if overlaps and not despite_overlap:
        return Borrowed(other.series)
    moved = own.apply(borrow, args=(wanted.index, minutes, other.is_weather))
    borrowed = moved.index[moved.notna().any(axis=1) & wanted & ~present]
    if borrowed.empty:
        return Borrowed(other.series)
    series = Series(moved.index, np.full(len(moved), minutes), other.series.sites, moved.to_numpy())
    return Borrowed(series, [borrowing_warning(other, borrowed, minutes)])


def borrow(own: pd.Series, times: pd.DatetimeIndex, step_minutes: int, is_weather: bool) -> pd.Series:
    """The values at `times`. Where there is none, the series' own years take turns to give one.

    Weather comes from the same date and standard time. Loads and prices come from the same time on the
    clock, on the nearest date that is the same day of the week.
    """
    own = with_leap_days(own)
    values = own.reindex(times)
    missing = values.isna().to_numpy()
    if missing.any() and own.notna().any():
        if is_weather:
            offset = (times.tz_localize(None) - times.tz_convert(None)).min()
            donor, clock = own.tz_convert(None).shift(freq=offset).dropna(), times.tz_convert(None) + offset
            sources = _same_date(donor.index, clock[missing])
        else:
            donor, clock = _by_wall_clock(own, step_minutes).dropna(), times.tz_localize(None)
            sources = _same_weekday(donor.index, clock[missing])
        values[missing] = donor.reindex(sources).to_numpy()
    return with_leap_days(values)


def borrowing_warning(item: NamedSeries, times: pd.DatetimeIndex, step_minutes: int) -> str:
    source = "the same local date and time" if item.is_weather else "the nearest matching weekday"
    return (
        f"The dataset {item.span}. The {len(times) * step_minutes / 60:,.10g} hours that it lacks, from "
        f"{times[0]:%Y-%m-%d}, are taken from {source} of another year."
    )


def is_leap_day(times: pd.DatetimeIndex) -> np.ndarray:
    """Providers drop either the local 29 February or that of UTC."""
    local, utc = ((clock.month == 2) & (clock.day == 29) for clock in (times, times.tz_convert("UTC")))
    return local | utc


def with_leap_days(values: pd.Series) -> pd.Series:
    """Fill a missing 29 February from the day before."""
    day_before = values.reindex(values.index - DAY).to_numpy()
    return values.mask(values.isna() & is_leap_day(values.index), day_before)


def _by_wall_clock(own: pd.Series, step_minutes: int) -> pd.Series:
    """A value for every time on the clock. The hour that spring skips repeats the one before it."""
    clock = pd.date_range(*own.index[[0, -1]].tz_localize(None), freq=f"{step_minutes}min")
    instants = clock.tz_localize(own.index.tz, np.ones(len(clock), bool), pd.Timedelta(hours=-1))
    return pd.Series(own.reindex(instants).to_numpy(), clock)


def _same_date(donor: pd.DatetimeIndex, clock: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """For each time of `clock`, one of `donor` with the same date and time of day, or NaT."""

    def date_and_time(times: pd.DatetimeIndex) -> np.ndarray:
        return np.asarray(times.month * 100 + times.day) * 10_000 + minute_of_day(times)

    donor = donor[np.argsort(date_and_time(donor), kind="stable")]
    known, wanted = date_and_time(donor), date_and_time(clock)
    first = np.searchsorted(known, wanted)
    count = np.searchsorted(known, wanted, side="right") - first
    first = first.clip(max=len(known) - 1)
    turn = np.asarray(clock.year - donor.year[first]) % count.clip(min=1)
    return donor[first + turn].where(count > 0)


def _same_weekday(donor: pd.DatetimeIndex, clock: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """As `_same_date`, moved to the nearest day of the right weekday. Under a week of data may have none."""
    same_date = _same_date(donor, clock.where((clock.month != 2) | (clock.day != 29), clock - DAY))
    days = np.asarray((clock.day_of_week - same_date.day_of_week + 3) % 7 - 3)
    sources = same_date
    for shift in (days - 7 * np.sign(days), days):  # The nearer day comes last, and so wins.
        shifted = same_date + pd.to_timedelta(shift, unit="D")
        sources = shifted.where(shifted.isin(donor), sources)
    return sources
