"""The wind portfolio study: a month of data at a time in, with each year's moments kept for later runs."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from data_lake.dataset import Dataset, Window
from data_lake.hashing import key_of
from models.outcome import Outcome
from models.series import Series
from models.turbine import Turbine
from models.wind_portfolio.moments import Moments
from models.wind_portfolio.output import Output
from models.wind_portfolio.record import Record
from models.wind_portfolio.resource import describe_resource
from models.wind_portfolio.settings import StudySettings
from models.wind_portfolio.sites import candidate_sites, productive
from models.wind_portfolio.study import run_study
from tasks.context import Context
from tasks.studies.wind_output import capacity_factor_in, idle_turbine_warnings, note_on_output, read_turbine


def solve(settings: StudySettings, context: Context) -> Outcome:
    dataset, turbine = context.dataset(settings.wind), read_turbine(context, settings)
    record = _read_record(dataset, turbine, settings, context)
    outcome, kept = run_study(record, settings), productive(record.moments.mean, settings)
    context.derive(describe_resource, record.moments.at(kept), record.places[kept], record.rated_mw)
    idle = idle_turbine_warnings(dataset, settings, used=("turbine", "rated_kw"))  # They give the nameplate.
    return replace(
        outcome, warnings=[*idle, *outcome.warnings], notes=[note_on_output(dataset, turbine), *outcome.notes]
    )


def _read_record(dataset: Dataset, turbine: Turbine, settings: StudySettings, context: Context) -> Record:
    places = candidate_sites(dataset.sites, settings)
    sites = tuple(places.index)
    output = Output.gather(sites, _monthly_output(dataset, turbine, sites, settings.months))
    years = {_start(window).year: window for window in dataset.years()}

    def moments_in(year: int) -> Moments:
        key = key_of(years[year], turbine, sites, settings.months)
        return Moments(**context.memo(_year_moments, _Year(output.during([year]), key)))

    span_us = (dataset.record.start_us, dataset.record.end_us)
    return Record.of(
        output, settings, places=places, rated_mw=turbine.rated_mw, span_us=span_us, moments_in=moments_in
    )


@dataclass(frozen=True)
class _Year:
    """A year's output, keyed on what it was made from, which is far quicker to hash than its values."""

    output: Output
    content_key: str


def _year_moments(year: _Year) -> dict[str, np.ndarray]:
    return Moments.of(year.output).arrays()


def _monthly_output(
    dataset: Dataset, turbine: Turbine, sites: tuple[str, ...], months: tuple[int, ...]
) -> Iterator[Series]:
    for window in dataset.months():
        if _start(window).month in months:
            series = capacity_factor_in(window, turbine, sites)
            yield replace(series, values=series.values * turbine.rated_mw)


def _start(window: Window) -> pd.Timestamp:
    return pd.Timestamp(window.start_us, unit="us", tz=window.dataset.timezone)
