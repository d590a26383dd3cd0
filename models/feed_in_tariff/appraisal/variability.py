"""How much the years differ: P50 and P90 from the record, and a seasonal block bootstrap of the plant's life."""

from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from models.common.units import DAYS_PER_YEAR, KWH_PER_MWH
from models.feed_in_tariff.appraisal.investment import Investment
from models.feed_in_tariff.appraisal.years import RecordYears, exceeded
from models.finance.discounting import net_present_value

LIVES = 2000
BLOCKS = 12
LARGEST_SHIFT_DAYS = 15
EXCEEDANCES = np.arange(1, 100) / 100


def years_on_record(investment: Investment) -> pd.DataFrame:
    """Output in every whole year of generation, even those with no prices, and benefit in those replayed."""
    columns = {"output_mwh": pd.Series(dtype=float)}
    if track := investment.markov.inputs.generation_track:
        daily_mwh = track.calendar.total(track.days, track.hours * track.values) / KWH_PER_MWH
        columns["output_mwh"] = _by_year(RecordYears.of(track.calendar, track.day_hours), daily_mwh)
    columns["benefit"] = _by_year(investment.replay.years, investment.daily_benefits[0])
    return pd.DataFrame(columns).sort_index().rename_axis("year").reset_index()


def _by_year(years: RecordYears, daily: NDArray) -> pd.Series:
    return pd.Series(years.totals(daily), index=list(years.whole), dtype=float)


def p50_and_p90(totals: pd.Series) -> tuple[float | None, float | None]:
    """The amounts that 50% and 90% of years exceed. P90 needs two years."""
    if not len(known := totals.dropna()):
        return None, None
    p50, p90 = (float(exceeded(known.to_numpy(), share)) for share in (0.5, 0.9))
    return p50, p90 if len(known) > 1 else None


def spread(investment: Investment) -> pd.DataFrame | None:
    """The net present value and least cover ratio that each share of simulated lives exceeds."""
    years, financing = investment.replay.years, investment.financing
    if not years.whole:
        return None
    benefits = investment.benefits + deviations(investment.daily_benefits, years)
    credits = financing.production_credits
    if credits.any():  # The same draws, so a poor year for output is poor for its credits too.
        per_mwh = investment.finance.production_credits()
        credits = credits + per_mwh * deviations(investment.earnings.output_mwh, years)
    lives = replace(financing, benefits=benefits, production_credits=credits)
    npv = net_present_value(lives.cash_flows, rate=investment.settings.discount_rate)
    cover = np.fmin.reduce(lives.cover_ratios, axis=1)
    quantiles = np.quantile([npv, cover], 1 - EXCEEDANCES, axis=1)
    return pd.DataFrame({"exceedance": EXCEEDANCES, "npv": quantiles[:, 0], "min_dscr": quantiles[:, 1]})


def deviations(amounts: NDArray, years: RecordYears) -> NDArray:
    """Lives × years: by how much each year's daily amounts add up to more than their mean.

    Each year is a year on record, with each twelfth shifted by up to 15 days.
    The blocks are of daily money, so price and output stay together. Drawing all twelve from one year keeps
    the differences between years, which drawing them apart would average away.
    """
    random, edges = np.random.default_rng(0), np.linspace(0, DAYS_PER_YEAR, BLOCKS + 1).round().astype(int)
    by_year = []
    for daily in amounts:
        table = years.by_date(daily)
        wrapped = np.pad(table, ((0, 0), (LARGEST_SHIFT_DAYS, LARGEST_SHIFT_DAYS)), mode="wrap")
        so_far = np.pad(wrapped.cumsum(axis=1), ((0, 0), (1, 0)))
        year = random.integers(len(table), size=(LIVES, 1))
        shifts = random.integers(2 * LARGEST_SHIFT_DAYS + 1, size=(LIVES, BLOCKS))
        sums = (so_far[year, edges[1:] + shifts] - so_far[year, edges[:-1] + shifts]).sum(axis=1)
        by_year.append(sums - table.sum(axis=1).mean())
    return np.column_stack(by_year)
