"""A load that must get some energy within each of its windows, at any time in them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from models.solvers.highs import Indices, Vector
from models.system.component import Account, Amount, Component
from models.system.operation import Operation

if TYPE_CHECKING:
    from models.system.model import Model


@dataclass(frozen=True, kw_only=True)
class FlexibleLoad(Component):
    bus: str
    windows: Sequence[Indices]
    """The steps of each window, in the order in which they come."""
    energy: Vector
    """What each window needs."""
    step_hours: float
    least: Amount = 0
    most: Vector
    """Its power in each step, which is 0 outside the windows."""

    @cached_property
    def _weights(self) -> sparse.csr_array:
        steps, ends = np.concatenate(self.windows), np.cumsum([0, *map(len, self.windows)])
        shape = len(self.windows), len(self.most)
        return sparse.csr_array((np.full(len(steps), self.step_hours), steps, ends), shape)

    def add_to(self, model: Model) -> None:
        power = model.flow("power", least=self.least, most=self.most)
        model.inject(self.bus, -power)
        model.require("gets_its_energy", model.sums(self._weights, power) == model.series(self.energy))

    def account(self, operation: Operation) -> Account:
        power = operation.flow(self.name, "power")
        breaches = {
            "power": np.maximum(self.least - power, power - self.most),
            "energy": np.abs(self._weights @ power - self.energy) / self._weights.sum(axis=1),
        }
        return Account(injections={self.bus: -power}, breaches=breaches)

    def earliest(self, headroom: Vector) -> Vector:
        """Its power if it runs as early as it can. It passes the headroom only when it can wait no longer."""
        power = np.zeros(len(self.most))
        for steps, energy in zip(self.windows, self.energy, strict=True):
            left, most = energy / self.step_hours, self.most[steps]
            for step, limit, later in zip(steps, most, most.sum() - most.cumsum(), strict=True):
                power[step] = max(0, min(left, limit, max(headroom[step], left - later)))
                left -= power[step]
        return power
