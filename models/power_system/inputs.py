"""The demand and the weather of a power system, on one calendar."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd
from scipy import sparse

from models.common.calendar.align import align
from models.common.calendar.grid import NamedSeries, averaging_warnings, finest_step, usual_minutes
from models.common.calendar.seasons import hours_per_year
from models.common.errors import DataError, SettingsError
from models.common.timeseries import Series
from models.common.units import HOURS_PER_YEAR, KW_PER_MW, MINUTES_PER_HOUR
from models.power_system.checks import MOST_FLOWS, flows_in_a_step
from models.power_system.settings import PlantSettings, StudySettings
from models.solvers.highs import Indices, Vector
from models.system.size_limit import refuse_too_many_flows
from models.system.timeline import windows

MW_PER_M3S_AND_M = 9.81e-3
"""The weight of a cubic metre of water."""
DEMAND = ""
"""Its key among the series, which no plant has."""
EDGE = pd.Timedelta(days=2)
"""So much of a month at either end of the record is an accident of time zones, and starts no new weather year."""


@dataclass(frozen=True, kw_only=True)
class Inputs:
    times: pd.DatetimeIndex
    minutes: int
    regions: pd.DataFrame
    """The demand's table of sites."""
    demand_mw: np.ndarray
    """Steps × regions."""
    weather: Mapping[str, np.ndarray]
    """By plant, steps × sites: its availability, or its inflow in MW."""
    places: Mapping[str, pd.DataFrame]
    """By plant, the rows of the table of sites that those columns stand for."""
    has_one_weather_year: bool = False
    """Whether all its years, if it has several, borrow the same weather."""

    @property
    def hours(self) -> Vector:
        return np.full(len(self.times), self.minutes / MINUTES_PER_HOUR)

    @cached_property
    def hours_per_year(self) -> Vector:
        return hours_per_year(self.times, self.hours)

    @cached_property
    def years(self) -> Indices:
        """Each step's weather year: twelve months from the record's first, named by the year in which they begin."""
        first, last = (12 * time.year + time.month for time in (self.times[0] + EDGE, self.times[-1] - EDGE))
        months = (12 * self.times.year + self.times.month).to_numpy().clip(first, max(first, last))
        return (first - 1) // 12 + (months - first) // 12

    def fuel_cost_per_mwh(self, plant: PlantSettings) -> Vector:
        """In each step, from the plant's one cost or its twelve."""
        return np.broadcast_to(plant.fuel_cost_per_mwh, 12)[self.times.month - 1]

    def where(self, kept: np.ndarray) -> Self:
        weather = {name: values[kept] for name, values in self.weather.items()}
        return replace(self, times=self.times[kept], demand_mw=self.demand_mw[kept], weather=weather)


def inflow_mw(inflow: Series, kind: str, name: str, plant: PlantSettings) -> Series:
    """What reaches a hydro plant's reservoir, as the power that it would give. `kind` is that of its dataset."""
    if (kind == "flow") != (plant.head_m is not None):
        need = "needs head_m" if kind == "flow" else "is no river's flow, so head_m has no effect"
        raise SettingsError(f"plants.{name}: the inflow {plant.inflow} {need}.")
    if kind == "generation" and not plant.existing_mw:
        raise SettingsError(
            f"plants.{name}: the inflow {plant.inflow} is in shares of existing_mw, so give that."
        )
    of_flow = MW_PER_M3S_AND_M * (plant.head_m or 0) * plant.turbine_efficiency
    factor = {"flow": of_flow, "load": 1 / KW_PER_MW, "generation": plant.existing_mw}[kind]
    return replace(inflow, values=inflow.values * float(factor))


def on_one_calendar(
    settings: StudySettings,
    demand_kw: NamedSeries,
    weather: Mapping[str, NamedSeries],
    *,
    regions: pd.DataFrame,
    places: Mapping[str, pd.DataFrame],
) -> tuple[Inputs, list[str], list[str]]:
    """Return the inputs, with warnings and notes. The longest dataset sets the dates, and the others borrow."""
    series = {DEMAND: demand_kw, **weather}
    # An inflow is often daily, and never sets the step.
    stepped = [each for name, each in series.items() if name == DEMAND or not settings.plants[name].inflow]
    minutes = settings.step_minutes or math.gcd(*(usual_minutes(each.series) for each in stepped))
    flows = flows_in_a_step(settings, len(regions))
    hours = max(each.covered_hours for each in series.values())
    refuse_too_many_flows(flows, hours=hours, step_minutes=minutes, most=MOST_FLOWS)
    fine = math.gcd(finest_step(each.series for each in series.values()), minutes)
    # Thousands of sites share their times, so what is aligned is the number of each row.
    aligned = align({name: _row_numbers(each) for name, each in series.items()}, step_minutes=fine)
    averaging, times = _averaging(pd.DatetimeIndex(aligned.values.index), fine, minutes)
    values = {}
    for name, each in series.items():
        weights = averaging @ _taking(aligned.values[name].to_numpy(), len(each.series.times))
        values[name] = weights.astype(each.series.values.dtype) @ each.series.values
    demand_mw = values.pop(DEMAND).astype(float) / KW_PER_MW
    if demand_mw.sum() <= 0:
        raise DataError(
            f"The dataset {demand_kw.dataset} has no demand in any whole step of {minutes} minutes."
        )
    for each in values.values():
        each.clip(min=0, out=each)  # A meter shows a plant's own draw.
    weather_hours = max((each.covered_hours for each in weather.values()), default=0)
    inputs = Inputs(
        times=times,
        minutes=minutes,
        regions=regions,
        demand_mw=demand_mw,
        weather=values,
        places=places,
        has_one_weather_year=0 < weather_hours < 1.5 * HOURS_PER_YEAR,
    )
    return inputs, list(dict.fromkeys(aligned.warnings + averaging_warnings(stepped, minutes))), aligned.notes


def _row_numbers(item: NamedSeries) -> NamedSeries:
    """A row in which any site lacks a reading is a gap."""
    series = item.series
    numbers = np.where(np.isnan(series.values).any(axis=1), np.nan, np.arange(len(series.times)))
    if np.isnan(numbers).all():
        raise DataError(f"The dataset {item.dataset} has no time at which all its sites have a reading.")
    return replace(item, series=Series(series.times, series.minutes, ("row",), numbers[:, None]))


def _taking(rows: Vector, count: int) -> sparse.csr_array:
    """Steps × rows. A step that straddles two readings has a fractional number, and takes its part of each."""
    first, part = np.divmod(rows.round(6), 1)
    steps = np.tile(np.arange(len(rows)), 2)
    places = np.r_[first, np.minimum(first + 1, count - 1)].astype(int)
    weights = sparse.csr_array((np.r_[1 - part, part], (steps, places)), (len(rows), count))
    weights.eliminate_zeros()
    return weights


def _averaging(times: pd.DatetimeIndex, fine: int, minutes: int) -> tuple[sparse.csr_array, pd.DatetimeIndex]:
    """The weights that average fine steps into whole long ones, and when those start."""
    step = np.asarray((times - times[0]) // pd.Timedelta(minutes=minutes))
    [whole] = np.nonzero(np.bincount(step) == minutes // fine)
    return windows(step, np.full(len(times), fine / minutes))[whole], times[np.searchsorted(step, whole)]
