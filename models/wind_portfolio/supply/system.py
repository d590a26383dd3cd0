"""The supply question as a power system of one region: sites, a store, a reservoir, and backup for what is short."""

from dataclasses import replace
from typing import Any

import numpy as np

from models.common.units import HOURS_PER_YEAR, KW_PER_MW
from models.finance.cash_flows import Asset
from models.solvers.definitions import Factors
from models.system.component import Component, Size
from models.system.components.generator import Generator, Outlet
from models.system.components.load import Load
from models.system.components.sites import Sites
from models.system.grid import curtailment_of, demand_of, region, store
from models.system.limits import Limit
from models.system.settings import StorageSettings
from models.system.system import System
from models.system.timeline import Timeline, windows
from models.wind_portfolio.supply.inputs import SupplyInputs

BUS, SITES, STORAGE, RESERVOIR = "grid", "wind", "storage", "reservoir"
DEMAND, CURTAILMENT = demand_of(BUS), curtailment_of(BUS)
NO_STORAGE: dict[str, Any] = {"max_mw": 0, "max_mwh": 0}


def build_system(inputs: SupplyInputs) -> System:
    settings, output, capacities = inputs.settings, inputs.output, inputs.capacities
    size = Size(
        asset=Asset(upkeep_per_year=inputs.cost_per_mw_year),
        least=capacities.existing_mw,
        most=capacities.site_limits_mw,
        existing=capacities.existing_mw,
    )
    factors = Factors(output, inputs.delivered_per_mw)
    parts: list[Component] = [
        Sites(name=SITES, kind="wind", bus=BUS, size=size, sites=output.sites, factors=factors),
        store(STORAGE, BUS, StorageSettings(**(dict(settings.storage) if settings.storage else NO_STORAGE))),
        *region(
            BUS,
            inputs.demand_mw,
            price=settings.backup_per_mwh,
            most_unserved=np.inf,
            max_unserved_share=settings.max_backup_share,
        ),
    ]
    regions = zip(capacities.members.astype(float), capacities.region_limits_mw, strict=True)
    rules = [
        Limit(name=f"region {number}", size_weights={SITES: members}, at_most=most_mw)
        for number, (members, most_mw) in enumerate(regions)
    ]
    if reservoir := settings.reservoir:
        built = Size(least=reservoir.power_mw, most=reservoir.power_mw, existing=reservoir.power_mw)
        parts.append(Generator(name=RESERVOIR, kind="hydro", size=built, outlets={BUS: Outlet()}))
        # Each 12 months have the year's energy, and a part year has its part.
        periods = windows(output.periods, output.hours)
        budgets = np.minimum(periods.sum(axis=1) / HOURS_PER_YEAR, 1) * reservoir.energy_mwh_per_year
        water = {(RESERVOIR, "output"): 1}
        rules.append(Limit(name="water", flow_weights=water, windows=periods, at_most=budgets))
    return System(
        timeline=Timeline(hours=output.hours, hours_per_year=inputs.weights * HOURS_PER_YEAR),
        components=parts,
        rules=rules,
        limits=settings.limits,
        unit_kw=KW_PER_MW,
    )


def with_backup(system: System, *, price: float, max_share: float | None) -> System:
    parts = [
        replace(part, unserved_price=price, max_unserved_share=max_share) if isinstance(part, Load) else part
        for part in system.components
    ]
    return replace(system, components=parts)
