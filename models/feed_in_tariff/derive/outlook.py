"""Prices that differ from one project year to the next, moved to one set of dates.

Each year is then replayed against the same record of weather, which keeps the good and bad years in it.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from models.common.calendar.borrow import borrow
from models.common.calendar.grid import NamedSeries, finest_step, on_steps
from models.common.calendar.seasons import FEWEST_DATES
from models.common.errors import DataError
from models.common.text import some
from models.common.timeseries import Series
from models.common.units import HOURS_PER_DAY, HOURS_PER_YEAR, MINUTES_PER_HOUR

LONGEST_LIFE_YEARS = 100
OTHER_WEATHER = (
    "The prices of some project years are set against the output of other years, date by date. That misses how "
    "prices fall on windy or sunny days, unless they were made from the same weather."
)


@dataclass(frozen=True)
class Outlook:
    years: dict[int, tuple[NamedSeries, NamedSeries]]
    """Prices and generation, by the plant's age from 0."""
    warnings: list[str]


def from_calendar(prices: NamedSeries, generation: NamedSeries, first_year: int) -> Outlook:
    """Each project year takes its own calendar year of prices, and of generation if that reaches as far."""
    priced, generated = _whole_years(prices), _whole_years(generation)
    if first_year not in priced:
        raise DataError(
            f"first_year = {first_year}, but dataset {prices.dataset!r} has no whole year of prices then. Its whole "
            f"years are: {some(map(str, priced), 8) or 'none'}."
        )
    years = [year for year in priced if 0 <= year - first_year < LONGEST_LIFE_YEARS]
    if set(years[:2]) <= generated.keys():
        lead = generated[first_year]
        pairs = {year - first_year: (priced[year], generated.get(year, lead)) for year in years}
    else:
        lead, pairs = generation, {year - first_year: (priced[year], generation) for year in years}
    return _on_dates(lead, pairs, is_same_weather=set(years) <= generated.keys())


def from_datasets(prices: NamedSeries, generation: NamedSeries, later: Mapping[int, NamedSeries]) -> Outlook:
    """`later` is by project year."""
    pairs = {0: (prices, generation)} | {year - 1: (later[year], generation) for year in sorted(later)}
    is_same = all(prices.series.times[[0, -1]].isin(each.series.times).all() for each in later.values())
    return _on_dates(prices, pairs, is_same_weather=is_same)


def _whole_years(named: NamedSeries) -> dict[int, NamedSeries]:
    series, years = named.series, named.series.times.year
    parts = {int(year): replace(named, series=series.where(years == year)) for year in years.unique()}
    return {year: part for year, part in parts.items() if part.covered_hours >= FEWEST_DATES * HOURS_PER_DAY}


def _on_dates(
    lead: NamedSeries, pairs: Mapping[int, tuple[NamedSeries, NamedSeries]], *, is_same_weather: bool
) -> Outlook:
    minutes = finest_step(each.series for pair in pairs.values() for each in pair)
    origin = lead.series.times[0].tz_convert(pairs[0][0].series.times.tz)
    times, warnings = on_steps(lead.series, minutes, origin)[0].dropna().index, []

    def moved(named: NamedSeries) -> NamedSeries:
        values = borrow(on_steps(named.series, minutes, origin)[0], times, minutes, is_weather=True)
        if lacking := values.isna().sum() * minutes / MINUTES_PER_HOUR:
            problem = f"Dataset {named.span}, where it lacks {lacking:,g} of the hours that are replayed."
            if values.isna().mean() > 1 - FEWEST_DATES * HOURS_PER_DAY / HOURS_PER_YEAR:
                raise DataError(f"{problem} Give it for a whole year.")
            warnings.append(f"{problem} The reading before each gap stands in.")
        filled = values.ffill().bfill().to_numpy()[:, None]
        return replace(named, series=Series(times, np.full(len(times), minutes), named.series.sites, filled))

    record = pairs[0][1]
    years = {
        age: (moved(prices), generation if generation is record else moved(generation))
        for age, (prices, generation) in pairs.items()
    }
    return Outlook(years, warnings[:3] + ([] if is_same_weather else [OTHER_WEATHER]))
