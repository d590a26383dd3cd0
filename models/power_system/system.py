"""A power system's components and rules, in MW, with a bus for each region."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import sparse

from models.common.site_columns import by_site
from models.common.units import KW_PER_MW, T_PER_MT
from models.power_system.checks import regions_of_sites
from models.power_system.inputs import Inputs
from models.power_system.settings import PlantSettings, StudySettings
from models.solvers.definitions import Factors
from models.system.component import Component, Equipment, Size
from models.system.components.generator import Generator, Outlet
from models.system.components.line import Line
from models.system.components.sites import Sites
from models.system.components.storage import Storage
from models.system.grid import demand_of, power_size, region, store, yearly_size
from models.system.limits import Limit
from models.system.system import System
from models.system.timeline import Timeline

CAP, SHARE, RESERVE = "emissions_cap_mt", "min_renewable_share", "reserve_margin"
"""Each rule is named after its setting."""
NO_RULES = {CAP: None, SHARE: 0, RESERVE: None}
"""The values of those settings that lift them."""
UNSERVED = "unserved_price_per_mwh"
STEPS_IN_A_CHUNK = 2000


def build_system(inputs: Inputs, settings: StudySettings) -> System:
    rate, regions, price = settings.discount_rate or 0, inputs.regions.index, settings.unserved_price_per_mwh
    parts: list[Component] = [part for name in settings.plants for part in _plant(name, inputs, settings)]
    for name, each in settings.storage.items():
        parts.append(replace(store(name, bus := each.region or regions[0], each, rate), place=bus))
    for name, line in settings.lines.items():
        size, place = power_size(line, rate), " to ".join(line.between)
        efficiency = 1 - line.loss_share
        parts.append(Line(name=name, place=place, size=size, buses=line.between, efficiency=efficiency))
    for bus, demand_mw in zip(regions, inputs.demand_mw.T, strict=True):
        parts += region(bus, demand_mw, price=price or 0, most_unserved=demand_mw.clip(min=0) if price else 0)
    system = System(
        timeline=Timeline(hours=inputs.hours, hours_per_year=inputs.hours_per_year),
        components=parts,
        limits=settings.limits,
        priced_buses=list(regions),
        unit_kw=KW_PER_MW,
    )
    return replace(system, rules=list(_rules(system, inputs, settings)))


def plant_of(part: Equipment) -> str:
    """The name of a component's table in the settings."""
    return part.plant if isinstance(part, Sites) else part.name


def _plant(name: str, inputs: Inputs, settings: StudySettings) -> Iterator[Equipment]:
    plant, places, weather = settings.plants[name], inputs.places.get(name), inputs.weather.get(name)
    feeds, kind = regions_of_sites(plant, places, inputs.regions.index), plant.kind_of(name)
    if weather is not None and len(feeds) > 1:
        for bus in sorted(set(feeds)):
            [chosen] = np.nonzero(feeds.to_numpy() == bus)
            chunks = [(steps, weather[steps][:, chosen]) for steps in _chunks(len(weather))]
            size, sites = _size(name, plant, settings, inputs, chosen), tuple(feeds.index[chosen])
            own_name = f"{name} in {bus}"
            factors = Factors(chunks)
            yield Sites(
                name=own_name, plant=name, kind=kind, bus=bus, size=size, sites=sites, factors=factors
            )
        return
    bus, size = feeds.iloc[0], _size(name, plant, settings, inputs, 0)
    if plant.inflow and weather is not None:
        reservoir = Size(least=plant.reservoir_mwh, most=plant.reservoir_mwh, existing=plant.reservoir_mwh)
        yield Storage(
            name=name,
            kind=kind,
            place=bus,
            size=size,
            energy_size=reservoir,
            from_bus=bus,
            to_bus=bus,
            may_charge=False,
            inflow=weather[:, 0].astype(float),
        )
        return
    yield Generator(
        name=name,
        kind=kind,
        place=bus,
        size=size,
        outlets={bus: Outlet()},
        availability=plant.availability if weather is None else weather[:, 0].astype(float),
        fuel_cost=inputs.fuel_cost_per_mwh(plant),
        variable_cost=settings.carbon_price_per_t * plant.emissions_t_per_mwh,
        variable_item="carbon",
        min_load_share=plant.min_load_share,
    )


def _size(
    name: str, plant: PlantSettings, settings: StudySettings, inputs: Inputs, sites: np.ndarray | int
) -> Size:
    if (places := inputs.places.get(name)) is None:
        return power_size(plant, settings.discount_rate or 0)

    def of_sites(key: str, otherwise: float) -> np.ndarray:
        return by_site(f"plants.{name}.{key}", getattr(plant, key), places, otherwise=otherwise)[sites]

    existing_mw = of_sites("existing_mw", 0)
    return yearly_size(
        plant,
        settings.discount_rate or 0,
        per_year=of_sites("cost_per_kw_year", np.nan),
        capital=of_sites("capital_cost_per_kw", np.nan),
        existing=existing_mw,
        most=np.maximum(of_sites("max_mw", np.inf), existing_mw),
    )


def _chunks(count: int) -> list[slice]:
    return [slice(first, first + STEPS_IN_A_CHUNK) for first in range(0, count, STEPS_IN_A_CHUNK)]


def _rules(system: System, inputs: Inputs, settings: StudySettings) -> Iterator[Limit]:
    mean_year = sparse.csr_array(inputs.hours_per_year[None])
    plants, equipment = settings.plants, system.of_kind(Equipment)
    parts = [(part, plants[plant_of(part)]) for part in equipment if plant_of(part) in plants]
    if settings.emissions_cap_mt is not None:
        rates = {(part.name, "output"): plant.emissions_t_per_mwh for part, plant in parts}
        emitters = {flow: rate for flow, rate in rates.items() if rate}
        cap_t = settings.emissions_cap_mt * T_PER_MT
        yield Limit(name=CAP, flow_weights=emitters, windows=mean_year, at_most=cap_t)
    if settings.min_renewable_share:
        others = [(part.name, "output") for part, plant in parts if not plant.is_renewable]
        if settings.unserved_price_per_mwh:
            others += [(demand_of(bus), "unserved") for bus in inputs.regions.index]
        most_mwh = (1 - settings.min_renewable_share) * float(inputs.hours_per_year @ system.demand)
        yield Limit(name=SHARE, flow_weights=dict.fromkeys(others, 1), windows=mean_year, at_most=most_mwh)
    if settings.reserve_margin is not None:
        firm = [(part, plant.firm) for part, plant in parts]
        stores = settings.storage
        firm += [(part, stores[part.name].firm_share) for part in equipment if part.name in stores]
        weights = {
            size: share * each for part, share in firm for size, each in part.size_weights(part.name).items()
        }
        needed_mw = (1 + settings.reserve_margin) * system.demand.max()
        yield Limit(name=RESERVE, size_weights=weights, windows=mean_year, at_least=needed_mw)
