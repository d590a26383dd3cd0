"""A system in Pyomo. Each flow is one variable that stands for all the steps, as `solvers/tiling.py` explains."""

from collections import defaultdict

import numpy as np
import pyomo.environ as pyo
from pyomo.core.base import ConstraintData, VarData

from models.solvers.algebra import Expr, Relation
from models.solvers.clock import require_time
from models.solvers.definitions import Definition
from models.solvers.tiling import TiledModel
from models.system.component import Amount
from models.system.limits import own_limits
from models.system.operation import BUSES
from models.system.system import System


class Model(TiledModel):
    """Each component adds its part in turn. The names that it gives are its own, and cannot clash with another's."""

    def __init__(self, system: System) -> None:
        super().__init__()
        self.system, self.timeline = system, system.timeline
        self.sizes: dict[str, Expr] = {}
        self.size_variables: dict[str, VarData] = {}
        """For a size in whole units, this is their number."""
        self.flows: dict[tuple[str, str], Expr] = {}
        """What an operation holds, by component and name."""
        self.constraints: dict[tuple[str, str], ConstraintData] = {}
        self.costs: list[Expr] = []
        self.paid_by: dict[str, list[Expr]] = defaultdict(list)
        """The amounts that each component gave to `pay_yearly`, so that a rule can limit them."""
        self.tie_breaks: list[tuple[VarData, float]] = []
        self.definitions: list[Definition] = []
        self.is_convex = True
        """False if the model only bounds or approximates some cost."""
        self._injections: dict[str, list[Expr]] = defaultdict(list)
        self._add_sizes()
        for part in (*system.components, *system.rules, *own_limits(system)):
            require_time()
            self._owner = part.name
            part.add_to(self)
        self._owner = BUSES
        for bus, injections in self._injections.items():
            self.require(bus, pyo.quicksum(injections) == 0)

    def flow(
        self,
        name: str,
        *,
        least: Amount = 0,
        most: Amount = np.inf,
        integer: bool = False,
        tie_break: float = 0,
    ) -> VarData:
        """Add a variable for each step. Of equally cheap operations, one with less of it is chosen if `tie_break`."""
        flow = self.variable(np.arange(len(self.timeline)), least=least, most=most, integer=integer)
        self.publish(name, flow)
        if tie_break:
            self.tie_breaks.append((flow, tie_break))
        return flow

    def publish(self, name: str, flow: Expr) -> None:
        """Name an expression for each step, so that rules can use it and the operation holds it."""
        self.flows[self._owner, name] = flow

    def require(self, name: str, relation: Relation) -> None:
        """Add a constraint. One on flows holds in every step."""
        self.constraints[self._owner, name] = self.add_row(relation)

    def following(self, flow: Expr) -> Expr:
        """A flow's value in the next step."""
        return self.at(self.timeline.following, flow)

    def inject(self, bus: str, power: Expr) -> None:
        """Give power to a bus, or draw it if negative. Each bus balances in every step."""
        self._injections[bus].append(power)

    def pay(self, price: Amount, power: Expr, item: str = "") -> None:
        """Add the running cost of a flow at a price for each unit of energy. Income is negative.

        `item` is its name in the component's account, which matters if the system has a stream for it.
        """
        if np.any(price):
            weight = self.system.step_weight(self._owner, item)
            self.costs.append(self.series(weight * self.timeline.paid_hours * price) * power)

    def pay_yearly(self, amount: Expr, item: str = "", step: int = 0) -> None:
        """`step` is any step of the stage that the amount belongs to."""
        weights = np.broadcast_to(self.system.step_weight(self._owner, item), len(self.timeline))
        self.costs.append(float(weights[step]) * amount)
        self.paid_by[self._owner].append(amount)

    def _add_sizes(self) -> None:
        for name, size in self.system.sizes.items():
            unit = size.unit or 1
            limits = size.least, size.most
            least, most = np.round(np.divide(limits, unit)) if size.unit else limits
            self.size_variables[name] = self.variable(least=least, most=most, integer=bool(size.unit))
            self.sizes[name] = unit * self.size_variables[name]
            added = self.sizes[name] - self.series(size.existing)
            self.costs.append(self.series(self.system.unit_cost(name)) * added)
