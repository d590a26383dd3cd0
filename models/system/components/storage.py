"""A store of energy, whose capacity and power are sized apart."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from models.common.units import HOURS_PER_DAY
from models.solvers.highs import Vector
from models.system.component import Account, Amount, Equipment, Size
from models.system.operation import Operation

if TYPE_CHECKING:
    from models.system.model import Model


@dataclass(frozen=True, kw_only=True)
class Storage(Equipment):
    """`size` is its power. `charge` is what it draws, and `discharge` what it gives up, before any loss."""

    kind: str = "storage"
    energy_size: Size
    charging_size: Size | None = None
    """A rating for charging alone."""
    is_rated_at_bus: bool = True
    """Whether its power bounds what it delivers, or else what it gives up."""
    hours: float | None = None
    """If given, its nameplate energy is this times its power."""
    inflow: Amount = 0
    """What a river adds to it. What it cannot hold is spilled."""
    from_bus: str
    to_bus: str
    charge_efficiency: float = 1
    delivery_efficiency: float = 1
    """The share of what it gives up that reaches its bus."""
    self_discharge_per_day: float = 0
    usable_share: Amount = 1
    """Of the nameplate energy."""
    may_charge: Amount = True
    may_discharge: Amount = True
    free_cycles: float = 0
    """How many times a year it may give up its nameplate energy without paying for wear."""
    wear_cost: float = 0
    """For each unit of energy beyond that."""

    @property
    def energy(self) -> str:
        return f"{self.name}_energy"

    @property
    def power(self) -> str:
        return f"{self.name}_power"

    @property
    def charging(self) -> str:
        return f"{self.name}_charging" if self.charging_size else self.power

    @property
    def sizes(self) -> Mapping[str, Size]:
        charging = {self.charging: self.charging_size} if self.charging_size else {}
        return {self.energy: self.energy_size, self.power: self.size} | charging

    def kept_share(self, hours: Amount) -> Amount:
        """The share of its content that self-discharge leaves after this time."""
        return (1 - self.self_discharge_per_day) ** (hours / HOURS_PER_DAY)

    def add_to(self, model: Model) -> None:
        energy, power = model.sizes[self.energy], model.sizes[self.power]
        hours, usable = model.series(model.timeline.hours), model.series(self.usable_share) * energy
        # The tie-break keeps free surplus from passing through the store for nothing.
        charge = model.flow("charge", most=np.where(self.may_charge, np.inf, 0), tie_break=1)
        discharge = model.flow("discharge", most=np.where(self.may_discharge, np.inf, 0))
        stored = model.flow("stored")
        model.publish("output", self.delivery_efficiency * discharge)
        model.inject(self.from_bus, -charge)
        model.inject(self.to_bus, self.delivery_efficiency * discharge)
        gain = hours * (self.charge_efficiency * charge - discharge)
        if np.any(self.inflow):
            gain += hours * (model.series(self.inflow) - model.flow("spilled"))
        kept = model.series(self.kept_share(model.timeline.hours)) * stored
        model.require("state_of_charge", kept + gain == model.following(stored))
        model.require("within_usable_energy", stored <= usable)
        if self.is_rated_at_bus:
            model.require("within_charging_power", charge <= model.sizes[self.charging])
            model.require("within_power", self.delivery_efficiency * discharge <= power)
        else:  # It never charges and discharges at once, so one row can bound both.
            model.require("within_power", charge + discharge <= power)
        if self.hours:
            model.require("duration", energy == self.hours * power)
        if model.system.has_units:
            # For the same reason it has room for the whole of either, which tightens the bound for whole units.
            model.require("holds_its_discharge", hours * discharge <= stored)
            model.require("has_room_for_it", hours * discharge + model.following(stored) <= usable)
        if self.wear_cost:
            wearing, yearly = model.variable(), model.sums(model.timeline.paid_hours, discharge)
            model.require("wear", yearly - self.free_cycles * energy <= wearing)
            model.pay_yearly(self.wear_cost * wearing)

    def account(self, operation: Operation) -> Account:
        timeline, energy = operation.system.timeline, operation.sizes[self.energy]
        charge, discharge, stored, spilled = (
            operation.flow(self.name, flow) for flow in ("charge", "discharge", "stored", "spilled")
        )
        rated = self.delivery_efficiency * discharge if self.is_rated_at_bus else discharge
        injections = {self.from_bus: -charge}
        injections[self.to_bus] = injections.get(self.to_bus, 0) + self.delivery_efficiency * discharge
        gain = timeline.hours * (self.charge_efficiency * charge - discharge + self.inflow - spilled)
        gain -= (1 - self.kept_share(timeline.hours)) * stored
        yearly = float(timeline.paid_hours @ discharge)
        return Account(
            injections=injections,
            costs={"wear": self.wear_cost * max(0, yearly - self.free_cycles * energy)},
            breaches={
                "no negative flow": -np.min([charge, discharge, stored, spilled], axis=0),
                "state of charge": np.abs(stored + gain - stored[timeline.following]),
                "duration": abs(energy / self.hours - operation.sizes[self.power]) if self.hours else 0,
                "usable energy": stored - self.usable_share * energy,
                "power": np.maximum(
                    charge - operation.sizes[self.charging], rated - operation.sizes[self.power]
                ),
                "no charging and discharging at once": np.minimum(charge, discharge),
                "no discharging where it is barred": np.where(self.may_discharge, 0, discharge),
            },
        )

    def simplified(self, operation: Operation) -> Mapping[str, Vector]:
        """Take out the charge that is never used."""
        stored = operation.flow(self.name, "stored")
        return {
            "stored": np.concatenate([stored[c] - stored[c].min() for c in operation.system.timeline.cycles])
        }

    def capacities(self, operation: Operation) -> Iterator[dict[str, Any]]:
        power = operation.sizes[self.power]
        yield {
            "component": self.name,
            "capacity_mw": power,
            "new_capacity_mw": power - self.size.existing,
            "energy_mwh": operation.sizes[self.energy],
        }

    def size_weights(self, name: str) -> Mapping[str, Amount]:
        return {self.power: 1} if name == self.name else super().size_weights(name)
