"""Meters, prices and plants brought onto one local clock, as a series or as typical days."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from models.common.calendar.days import minute_of_day, month_hours
from models.common.calendar.grid import Grid, NamedSeries, averaging_warnings, common_step, gap_warnings
from models.common.calendar.seasons import hours_per_year, short_record_warnings
from models.common.errors import DataError, SettingsError
from models.common.timeseries import Series
from models.common.units import HOURS_PER_YEAR, KWH_PER_MWH, MINUTES_PER_HOUR
from models.procurement.derive.dates import on_the_studys_dates
from models.procurement.inputs import Inputs, within_band
from models.procurement.settings import StudySettings
from models.system.size_limit import refuse_too_many_flows

BILLING_MINUTES = (60, 30, 15)
STEP_MINUTES = (*BILLING_MINUTES, 10, 5)
MOST_PURCHASES = 4_000_000
"""Finer plants and prices shorten the step only up to this size, which needs about 2 GB."""
PURCHASES_PER_POOLED_FLOW = 7
"""A flow to or from the pool takes as much memory as this many purchases, since the months are solved as one."""
MOST_FLOWS, MOST_POOLED_FLOWS = 25_000_000, 4_000_000


@dataclass(frozen=True, kw_only=True)
class Intervals:
    times: pd.DatetimeIndex
    minutes: int
    reading_minutes: int
    """Peaks are means over this time, which is a whole number of intervals."""
    hours: np.ndarray
    """The hours that each interval stands for."""
    month_hours: np.ndarray
    """The hours of each interval's whole billing month."""
    repeats_per_year: np.ndarray
    """How often each interval's month counts in a year that holds each season once."""
    consumers: tuple[str, ...]
    load_kw: np.ndarray
    """Intervals × consumers."""
    own_export_kw: np.ndarray
    """The same for negative load, as a positive number. `load_kw` is then 0."""
    availability: np.ndarray
    """Intervals × plants, as shares of capacity."""
    price_per_kwh: np.ndarray
    export_price_per_kwh: np.ndarray
    system_kw: np.ndarray
    """NaN where it is not known."""
    emissions_kg_per_kwh: np.ndarray
    """Likewise."""

    @property
    def months(self) -> pd.PeriodIndex:
        return self.times.tz_localize(None).to_period("M")


def build_intervals(inputs: Inputs, settings: StudySettings, warnings: list[str]) -> Intervals:
    """The intervals that every meter, price and plant covers. What is left out is added to `warnings`."""
    zone = _tariff_clock(inputs, settings)
    inputs = on_the_studys_dates(inputs, settings, zone, warnings)
    meters = {name: _checked(name, load, settings, warnings) for name, load in sorted(inputs.loads.items())}
    reading_minutes = _reading_minutes(list(meters.values()), zone, settings, warnings)
    minutes = _step_minutes(inputs, settings, zone, reading_minutes, warnings)
    grid = Grid.covering(list(meters.values()), zone, minutes)
    load_kw = np.hstack([grid.means(meter) for meter in meters.values()])
    consumers = _consumer_names(meters)
    availability = np.hstack([_availability(n, inputs, settings, grid, warnings) for n in settings.plants])
    prices = (inputs.price_per_mwh, inputs.export_price_per_mwh)
    price = np.hstack([grid.means(each, otherwise=0) for each in prices]) / KWH_PER_MWH
    labels = [f"meter {name}" for name in consumers] + [f"plant {name}" for name in settings.plants]
    labels += ["price", "export price"]
    missing = pd.DataFrame(np.isnan(np.hstack([load_kw, availability, price])), grid.times, labels)
    is_wanted = grid.times.year.isin(settings.years or grid.times.year)
    kept = ~missing.any(axis=1).to_numpy() & is_wanted
    if not kept.any():
        raise DataError(_no_common_time(inputs, settings, zone))
    warnings.extend(gap_warnings(missing[is_wanted], grid.minutes))
    times, hours = grid.times[kept], np.full(kept.sum(), minutes / MINUTES_PER_HOUR)
    warnings.extend(short_record_warnings("The load", times, hours))
    by_month = pd.Series(hours_per_year(times, hours) / hours).groupby([times.year, times.month])
    repeats = by_month.transform("mean")
    load_kw = load_kw[kept][:, np.argsort(consumers)]
    intensity = settings.emissions_kg_per_kwh
    steady_kg_per_kwh = intensity if isinstance(intensity, float) else np.nan
    intervals = Intervals(
        times=times,
        minutes=minutes,
        reading_minutes=reading_minutes,
        hours=hours,
        month_hours=month_hours(times),
        repeats_per_year=repeats.to_numpy(),
        consumers=tuple(sorted(consumers)),
        load_kw=np.maximum(load_kw, 0),
        own_export_kw=np.maximum(-load_kw, 0),
        availability=availability[kept],
        price_per_kwh=price[kept, 0],
        export_price_per_kwh=price[kept, 1],
        system_kw=grid.means(inputs.system_kw, otherwise=np.nan)[kept, 0],
        emissions_kg_per_kwh=grid.means(inputs.emissions_kg_per_kwh, otherwise=steady_kg_per_kwh)[kept, 0],
    )
    if settings.periods == "typical_days":
        return _typical_days(intervals, settings, warnings)
    refuse_too_many_flows(
        _pooled_flows(len(consumers), settings)
        if settings.is_pooled
        else len(consumers) * len(settings.plants),
        hours=hours.sum(),
        step_minutes=minutes,
        most=MOST_POOLED_FLOWS if settings.is_pooled else MOST_FLOWS,
        longest_minutes=0,
        otherwise="study fewer years, or add meters together in a dataset from SQL",
    )
    return intervals


