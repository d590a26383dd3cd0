"""Means and covariances, in a form that grows and merges: a new month adds only its own part."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy.linalg.blas import dgemm, dgemv, dsyr, dsyr2, dsyrk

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
    """The sum of hours × deviation × deviation for each pair of sites: the upper triangle, in Fortran order."""
    squared_hours: np.ndarray

    @classmethod
    def of(cls, output: Output) -> Self:
        sites = len(output.sites)
        nothing = cls(
            period_hours=np.zeros(len(PERIODS)),
            period_mwh=np.zeros((len(PERIODS), sites)),
            origin_mw=output.blocks[0].load()[0].astype(float),
            deviation_mwh=np.zeros(sites),
            products=np.zeros((sites, sites), order="F"),
            squared_hours=np.zeros(()),
        )
        return nothing.continued(output.blocks)

    def continued(self, blocks: tuple[Block, ...]) -> Self:
        """With later blocks too. To the last bit, it is what one pass over them all gives."""
        sums = {name: array.copy("K") for name, array in self.arrays().items()}
        for block in blocks:
            sums["squared_hours"] += block.hours @ block.hours
            self._add(sums, block, block.hours)
        return type(self)(**sums)

    def seasonal(self, output: Output) -> Self:
        """These moments of `output`, with its intervals weighted so that each season counts once.

        Most intervals weigh the same, so only the others are visited, to add or take away the difference.
        """
        ratios = output.weights / output.hours
        ratios /= np.quantile(ratios, 0.5, method="lower")
        if not (differs := np.abs(ratios - 1) > 1e-9).any():
            return self
        sums = {name: array.copy("K") for name, array in self.arrays().items()}
        sums["squared_hours"] += output.hours**2 @ (ratios**2 - 1)
        for sign in (1, -1):
            chosen = differs & (sign * (ratios - 1) > 0)
            changes = np.abs(output.hours * (ratios - 1))[chosen]
            for block in output.where(chosen).blocks:
                hours, changes = np.split(changes, [len(block.hours)])
                self._add(sums, block, hours, sign)
        return type(self)(**sums)

    def _add(self, sums: dict[str, np.ndarray], block: Block, hours: np.ndarray, sign: int = 1) -> None:
        month, hour = block.times.month.to_numpy() - 1, block.times.hour.to_numpy() + HOURS_OF_DAY.start
        by_period = ((PERIODS[:, None] == month) | (PERIODS[:, None] == hour)) * (sign * hours)
        values = block.load().astype(float)
        sums["period_hours"] += by_period.sum(axis=1)
        # All in SciPy's BLAS: NumPy's has threads of its own, which would spin while these work.
        sums["period_mwh"] += dgemm(1.0, values.T, by_period.T).T
        values -= self.origin_mw
        sums["deviation_mwh"] += dgemv(sign, values.T, hours)
        values *= np.sqrt(hours)[:, None]
        sums["products"] = dsyrk(sign, values.T, beta=1.0, c=sums["products"], overwrite_c=True)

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
            dsyr2(1.0, halfway, shift, a=self.products + other.products, overwrite_a=True),
            self.squared_hours + other.squared_hours,
        )

    def at(self, kept: np.ndarray) -> "Moments":
        """The moments of the sites where `kept` is true."""
        if kept.all():
            return self
        by_site = self.period_mwh[:, kept], self.origin_mw[kept], self.deviation_mwh[kept]
        return Moments(self.period_hours, *by_site, self.products.T[np.ix_(kept, kept)].T, self.squared_hours)

    @property
    def hours(self) -> float:
        return float(self.period_hours[MONTHS].sum())

    @cached_property
    def mean(self) -> np.ndarray:
        return self.period_mwh[MONTHS].sum(axis=0) / self.hours

    @cached_property
    def covariance(self) -> np.ndarray:
        """The sample covariance. Where intervals are equally long, its divisor is the usual n - 1."""
        upper = dsyr(-1 / self.hours, self.deviation_mwh, a=self.products)
        upper /= self.hours - self.squared_hours / self.hours
        covariance = np.add(upper, upper.T, order="C")
        np.fill_diagonal(covariance, upper.diagonal())
        return covariance
