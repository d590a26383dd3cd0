"""What every kind of component has. Power is in the study's own unit, kW or MW, and energy in that unit's hours."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from models.finance.cash_flows import Asset
from models.solvers.highs import Vector

if TYPE_CHECKING:
    from models.system.model import Model
    from models.system.operation import Operation

Amount: TypeAlias = Any
"""A number, or an array with a value for each step or each site."""


@dataclass(frozen=True, kw_only=True)
class Outlay:
    """The capital cost of a unit, where a study of one year spreads it over a life as part of the upkeep."""

    price: Amount = 0
    life_years: float = 1
    annuity_factor: float = 0


@dataclass(frozen=True, kw_only=True)
class Size:
    """A total that is fixed, or is a decision between two limits."""

    asset: Asset = field(default_factory=Asset)
    outlay: Outlay = Outlay()
    least: Amount = 0
    most: Amount = math.inf
    existing: Amount = 0
    """The part that is paid for already."""
    unit: float = 0
    """If given, the size is a whole number of these."""

    @property
    def is_fixed(self) -> bool:
        return bool(np.all(self.least == self.most))


@dataclass(frozen=True, kw_only=True)
class Account:
    """What a component did, worked out from its flows without the model, so that a slip in either shows."""

    injections: Mapping[str, Vector] = field(default_factory=dict)
    """The power that it gives to each bus. What it draws is negative."""
    costs: Mapping[str, Amount] = field(default_factory=dict)
    """The mean year's running costs by item, in parts if the timeline has stages."""
    breaches: Mapping[str, Amount] = field(default_factory=dict)
    """By how much power or energy each of its rules is broken. What is negative is not a breach."""


@dataclass(frozen=True, kw_only=True)
class Component:
    """A new kind overrides `add_to` and `account`."""

    name: str

    @property
    def sizes(self) -> Mapping[str, Size]:
        return {}

    @property
    def typical_price(self) -> float:
        """The scale of its price of energy, if it sets that of the system."""
        return 0

    def add_to(self, model: Model) -> None:
        """State its variables, rows, injections and costs."""

    def account(self, operation: Operation) -> Account:
        return Account()

    def simplified(self, operation: Operation) -> Mapping[str, Vector]:
        """Flows with less free waste than the solver's. They are used only if they break no row and cost no more."""
        return {}


@dataclass(frozen=True, kw_only=True)
class Equipment(Component):
    """A component that is built to a size."""

    kind: str
    size: Size
    place: str | None = None
    has_output: bool = True
    """Whether it has a flow called `output`, which a user's limit on energy can bound."""

    @property
    def sizes(self) -> Mapping[str, Size]:
        return {self.name: self.size}

    def capacities(self, operation: Operation) -> Iterator[dict[str, Any]]:
        """Its rows of `results.capacities`, in the study's own unit."""
        built = operation.sizes[self.name]
        yield {"component": self.name, "capacity_mw": built, "new_capacity_mw": built - self.size.existing}

    def size_weights(self, name: str) -> Mapping[str, Amount]:
        """The weights on its sizes that a name in a user's limit stands for. Empty if the name is not its own."""
        return {name: 1} if name in self.sizes else {}