def _pooled_flows(consumers: int, settings: StudySettings) -> int:
    return consumers + len(settings.plants) + len(settings.storage)


def _tariff_clock(inputs: Inputs, settings: StudySettings) -> str:
    zones = {name: str(load.times.tz) for name, load in inputs.loads.items()}
    if settings.timezone is None and len(set(zones.values())) > 1:
        clocks = ", ".join(f"{name} in {zone}" for name, zone in zones.items())
        raise SettingsError(f"The meters keep different clocks ({clocks}). Set timezone to the tariff's.")
    return settings.timezone or next(iter(zones.values()))


def _checked(name: str, load: Series, settings: StudySettings, warnings: list[str]) -> Series:
    if load.minutes.max() > max(BILLING_MINUTES):
        raise DataError(
            f"The dataset {name} has readings of {load.minutes.max()} minutes, which cannot show peaks or "
            "time of use. Give meter readings of an hour or less."
        )
    negative = np.argwhere(load.values < 0)
    if not len(negative) or settings.exports == "credit":
        return load
    row, site = negative[0]
    found = (
        f"The dataset {name} has negative load in {len(negative):,} of its readings, first "
        f"{load.values[row, site]:g} kW at {load.sites[site]} on {load.times[row]:%Y-%m-%d %H:%M}."
    )
    if settings.exports == "refuse":
        raise DataError(f'{found} Set exports = "ignore" to bill it as 0, or "credit" with a tariff.')
    warnings.append(f"{found} It is billed as 0, with no credit.")
    return replace(load, values=np.maximum(load.values, 0))


def _reading_minutes(
    meters: Sequence[Series], zone: str, settings: StudySettings, warnings: list[str]
) -> int:
    """The longest of the usual intervals on whose edges every reading and every tariff zone starts and ends."""
    zone_edges = [60 * hour for z in settings.zones.values() for window in z.windows for hour in window.hours]
    minutes = common_step(meters, zone, STEP_MINUTES if settings.has_tariffs else BILLING_MINUTES, zone_edges)
    if minutes is None:
        minutes = min(BILLING_MINUTES)
        warnings.append(f"The meter readings were averaged to {minutes} minutes, and peaks are such means.")
    return minutes


def _step_minutes(
    inputs: Inputs, settings: StudySettings, zone: str, reading_minutes: int, warnings: list[str]
) -> int:
    """The meters' step, shortened to fit the tariffs' hours and any finer plants and prices."""
    tariffs = filter(None, [inputs.tariff, *inputs.consumer_tariffs.values()])
    longest = math.gcd(reading_minutes, *(tariff.edge_minutes for tariff in tariffs))
    series = {str(settings.plants[name].availability): each for name, each in inputs.availability.items()}
    series |= {str(settings.plants[name].voltage): each for name, each in inputs.voltage_pu.items()}
    series |= _prices(inputs, settings)
    meter_minutes = sum(load.minutes.sum() * len(load.sites) for load in inputs.loads.values())
    consumers = sum(len(load.sites) for load in inputs.loads.values())
    per_consumer = float(len(settings.plants))
    if settings.is_pooled:
        per_consumer = PURCHASES_PER_POOLED_FLOW * _pooled_flows(consumers, settings) / consumers
    shortest = min(meter_minutes * per_consumer / MOST_PURCHASES, longest)
    steps = [step for step in STEP_MINUTES if longest % step == 0 and step >= shortest]
    minutes = (common_step(list(series.values()), zone, steps) or steps[-1]) if series else longest
    warnings += averaging_warnings([NamedSeries(dataset=n, series=s) for n, s in series.items()], minutes)
    return minutes


