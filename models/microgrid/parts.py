"""A microgrid's plants and stores as components of a system. Powers are in kW.

Each plant sends its output to the load, to a store's intake or to the grid, through the inverter where that is
in the way. So the tables can say whose energy was delivered, and `max_profit` can pay each plant its own tariff.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from models.common.units import KG_PER_TONNE, KWH_PER_MWH
from models.finance.cash_flows import Asset
from models.finance.terms import Incentives
from models.microgrid import components
from models.microgrid.derive.steps import INTENSITY, OUTPUTS, column_for
from models.microgrid.settings import StudySettings
from models.solvers.highs import Vector
from models.system.battery import storage_fields
from models.system.component import Account, Amount, Size
from models.system.components.generator import Generator, Outlet
from models.system.components.storage import Storage
from models.system.model import Model
from models.system.operation import Operation

GRID, INVERTER = "grid", "inverter"
LOAD, EXPORTS, METER = "site load", "grid exports", "grid meter"
LOAD_BUS, EXPORT_BUS = "load", "export"


@dataclass(frozen=True, kw_only=True)
class Store(Storage):
    discharge_efficiency: float
    """Its own share of `delivery_efficiency`, which also holds the inverter's."""
    exports: bool = False
    """If so, the flow `exported` is the part of its output that goes to the grid."""

    @property
    def ac_round_trip(self) -> float:
        """The share of the AC energy drawn that comes back as AC, through the inverter both ways."""
        return self.charge_efficiency * self.delivery_efficiency**2 / self.discharge_efficiency

    def add_to(self, model: Model) -> None:
        super().add_to(model)
        if self.exports:
            exported = model.flow("exported", tie_break=0.25)
            model.require("exports_its_output", exported <= model.flows[self.name, "output"])
            model.inject(LOAD_BUS, -exported)
            model.inject(EXPORT_BUS, exported)

    def account(self, operation: Operation) -> Account:
        account, exported = super().account(operation), operation.flow(self.name, "exported")
        if not self.exports:
            return account
        served = account.injections[LOAD_BUS] - exported
        return replace(
            account,
            injections={**account.injections, LOAD_BUS: served, EXPORT_BUS: exported},
            breaches={**account.breaches, "exports within its output": -np.minimum(served, exported)},
        )


@dataclass(frozen=True, kw_only=True)
class Source(Generator):
    """A plant, or imports from the grid. Fuel is measured by the energy that it gives at full load."""

    is_dc: bool
    to_ac: float
    to_dc: float
    firm_share: float
    """The share of its possible output that counts toward the operating reserve."""
    is_standby: bool = False
    max_kwh_per_year: float = math.inf
    """The fuel on hand in a year."""
    on_site_kwh: float = math.inf
    """The fuel that is stored when an outage starts."""
    emissions_t_per_kwh: Amount = 0
    carbon_price_per_t: float = 0
    credited_mwh_per_kwh: float = 0
    """Its output as a production credit counts it. The credit on a MWh is in the system's stream for it."""

    @property
    def is_weather_bound(self) -> bool:
        return self.kind in ("solar", "wind")

    @property
    def outage_kwh(self) -> float:
        """The most fuel that one outage can have."""
        return min(self.on_site_kwh, self.max_kwh_per_year)

    def fuel_alone(self, load_kw: Vector) -> Vector:
        """The fuel that it burns in an hour to carry a load with as few sets as it can."""
        running = np.ceil(load_kw / self.size.unit - 1e-7) if self.size.unit else 0
        return self.fuel_burnt(np.maximum(load_kw, self.min_load_share * self.size.unit * running), running)

    @property
    def is_connected(self) -> bool:
        """Whether it is a grid connection that takes no building."""
        return self.name == GRID and not self.size.asset.price

    def capacities(self, operation: Operation) -> Iterator[dict[str, Any]]:
        for row in super().capacities(operation):
            yield row | ({"new_capacity_mw": 0} if self.is_connected else {})

    def add_to(self, model: Model) -> None:
        super().add_to(model)
        model.pay(self.carbon_price_per_t * self.emissions_t_per_kwh, self.fuel_in(model), "carbon")
        model.pay(-self.credited_mwh_per_kwh, model.flows[self.name, "output"], "production_credit")

    def account(self, operation: Operation) -> Account:
        account, output = super().account(operation), operation.flow(self.name, "output")
        emitted_t = self.emissions_t_per_kwh * self.fuel_burnt(output, operation.flow(self.name, "running"))
        further = {
            "carbon": operation.paid(self.carbon_price_per_t * emitted_t),
            "production_credit": -operation.paid(self.credited_mwh_per_kwh * output),
        }
        return replace(account, costs={**account.costs, **further})


