"""Procurement as a system, in kW: a bus for each consumer, and an outlet from every plant to each."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from models.common.units import MINUTES_PER_HOUR
from models.finance.cash_flows import Asset
from models.procurement.derive.parameters import Parameters
from models.procurement.zone_peaks import ZonePeaks
from models.system.component import Component, Size
from models.system.components.exchange import Exchange
from models.system.components.generator import Generator, Outlet
from models.system.components.load import Load
from models.system.components.meter import BilledYear, Meter
from models.system.limits import Limit
from models.system.operation import Operation
from models.system.system import System
from models.system.timeline import Timeline, windows


def build_system(parameters: Parameters) -> System:
    intervals = parameters.intervals
    parts: list[Component] = [_plant(parameters, p) for p in range(len(parameters.settings.plants))]
    rules: list[Component] = list(_limits(parameters))
    for c in range(len(intervals.consumers)):
        for part in _consumer(parameters, c):
            (parts if isinstance(part, Load | Exchange) else rules).append(part)
    timeline = Timeline(
        hours=np.full(len(intervals.hours), intervals.minutes / MINUTES_PER_HOUR),
        hours_per_year=intervals.hours * intervals.repeats_per_year,
        billed_hours=intervals.hours,
    )
    return System(timeline=timeline, components=parts, rules=rules, limits=parameters.settings.limits)


def purchases_kw(operation: Operation, parameters: Parameters) -> np.ndarray:
    """Intervals × consumers × plants, as sent out by the plant."""
    plants, consumers = parameters.settings.plants, parameters.intervals.consumers
    return np.array(
        [[operation.flow(plant, f"to {consumer}") for consumer in consumers] for plant in plants]
    ).T


def _plant(parameters: Parameters, p: int) -> Generator:
    name, plant = list(parameters.settings.plants.items())[p]
    capacity_kw = plant.capacity_kw or 1
    return Generator(
        name=name,
        kind=plant.kind,
        size=Size(
            asset=Asset(upkeep_per_year=parameters.committed_cost[p] / capacity_kw),
            least=plant.capacity_kw,
            most=plant.capacity_kw,
        ),
        availability=parameters.available_kw[:, p] / capacity_kw,
        variable_cost=parameters.plant_per_kwh[p],
        quadratic_cost=parameters.total_quadratic[p],
        outlets={
            consumer: Outlet(
                efficiency=parameters.delivered[p],
                # A limit that only gives a variable its scale is loose, so that it never takes a shadow price.
                most=2 * parameters.most_kw[:, c, p],
                quadratic_cost=parameters.pair_quadratic[p] + parameters.tie_break_per_kw2_h[:, c, p],
            )
            for c, consumer in enumerate(parameters.intervals.consumers)
        },
    )


def _consumer(parameters: Parameters, c: int) -> Iterator[Component]:
    """Its load, its trade with the utility, and its bill."""
    bus, load_kw = parameters.intervals.consumers[c], parameters.load_kw[:, c]
    share_kw, export_kw = parameters.share_limit_kw[:, c], parameters.most_export_kw[:, c]
    imports, exports = f"utility to {bus}", f"exports of {bus}" if export_kw.any() else None
    yield Load(name=f"load of {bus}", bus=bus, demand=load_kw)
    price = 0 if parameters.schedules else parameters.utility_per_kwh
    yield Exchange(
        name=imports,
        bus=bus,
        direction="imports",
        least=load_kw - share_kw,
        most=load_kw + share_kw,
        price=price,
    )
    if exports:
        yield Exchange(name=exports, bus=bus, direction="exports", most=2 * export_kw)
        plants = zip(parameters.settings.plants, parameters.delivered, parameters.as_produced, strict=True)
        if on_demand := {
            (name, f"to {bus}"): share for name, share, as_produced in plants if not as_produced
        }:
            yield Limit(name=f"only surplus leaves {bus}", flow_weights=on_demand, at_most=load_kw)
    if parameters.schedules:
        schedule, own_kw = parameters.schedules[c], parameters.intervals.own_export_kw[:, c]
        least_kw, most_kw = parameters.least_utility_kw[:, c] - own_kw, load_kw - own_kw
        year = BilledYear(
            steps=np.arange(len(load_kw)), schedule=schedule, month_weights=np.ones(len(schedule.months))
        )
        yield Meter(
            name=f"meter of {bus}",
            imports=(imports, "power"),
            exports=(exports, "power") if exports else None,
            own_exports=own_kw,
            years=[year],
            least=least_kw,
            most=most_kw,
            guesses=[least_kw, most_kw],
        )
    elif parameters.peak_per_kw.any():
        yield ZonePeaks(name=f"peaks of {bus}", imports=imports, parameters=parameters, consumer=c)


def _limits(parameters: Parameters) -> Iterator[Limit]:
    by_month = windows(parameters.month, parameters.hours)
    for name, limit_kwh in zip(parameters.settings.plants, parameters.fuel_limit_kwh.T, strict=True):
        if np.isfinite(limit_kwh).any():
            so_far = sparse.csr_array(np.tri(len(limit_kwh))) @ by_month
            yield Limit(
                name=f"fuel of {name}", flow_weights={(name, "output"): 1}, windows=so_far, at_most=limit_kwh
            )
    if parameters.least_renewable_kwh:
        # The limit is on imports, since what is exported does not count.
        yield Limit(
            name="renewable share",
            flow_weights={(f"utility to {bus}", "power"): 1 for bus in parameters.intervals.consumers},
            windows=sparse.csr_array(parameters.hours[None]),
            at_most=parameters.hours @ parameters.load_kw.sum(axis=1) - parameters.least_renewable_kwh,
        )
