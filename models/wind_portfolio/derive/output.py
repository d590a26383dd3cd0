"""One turbine's output at every site, as blocks of time that are visited one by one."""

from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from models.common.calendar.seasons import hours_per_year
from models.common.spool import Spool
from models.common.timeseries import Series
from models.common.units import HOURS_PER_YEAR

BATCH_VALUES = 2_000_000


@dataclass(frozen=True)
class Block:
    """Intervals of one calendar year, at which every site has a reading."""

    times: pd.DatetimeIndex
    hours: np.ndarray
    load: Callable[[], np.ndarray]
    """Gives the output in MW, as intervals × sites."""


@dataclass(frozen=True)
class Output:
    sites: tuple[str, ...]
    blocks: tuple[Block, ...]
    missing_hours: np.ndarray
    """For each site, the hours that it lacked and another site had."""

    @classmethod
    def gather(cls, sites: tuple[str, ...], pieces_mw: Iterable[Series], spool: Spool | None = None) -> Self:
        """Keep the intervals that all sites share. Pieces come in order, and none spans a new year."""
        spool, blocks, missing_hours = spool or Spool(), [], np.zeros(len(sites))
        for piece in pieces_mw:
            times, hours, values = piece.times, piece.hours, piece.values
            if not (whole := ~np.isnan(values).any(axis=1)).all():
                missing_hours += hours @ np.isnan(values)
                times, hours, values = times[whole], hours[whole], values[whole]
            if len(times):
                blocks.append(Block(times, hours, spool.keep(values)))
        return cls(sites, tuple(blocks), missing_hours)

    @cached_property
    def times(self) -> pd.DatetimeIndex:
        return self.blocks[0].times.append([block.times for block in self.blocks[1:]])

    @cached_property
    def hours(self) -> np.ndarray:
        return np.concatenate([block.hours for block in self.blocks])

    @cached_property
    def weights(self) -> np.ndarray:
        """The share of a year that each interval stands for, with each season counted once."""
        return hours_per_year(self.times, self.hours) / HOURS_PER_YEAR

    @cached_property
    def periods(self) -> np.ndarray:
        """Which 12 months each interval falls in, counted from the record's first month."""
        months = (self.times.year * 12 + self.times.month).to_numpy()
        return (months - months[0]) // 12

    @property
    def years(self) -> list[int]:
        return sorted({block.times[0].year for block in self.blocks})

    def during(self, years: Collection[int]) -> "Output":
        blocks = tuple(block for block in self.blocks if block.times[0].year in years)
        return Output(self.sites, blocks, self.missing_hours)

    def where(self, kept: np.ndarray) -> "Output":
        """Only the intervals at which `kept` is true."""

        def part(block: Block, rows: np.ndarray) -> Block:
            if rows.all():
                return block
            return Block(block.times[rows], block.hours[rows], lambda: block.load()[rows])

        pairs = zip(self.blocks, self.split(kept), strict=True)
        blocks = tuple(part(block, rows) for block, rows in pairs if rows.any())
        return Output(self.sites, blocks, self.missing_hours)

    def split(self, by_interval: np.ndarray) -> list[np.ndarray]:
        """Each block's part of an array."""
        return np.split(by_interval, np.cumsum([len(block.hours) for block in self.blocks])[:-1])

    def __iter__(self) -> Iterator[tuple[slice, np.ndarray]]:
        """Each block's place among all the intervals, and its values."""
        start = 0
        for block in self.blocks:
            yield slice(start, start := start + len(block.hours)), block.load()

    def batches(self, columns: np.ndarray) -> Iterator[tuple[slice, np.ndarray]]:
        """Some sites' values, with neighbouring blocks joined up so that a pass over them takes few calls."""
        start, held = 0, []
        for rows, values in self:
            held.append(values.take(columns, axis=1))
            if (rows.stop - start) * len(columns) >= BATCH_VALUES or rows.stop == len(self.hours):
                yield slice(start, rows.stop), np.concatenate(held)
                start, held = rows.stop, []

    def of(self, shares: np.ndarray) -> np.ndarray:
        """The output of each row of `shares`, as portfolios × intervals, in the precision of the data."""
        series = np.empty((len(shares), len(self.hours)), self.blocks[0].load().dtype)
        for rows, values in self:
            series[:, rows] = shares.astype(values.dtype) @ values.T
        return series