def _prices(inputs: Inputs, settings: StudySettings) -> dict[str, Series]:
    """By dataset."""
    named = ((settings.prices, inputs.price_per_mwh), (settings.export_prices, inputs.export_price_per_mwh))
    return {str(name): series for name, series in named if series}


def _consumer_names(meters: dict[str, Series]) -> list[str]:
    """Each site's name, with its dataset's in front where two datasets use the same one."""
    uses = Counter(site for meter in meters.values() for site in meter.sites)
    return [s if uses[s] == 1 else f"{name}.{s}" for name, meter in meters.items() for s in meter.sites]


def _availability(
    name: str, inputs: Inputs, settings: StudySettings, grid: Grid, warnings: list[str]
) -> np.ndarray:
    plant = settings.plants[name]
    if isinstance(plant.availability, str):
        series = inputs.availability[name]
        share = grid.means(replace(series, values=np.clip(series.values, 0, 1)))
    else:
        share = grid.means(None, otherwise=plant.availability)
    if name not in inputs.voltage_pu:
        return share
    in_band = grid.means(within_band(inputs.voltage_pu[name], plant))
    if unread := np.isnan(in_band).sum():
        warnings.append(
            f"The plant {name} lacks voltage readings for {unread * grid.minutes / 60:,g} hours, "
            "in which no voltage limit was applied."
        )
    return share * np.nan_to_num(in_band, nan=1)


def _no_common_time(inputs: Inputs, settings: StudySettings, zone: str) -> str:
    of_plants = {str(settings.plants[name].availability): each for name, each in inputs.availability.items()}
    needed = {**inputs.loads, **of_plants, **_prices(inputs, settings)}
    spans = ", ".join(
        "{} runs from {:%Y-%m-%d} to {:%Y-%m-%d}".format(name, *series.times[[0, -1]].tz_convert(zone))
        for name, series in needed.items()
    )
    return f"No interval has a reading from every meter and dataset: {spans}. Give data for the same days."


def _typical_days(series: Intervals, settings: StudySettings, warnings: list[str]) -> Intervals:
    """Each month's mean by time of day, standing for the whole month."""
    keys = [series.months, minute_of_day(series.times)]

    def mean_day(values: np.ndarray) -> np.ndarray:
        return pd.DataFrame(values).groupby(keys).mean().to_numpy().reshape(-1, *values.shape[1:])

    days = [_day_of(series.times[series.months == month], series.minutes) for month in series.months.unique()]
    times = days[0].append(days[1:])
    if len(times) < len(series.times):
        warnings.append(
            "A typical day averages away peaks and calm spells, so it understates metered demand charges and "
            'can overstate savings. Use periods = "chronological" for real bills.'
        )
    count = np.full(len(times), settings.days_per_month or times.days_in_month, dtype=float)
    hours, repeats = count * series.minutes / MINUTES_PER_HOUR, mean_day(series.repeats_per_year)
    return replace(
        series,
        times=times,
        hours=hours,
        repeats_per_year=repeats * HOURS_PER_YEAR / (repeats @ hours),
        own_export_kw=np.zeros((len(times), len(series.consumers))),
        month_hours=count * 24,
        load_kw=mean_day(series.load_kw),
        availability=mean_day(series.availability),
        price_per_kwh=mean_day(series.price_per_kwh),
        export_price_per_kwh=mean_day(series.export_price_per_kwh),
        system_kw=mean_day(series.system_kw),
        emissions_kg_per_kwh=mean_day(series.emissions_kg_per_kwh),
    )


def _day_of(times: pd.DatetimeIndex, minutes: int) -> pd.DatetimeIndex:
    """Stamps for a month's typical day: its first day, or its second if the clocks change on the first."""
    wall = times.tz_localize(None)
    count = 24 * 60 // minutes
    if (wall - wall.normalize()).nunique() < count:
        raise DataError(
            f"The readings of {times[0]:%Y-%m} do not cover every time of day, so they make no typical day. "
            'Complete or remove them, or use periods = "chronological".'
        )
    two_days = pd.date_range(wall[0].normalize().replace(day=1), periods=2 * count, freq=f"{minutes}min")
    stamps = two_days.tz_localize(times.tz, ambiguous="NaT", nonexistent="NaT")
    return stamps[count:] if stamps[:count].hasnans else stamps[:count]
