"""The study's series, each on its own clock, and how readings become a plant's availability."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from models.common.timeseries import Series
from models.procurement.settings import PlantSettings
from models.utility_tariff.rates import Tariff


@dataclass(frozen=True, kw_only=True)
class Inputs:
    loads: Mapping[str, Series]
    """kW, by dataset. Every other series has one site."""
    availability: Mapping[str, Series] = field(default_factory=dict)
    """Shares of capacity, for each plant whose `availability` is a dataset."""
    voltage_pu: Mapping[str, Series] = field(default_factory=dict)
    """By plant."""
    price_per_mwh: Series | None = None
    export_price_per_mwh: Series | None = None
    system_kw: Series | None = None
    emissions_kg_per_kwh: Series | None = None
    currency: str | None = None
    """That of the prices."""
    export_currency: str | None = None
    tariff: Tariff | None = None
    consumer_tariffs: Mapping[str, Tariff] = field(default_factory=dict)


def river_availability(flow: Series, plant: PlantSettings) -> Series:
    """The share of capacity that a river allows: all or nothing as in the paper, or in step with the flow."""
    surplus_m3s = flow.values - plant.min_flow_m3s
    if plant.design_flow_m3s is not None:
        return replace(flow, values=np.clip(surplus_m3s / plant.design_flow_m3s, 0, 1))
    running = (surplus_m3s >= 0) & (flow.values > 0)
    return replace(flow, values=np.where(np.isnan(surplus_m3s), np.nan, running))


def within_band(voltage: Series, plant: PlantSettings) -> Series:
    """1 while the voltage lets the plant run, 0 while it does not, and NaN without a reading."""
    lowest, highest = plant.voltage_band_pu
    inside = (voltage.values >= lowest) & (voltage.values <= highest)
    return replace(voltage, values=np.where(np.isnan(voltage.values), np.nan, inside))
