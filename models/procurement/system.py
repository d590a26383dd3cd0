"""Procurement as a system, in kW: a bus for each consumer, which the plants reach directly or through a pool."""

from collections.abc import Iterator
from itertools import compress

import numpy as np
from scipy import sparse

from models.common.units import MINUTES_PER_HOUR
from models.finance.cash_flows import Asset
from models.procurement.derive.parameters import Parameters
from models.procurement.pool import POOL, Delivery, delivery_to, stores
from models.procurement.risk import CvarLimit
from models.procurement.tie_break import TieBreak
from models.procurement.zone_peaks import ZonePeaks
from models.system.component import Component, Size
from models.system.components.exchange import Exchange
from models.system.components.generator import Generator, Outlet
from models.system.components.load import Load
from models.system.components.meter import BilledYear, Meter
from models.system.limits import Limit
from models.system.settings import LimitSettings
from models.system.system import System
from models.system.timeline import Timeline, windows


def build_system(parameters: Parameters) -> System:
    intervals, settings = parameters.intervals, parameters.settings
    parts: list[Component] = [_plant(parameters, p) for p in range(len(settings.plants))]
    parts += stores(parameters)
    rules: list[Component] = list(_limits(parameters))
    for c in range(len(intervals.consumers)):
        for part in _consumer(parameters, c):
            (parts if isinstance(part, Load | Exchange | Delivery) else rules).append(part)
    if settings.max_cvar is not None:
        rules.append(CvarLimit(parameters=parameters))
    rules.append(TieBreak.of(parameters))
    month_starts = np.unique(parameters.month, return_index=True)[1].tolist()
    timeline = Timeline(
        hours=np.full(len(intervals.hours), intervals.minutes / MINUTES_PER_HOUR),
        hours_per_year=intervals.hours * intervals.repeats_per_year,
        billed_hours=intervals.hours,
        cycle_starts=month_starts if settings.periods == "typical_days" else [0],
    )
    return System(timeline=timeline, components=parts, rules=rules, limits=_own_limits(parameters))


def _plant(parameters: Parameters, p: int) -> Generator:
    name, plant = list(parameters.settings.plants.items())[p]
    most_kw = parameters.capacity_kw[p]
    if parameters.is_paired[p]:
        outlets = {
            consumer: Outlet(
                efficiency=parameters.delivered[p],
                # A limit that only gives a variable its scale is loose, so that it never takes a shadow price.
                most=2 * parameters.most_kw[:, c, p],
                quadratic_cost=parameters.pair_quadratic[p],
            )
            for c, consumer in enumerate(parameters.intervals.consumers)
        }
    else:
        sends = (parameters.available_kw[:, p] > 0) & parameters.is_in_pool[p]
        outlets = {POOL: Outlet(efficiency=parameters.delivered[p], most=np.where(sends, np.inf, 0))}
    return Generator(
        name=name,
        kind=plant.kind,
        size=Size(
            asset=Asset(upkeep_per_year=parameters.hours @ parameters.committed_per_kw_h[:, p]),
            least=most_kw if plant.max_kw is None else plant.min_kw,
            most=most_kw,
        ),
        availability=parameters.availability[:, p] * ~parameters.is_financial[p],
        variable_cost=parameters.plant_per_kwh[:, p],
        quadratic_cost=parameters.total_quadratic[p],
        outlets=outlets,
    )


