"""A portfolio's energy in each year of the record, and the P90 that follows from their spread."""

import calendar

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from models.common.units import HOURS_PER_DAY, MWH_PER_TWH
from models.wind_portfolio.derive.output import Output
from models.wind_portfolio.settings import StudySettings

LEAST_COVERED = 0.95
LEAST_YEARS_FOR_P90 = 3


def season_hours(settings: StudySettings) -> int:
    """The hours of the chosen months, in a year with no leap day."""
    return HOURS_PER_DAY * sum(calendar.monthrange(2001, month)[1] for month in settings.months)


def twh_per_capacity_factor(settings: StudySettings) -> float:
    """The turbines stand still outside the chosen months, as in the thesis's Table 7.1. NaN without a total."""
    delivered_mw = (settings.total_capacity_mw or np.nan) * (1 - settings.transmission_loss_share)
    return delivered_mw * season_hours(settings) / MWH_PER_TWH


def yearly_means(series: np.ndarray, output: Output, settings: StudySettings) -> pd.DataFrame:
    """The mean of each row of `series` in each whole 12 months, as years × portfolios, indexed by their starts."""
    periods, firsts = np.unique(output.periods, return_index=True)
    hours = np.add.reduceat(output.hours, firsts)
    energies = np.array([np.add.reduceat(row * output.hours, firsts) for row in series])
    means = energies.reshape(-1, len(periods)) / hours
    years = pd.DataFrame(means.T, output.times[firsts].tz_convert("UTC"))
    return years[hours >= LEAST_COVERED * season_hours(settings)]


def p90_margin(years: pd.DataFrame) -> np.ndarray:
    """How far below the mean one year in ten falls, by Student's prediction interval. NaN from too few years."""
    if (count := len(years)) < LEAST_YEARS_FOR_P90:
        return np.full(years.shape[1], np.nan)
    return stdtrit(count - 1, 0.9) * np.sqrt(1 + 1 / count) * years.std().to_numpy()
