"""One kind of plant at many candidate sites. It gives all that the weather allows, so its bus must curtail."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from models.solvers.definitions import Definition, Factors
from models.system.component import Account, Amount, Equipment
from models.system.operation import Operation

if TYPE_CHECKING:
    from models.system.model import Model


@dataclass(frozen=True, kw_only=True)
class Sites(Equipment):
    """Its size has a value for each site."""

    bus: str
    sites: Sequence[str]
    factors: Factors
    """Steps × sites: the output of a unit of size."""

    plant: str = ""
    """The name that it shares with the same kind of plant on other buses, if any."""

    def add_to(self, model: Model) -> None:
        output = model.flow("output", least=-np.inf)
        sizes = model.columns(model.size_variables[self.name])
        model.definitions.append(Definition(model.columns(output), sizes, self.factors))
        model.inject(self.bus, output)

    def account(self, operation: Operation) -> Account:
        output = operation.flow(self.name, "output")
        drift = np.abs(output - self.factors.times(operation.sizes[self.name]))
        return Account(injections={self.bus: output}, breaches={"availability": drift})

    def capacities(self, operation: Operation) -> Iterator[dict[str, Any]]:
        built = operation.sizes[self.name]
        for site, size, new in zip(self.sites, built, built - self.size.existing, strict=True):
            yield {
                "component": self.plant or site,
                "place": site,
                "capacity_mw": size,
                "new_capacity_mw": new,
            }

    def size_weights(self, name: str) -> Mapping[str, Amount]:
        return {self.name: np.ones(len(self.sites))} if name in (self.name, self.plant) else {}
