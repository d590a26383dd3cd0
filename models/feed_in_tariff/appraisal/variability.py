"""How much the years differ: P50 and P90 from the record, and a seasonal block bootstrap of the plant's life."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from models.common.calendar.days import LocalDays
from models.common.calendar.seasons import FEWEST_DATES
from models.common.units import DAYS_PER_YEAR, HOURS_PER_DAY, KWH_PER_MWH
from models.feed_in_tariff.appraisal.investment import Investment
from models.finance.discounting import net_present_value

LIVES = 2000
BLOCKS = 12
LARGEST_SHIFT_DAYS = 15
LEAST_SHARE_OF_DAY = 0.9
EXCEEDANCES = np.arange(1, 100) / 100


@dataclass(frozen=True)
class RecordYears:
    """A record cut into years of 365 days from its first day, without leap days and days that lack many hours."""

    first_year: int
    """The calendar year that holds most of the first."""
    days: NDArray
    """Years × 365: the day of the calendar, or -1."""
    day_hours: NDArray

    @classmethod
    def of(cls, calendar: LocalDays, day_hours: NDArray) -> "RecordYears":
        dates = pd.DatetimeIndex(calendar.dates)
        usable = day_hours >= LEAST_SHARE_OF_DAY * calendar.hours
        days = np.flatnonzero(
            (np.arange(len(dates)) >= usable.argmax()) & ((dates.month != 2) | (dates.day != 29))
        )
        days = np.pad(np.where(usable[days], days, -1), (0, -len(days) % DAYS_PER_YEAR), constant_values=-1)
        middle = dates[usable.argmax()] + pd.Timedelta(days=DAYS_PER_YEAR // 2)
        return cls(middle.year, days.reshape(-1, DAYS_PER_YEAR), day_hours)

    @property
    def whole(self) -> dict[int, NDArray]:
        """The calendar days of each year that is nearly complete."""
        years = {self.first_year + index: days[days >= 0] for index, days in enumerate(self.days)}
        return {year: days for year, days in years.items() if len(days) >= FEWEST_DATES}

    def totals(self, daily: NDArray) -> pd.Series:
        """The sum over each whole year, scaled to 8,760 hours."""
        hours = DAYS_PER_YEAR * HOURS_PER_DAY
        sums = {
            year: hours * daily[days].sum() / self.day_hours[days].sum() for year, days in self.whole.items()
        }
        return pd.Series(sums, dtype=float)

    def by_date(self, daily: NDArray) -> NDArray:
        """Years × 365 amounts, from the whole years alone. A missing day takes its year's mean."""
        rows = self.days[(self.days >= 0).sum(axis=1) >= FEWEST_DATES]
        amounts = np.where(rows >= 0, daily[rows], np.nan)
        return np.where(rows >= 0, amounts, np.nanmean(amounts, axis=1, keepdims=True))


def record_years(investment: Investment) -> RecordYears:
    return RecordYears.of(investment.replay.calendar, investment.replay.day_hours)


def years_on_record(investment: Investment) -> pd.DataFrame:
    """Output in every whole year of generation, even those with no prices, and benefit in those replayed."""
    columns = {"output_mwh": pd.Series(dtype=float)}
    if track := investment.markov.inputs.generation_track:
        daily_mwh = track.calendar.total(track.days, track.hours * track.values) / KWH_PER_MWH
        columns["output_mwh"] = RecordYears.of(track.calendar, track.day_hours).totals(daily_mwh)
    columns["benefit"] = record_years(investment).totals(investment.daily_benefits[0])
    return pd.DataFrame(columns).sort_index().rename_axis("year").reset_index()


def p50_and_p90(totals: pd.Series) -> tuple[float | None, float | None]:
    """The amounts that 50% and 90% of years exceed, by Weibull's plotting positions. P90 needs two years."""
    if not len(known := totals.dropna()):
        return None, None
    p50, p90 = np.quantile(known, [0.5, 0.1], method="weibull").tolist()
    return p50, p90 if len(known) > 1 else None


def spread(investment: Investment) -> pd.DataFrame | None:
    """The net present value and least cover ratio that each share of simulated lives exceeds."""
    years, financing = record_years(investment), investment.financing
    if not years.whole:
        return None
    benefits = simulated_benefits(investment, years)
    npv = net_present_value(financing.cash_flows(benefits), rate=investment.settings.discount_rate)
    cover = financing.cover_ratios(benefits).min(axis=1) if investment.settings.has_debt else np.nan * npv
    quantiles = np.quantile([npv, cover], 1 - EXCEEDANCES, axis=1)
    return pd.DataFrame({"exceedance": EXCEEDANCES, "npv": quantiles[:, 0], "min_dscr": quantiles[:, 1]})


def simulated_benefits(investment: Investment, years: RecordYears) -> NDArray:
    """Lives × years. Each year is a year on record, with each twelfth shifted by up to 15 days.

    The blocks are of daily money, so price and output stay together. Drawing all twelve from one year keeps
    the differences between years, which drawing them apart would average away.
    """
    random, edges = np.random.default_rng(0), np.linspace(0, DAYS_PER_YEAR, BLOCKS + 1).round().astype(int)
    deviations = []
    for daily in investment.daily_benefits:
        table = years.by_date(daily)
        wrapped = np.pad(table, ((0, 0), (LARGEST_SHIFT_DAYS, LARGEST_SHIFT_DAYS)), mode="wrap")
        so_far = np.pad(wrapped.cumsum(axis=1), ((0, 0), (1, 0)))
        year = random.integers(len(table), size=(LIVES, 1))
        shifts = random.integers(2 * LARGEST_SHIFT_DAYS + 1, size=(LIVES, BLOCKS))
        sums = (so_far[year, edges[1:] + shifts] - so_far[year, edges[:-1] + shifts]).sum(axis=1)
        deviations.append(sums - table.sum(axis=1).mean())
    return investment.benefits + np.column_stack(deviations)
