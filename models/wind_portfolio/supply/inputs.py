"""The data of a supply problem: demand on the intervals of the output record, with the sites' costs and limits."""

import math
from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from models.common.calendar.borrow import borrow, borrowing_warning
from models.common.calendar.grid import NamedSeries, averaging_warnings, on_steps
from models.common.errors import DataError
from models.common.units import KW_PER_MW, MINUTES_PER_HOUR, US_PER_HOUR, US_PER_MINUTE
from models.wind_portfolio.derive.capacities import Capacities
from models.wind_portfolio.derive.output import Output
from models.wind_portfolio.settings import SupplySettings

MOST_STEPS = 1_200_000
EVEN_SEASONS = 0.01
"""If counting each season once would move less than this share of the weight, intervals count by length alone."""


@dataclass(frozen=True, kw_only=True)
class SupplyInputs:
    output: Output
    delivered_per_mw: float
    """Turns one turbine's output into what a MW of capacity delivers."""
    demand_mw: np.ndarray
    capacities: Capacities
    cost_per_mw_year: np.ndarray
    settings: SupplySettings

    @cached_property
    def weights(self) -> np.ndarray:
        """The share of a year that each interval stands for."""
        by_length = self.output.hours / self.output.hours.sum()
        is_even = np.abs(self.output.weights - by_length).sum() / 2 < EVEN_SEASONS
        return by_length if is_even else self.output.weights

    def during(self, years: Collection[int]) -> Self:
        kept = self.output.times.year.isin(list(years))
        return replace(self, output=self.output.during(years), demand_mw=self.demand_mw[kept])


def refuse_too_many_steps(output: Output) -> None:
    if len(output.hours) > MOST_STEPS:
        raise DataError(
            f"A supply plan can have {MOST_STEPS:,} steps, and the wind has {len(output.hours):,}. Choose fewer "
            "months, or give wind a dataset of fewer years or longer intervals."
        )


def demand_on(output: Output, load_kw: NamedSeries) -> tuple[np.ndarray, list[str]]:
    """Total demand in MW in each interval of `output`, NaN where it is unknown, and warnings.

    Years of weather that the load does not cover borrow it from its own years, so that all the weather counts.
    """
    minutes = np.rint(output.hours * MINUTES_PER_HOUR).astype(int)
    step = math.gcd(MINUTES_PER_HOUR, *np.unique(minutes).tolist())
    end = output.times[-1] + pd.Timedelta(minutes=minutes[-1])
    grid = pd.date_range(output.times[0], end, freq=f"{step}min", inclusive="left")
    grid = grid.tz_convert(load_kw.series.times.tz)
    own = on_steps(load_kw.series, step, grid[0])
    filled = own.apply(borrow, args=(grid, step, False)).sum(axis=1, skipna=False)
    starts = (output.times.as_unit("us").asi8 - grid.as_unit("us").asi8[0]) / (step * US_PER_MINUTE)
    ends = starts + output.hours * US_PER_HOUR / (step * US_PER_MINUTE)

    def mean_of(values: pd.Series) -> np.ndarray:
        so_far = np.interp([starts, ends], np.arange(len(grid) + 1), np.append(0, np.cumsum(values)))
        return (so_far[1] - so_far[0]) / (ends - starts)

    demand_mw = np.where(mean_of(filled.isna()) > 0, np.nan, mean_of(filled.fillna(0)) / KW_PER_MW)
    known = ~np.isnan(demand_mw)
    if known.sum() < 2 or demand_mw[known].mean() <= 0:
        raise DataError(
            f"The dataset {load_kw.span}, and has no demand at the times of year that the sites' output covers. "
            "Give supply.demand a load for the same seasons."
        )
    warnings = averaging_warnings([load_kw], int(minutes.min()))
    if len(borrowed := grid[filled.notna() & own.reindex(grid).isna().any(axis=1)]):
        warnings.append(borrowing_warning(load_kw, borrowed, step))
    if not known.all():
        warnings.append(
            f"The supply plan leaves out {output.hours[~known].sum():,.6g} hours, the first at "
            f"{output.times[~known][0]:%Y-%m-%d %H:%M}, for which {load_kw.dataset} has no reading in any year."
        )
    return demand_mw, warnings
