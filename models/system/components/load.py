"""A load, some of which may go unserved or be served by a backup."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from models.solvers.highs import Vector
from models.system.component import Account, Amount, Component
from models.system.operation import Operation

if TYPE_CHECKING:
    from models.system.model import Model


@dataclass(frozen=True, kw_only=True)
class Load(Component):
    bus: str
    demand: Vector
    most_unserved: Amount = 0
    """In each step."""
    unserved_price: float = 0
    max_unserved_share: float | None = None
    """Of each year's demand."""

    def add_to(self, model: Model) -> None:
        model.inject(self.bus, -model.series(self.demand))
        if not np.any(self.most_unserved):
            return
        # Even where it is free, no load is shed while energy goes to waste, or to spare a store's cycle.
        unserved = model.flow("unserved", most=self.most_unserved, tie_break=10)
        model.inject(self.bus, unserved)
        model.pay(self.unserved_price, unserved, "penalty")
        if self.max_unserved_share is not None:
            by_year = model.timeline.by_year
            allowed = model.series(self.max_unserved_share * (by_year @ self.demand))
            model.require("within_unserved_share", model.sums(by_year, unserved) <= allowed)

    def account(self, operation: Operation) -> Account:
        unserved, by_year = operation.flow(self.name, "unserved"), operation.system.timeline.by_year
        breaches = {"unserved load": np.maximum(-unserved, unserved - self.most_unserved)}
        if self.max_unserved_share is not None:
            excess = by_year @ (unserved - self.max_unserved_share * self.demand)
            breaches["unserved share"] = excess / by_year.sum(axis=1)
        return Account(
            injections={self.bus: unserved - self.demand},
            costs={"penalty": operation.paid(self.unserved_price * unserved)},
            breaches=breaches,
        )
