"""Power that enters or leaves the system at a price, with nothing to build: purchases, sales or curtailment."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

import numpy as np

from models.system.component import Account, Amount, Component
from models.system.operation import Operation

if TYPE_CHECKING:
    from models.system.model import Model


@dataclass(frozen=True, kw_only=True)
class Exchange(Component):
    bus: str
    direction: Literal["imports", "exports"]
    least: Amount = 0
    most: Amount = np.inf
    price: Amount = 0
    """What imports cost, or exports earn."""

    @property
    def typical_price(self) -> float:
        return float(np.mean(np.abs(self.price)))

    @property
    def _sign(self) -> int:
        return 1 if self.direction == "imports" else -1

    def add_to(self, model: Model) -> None:
        # The tie-break keeps a site from importing and exporting at once where that gains nothing.
        power = model.flow("power", least=self.least, most=self.most, tie_break=0.5)
        model.inject(self.bus, self._sign * power)
        model.pay(self._sign * self.price, power, self.direction)

    def account(self, operation: Operation) -> Account:
        power = operation.flow(self.name, "power")
        return Account(
            injections={self.bus: self._sign * power},
            costs={self.direction: operation.paid(self._sign * self.price * power)},
            breaches={"limits": np.maximum(self.least - power, power - self.most)},
        )
