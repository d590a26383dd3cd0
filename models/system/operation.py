"""How a system is built and run, whether the optimiser or a controller ran it. Tables and the audit read only this."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from models.solvers.highs import Vector
from models.system.component import Account, Amount, Component

if TYPE_CHECKING:
    from models.system.system import System

BUSES = "buses"
"""The owner of each bus's balance, among the model's rows."""


@dataclass(frozen=True, kw_only=True)
class Proof:
    """What a solver claims for an operation."""

    solver: str
    status: str
    objective: float
    bound: float
    """No operation has a lower objective."""
    gap: float | None
    """The relative gap that was promised. None if the method promises none, as with whole units."""
    is_convex: bool
    """Whether the model's costs were exactly the true ones."""
    row_breach: float
    """The largest breach of any row of the stated model, as a share of the mean demand."""
    duals: Mapping[tuple[str, str], Vector]
    """By component and constraint: the objective's change per unit rise of each limit."""


@dataclass(frozen=True, kw_only=True)
class Operation:
    system: System
    sizes: Mapping[str, Amount]
    flows: Mapping[tuple[str, str], Vector]
    optimum: Proof | None = field(default=None, repr=False)

    @property
    def proof(self) -> Proof:
        assert self.optimum is not None, "a controller's operation has no proof"
        return self.optimum

    def flow(self, component: str, name: str) -> Vector:
        """A flow in each step. One that the operation lacks is 0."""
        found = self.flows.get((component, name))
        return np.zeros(len(self.system.timeline)) if found is None else found

    def paid(self, cost_per_hour: Amount) -> Amount:
        return self.system.timeline.by_stage(self.system.timeline.paid_hours * cost_per_hour)

    @cached_property
    def accounts(self) -> dict[str, Account]:
        return {part.name: part.account(self) for part in self.system.of_kind(Component)}

    @cached_property
    def costs(self) -> dict[tuple[str, str], float]:
        """The present cost of each size and each component, by item. Running costs are after tax."""
        system = self.system
        building = {
            (name, item): float(np.sum(cost * (self.sizes[name] - system.sizes[name].existing)))
            for name, items in system.unit_costs.items()
            for item, cost in items.items()
        }
        return building | {
            (name, item): float(np.sum(system.weight(name, item) * cost))
            for name, account in self.accounts.items()
            for item, cost in account.costs.items()
        }

    @property
    def cost(self) -> float:
        return sum(self.costs.values())

    def cost_of(self, *names: str) -> float:
        """The present cost of some sizes or components."""
        return sum((cost for (name, _), cost in self.costs.items() if name in names), 0.0)

    def of_others(self, bus: str, known: Collection[str]) -> tuple[Vector, Vector]:
        """What components that a study's own tables have no column for give to a bus, and draw from it."""
        others = [account for name, account in self.accounts.items() if name not in known]
        injections = [account.injections.get(bus, 0) for account in others]
        net = np.zeros(len(self.system.timeline)) + sum(injections)
        return net.clip(min=0), (-net).clip(min=0)
