"""The components of a power system, from its settings. Power is in MW, and every cost is a year's."""

import math

from models.common.units import KW_PER_MW
from models.finance.cash_flows import Asset
from models.finance.discounting import annuity_factor
from models.solvers.highs import Vector
from models.system.component import Amount, Outlay, Size
from models.system.components.exchange import Exchange
from models.system.components.load import Load
from models.system.components.storage import Storage
from models.system.settings import Buildable, StorageSettings


def demand_of(bus: str) -> str:
    return f"demand in {bus}"


def curtailment_of(bus: str) -> str:
    return f"curtailment in {bus}"


def region(
    bus: str, demand: Vector, *, price: float, most_unserved: Amount, max_unserved_share: float | None = None
) -> tuple[Load, Exchange]:
    """A demand, and the curtailment of any surplus at no cost."""
    load = Load(
        name=demand_of(bus),
        bus=bus,
        demand=demand,
        most_unserved=most_unserved,
        unserved_price=price,
        max_unserved_share=max_unserved_share,
    )
    return load, Exchange(name=curtailment_of(bus), bus=bus, direction="exports")


def yearly_size(
    part: Buildable, rate: float, *, per_year: Amount, capital: Amount, existing: Amount, most: Amount
) -> Size:
    """A size whose capital is spread over its life. Costs are for a kW or a kWh, and sizes in MW or MWh."""
    life = part.life_years or 1
    factor = annuity_factor(rate=rate, periods=life)
    return Size(
        asset=Asset(upkeep_per_year=(per_year + capital * factor) * KW_PER_MW),
        outlay=Outlay(price=capital * KW_PER_MW, life_years=life, annuity_factor=factor),
        least=existing,
        most=math.inf if most is None else most,
        existing=existing,
    )


def power_size(part: Buildable, rate: float) -> Size:
    costs = {"per_year": part.cost_per_kw_year, "capital": part.capital_cost_per_kw}
    return yearly_size(part, rate, **costs, existing=part.existing_mw, most=part.max_mw)


def store(name: str, bus: str, part: StorageSettings, rate: float = 0) -> Storage:
    charging = None
    if part.charge_cost_per_kw_year is not None or part.charge_capital_cost_per_kw is not None:
        costs = {
            "per_year": part.charge_cost_per_kw_year or 0,
            "capital": part.charge_capital_cost_per_kw or 0,
        }
        charging = yearly_size(part, rate, **costs, existing=part.existing_mw, most=part.max_mw)
    existing_mwh = (part.hours or 0) * part.existing_mw if part.existing_mwh is None else part.existing_mwh
    costs = {"per_year": part.cost_per_kwh_year, "capital": part.capital_cost_per_kwh}
    return Storage(
        name=name,
        from_bus=bus,
        to_bus=bus,
        size=power_size(part, rate),
        energy_size=yearly_size(part, rate, **costs, existing=existing_mwh, most=part.max_mwh),
        charging_size=charging,
        hours=part.hours,
        charge_efficiency=part.round_trip_efficiency * part.charge_efficiency,
        delivery_efficiency=part.discharge_efficiency,
    )
