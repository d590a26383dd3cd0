"""A line between two buses. Its size bounds what is sent either way, and a share of that is lost."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from models.system.component import Account, Equipment
from models.system.operation import Operation

if TYPE_CHECKING:
    from models.system.model import Model


@dataclass(frozen=True, kw_only=True)
class Line(Equipment):
    kind: str = "line"
    has_output: bool = False
    buses: tuple[str, str]
    """`forward` is what the first sends to the second."""
    efficiency: float = 1

    def add_to(self, model: Model) -> None:
        for way, (sender, receiver) in {"forward": self.buses, "backward": self.buses[::-1]}.items():
            # The tie-break keeps a surplus from being sent to and fro in place of being curtailed.
            sent = model.flow(way, tie_break=1)
            model.inject(sender, -sent)
            model.inject(receiver, self.efficiency * sent)
            model.require(way, sent <= model.sizes[self.name])

    def account(self, operation: Operation) -> Account:
        forward, backward = operation.flow(self.name, "forward"), operation.flow(self.name, "backward")
        arriving = self.efficiency * backward - forward, self.efficiency * forward - backward
        return Account(
            injections=dict(zip(self.buses, arriving, strict=True)),
            breaches={
                "size": np.maximum(forward, backward) - operation.sizes[self.name],
                "one way at a time": np.abs(np.minimum(forward, backward)),
            },
        )
