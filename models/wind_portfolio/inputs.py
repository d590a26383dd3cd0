"""The data that a study rests on, checked, and split for the backtest."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from models.common.errors import DataError, SettingsError
from models.common.text import some
from models.common.timeseries import local_midnights
from models.common.units import US_PER_HOUR
from models.wind_portfolio.derive.moments import Moments, WeightedMoments
from models.wind_portfolio.derive.output import Output
from models.wind_portfolio.settings import StudySettings

LEAST_HELD_OUT = 0.2
LEAST_FITTED = 0.4
"""Shares of the record. The default backtest is dropped where whole years cannot meet both."""


@dataclass(frozen=True, kw_only=True)
class OutputBasis:
    """What is known of how the output was made."""

    is_uncalibrated: bool
    """Modelled from wind speeds, and not fitted to a meter."""
    includes_losses: bool


@dataclass(frozen=True, kw_only=True)
class Inputs:
    output: Output
    moments: Moments
    places: pd.DataFrame
    """The table of sites, indexed by the output's sites."""
    rated_mw: float
    gaps: pd.DataFrame
    basis: OutputBasis
    holdout_years: tuple[int, ...]
    fit_moments: Moments | None
    """The moments of the other years, if there is a backtest."""

    @classmethod
    def of(
        cls,
        output: Output,
        settings: StudySettings,
        *,
        places: pd.DataFrame,
        rated_mw: float,
        basis: OutputBasis,
        span_us: tuple[int, int],
        moments_in: Callable[[int], Moments],
        moments_of: WeightedMoments = Moments.of,
    ) -> Self:
        """`moments_in` gives one year's moments. It and `moments_of` may give what an earlier run has kept."""
        _require_shared_intervals(output, settings)
        holdout = _holdout_years(output, settings)
        whole = fit = None
        for year in output.years:
            moments, same = moments_in(year), fit is whole
            whole = whole + moments if whole else moments
            if holdout and year not in holdout:
                fit = whole if same else fit + moments if fit else moments
        assert whole is not None
        if whole.mean.max() <= 0:
            raise DataError(
                f"No site of the dataset {settings.wind} ever turns the turbine. "
                "Check the dataset's unit and height_m, and the study's turbine."
            )
        return cls(
            output=output,
            moments=whole.seasonal(output, moments_of),
            places=places,
            rated_mw=rated_mw,
            basis=basis,
            gaps=_gaps(output, span_us, settings.months),
            holdout_years=holdout,
            fit_moments=fit and fit.seasonal(output.during(set(output.years) - set(holdout)), moments_of),
        )


def sites_with_gaps(output: Output) -> str:
    """The sites that lack the most hours, for a message."""
    lacking = pd.Series(output.missing_hours, output.sites).sort_values(ascending=False, kind="stable")
    return some(f"{site} ({hours:,.0f} h)" for site, hours in lacking[lacking > 0].items())


def _require_shared_intervals(output: Output, settings: StudySettings) -> None:
    count = sum(len(block.hours) for block in output.blocks)
    if count >= 2:
        return
    if output.missing_hours.any():
        raise DataError(
            f"The sites of the dataset {settings.wind} share {count} intervals, and a covariance needs 2. "
            f"Readings (for wind, at the height nearest the hub) are missing at {sites_with_gaps(output)}. "
            "List such sites in exclude_sites, or add their data."
        )
    raise DataError(
        f"The dataset {settings.wind} has {count} intervals for these sites in the months "
        f"{list(settings.months)}, and a covariance needs 2. Add data, or widen months."
    )


def _holdout_years(output: Output, settings: StudySettings) -> tuple[int, ...]:
    by_year = pd.Series(output.hours / output.hours.sum()).groupby(output.times.year.to_numpy())
    shares, counts = by_year.sum(), by_year.size()
    if settings.holdout_years is None:
        later = 1 - shares.cumsum()
        held = shares.index[later < LEAST_HELD_OUT - 0.005]  # a leap day must not add a year
        fewest_intervals = min(counts[held].sum(), counts.drop(held).sum())
        enough = shares.drop(held).sum() >= LEAST_FITTED and fewest_intervals > 1
        return tuple(held.tolist()) if enough else ()
    held = list(settings.holdout_years)
    if held and (not set(held) < set(counts.index) or min(counts[held].sum(), counts.drop(held).sum()) < 2):
        raise SettingsError(
            f"holdout_years = {held} must name some, but not all, of the years with data: {output.years}. "
            "Each side needs at least two intervals."
        )
    return settings.holdout_years


def _gaps(output: Output, span_us: tuple[int, int], months: tuple[int, ...]) -> pd.DataFrame:
    """The spells of the dataset's span that are neither used nor outside the chosen months."""
    span = pd.to_datetime(list(span_us), unit="us", utc=True).tz_convert(output.times.tz).tz_localize(None)
    calendar = pd.period_range(span[0], span[1] + pd.Timedelta(days=31), freq="M").to_timestamp()
    edges = local_midnights(calendar, output.times.tz).as_unit("us").asi8
    off = ~calendar.month[:-1].isin(months)
    used, lengths = output.times.as_unit("us").asi8, np.rint(output.hours * US_PER_HOUR).astype(np.int64)
    starts = np.sort(np.concatenate([used, edges[:-1][off], [span_us[1]]]))
    ends = np.sort(np.concatenate([[span_us[0]], used + lengths, edges[1:][off]]))
    # A shorter hole is only the tail of an interval that began outside the season.
    hole = starts - ends >= (lengths.min() if off.any() else 1)
    start_times = pd.to_datetime(ends[hole], unit="us", utc=True)
    return pd.DataFrame({"start_time": start_times, "hours": (starts - ends)[hole] / US_PER_HOUR})
