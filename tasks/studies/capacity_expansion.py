"""The `capacity_expansion` study: fit the curves in a step that scenarios share, then plan."""

from collections.abc import Mapping
from dataclasses import replace

from data_lake.datasets.dataset import Dataset
from models.capacity_expansion.derive.curves import fit_curves
from models.capacity_expansion.derive.histories import Histories
from models.capacity_expansion.hourly.year import WeatherYear, weather_year
from models.capacity_expansion.settings import CurveSettings, StudySettings
from models.capacity_expansion.study import run_study
from models.common.calendar.grid import NamedSeries
from models.common.currency import common_currency
from models.common.errors import WattlakeError
from models.common.outcome import Outcome
from models.common.settings import DatasetName, references
from tasks.studies.choosing import read_site
from tasks.studies.context import Context


def derive(settings: StudySettings, context: Context) -> Outcome:
    curve_settings = settings.for_curves()
    return context.derive(expansion_curves, curve_settings, _datasets(curve_settings, context))


def solve(settings: StudySettings, context: Context) -> Outcome:
    curves = derive(settings, context)
    datasets = _datasets(settings, context)
    currency = common_currency(None, {name: datasets[name].currency for name in settings.history_names})
    year, warnings, notes = _weather_year(settings, datasets)
    try:
        outcome = run_study(curves.tables, _histories(settings, datasets), settings, currency, year)
    except WattlakeError as error:
        # A failed scenario publishes nothing, yet a doubtful fit is often why it failed.
        warnings = [text for stored in context.steps.values() for text in stored.step.warnings]
        if not warnings:
            raise
        raise type(error)(f"{error} The fit warned: {' '.join(warnings)}") from None
    return replace(outcome, warnings=[*warnings, *outcome.warnings], notes=[*notes, *outcome.notes])


def expansion_curves(settings: CurveSettings, datasets: Mapping[str, Dataset]) -> Outcome:
    return fit_curves(settings, _histories(settings, datasets))


def _datasets(settings: CurveSettings, context: Context) -> dict[str, Dataset]:
    return {str(name): context.dataset(name) for _, name in references(settings, DatasetName)}


def _histories(settings: CurveSettings, datasets: Mapping[str, Dataset]) -> Histories:
    frames = {name: dataset.history() for name, dataset in datasets.items() if dataset.kind == "history"}
    return Histories(frames, settings.history_names)


def _weather_year(
    settings: StudySettings, datasets: Mapping[str, Dataset]
) -> tuple[WeatherYear | None, list[str], list[str]]:
    if not settings.hourly:
        return None, [], []
    by_site = datasets[settings.hourly.demand].read()
    total_kw = replace(by_site, sites=("demand",), values=by_site.values.sum(axis=1, keepdims=True))
    availability = {
        name: NamedSeries(
            dataset=each.availability,
            series=read_site(datasets[each.availability], each.site, f"technologies.{name}.site"),
            is_weather=True,
        )
        for name, each in settings.technologies.items()
        if each.availability
    }
    demand_kw = NamedSeries(dataset=settings.hourly.demand, series=total_kw)
    return weather_year(settings.hourly, settings.technologies, demand_kw, availability)
