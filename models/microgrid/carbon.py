"""A yearly cap on emissions, and a least renewable share of the load."""

from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from models.common.units import HOURS_PER_YEAR
from models.microgrid.parts import LOAD_BUS, Source, Store
from models.solvers.highs import UnboundedError
from models.system.components.flexible_load import FlexibleLoad
from models.system.limits import Limit
from models.system.model import Model
from models.system.operation import Operation
from models.system.solve.choose import solve
from models.system.system import System

EXCESS_PRICES = 30
"""What a kWh beyond a goal costs in the first attempt, in the system's typical prices."""


@dataclass(frozen=True, kw_only=True)
class Goal(Limit):
    """A yearly limit that a first guess at the sizes is likely to break."""

    is_soft: bool = False
    """If so, it may be passed at a high price."""

    def add_to(self, model: Model) -> None:
        weights = dict(self.flow_weights)
        if self.is_soft:
            model.pay(EXCESS_PRICES * model.system.typical_price, model.flow("excess"))
            largest = max(np.mean(np.abs(weight)) for weight in weights.values())
            weights[self.name, "excess"] = largest if self.at_most is None else -largest
        Limit.add_to(replace(self, flow_weights=weights), model)


def solve_with_goals(
    site: System, time_limit_s: float, start: Mapping[str, float] | None = None
) -> Operation:
    """Try first with a price on missing the goals, since a decomposition is slow where its blocks are infeasible.

    That is a relaxation, so an optimum that meets the goals is the true one.
    """
    solve_site = partial(solve, time_limit_s=time_limit_s, method="interior", is_audited=True)
    if goals := site.of_kind(Goal):
        rules = [replace(rule, is_soft=True) if isinstance(rule, Goal) else rule for rule in site.rules]
        with suppress(UnboundedError):
            found = solve_site(replace(site, rules=rules), start=start)
            if max(found.flow(goal.name, "excess").mean() for goal in goals) <= 1e-8 * site.mean_demand:
                return replace(found, system=site)
            start = found.sizes
    return solve_site(site, start=start)


def emissions_cap(site: System, cap_t: float) -> Limit:
    """Exports earn no credit."""
    by_year = site.timeline.by_year
    weights = {
        flow: weight * source.emissions_t_per_kwh
        for source in site.of_kind(Source)
        for flow, weight in source.fuel_weights.items()
    }
    allowed_t = cap_t * by_year.sum(axis=1) / HOURS_PER_YEAR
    return Goal(name="emissions cap", flow_weights=weights, windows=by_year, at_most=allowed_t)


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
    return Goal(
        name="renewable share",
        flow_weights=weights,
        windows=by_year,
        at_least=share * (by_year @ site.demand),
    )
