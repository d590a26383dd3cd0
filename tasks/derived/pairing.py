"""Read one dataset beside another: at the matching site, and at the other's times."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from data_lake.datasets.dataset import Dataset
from data_lake.sources.places import nearest, on_sphere
from models.common.calendar.borrow import borrow
from models.common.calendar.grid import finest_step, on_steps
from models.common.errors import SettingsError
from models.common.text import some
from models.common.timeseries import Series
from models.common.units import US_PER_DAY, US_PER_MINUTE

NEARBY_KM = 100


def distances_km(one: pd.DataFrame, other: pd.DataFrame) -> np.ndarray:
    """From each site of `one` to the nearest of `other`, and that site's row. NaN without coordinates."""
    here, there = (on_sphere(*sites[["lat", "lon"]].to_numpy(float).T) for sites in (one, other))
    known, located = (np.flatnonzero(np.isfinite(points).all(axis=1)) for points in (here, there))
    found = np.full((2, len(one)), np.nan)
    if len(known) and len(located):
        rows, distance_km = nearest(here[known], there[located])
        found[:, known] = distance_km, located[rows]
    return found


def matching_sites(dataset: Dataset, other: Dataset, remedy: str) -> list[str]:
    """For each site of `dataset`, the site of `other` that is its only one, has the same name, or is nearest."""
    names, matches = other.sites.index, []
    if len(names) == 1:
        return [names[0]] * len(dataset.sites)
    distances, rows = distances_km(dataset.sites, other.sites)
    for site, distance_km, row in zip(dataset.sites.index, distances, rows, strict=True):
        if site not in names and not distance_km <= NEARBY_KM:
            raise SettingsError(
                f'the site "{site}" of {dataset.name} matches none of {other.name} ({some(names)}), by name '
                f"or within {NEARBY_KM} km. {remedy}"
            )
        matches.append(site if site in names else names[int(row)])
    return matches


def values_beside(
    series: Series, dataset: Dataset, sites: list[str], height_m: float | None = None
) -> np.ndarray:
    """The dataset's values in the middle of each interval of `series`, with a column for each of `sites`."""
    middles_us, distinct = _middles_us(series), sorted(set(sites))
    # A reading that holds the first middle may have begun up to a month before it.
    window = dataset.window(int(middles_us[0]) - 31 * US_PER_DAY, int(middles_us[-1]) + 1)
    values = _values_at(window.read(sites=distinct, height_m=height_m), middles_us)
    return values[:, np.searchsorted(distinct, sites)]


@dataclass
class AirTemperature:
    """A temperature dataset at the sites of a plant's weather. Times that it lacks come from its other years."""

    dataset: Dataset
    sites: list[str]
    warnings: list[str]

    @classmethod
    def beside(cls, weather: Dataset, dataset: Dataset, warnings: list[str]) -> "AirTemperature":
        sites = matching_sites(weather, dataset, "Give both the same site names, or `sites`.")
        return cls(dataset, sites, warnings)

    def during(self, series: Series) -> np.ndarray:
        air_c = values_beside(series, self.dataset, self.sites)
        lacking = np.isnan(air_c) & ~np.isnan(series.values)
        for column in np.flatnonzero(lacking.any(axis=0)):
            rows = lacking[:, column]
            air_c[rows, column] = self._borrowed(series, self.sites[column])[rows]
        if (unknown := (lacking & np.isnan(air_c)).any(axis=1)).any():
            self.warnings.append(
                f"From {series.times[unknown][0]:%Y-%m-%d}, {series.hours[unknown].sum():,g} hours are left out, as "
                f"{self.dataset.name} has no temperature for them in any year. Set air_temperature_c to a fuller "
                "dataset, or to a constant."
            )
        if not np.isnan(air_c[lacking]).all():
            self.warnings.append(
                f"Where {self.dataset.name} has no temperature, it gives the same date and time of another year."
            )
        return air_c

    def _borrowed(self, series: Series, site: str) -> np.ndarray:
        own = self.dataset.read(sites=[site])
        minutes, origin = finest_step([own]), own.times[0]
        steps = series.resample(minutes, origin)
        moved = borrow(on_steps(own, minutes, origin)[0], steps.times.tz_convert(origin.tz), minutes, True)
        return _values_at(replace(steps, values=moved.to_numpy()[:, None]), _middles_us(series))[:, 0]


def _middles_us(series: Series) -> np.ndarray:
    return series.times.as_unit("us").asi8 + series.minutes * US_PER_MINUTE // 2


def _values_at(series: Series, instants_us: np.ndarray) -> np.ndarray:
    if not len(series.times):
        return np.full((len(instants_us), len(series.sites)), np.nan)
    starts_us = series.times.as_unit("us").asi8
    rows = np.searchsorted(starts_us, instants_us, side="right") - 1
    covered = (rows >= 0) & (instants_us < (starts_us + series.minutes * US_PER_MINUTE)[rows])
    return np.where(covered[:, None], series.values[rows], np.nan)