def _consumer(parameters: Parameters, c: int) -> Iterator[Component]:
    """Its load, its trade with the utility, and its bill."""
    bus, load_kw = parameters.intervals.consumers[c], parameters.load_kw[:, c]
    share_kw, export_kw = parameters.share_limit_kw[:, c], parameters.most_export_kw[:, c]
    imports, exports = f"utility to {bus}", f"exports of {bus}" if export_kw.any() else None
    yield Load(name=f"load of {bus}", bus=bus, demand=load_kw)
    if parameters.settings.is_pooled:
        yield Delivery(name=delivery_to(bus)[0], bus=bus, most=2 * parameters.most_delivered_kw[:, c])
    price = 0 if parameters.schedules else parameters.utility_per_kwh
    yield Exchange(
        name=imports,
        bus=bus,
        direction="imports",
        least=load_kw - share_kw,
        most=0 if parameters.is_fully_matched else load_kw + share_kw,
        price=price,
    )
    if exports:
        yield Exchange(name=exports, bus=bus, direction="exports", most=2 * export_kw)
        is_direct = parameters.on_demand & parameters.is_paired
        plants = zip(parameters.settings.plants, parameters.delivered, is_direct, strict=True)
        if on_demand := {(name, f"to {bus}"): share for name, share, is_chosen in plants if is_chosen}:
            yield Limit(name=f"only surplus leaves {bus}", flow_weights=on_demand, at_most=load_kw)
    if parameters.schedules:
        schedule, own_kw = parameters.schedules[c], parameters.intervals.own_export_kw[:, c]
        least_kw, most_kw = parameters.least_utility_kw[:, c] - own_kw, load_kw - own_kw
        # A limit on the worst years needs each year's bill apart. Each is still billed within the whole record.
        in_year, steps = parameters.by_year(parameters.month), np.arange(len(load_kw))
        parts = in_year.sum(axis=0, keepdims=True) if parameters.settings.max_cvar is None else in_year
        yield Meter(
            name=f"meter of {bus}",
            imports=(imports, "power"),
            exports=(exports, "power") if exports else None,
            own_exports=own_kw,
            years=[BilledYear(steps=steps, schedule=schedule, month_weights=weights) for weights in parts],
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
            output = {(name, "output"): 1}
            yield Limit(name=f"fuel of {name}", flow_weights=output, windows=so_far, at_most=limit_kwh)
    settings = parameters.settings
    if settings.is_pooled and parameters.most_export_kw.any():
        exporters = compress(parameters.intervals.consumers, parameters.most_export_kw.max(axis=0))
        leaving = {(f"exports of {bus}", "power"): 1.0 for bus in exporters}
        plants = zip(settings.plants, parameters.delivered, parameters.as_produced, strict=True)
        surplus = {(name, "output"): -share for name, share, as_produced in plants if as_produced}
        yield Limit(name="only surplus leaves the pool", flow_weights=leaving | surplus, at_most=0)
    if settings.min_renewable_share and not parameters.is_fully_matched:
        yield hourly_matching(parameters)
    if settings.min_annual_match_share:
        yield annual_matching(parameters)


def hourly_matching(parameters: Parameters) -> Limit:
    """The limit is on imports, since what is exported does not count."""
    return Limit(
        name="min_renewable_share",
        flow_weights={(f"utility to {bus}", "power"): 1 for bus in parameters.intervals.consumers},
        windows=sparse.csr_array(parameters.hours[None]),
        at_most=(1 - parameters.settings.min_renewable_share) * parameters.load_kwh,
    )


def annual_matching(parameters: Parameters) -> Limit:
    """Certificates come with all that is paid for: what is available, or on demand what is taken."""
    yields = dict(zip(parameters.settings.plants, parameters.hours @ parameters.availability, strict=True))
    on_demand = [name for name, plant in parameters.settings.plants.items() if plant.contract == "on_demand"]
    return Limit(
        name="min_annual_match_share",
        size_weights={name: kwh for name, kwh in yields.items() if name not in on_demand},
        flow_weights={(name, "output"): 1 for name in on_demand},
        windows=sparse.csr_array(parameters.hours[None]),
        at_least=parameters.settings.min_annual_match_share * parameters.load_kwh,
    )


def _own_limits(parameters: Parameters) -> dict[str, LimitSettings]:
    """The energy of a financial contract, or of a sized one that is paid as produced, is the volume that is signed."""
    yields = parameters.hours * parameters.intervals.repeats_per_year @ parameters.availability
    signed = {
        name: kwh
        for (name, plant), kwh in zip(parameters.settings.plants.items(), yields, strict=True)
        if plant.contract == "financial" or (plant.contract == "as_produced" and plant.max_kw is not None)
    }

    def on_sizes(limit: LimitSettings) -> LimitSettings:
        sizes = {n: limit.sizes.get(n, 0) + w * signed[n] for n, w in limit.energy.items() if n in signed}
        energy = {name: weight for name, weight in limit.energy.items() if name not in signed}
        return limit.model_copy(update={"sizes": limit.sizes | sizes, "energy": energy})

    return {name: on_sizes(limit) for name, limit in parameters.settings.limits.items()}
