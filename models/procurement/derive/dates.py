"""Every series moved to the study's dates: those of the longest load, or the `years` that are asked for."""

from dataclasses import replace

import numpy as np
import pandas as pd

from models.common.calendar.borrow import on_dates_of
from models.common.calendar.grid import NamedSeries
from models.common.timeseries import Series, local_midnights
from models.procurement.inputs import Inputs
from models.procurement.settings import StudySettings


def on_the_studys_dates(inputs: Inputs, settings: StudySettings, zone: str, warnings: list[str]) -> Inputs:
    """Borrow what a series lacks from its own years."""
    loads = [NamedSeries(dataset=name, series=load) for name, load in sorted(inputs.loads.items())]
    longest, plants = max(loads, key=lambda load: load.covered_hours), settings.plants
    lead = _whole_years(sorted(set(settings.years)), zone) if settings.years else longest

    def moved(dataset: object, series: Series, is_weather: bool = False) -> Series:
        if series is lead.series:
            return series
        other = NamedSeries(dataset=str(dataset), series=series, is_weather=is_weather)
        borrowed = on_dates_of(lead, other, despite_overlap=bool(settings.years))
        warnings.extend(warning for warning in borrowed.warnings if warning not in warnings)
        return borrowed.series

    prices = inputs.export_price_per_mwh or inputs.price_per_mwh
    if settings.is_pooled and not settings.years and prices:
        first, last = prices.times[[0, -1]].tz_convert(zone).year
        if prices.hours.sum() > max(1.9 * longest.covered_hours, 2 * 360 * 24):
            warnings.append(
                f"The prices run from {first} to {last}, but the contracts are chosen for the load's dates alone. To "
                "choose them for several years, list those in years; the load is then repeated."
            )
    return replace(
        inputs,
        loads={name: moved(name, load) for name, load in inputs.loads.items()},
        availability={n: moved(plants[n].availability, s, True) for n, s in inputs.availability.items()},
        voltage_pu={n: moved(plants[n].voltage, s) for n, s in inputs.voltage_pu.items()},
        price_per_mwh=inputs.price_per_mwh and moved(settings.prices, inputs.price_per_mwh),
        export_price_per_mwh=inputs.export_price_per_mwh
        and moved(settings.export_prices, inputs.export_price_per_mwh),
        system_kw=inputs.system_kw and moved(settings.system_load, inputs.system_kw),
        emissions_kg_per_kwh=inputs.emissions_kg_per_kwh
        and moved(settings.emissions_kg_per_kwh, inputs.emissions_kg_per_kwh, True),
    )


def _whole_years(years: list[int], zone: str) -> NamedSeries:
    """A series with one reading for each year."""
    starts, ends = (local_midnights(pd.DatetimeIndex([str(y + n) for y in years]), zone) for n in (0, 1))
    minutes = np.asarray((ends - starts) // pd.Timedelta(minutes=1))
    return NamedSeries(dataset="years", series=Series(starts, minutes, ("",), np.zeros((len(years), 1))))
