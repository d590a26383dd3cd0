"""A microgrid's plants and stores as components of a system. Powers are in kW.

Each plant sends its output to the load, to a store's intake or to the grid, through the inverter where that is
in the way. So the tables can say whose energy was delivered, and `max_profit` can pay each plant its own tariff.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from models.common.units import KWH_PER_MWH
from models.finance.cash_flows import Asset
from models.microgrid import components
from models.microgrid.settings import StudySettings
from models.solvers.highs import Vector
from models.system.battery import storage_fields
from models.system.battery_settings import Battery
from models.system.component import Size
from models.system.components.generator import Generator, Outlet
from models.system.components.storage import Storage

GRID, INVERTER = "grid", "inverter"
WEATHER_BOUND = ("pv", "wind")
LOAD_BUS, EXPORT_BUS = "load", "export"


@dataclass(frozen=True, kw_only=True)
class Store(Storage):
    discharge_efficiency: float
    """Its own share of `delivery_efficiency`, which also holds the inverter's."""


@dataclass(frozen=True, kw_only=True)
class Source(Generator):
    """A plant, or imports from the grid."""

    is_dc: bool
    to_ac: float
    to_dc: float
    firm_share: float
    """The share of its possible output that counts toward the operating reserve."""
    merit_per_kwh: Vector
    """What a controller takes a kWh from it to cost, net of its tariff."""
    max_kwh_per_year: float = math.inf
    """The fuel on hand, as the energy that it gives at full load."""


def size_of(part: components.Equipment | components.Grid) -> Size:
    asset = Asset(
        price=part.capital_cost_per_kw,
        upkeep_per_year=part.fixed_cost_per_kw_year,
        life_years=getattr(part, "life_years", None),
    )
    least, most = part.range_kw
    return Size(asset=asset, least=least, most=most, unit=getattr(part, "unit_kw", None) or 0)


def store_of(name: str, battery: Battery, steps: pd.DataFrame, settings: StudySettings) -> Store:
    return Store(
        name=name,
        **storage_fields(battery, column_of(steps, f"{name}_health", 1)),
        from_bus=f"{name} intake",
        to_bus=LOAD_BUS,
        is_rated_at_bus=False,
        discharge_efficiency=battery.discharge_efficiency,
        delivery_efficiency=battery.discharge_efficiency * settings.inverter_efficiency,
        # While imports are paid for, charging and discharging at once would burn them for profit.
        may_discharge=column_of(steps, "import_price_per_kwh", 0) >= 0,
    )


def source_of(
    name: str,
    settings: StudySettings,
    steps: pd.DataFrame,
    stores: Mapping[str, Store],
    *,
    is_dc: bool,
    exports: bool,
) -> Source:
    part, reserve = settings.sources[name], settings.reserve or components.Reserve()
    to_ac, to_dc = (settings.inverter_efficiency, 1) if is_dc else (1, settings.inverter_efficiency)
    tariff = getattr(part, "tariff_per_kwh", 0) if settings.objective == "max_profit" else 0
    outlets = {LOAD_BUS: Outlet(efficiency=to_ac, income=tariff * to_ac)}
    for store in stores.values():
        # Stored energy earns its tariff as it is charged: over a closed cycle, the load gets all that is not lost.
        delivered = to_dc * store.charge_efficiency * store.delivery_efficiency
        outlets[store.from_bus] = Outlet(efficiency=to_dc, income=tariff * delivered)
    if exports:
        outlets[EXPORT_BUS] = Outlet(efficiency=to_ac)
    import_price = column_of(steps, "import_price_per_kwh", 0)
    source = Source(
        name=name,
        kind={"pv": "solar", "wind": "wind", "biomass": "biomass", GRID: "grid"}.get(name, "generator"),
        size=size_of(part),
        outlets=outlets,
        availability=column_of(steps, f"{name}_capacity_factor", 1),
        is_dc=is_dc,
        to_ac=to_ac,
        to_dc=to_dc,
        firm_share=1 - {"pv": reserve.pv_share, "wind": reserve.wind_share}.get(name, 0),
        merit_per_kwh=import_price,
    )
    if isinstance(part, components.Grid):
        return replace(source, variable_cost=0 if part.tariff else import_price, variable_item="imports")
    if isinstance(part, components.Generator):
        source = replace(
            source,
            fuel_cost=part.fuel_cost_per_kwh * column_of(steps, f"{name}_fuel_price_factor", 1),
            max_kwh_per_year=part.max_kwh_per_year,
            min_load_share=part.min_load_share,
            no_load_share=part.no_load_fuel_share,
        )
    variable_cost = part.variable_cost_per_mwh / KWH_PER_MWH
    merit = np.broadcast_to(variable_cost + source.fuel_cost - tariff, len(steps))
    return replace(source, variable_cost=variable_cost, merit_per_kwh=merit)


def column_of(steps: pd.DataFrame, name: str, default: float) -> Vector:
    return steps[name].to_numpy(float) if name in steps else np.full(len(steps), float(default))
