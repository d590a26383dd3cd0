"""The power system's datasets, read from the lake."""

from dataclasses import replace

import numpy as np
import pandas as pd

from data_lake.datasets.dataset import Dataset
from models.common.calendar.grid import NamedSeries
from models.common.errors import SettingsError
from models.common.outcome import Outcome
from models.common.text import some
from models.common.threads import map_in_threads
from models.common.timeseries import Series
from models.power_system.checks import refuse_faulty_layout, refuse_too_many_readings
from models.power_system.inputs import inflow_mw, on_one_calendar
from models.power_system.settings import PlantSettings, StudySettings
from models.power_system.study import run_study
from tasks.studies.choosing import choose_site
from tasks.studies.context import Context


def solve(settings: StudySettings, context: Context) -> Outcome:
    demand = context.dataset(settings.demand)
    named = {name: plant.inflow or plant.availability for name, plant in settings.plants.items()}
    datasets = {name: context.dataset(dataset) for name, dataset in named.items() if isinstance(dataset, str)}
    places = {name: _places(name, settings.plants[name], dataset) for name, dataset in datasets.items()}
    refuse_faulty_layout(settings, list(demand.sites.index), places)
    readings = (each.record.rows * len(places[name]) / len(each.sites) for name, each in datasets.items())
    refuse_too_many_readings(sum(readings))
    weather = {}
    for name, dataset in datasets.items():
        series = _read(dataset, list(places[name].index))
        if settings.plants[name].inflow:
            series = inflow_mw(series, dataset.kind, name, settings.plants[name])
        weather[name] = NamedSeries(dataset=dataset.name, series=series, is_weather=True)
    demand_kw = NamedSeries(dataset=demand.name, series=demand.read())
    inputs, warnings, notes = on_one_calendar(
        settings, demand_kw, weather, regions=demand.sites, places=places
    )
    del weather
    outcome = run_study(inputs, settings)
    return replace(outcome, warnings=[*warnings, *outcome.warnings], notes=[*notes, *outcome.notes])


def _places(name: str, plant: PlantSettings, dataset: Dataset) -> pd.DataFrame:
    """The plant's rows of its dataset's table of sites."""
    if plant.site or plant.inflow:
        return dataset.sites.loc[[choose_site(dataset, plant.site, f"plants.{name}.site")]]
    if unknown := [site for site in plant.exclude_sites if site not in dataset.sites.index]:
        raise SettingsError(
            f"plants.{name}.exclude_sites: the dataset {dataset.name} has no {some(unknown)}."
        )
    if (places := dataset.sites.drop(list(plant.exclude_sites))).empty:
        raise SettingsError(f"plants.{name}.exclude_sites leaves no site. Remove the plant instead.")
    return places


def _read(dataset: Dataset, sites: list[str]) -> Series:
    """Many sites are read a month at a time, and held in single precision."""
    if len(sites) == 1:
        return dataset.read(sites=sites)
    months = [
        replace(month, values=month.values.astype(np.float32))
        for month in map_in_threads(lambda window: window.read(sites=sites), dataset.months())
    ]
    times = months[0].times.append([month.times for month in months[1:]])
    minutes = np.concatenate([month.minutes for month in months])
    values = np.concatenate([month.values for month in months])
    return Series(times, minutes, tuple(sites), values)
