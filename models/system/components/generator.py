"""A plant, or a connection that imports. It may be committable: a whole number of units that each run or stop."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from models.solvers.algebra import Expr
from models.solvers.highs import Vector
from models.system.component import Account, Amount, Equipment
from models.system.operation import Operation

if TYPE_CHECKING:
    from models.system.model import Model


@dataclass(frozen=True, kw_only=True)
class Outlet:
    """A plant's way to one bus. Amounts are on the power as the plant sends it."""

    efficiency: float = 1
    most: Amount = np.inf
    income: float = 0
    quadratic_cost: Amount = 0
    """The hourly cost of the square of the power."""


@dataclass(frozen=True, kw_only=True)
class Generator(Equipment):
    """It divides its output among its outlets, so that each bus's supply can be traced to its plant."""

    outlets: Mapping[str, Outlet]
    """By bus."""
    availability: Amount = 1
    """The share of its size that it can give."""
    variable_cost: Amount = 0
    variable_item: str = "variable"
    """What that cost is called in the accounts."""
    fuel_cost: Amount = 0
    """For a unit of energy at full load."""
    quadratic_cost: float = 0
    """The hourly cost of the square of its output. It needs a fixed size."""
    min_load_share: float = 0
    """The least that a running unit gives, of which it dumps what no outlet takes. Without units, the share of
    what is available that the plant must give."""
    no_load_share: float = 0
    """The fuel that a running unit burns at no load, as a share of that at full load."""

    @property
    def typical_price(self) -> float:
        return float(np.mean(np.abs(self.variable_cost + self.fuel_cost)))

    @property
    def fuel_weights(self) -> dict[tuple[str, str], float]:
        """The fuel curve, as weights on its flows. Fuel is measured by the energy that it gives at full load."""
        idling = {(self.name, "running"): self.no_load_share * self.size.unit} if self.no_load_share else {}
        return {(self.name, "output"): 1 - self.no_load_share} | idling

    def fuel_burnt(self, output: Any, running: Any) -> Any:
        return self.no_load_share * self.size.unit * running + (1 - self.no_load_share) * output

    def fuel_in(self, model: Model) -> Expr:
        return sum(weight * model.flows[flow] for flow, weight in self.fuel_weights.items())

    def add_to(self, model: Model) -> None:
        size, sent = model.system.sizes[self.name], []
        for bus, outlet in self.outlets.items():
            sent.append(power := model.flow(f"to {bus}", most=outlet.most))
            model.inject(bus, outlet.efficiency * power)
            model.pay(-outlet.income, power, "income")
            model.pay(outlet.quadratic_cost, power**2)
        output: Expr = sum(sent)
        available = model.series(self.availability) * model.sizes[self.name]
        if size.unit:
            output = self._add_commitment(model, output)
        elif size.is_fixed and len(sent) > 1:
            # A variable of its own keeps a quadratic cost and a yearly limit sparse.
            most = np.minimum(self.availability * size.most, sum(each.most for each in self.outlets.values()))
            output = model.flow("output", most=most)
            model.require("output_is_sent", sum(sent) - output == 0)
        else:
            model.require("within_availability", output <= available)
        if self.min_load_share and not size.unit:
            model.require("must_run", output >= self.min_load_share * available)
        model.publish("output", output)
        model.pay(self.variable_cost, output, self.variable_item)
        model.pay(self.fuel_cost, self.fuel_in(model), "fuel")
        model.pay(self.quadratic_cost, output**2)

    def _add_commitment(self, model: Model, sent: Expr) -> Expr:
        """Return the output."""
        running_size = self.size.unit * model.flow("running", integer=True)
        output = sent + model.flow("dumped", tie_break=0.5)
        model.require("within_units_built", running_size <= model.sizes[self.name])
        model.require("within_units_running", output <= model.series(self.availability) * running_size)
        model.require("above_minimum_load", output >= self.min_load_share * running_size)
        return output

    def account(self, operation: Operation) -> Account:
        sent = {bus: operation.flow(self.name, f"to {bus}") for bus in self.outlets}
        output, running, dumped = (
            operation.flow(self.name, flow) for flow in ("output", "running", "dumped")
        )
        on_line = self.size.unit * running if self.size.unit else operation.sizes[self.name]
        squares = sum(outlet.quadratic_cost * sent[bus] ** 2 for bus, outlet in self.outlets.items())
        return Account(
            injections={bus: outlet.efficiency * sent[bus] for bus, outlet in self.outlets.items()},
            costs={
                self.variable_item: operation.paid(
                    self.variable_cost * output + self.quadratic_cost * output**2 + squares
                ),
                "fuel": operation.paid(self.fuel_cost * self.fuel_burnt(output, running)),
                "income": -operation.paid(
                    sum(outlet.income * sent[bus] for bus, outlet in self.outlets.items())
                ),
            },
            breaches={
                "no negative flow": -np.min([dumped, *sent.values()], axis=0),
                "output is used or dumped": np.abs(sum(sent.values()) + dumped - output),
                "availability": output - self.availability * on_line,
                "whole units": self.size.unit * np.abs(running - running.round()),
                "units built": on_line - operation.sizes[self.name],
                "minimum load": self.min_load_share * self.availability * on_line - output,
            },
        )

    def simplified(self, operation: Operation) -> Mapping[str, Vector]:
        """Stop the units that run for nothing."""
        if not self.size.unit:
            return {}
        used = operation.flow(self.name, "output") - operation.flow(self.name, "dumped")
        running = np.minimum(
            operation.flow(self.name, "running"), np.ceil(used / self.size.unit - 1e-7).clip(0)
        )
        return {"running": running, "dumped": (self.min_load_share * self.size.unit * running - used).clip(0)}
