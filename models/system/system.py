"""An energy system: its steps, its components, its limits and its finance."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self, TypeVar

import numpy as np

from models.common.errors import SettingsError
from models.finance.cash_flows import Finance
from models.solvers.highs import Vector
from models.system.component import Amount, Component, Size
from models.system.components.load import Load
from models.system.settings import LimitSettings
from models.system.timeline import Timeline

Kind = TypeVar("Kind", bound=Component)


@dataclass(frozen=True)
class Stream:
    """How a running cost recurs over a project's life."""

    factors: Vector
    """Years × stages: how many times each stage's part of the mean year's cost is paid in each year."""
    is_tax_credit: bool = False


@dataclass(frozen=True, kw_only=True)
class System:
    """It is solved for the least present cost."""

    timeline: Timeline
    components: Sequence[Component]
    rules: Sequence[Component] = ()
    """Limits, reserves and bills. They are added to the model last, and so can read any component's flows."""
    limits: Mapping[str, LimitSettings] = field(default_factory=dict)
    """The user's own."""
    finance: Finance = field(default_factory=Finance)
    streams: Mapping[tuple[str, str], Stream] = field(default_factory=dict)
    """By component and item, the running costs that are not the same in every year."""
    priced_buses: Sequence[str] = ()
    """The buses whose marginal prices are wanted. A decomposition has no duals for the others."""
    unit_kw: float = 1
    """The study's unit of power: 1 for kW, or 1,000 for MW."""
    ranges: Mapping[str, tuple[Amount, Amount]] = field(default_factory=dict)
    """The least and the most of some sizes, in place of their components' own."""

    def __post_init__(self) -> None:
        [(name, uses)] = Counter(part.name for part in (*self.components, *self.rules)).most_common(1)
        if uses > 1:
            raise SettingsError(f'"{name}" is the name of two parts of the system. Choose another for yours.')

    def of_kind(self, kind: type[Kind]) -> list[Kind]:
        return [part for part in (*self.components, *self.rules) if isinstance(part, kind)]

    def fixed_at(self, sizes: Mapping[str, Amount]) -> Self:
        """The same system with nothing left to size, and without the user's limits on what to build."""
        return replace(self, ranges={name: (size, size) for name, size in sizes.items()}, limits={})

    @cached_property
    def sizes(self) -> dict[str, Size]:
        sizes = {name: size for part in self.components for name, size in part.sizes.items()}
        return sizes | {
            name: replace(sizes[name], least=least, most=most) for name, (least, most) in self.ranges.items()
        }

    @cached_property
    def unit_costs(self) -> dict[str, dict[str, Amount]]:
        """The present cost of one more unit of each size, by item."""
        return {name: self.finance.present_costs(size.asset) for name, size in self.sizes.items()}

    def unit_cost(self, name: str) -> Amount:
        return sum(self.unit_costs[name].values())

    def weight(self, component: str, item: str) -> Amount:
        """The present cost, after tax, of a running cost of 1 a year. With a stream, there is one for each stage."""
        return self._weights.get((component, item), self._weights[None])

    def step_weight(self, component: str, item: str) -> Amount:
        weight, stages = self.weight(component, item), self.timeline.stage_of_step
        return weight if np.ndim(weight) == 0 else weight[0 if stages is None else stages]

    @cached_property
    def _weights(self) -> dict[tuple[str, str] | None, Amount]:
        worth = self.finance.worth
        return {None: worth(benefits=1)} | {
            key: np.array(
                [worth(credits=f) if each.is_tax_credit else worth(benefits=f) for f in each.factors.T]
            )
            for key, each in self.streams.items()
        }

    @property
    def has_units(self) -> bool:
        return any(size.unit for size in self.sizes.values())

    # The scales of power and money, which give tolerances the same meaning in any system and currency

    @cached_property
    def demand(self) -> Vector:
        return sum((load.demand for load in self.of_kind(Load)), np.zeros(len(self.timeline)))

    @cached_property
    def mean_demand(self) -> float:
        return float(np.abs(self.demand).mean()) or 1.0

    @cached_property
    def typical_price(self) -> float:
        """The dearest of building and of running, for a unit of energy."""
        present_hours = self.finance.present_years * self.timeline.paid_hours.sum()
        building = [np.median(self.unit_cost(name)) / present_hours for name in self.sizes]
        return float(max([*building, *(part.typical_price for part in self.of_kind(Component))])) or 1.0

    @property
    def typical_cost(self) -> float:
        """The scale of the objective, against which one near 0 is judged."""
        energy = float(self.timeline.paid_hours @ np.abs(self.demand)) or 1.0
        return self.typical_price * self.finance.present_years * energy
