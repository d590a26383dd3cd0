"""A yearly cap on emissions, and a least renewable share of the load."""

from collections.abc import Collection

from models.common.units import HOURS_PER_YEAR
from models.microgrid.parts import LOAD_BUS, Source, Store
from models.system.components.flexible_load import FlexibleLoad
from models.system.limits import Limit
from models.system.system import System


def emissions_cap(site: System, cap_t: float) -> Limit:
    """Exports earn no credit."""
    by_year = site.timeline.by_year
    weights = {
        flow: weight * source.emissions_t_per_kwh
        for source in site.of_kind(Source)
        for flow, weight in source.fuel_weights.items()
    }
    allowed_t = cap_t * by_year.sum(axis=1) / HOURS_PER_YEAR
    return Limit(name="emissions cap", flow_weights=weights, windows=by_year, at_most=allowed_t)


def renewable_share(site: System, renewables: Collection[str], share: float) -> Limit:
    """Storage passes on what renewables put into it. Whatever it sells or leaks is taken to be theirs."""
    by_year, hours = site.timeline.by_year, float(site.timeline.hours[0])
    weights = {(load.name, "power"): -share for load in site.of_kind(FlexibleLoad)}
    delivered = {LOAD_BUS: 1.0}
    for store in site.of_kind(Store):
        delivered[store.from_bus] = store.charge_efficiency * store.delivery_efficiency
        weights[store.name, "stored"] = -store.delivery_efficiency * (1 - store.kept_share(hours)) / hours
        if store.exports:
            weights[store.name, "exported"] = -1
    for source in site.of_kind(Source):
        for bus, outlet in source.outlets.items():
            reaching = outlet.efficiency * delivered.get(bus, 0)
            weights[source.name, f"to {bus}"] = reaching if source.name in renewables else 0
    return Limit(
        name="renewable share",
        flow_weights=weights,
        windows=by_year,
        at_least=share * (by_year @ site.demand),
    )
