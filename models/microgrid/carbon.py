"""A yearly cap on emissions, and a least renewable share of the load."""

from collections.abc import Iterator

from models.common.units import HOURS_PER_YEAR
from models.microgrid.parts import LOAD_BUS, Source, Store
from models.system.components.flexible_load import FlexibleLoad
from models.system.limits import Limit
from models.system.operation import Operation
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


def renewable_share(site: System, share: float) -> Iterator[Limit]:
    by_year, flexible = (
        site.timeline.by_year,
        {(load.name, "power"): -share for load in site.of_kind(FlexibleLoad)},
    )
    for name, weights in _renewable_bounds(site).items():
        yield Limit(
            name=name,
            flow_weights=weights | flexible,
            windows=by_year,
            at_least=share * (by_year @ site.demand),
        )


def served_by_renewables(operation: Operation) -> float:
    """The share of the mean year's load."""
    site, hours = operation.system, operation.system.timeline.hours_per_year
    load_kw = sum((operation.flow(load.name, "power") for load in site.of_kind(FlexibleLoad)), site.demand)
    served_kwh = min(
        sum(weight * hours @ operation.flow(*flow) for flow, weight in weights.items())
        for weights in _renewable_bounds(site).values()
    )
    return min(1.0, max(0.0, float(served_kwh / (hours @ load_kw))))


def _renewable_bounds(site: System) -> dict[str, dict[tuple[str, str], float]]:
    """Weights on flows, of whose sums the least is the renewable energy that reaches the load.

    Storage passes on what renewables put into it, less its losses, and at most what it gives to the load.
    """
    renewables = [source for source in site.of_kind(Source) if source.kind in ("solar", "wind", "biomass")]
    stores = site.of_kind(Store)
    # Every source has a weight, so that a site without renewables has a limit that it fails.
    direct = {
        (s.name, f"to {LOAD_BUS}"): s.to_ac * (s.name in [r.name for r in renewables])
        for s in site.of_kind(Source)
    }
    put_in, given = {}, {}
    for store in stores:
        round_trip = store.charge_efficiency * store.delivery_efficiency
        put_in |= {
            (source.name, f"to {store.from_bus}"): source.to_dc * round_trip
            for source in renewables
            if store.from_bus in source.outlets
        }
        hours = float(site.timeline.hours[0])
        put_in[store.name, "stored"] = -store.delivery_efficiency * (1 - store.kept_share(hours)) / hours
        given[store.name, "discharge"] = store.delivery_efficiency
        given |= {(store.name, "exported"): -1} if store.exports else {}
    bounds = {"renewable share": direct | put_in}
    return bounds | ({"renewable share as served": direct | given} if any(s.exports for s in stores) else {})
