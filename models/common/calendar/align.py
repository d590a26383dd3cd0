"""Align series on the dates of the longest, borrowing from other years what the rest lack."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from models.common.calendar.days import minute_of_day
from models.common.calendar.grid import NamedSeries, gap_warnings
from models.common.errors import DataError
from models.common.timeseries import Series
from models.common.units import HOURS_PER_YEAR

DAY = pd.Timedelta(days=1)
EQUALLY_LONG_HOURS = 48
"""A leap day does not make one year's series longer than another's."""


@dataclass(frozen=True)
class Aligned:
    values: pd.DataFrame
    """A column for each input, indexed by the local start of each step that all of them cover."""
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def align(inputs: Mapping[str, NamedSeries], *, step_minutes: int) -> Aligned:
    """The longest input sets the dates, and the first sets the time zone.

    Where another has no reading, it gives that of the same local date and time in one of its own years,
    taken in turn. A series without 29 February repeats the day before.
    """
    origin = next(iter(inputs.values())).series.times[0]
    own = {column: _on_grid(item.series, step_minutes, origin) for column, item in inputs.items()}
    lead = _longest(inputs)
    span = own[lead].index
    times = _with_leap_days(own[lead]).dropna().index
    aligned = Aligned(pd.DataFrame(index=times))
    for column, item in inputs.items():
        matched = _by_calendar(_with_leap_days(own[column]), times, step_minutes, item.is_weather)
        aligned.values[column] = _with_leap_days(matched)
        _report_matching(aligned, item, own[column].reindex(times), aligned.values[column], step_minutes)
    kept = aligned.values.dropna()
    if kept.empty:
        spans = "; ".join(dict.fromkeys(item.span for item in inputs.values()))
        raise DataError(f"The datasets share no date in any year: {spans}. Give data for the same season.")
    missing = aligned.values.isna().reindex(span, fill_value=False)
    missing[lead] |= ~span.isin(times)
    by_dataset = missing.T.groupby([item.dataset for item in inputs.values()], sort=False).any().T
    aligned.warnings.extend(gap_warnings(by_dataset, step_minutes))
    aligned.warnings.extend(_uneven_seasons(len(kept) * step_minutes / 60))
    return replace(aligned, values=kept)


def _longest(inputs: Mapping[str, NamedSeries]) -> str:
    hours = {column: item.covered_hours for column, item in inputs.items() if item.may_lead}
    return next(column for column in hours if hours[column] >= max(hours.values()) - EQUALLY_LONG_HOURS)


def _on_grid(series: Series, step_minutes: int, origin: pd.Timestamp) -> pd.Series:
    means = series.resample(step_minutes, origin)
    values = pd.Series(means.values[:, 0], means.times.tz_convert(origin.tz), dtype=float)
    return values.loc[values.first_valid_index() : values.last_valid_index()]


def _is_leap_day(times: pd.DatetimeIndex) -> np.ndarray:
    """Providers drop either the local 29 February or that of UTC."""
    local, utc = ((clock.month == 2) & (clock.day == 29) for clock in (times, times.tz_convert("UTC")))
    return local | utc


def _with_leap_days(values: pd.Series) -> pd.Series:
    day_before = values.reindex(values.index - DAY).to_numpy()
    return values.mask(values.isna() & _is_leap_day(values.index), day_before)


def _by_calendar(own: pd.Series, times: pd.DatetimeIndex, step_minutes: int, is_weather: bool) -> pd.Series:
    values = own.reindex(times)
    missing = values.isna().to_numpy()
    if missing.any() and own.notna().any():
        if is_weather:
            offset = (times.tz_localize(None) - times.tz_convert(None)).min()
            donor, clock = own.tz_convert(None).shift(freq=offset), times.tz_convert(None) + offset
        else:
            donor, clock = _by_wall_clock(own, step_minutes), times.tz_localize(None)
        values[missing] = _same_date(donor.dropna(), clock[missing])
    return values


def _by_wall_clock(own: pd.Series, step_minutes: int) -> pd.Series:
    """A value for every time on the clock. The hour that spring skips repeats the one before it."""
    clock = pd.date_range(*own.index[[0, -1]].tz_localize(None), freq=f"{step_minutes}min")
    instants = clock.tz_localize(own.index.tz, np.ones(len(clock), bool), pd.Timedelta(hours=-1))
    return pd.Series(own.reindex(instants).to_numpy(), clock)


def _same_date(donor: pd.Series, clock: pd.DatetimeIndex) -> np.ndarray:
    def date_and_time(times: pd.DatetimeIndex) -> np.ndarray:
        return np.asarray(times.month * 100 + times.day) * 10_000 + minute_of_day(times)

    donor = donor.iloc[np.argsort(date_and_time(donor.index), kind="stable")]
    known, wanted = date_and_time(donor.index), date_and_time(clock)
    first = np.searchsorted(known, wanted)
    count = np.searchsorted(known, wanted, side="right") - first
    first = first.clip(max=len(known) - 1)
    turn = np.asarray(clock.year - donor.index.year[first]) % count.clip(min=1)
    return np.where(count > 0, donor.to_numpy()[first + turn], np.nan)


def _report_matching(
    aligned: Aligned, item: NamedSeries, own: pd.Series, used: pd.Series, minutes: int
) -> None:
    borrowed = (own.isna() & used.notna()).to_numpy()
    leap = borrowed & _is_leap_day(own.index)
    if leap.any():
        aligned.notes.append(f"Where {item.dataset} has no 29 February, it repeats the day before.")
    if (other := borrowed & ~leap).any():
        message = (
            f"The dataset {item.span}. For {other.sum() * minutes / 60:,.10g} hours from "
            f"{own.index[other][0]:%Y-%m-%d} it gives the same local date and time of another year."
        )
        aligned.warnings.extend([] if message in aligned.warnings else [message])


def _uneven_seasons(hours: float) -> list[str]:
    years = hours / HOURS_PER_YEAR
    if abs(years - max(1, round(years))) < 0.04:
        return []
    return [
        f"The data covers {hours / 24:,.0f} days, which are scaled to a year, so the seasons do not count "
        "equally. Give whole years before you rely on the sizes."
    ]
