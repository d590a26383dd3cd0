"""Means and covariances, in a form that grows and merges: a new month adds only its own part."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from operator import add

import numpy as np
from scipy.linalg.blas import dspr, dspr2
from scipy.linalg.lapack import dtpttr, dtrttp

from models.common.threads import map_in_threads
from models.wind_portfolio.derive.output import Block, Output

MONTHS = slice(0, 12)
HOURS_OF_DAY = slice(12, 36)
PERIODS = np.arange(HOURS_OF_DAY.stop)


@dataclass(frozen=True)
class Moments:
    """Time-weighted sums over some intervals.

    They are in float64 even for float32 grids: single precision is twice as fast, but errs by as much as an
    audit allows.
    """

    period_hours: np.ndarray
    """The hours in each of the 12 months of the year, then in each of the 24 hours of the day."""
    period_mwh: np.ndarray
    """Each site's energy in those periods, as periods × sites."""
    origin_mw: np.ndarray
    """Deviations are taken from the first interval, which keeps their sums small and a steady site's at 0."""
    deviation_mwh: np.ndarray
    products: np.ndarray
    """The sum of hours × deviation × deviation for each pair of sites: the upper triangle, packed by column."""
    squared_hours: np.ndarray

    @staticmethod
    def of(output: Output, hours: np.ndarray | None = None) -> "Moments":
        """Each interval counts for its own length, or for the given hours."""
        return reduce(add, _by_block(output, output.hours if hours is None else hours))

    def continued(self, later: Output) -> "Moments":
        """With later blocks too. To the last bit, it is what one pass over them all gives."""
        return reduce(add, _by_block(later, later.hours), self) if later.blocks else self

    def seasonal(self, output: Output, moments_of: "WeightedMoments") -> "Moments":
        """These moments of `output`, with its intervals weighted so that each season counts once.

        Most intervals weigh the same, so only the others are visited, to add or take away the difference.
        That goes by calendar month, since a new month leaves the others' differences as they were.
        """
        ratios = output.weights / output.hours
        # Rounding removes the noise that would make them differ from those that `moments_of` has cached.
        extra_hours = output.hours * (ratios / np.quantile(ratios, 0.5, method="lower") - 1).round(8)
        total, signed_months = self, np.sign(extra_hours) * output.times.month.to_numpy()
        for month in np.unique(signed_months[extra_hours != 0]):
            chosen = signed_months == month
            difference = moments_of(output.where(chosen), np.abs(extra_hours[chosen]))
            total += difference if month > 0 else -difference
        if total is self:
            return self
        return replace(total, squared_hours=np.asarray(np.square(output.hours + extra_hours).sum()))

    def arrays(self) -> dict[str, np.ndarray]:
        return {name: getattr(self, name) for name in self.__dataclass_fields__}

    def __add__(self, other: "Moments") -> "Moments":
        """The moments of both sets of intervals, about the first one's origin."""
        shift = other.origin_mw - self.origin_mw
        halfway = other.deviation_mwh + other.hours * shift / 2
        return Moments(
            self.period_hours + other.period_hours,
            self.period_mwh + other.period_mwh,
            self.origin_mw,
            self.deviation_mwh + other.deviation_mwh + other.hours * shift,
            dspr2(len(shift), 1.0, halfway, shift, self.products + other.products, overwrite_ap=True),
            self.squared_hours + other.squared_hours,
        )

    def __neg__(self) -> "Moments":
        negated = {name: -sums for name, sums in self.arrays().items()}
        return Moments(**negated | {"origin_mw": self.origin_mw})

    def at(self, kept: np.ndarray) -> "Moments":
        """The moments of the sites where `kept` is true."""
        if kept.all():
            return self
        by_site = self.period_mwh[:, kept], self.origin_mw[kept], self.deviation_mwh[kept]
        square = dtpttr(len(kept), self.products)[0].T[np.ix_(kept, kept)].T
        return Moments(self.period_hours, *by_site, dtrttp(square)[0], self.squared_hours)

    @property
    def hours(self) -> float:
        return float(self.period_hours[MONTHS].sum())

    @cached_property
    def mean(self) -> np.ndarray:
        return self.period_mwh[MONTHS].sum(axis=0) / self.hours

    @cached_property
    def covariance(self) -> np.ndarray:
        """The sample covariance. Where intervals are equally long, its divisor is the usual n - 1."""
        sites = len(self.origin_mw)
        packed = dspr(sites, -1 / self.hours, self.deviation_mwh, self.products)
        packed /= self.hours - self.squared_hours / self.hours
        upper = dtpttr(sites, packed)[0]
        covariance = np.add(upper, upper.T, order="C")
        np.fill_diagonal(covariance, upper.diagonal())
        return covariance


WeightedMoments = Callable[[Output, np.ndarray], Moments]
"""`Moments.of`, or a cache of it."""


def _by_block(output: Output, hours: np.ndarray) -> Iterator[Moments]:
    return map_in_threads(lambda pair: _of_block(*pair), zip(output.blocks, output.split(hours), strict=True))


def _of_block(block: Block, hours: np.ndarray) -> Moments:
    month, hour = block.times.month.to_numpy() - 1, block.times.hour.to_numpy() + HOURS_OF_DAY.start
    by_period = ((PERIODS[:, None] == month) | (PERIODS[:, None] == hour)) * hours
    values = block.load().astype(float)
    period_mwh, origin_mw = by_period @ values, values[0].copy()
    values -= origin_mw
    deviation_mwh = hours @ values
    values *= np.sqrt(hours)[:, None]
    products = dtrttp((values.T @ values).T)[0]
    return Moments(by_period.sum(axis=1), period_mwh, origin_mw, deviation_mwh, products, hours @ hours)
