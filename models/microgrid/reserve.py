"""Operating reserve: what could be given at once must cover the served load and a margin."""

from dataclasses import dataclass

import numpy as np

from models.microgrid.parts import Source, Store
from models.solvers.algebra import Expr
from models.system.component import Account, Amount, Component
from models.system.model import Model
from models.system.operation import Operation


@dataclass(frozen=True, kw_only=True)
class ReserveRule(Component):
    """Powers are AC. Charging and exports can stop, so they need no cover."""

    load: str
    load_share: float
    inverter: str | None

    def add_to(self, model: Model) -> None:
        system, steps = model.system, np.arange(len(model.timeline))
        ready: dict[bool, Expr] = {True: 0, False: 0}  # by whether it is on the DC side
        for source in system.of_kind(Source):
            unit = system.sizes[source.name].unit
            on_line = unit * model.flows[source.name, "running"] if unit else model.sizes[source.name]
            ready[source.is_dc] += (
                model.series(source.firm_share * source.to_ac * source.availability) * on_line
            )
        for store in system.of_kind(Store):
            ready[True] += (of_store := model.variable(steps))
            model.add_row(of_store <= store.delivery_efficiency * model.sizes[store.power])
            per_kwh = model.series(store.delivery_efficiency / model.timeline.hours)
            model.add_row(of_store <= per_kwh * model.flows[store.name, "stored"])
        from_dc = model.variable(steps)
        model.add_row(from_dc <= ready[True])
        if self.inverter:
            model.add_row(from_dc <= model.sizes[self.inverter])
        served = model.series(system.demand) - model.flows.get((self.load, "unserved"), 0)
        model.require("is_held", ready[False] + from_dc >= (1 + self.load_share) * served)

    def account(self, operation: Operation) -> Account:
        system, sizes = operation.system, operation.sizes
        ready: dict[bool, Amount] = {True: 0, False: 0}
        for source in system.of_kind(Source):
            unit = source.size.unit
            on_line = unit * operation.flow(source.name, "running") if unit else sizes[source.name]
            ready[source.is_dc] += source.firm_share * source.to_ac * source.availability * on_line
        for store in system.of_kind(Store):
            lasting_kw = operation.flow(store.name, "stored") / system.timeline.hours
            ready[True] += store.delivery_efficiency * np.minimum(sizes[store.power], lasting_kw)
        from_dc = np.minimum(ready[True], sizes[self.inverter] if self.inverter else np.inf)
        served = system.demand - operation.flow(self.load, "unserved")
        return Account(breaches={"reserve": (1 + self.load_share) * served - ready[False] - from_dc})
