"""A limit on weighted sizes and flows: fuel, a reservoir, an inverter, a renewable share, or the user's own."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from models.common.errors import SettingsError
from models.common.text import nearest, suggestion
from models.solvers.highs import Vector
from models.system.component import Account, Amount, Component, Equipment
from models.system.components.sites import Sites
from models.system.operation import Operation
from models.system.settings import LimitSettings

if TYPE_CHECKING:
    from models.system.model import Model
    from models.system.system import System


@dataclass(frozen=True, kw_only=True)
class Limit(Component):
    size_weights: Mapping[str, Amount] = field(default_factory=dict)
    flow_weights: Mapping[tuple[str, str], Amount] = field(default_factory=dict)
    """By component and flow."""
    windows: sparse.csr_array | None = None
    """Windows × steps: the weights by which flows are added up. Without them the limit holds in every step."""
    at_least: Amount = None
    at_most: Amount = None

    def add_to(self, model: Model) -> None:
        total = sum(model.series(weight) * model.flows[flow] for flow, weight in self.flow_weights.items())
        if self.windows is not None:
            total = model.sums(self.windows, total)
        for name, weights in self.size_weights.items():
            total += model.sums(np.atleast_1d(weights), model.sizes[name])
        if self.at_least is not None:
            model.require("at_least", total >= model.series(self.at_least))
        if self.at_most is not None:
            model.require("at_most", total <= model.series(self.at_most))

    def total(self, operation: Operation) -> Vector:
        """The weighted sum in each window."""
        flows = (weight * operation.flow(*flow) for flow, weight in self.flow_weights.items())
        total = sum(flows, np.zeros(len(operation.system.timeline)))
        built = sum(np.sum(weights * operation.sizes[name]) for name, weights in self.size_weights.items())
        return built + (total if self.windows is None else self.windows @ total)

    def account(self, operation: Operation) -> Account:
        # Divided by the sum of the weights, a breach is a mean power.
        hours = 1 if self.windows is None else self.windows.sum(axis=1)
        weights = hours * sum(np.max(np.abs(each)) for each in self.flow_weights.values())
        weights += sum(np.max(np.abs(each)) for each in self.size_weights.values())
        total, breaches = self.total(operation), {}
        if self.at_least is not None:
            breaches["at_least"] = (self.at_least - total) / (weights + 1e-12)
        if self.at_most is not None:
            breaches["at_most"] = (total - self.at_most) / (weights + 1e-12)
        return Account(breaches=breaches)


def own_limits(system: System) -> Iterator[Limit]:
    """The user's `limits`, in the order of their names."""
    for name, settings in sorted(system.limits.items()):
        yield _own_limit(f"limits.{name}", settings, system)


def _own_limit(place: str, settings: LimitSettings, system: System) -> Limit:
    hours_per_year = system.timeline.hours_per_year
    size_weights: dict[str, Amount] = defaultdict(float)
    flow_weights: dict[tuple[str, str], float] = {}
    for name, weight in settings.sizes.items():
        for _, size, shares in _named(name, f"{place}.sizes", system):
            size_weights[size] = size_weights[size] + weight * shares
    for name, weight in settings.energy.items():
        for part, size, shares in _named(name, f"{place}.energy", system):
            if isinstance(part, Sites):
                # A site's output is its size times its yield, before any curtailment.
                yields = part.factors.weighted(hours_per_year)
                size_weights[size] = size_weights[size] + weight * shares * yields
            elif name == part.name and part.has_output:
                flow_weights[name, "output"] = weight
            else:
                raise SettingsError(f'{place}.energy: "{name}" has no output. Name a plant or a store.')
    return Limit(
        name=place,
        size_weights=size_weights,
        flow_weights=flow_weights,
        windows=sparse.csr_array(hours_per_year[None]),
        at_least=settings.at_least,
        at_most=settings.at_most,
    )


def _named(name: str, place: str, system: System) -> list[tuple[Equipment, str, Amount]]:
    """The sizes that a name stands for: those of a component, or else whatever is built at a site."""
    parts, fleets = system.of_kind(Equipment), system.of_kind(Sites)
    found = [(part, size, shares) for part in parts for size, shares in part.size_weights(name).items()]
    if not found:
        found = [(part, part.name, np.array(part.sites) == name) for part in fleets if name in part.sites]
    if not found:
        known = {each for part in parts for each in (part.name, *part.sizes)}
        known |= {each for part in fleets for each in (part.plant or part.name, *nearest(name, part.sites))}
        raise SettingsError(f'{place}: the study has no component "{name}". {suggestion(name, known)}')
    return found
