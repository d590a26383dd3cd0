"""Means and covariances, in a form that merges: a new month changes only its own year's part."""

from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Self

import numpy as np

from models.wind_portfolio.output import Output

MONTHS = slice(0, 12)
HOURS_OF_DAY = slice(12, 36)
SINGLE_PRECISION_FROM = 5e9
"""Multiplications in a product, from which a grid's own float32 is used. It errs by under 1e-6."""


@dataclass(frozen=True)
class Moments:
    """Time-weighted sums over some intervals."""

    period_hours: np.ndarray
    """The hours in each of the 12 months of the year, then in each of the 24 hours of the day."""
    period_mwh: np.ndarray
    """Each site's energy in those periods, as periods × sites."""
    scatter: np.ndarray
    """The sum of hours × deviation × deviation, for each pair of sites."""
    squared_hours: np.ndarray

    @classmethod
    def of(cls, output: Output) -> Self:
        month, hour = output.times.month.to_numpy() - 1, output.times.hour.to_numpy() + HOURS_OF_DAY.start
        periods = np.arange(HOURS_OF_DAY.stop)[:, None]
        period_hours, period_mwh = np.zeros(len(periods)), np.zeros((len(periods), len(output.sites)))
        for rows, values in output:
            hours = ((periods == month[rows]) | (periods == hour[rows])) * output.hours[rows]
            period_hours += hours.sum(axis=1)
            period_mwh += hours @ values
        mean = period_mwh[MONTHS].sum(axis=0) / output.hours.sum()
        scatters = (_scatter(values, mean, output.hours[rows]) for rows, values in output.batches())
        return cls(period_hours, period_mwh, reduce(np.add, scatters), np.array(output.hours @ output.hours))

    def arrays(self) -> dict[str, np.ndarray]:
        return {name: getattr(self, name) for name in self.__dataclass_fields__}

    def __add__(self, other: "Moments") -> "Moments":
        """The moments of both sets of intervals, by the update of Chan, Golub and LeVeque."""
        shift = (other.mean - self.mean) * np.sqrt(self.hours * other.hours / (self.hours + other.hours))
        scatter = np.outer(shift, shift)
        scatter += self.scatter
        scatter += other.scatter
        return Moments(
            self.period_hours + other.period_hours,
            self.period_mwh + other.period_mwh,
            scatter,
            self.squared_hours + other.squared_hours,
        )

    def at(self, kept: np.ndarray) -> "Moments":
        """The moments of the sites where `kept` is true."""
        scatter = self.scatter if kept.all() else self.scatter[np.ix_(kept, kept)]
        return Moments(self.period_hours, self.period_mwh[:, kept], scatter, self.squared_hours)

    @property
    def hours(self) -> float:
        return float(self.period_hours[MONTHS].sum())

    @cached_property
    def mean(self) -> np.ndarray:
        return self.period_mwh[MONTHS].sum(axis=0) / self.hours

    @cached_property
    def covariance(self) -> np.ndarray:
        """The sample covariance. Where intervals are equally long, its divisor is the usual n - 1."""
        return self.scatter / (self.hours - self.squared_hours / self.hours)


def _scatter(values: np.ndarray, mean: np.ndarray, hours: np.ndarray) -> np.ndarray:
    intervals, sites = values.shape
    # With fewer intervals than sites the matrix is singular, and rounding would make it indefinite.
    if intervals < sites or intervals * sites**2 < SINGLE_PRECISION_FROM:
        values = values.astype(float)
    values -= mean.astype(values.dtype)
    values *= np.sqrt(hours).astype(values.dtype)[:, None]
    return (values.T @ values).astype(float)
