"""A load that must get some energy within each of its windows, at any time in them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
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
    def weights(self) -> sparse.csr_array:
        steps, ends = (
            np.concatenate([np.zeros(0, int), *self.windows]),
            np.cumsum([0, *map(len, self.windows)]),
        )
        shape = len(self.windows), len(self.most)
        return sparse.csr_array((np.full(len(steps), self.step_hours), steps, ends), shape)

    def add_to(self, model: Model) -> None:
        power = model.flow("power", least=self.least, most=self.most)
        model.inject(self.bus, -power)
        model.require("gets_its_energy", model.sums(self.weights, power) == model.series(self.energy))

    def account(self, operation: Operation) -> Account:
        power = operation.flow(self.name, "power")
        breaches = {
            "power": np.maximum(self.least - power, power - self.most),
            "energy": np.abs(self.weights @ power - self.energy) / self.weights.sum(axis=1),
        }
        return Account(injections={self.bus: -power}, breaches=breaches)

    def within(self, steps: Indices) -> FlexibleLoad:
        """The same load over a run of steps. Each unbroken piece of a window has its share of the energy."""
        window = np.full(len(self.most), -1)
        window[self.weights.indices] = np.repeat(np.arange(len(self.windows)), np.diff(self.weights.indptr))
        use = self.energy / (self.weights @ self.most)
        pieces = np.split(np.arange(len(steps)), np.flatnonzero(np.diff(window[steps])) + 1)
        pieces = [piece for piece in pieces if window[steps[piece[0]]] >= 0]
        energy = [use[window[steps[p[0]]]] * self.step_hours * self.most[steps[p]].sum() for p in pieces]
        return replace(self, windows=pieces, energy=np.array(energy), most=self.most[steps])

    def earliest(self, headroom: Vector) -> Vector:
        """Its power if it runs as early as it can. It passes the headroom only when it can wait no longer."""
        power = np.zeros(len(self.most))
        for steps, energy in zip(self.windows, self.energy, strict=True):
            left, most = energy / self.step_hours, self.most[steps]
            for step, limit, later in zip(steps, most, most.sum() - most.cumsum(), strict=True):
                power[step] = max(0, min(left, limit, max(headroom[step], left - later)))
                left -= power[step]
        return power
