"""Means and covariances, in a form that merges: a new month changes only its own year's part."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy.linalg.blas import dsyrk

from models.wind_portfolio.output import Output

MONTHS = slice(0, 12)
HOURS_OF_DAY = slice(12, 36)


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
        return cls(period_hours, period_mwh, _scatter(output, mean), np.array(output.hours @ output.hours))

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


def _scatter(output: Output, mean: np.ndarray) -> np.ndarray:
    """In float64 even for float32 grids: single precision is twice as fast, but errs by as much as an audit allows."""
    upper = np.zeros((len(mean), len(mean)), order="F")
    for rows, values in output:
        deviations = values - mean
        deviations *= np.sqrt(output.hours[rows])[:, None]
        upper = dsyrk(1.0, deviations.T, beta=1.0, c=upper, overwrite_c=True)
    scatter = np.add(upper, upper.T, order="C")
    np.fill_diagonal(scatter, upper.diagonal())
    return scatter
