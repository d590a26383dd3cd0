"""A water pump, which must do a day's work within each day and may choose its hours."""

from dataclasses import dataclass

import numpy as np

from models.system.component import Account, Equipment
from models.system.timeline import windows


@dataclass(frozen=True, kw_only=True)
class Pump(Equipment):
    bus: str
    energy_per_day: float

    def add_to(self, model):
        power = model.flow("power")
        model.inject(self.bus, -power)
        model.require("within_size", power <= model.sizes[self.name])
        model.require("does_its_work", model.sums(self.days(model.timeline), power) == self.energy_per_day)

    def account(self, operation):
        power = operation.flow(self.name, "power")
        work = self.days(operation.system.timeline) @ power
        breaches = {"size": power - operation.sizes[self.name], "work": abs(work - self.energy_per_day)}
        return Account(injections={self.bus: -power}, breaches=breaches)

    def days(self, timeline):
        return windows((np.cumsum(timeline.hours) - timeline.hours).astype(int) // 24, timeline.hours)
