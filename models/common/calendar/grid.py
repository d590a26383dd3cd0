"""Average series onto equal steps, and report the steps that lack a reading."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from models.common.text import some
from models.common.timeseries import Series


@dataclass(frozen=True, kw_only=True)
class NamedSeries:
    """A series, with its dataset's name for messages."""

    dataset: str
    series: Series
    is_weather: bool = False
    """Weather follows the sun, whereas loads and prices follow the clock when it changes."""
    may_lead: bool = True
    """Whether it may set the study's dates."""

    @property
    def covered_hours(self) -> float:
        return float(self.series.hours[~np.isnan(self.series.values).all(axis=1)].sum())

    @property
    def span(self) -> str:
        return f"{self.dataset} covers {self.series.times[0]:%Y-%m-%d} to {self.series.times[-1]:%Y-%m-%d}"


@dataclass(frozen=True)
class Grid:
    """Consecutive steps of equal length."""

    times: pd.DatetimeIndex
    minutes: int

    @classmethod
    def covering(cls, series: Sequence[Series], zone: str, minutes: int) -> "Grid":
        """The steps that span all the series, counted from the full hour in `zone`."""
        edges, step = _edges(series, zone), pd.Timedelta(minutes=minutes)
        first = edges.min()
        wall = first.tz_localize(None)
        times = pd.date_range(first - (wall - wall.floor(step)), edges.max(), freq=step, inclusive="left")
        return cls(times, minutes)

    def means(self, series: Series | None, otherwise: float = np.nan) -> np.ndarray:
        """Steps × sites, NaN where a step is not wholly covered. Without a series, one column of `otherwise`."""
        if series is None:
            return np.full((len(self.times), 1), float(otherwise))
        return on_steps(series, self.minutes, self.times[0]).reindex(self.times).to_numpy()


def finest_step(series: Iterable[Series]) -> int:
    """The longest step, in minutes, that divides an hour and every series' usual readings."""
    return math.gcd(60, *map(usual_minutes, series))


def averaging_warnings(inputs: Iterable[NamedSeries], minutes: int) -> list[str]:
    """Name each input that has finer readings than the step, except a side input such as temperature."""
    return [
        f"The {finest}-minute readings of {item.dataset} are averaged to {minutes} minutes, which hides "
        "shorter peaks and lulls."
        for item in inputs
        if item.may_lead and (finest := usual_minutes(item.series)) < minutes
    ]


def common_step(
    series: Sequence[Series], zone: str, choices: Iterable[int], other_edges: Sequence[float] = ()
) -> int | None:
    """The first of `choices`, in minutes, on whose edges every reading starts and ends.

    `other_edges` are minutes after midnight that must be edges too, such as a tariff's.
    """
    edges = _edges(series, zone)
    minutes = np.append(edges.minute + edges.second / 60, other_edges)
    return next((step for step in choices if not np.any(minutes % step)), None)


def gap_warnings(missing: pd.DataFrame, minutes: int) -> list[str]:
    """`missing` has a row for each step and a column for each input, true where that has no reading."""
    times, step = missing.index[missing.any(axis=1)], pd.Timedelta(minutes=minutes)
    if times.empty:
        return []
    hours = (missing.sum() * minutes / 60).loc[lambda lacking: lacking > 0].nlargest(5)
    worst = ", ".join(f"{name} ({count:,g} h)" for name, count in hours.items())
    starts, ends = times.difference(times + step), (times + step).difference(times)
    gaps = (f"{a:%Y-%m-%d %H:%M} to {b:%Y-%m-%d %H:%M}" for a, b in zip(starts, ends, strict=True))
    return [
        f"{len(times) * minutes / 60:,.10g} of {len(missing) * minutes / 60:,.10g} hours are left out for gaps "
        f"in {worst}: {some(gaps, 3)}. To fill short gaps, set max_gap_hours on the dataset."
    ]


def usual_minutes(series: Series) -> int:
    """A low quantile of the readings' lengths, so that a stray short one does not multiply the steps."""
    return int(np.quantile(series.minutes, 0.05, method="lower"))


def _edges(series: Sequence[Series], zone: str) -> pd.DatetimeIndex:
    starts = [each.times.tz_convert(zone) for each in series]
    ends = [start + pd.to_timedelta(s.minutes, unit="min") for start, s in zip(starts, series, strict=True)]
    return starts[0].append([*starts[1:], *ends])


def on_steps(series: Series, minutes: int, origin: pd.Timestamp) -> pd.DataFrame:
    """Means on steps that pass through `origin`, indexed in its time zone, with a column for each site."""
    means = series.resample(minutes, origin)
    return pd.DataFrame(means.values, means.times.tz_convert(origin.tz), dtype=float)