def size_of(part: components.Equipment | components.Grid) -> Size:
    asset = Asset(price=part.capital_cost_per_kw, upkeep_per_year=part.fixed_cost_per_kw_year)
    if isinstance(part, components.Grid):
        asset = replace(asset, incentives=Incentives(tax_credit_share=0, grant_share=0))
    else:
        share = part.replacement_cost_share
        asset = replace(
            asset, life_years=part.life_years, replacement_cost_share=share, incentives=part.finance
        )
    least, most = part.range_kw
    unit = getattr(part, "unit_kw", None) or 0
    return Size(asset=asset, least=least, most=most, existing=part.existing_kw, unit=unit)


def store_of(name: str, steps: pd.DataFrame, settings: StudySettings, *, may_export: bool) -> Store:
    battery = settings.stores[name]
    fields = storage_fields(battery, column_of(steps, f"{name}_health", 1))
    fields["size"] = replace(fields["size"], existing=battery.existing_kw)
    fields["energy_size"] = replace(fields["energy_size"], existing=battery.existing_kwh)
    return Store(
        name=name,
        **fields,
        from_bus=f"{name} intake",
        to_bus=LOAD_BUS,
        is_rated_at_bus=False,
        discharge_efficiency=battery.discharge_efficiency,
        delivery_efficiency=battery.discharge_efficiency * settings.inverter_efficiency,
        # While imports are paid for, charging and discharging at once would burn them for profit.
        may_discharge=column_of(steps, "import_price_per_kwh", 0) >= 0,
        exports=battery.exports and may_export,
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
    source = Source(
        name=name,
        kind=name if name in ("biomass", GRID) else "generator",
        size=size_of(part),
        outlets=outlets,
        availability=np.ones(len(steps)),
        is_dc=is_dc,
        to_ac=to_ac,
        to_dc=to_dc,
        firm_share=1,
        carbon_price_per_t=settings.carbon_price_per_t,
        credited_mwh_per_kwh=to_ac / KWH_PER_MWH if settings.earns_production_credit(name) else 0,
    )
    if isinstance(part, components.Grid):
        kg = part.emissions_kg_per_kwh
        return replace(
            source,
            variable_cost=0 if part.tariff else column_of(steps, "import_price_per_kwh", 0),
            variable_item="imports",
            emissions_t_per_kwh=(steps[INTENSITY].to_numpy(float) if isinstance(kg, str) else kg)
            / KG_PER_TONNE,
        )
    source = replace(source, variable_cost=part.variable_cost_per_mwh / KWH_PER_MWH)
    if not isinstance(part, components.Generator):
        is_solar = isinstance(part, components.Pv)
        return replace(
            source,
            kind="solar" if is_solar else "wind",
            availability=column_of(steps, column_for(OUTPUTS[0 if is_solar else 1], name), 1),
            firm_share=1 - (reserve.pv_share if is_solar else reserve.wind_share),
        )
    if part.standby:
        source = replace(source, is_standby=True, firm_share=0, outlets={LOAD_BUS: Outlet(most=0)})
    return replace(
        source,
        fuel_cost=part.fuel_cost_per_kwh,
        max_kwh_per_year=part.full_load_kwh(part.max_fuel_gj_per_year, part.max_fuel_litres_per_year),
        on_site_kwh=part.full_load_kwh(part.fuel_on_site_gj, part.fuel_on_site_litres),
        emissions_t_per_kwh=part.emissions_kg_per_kwh / KG_PER_TONNE,
        min_load_share=part.min_load_share,
        no_load_share=part.no_load_fuel_share,
    )


def column_of(steps: pd.DataFrame, name: str, default: float) -> Vector:
    return steps[name].to_numpy(float) if name in steps else np.full(len(steps), float(default))
