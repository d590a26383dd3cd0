"""Align series on the dates of the longest, borrowing from other years what the rest lack."""

from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from models.common.calendar.borrow import borrow, borrowing_warning, is_leap_day, with_leap_days
from models.common.calendar.grid import NamedSeries, averaging_warnings, gap_warnings, on_steps
from models.common.calendar.seasons import short_record_warnings
from models.common.errors import DataError

EQUALLY_LONG_HOURS = 48
"""A leap day does not make one year's series longer than another's."""


@dataclass(frozen=True)
class Aligned:
    values: pd.DataFrame
    """A column for each input, indexed by the local start of each step that all of them cover."""
    warnings: list[str]
    notes: list[str]


def align(inputs: Mapping[str, NamedSeries], *, step_minutes: int) -> Aligned:
    """The longest input sets the dates, and the first sets the time zone. Each has one site."""
    origin = next(iter(inputs.values())).series.times[0]
    own = {name: _trimmed(on_steps(item.series, step_minutes, origin)[0]) for name, item in inputs.items()}
    lead = _longest(inputs)
    times = with_leap_days(own[lead]).dropna().index
    values = pd.DataFrame(index=times)
    warnings, notes = averaging_warnings(inputs.values(), step_minutes), []
    for column, item in inputs.items():
        values[column] = borrow(own[column], times, step_minutes, item.is_weather)
        borrowed = times[own[column].reindex(times).isna() & values[column].notna()]
        if (leap := is_leap_day(borrowed)).any():
            notes.append(f"Where {item.dataset} has no 29 February, a day close to it stands in.")
        if not leap.all():
            warnings.append(borrowing_warning(item, borrowed[~leap], step_minutes))
    kept = values.dropna()
    if kept.empty:
        spans = "; ".join(dict.fromkeys(item.span for item in inputs.values()))
        raise DataError(f"The datasets share no date in any year: {spans}. Give data for the same season.")
    missing = values.isna().reindex(own[lead].index, fill_value=False)
    missing[lead] |= ~missing.index.isin(times)
    by_dataset = missing.T.groupby([item.dataset for item in inputs.values()], sort=False).any().T
    warnings += gap_warnings(by_dataset, step_minutes)
    warnings += short_record_warnings("The data", kept.index, step_minutes / 60)
    return Aligned(kept, list(dict.fromkeys(warnings)), notes)


def _longest(inputs: Mapping[str, NamedSeries]) -> str:
    hours = {column: item.covered_hours for column, item in inputs.items() if item.may_lead}
    return next(column for column in hours if hours[column] >= max(hours.values()) - EQUALLY_LONG_HOURS)


def _trimmed(values: pd.Series) -> pd.Series:
    return values.loc[values.first_valid_index() : values.last_valid_index()]
