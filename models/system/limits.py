"""A limit on weighted sizes and flows: fuel, a reservoir, an inverter, a renewable share, or the user's own."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from models.common.errors import SettingsError
from models.common.text import suggestion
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
    flow_weights: Mapping[tuple[str, str], float] = field(default_factory=dict)
    """By component and flow."""
    windows: sparse.csr_array | None = None
    """Windows × steps: the weights by which flows are added up. Without them the limit holds in every step."""
    at_least: Amount = None
    at_most: Amount = None

    def add_to(self, model: Model) -> None:
        total = sum(weight * model.flows[flow] for flow, weight in self.flow_weights.items())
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
        weights = hours * sum(map(abs, self.flow_weights.values()))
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
    equipment, hours_per_year = system.of_kind(Equipment), system.timeline.hours_per_year
    size_weights: dict[str, Amount] = defaultdict(float)
    flow_weights: dict[tuple[str, str], float] = {}
    for key, weights in (("sizes", settings.sizes), ("energy", settings.energy)):
        for name, weight in weights.items():
            part = _part_named(name, f"{place}.{key}", equipment)
            if key == "energy" and not isinstance(part, Sites):
                if name != part.name or not part.has_output:
                    raise SettingsError(f'{place}.energy: "{name}" has no output. Name a plant or a store.')
                flow_weights[name, "output"] = weight
                continue
            # A site's output is its size times its yield, before any curtailment.
            factor = (
                part.factors.weighted(hours_per_year) if isinstance(part, Sites) and key == "energy" else 1
            )
            for size, share in part.size_weights(name).items():
                size_weights[size] = size_weights[size] + weight * factor * share
    return Limit(
        name=place,
        size_weights=size_weights,
        flow_weights=flow_weights,
        windows=sparse.csr_array(hours_per_year[None]),
        at_least=settings.at_least,
        at_most=settings.at_most,
    )


def _part_named(name: str, place: str, equipment: list[Equipment]) -> Equipment:
    parts = [part for part in equipment if part.size_weights(name)]
    if len(parts) == 1:
        return parts[0]
    if parts:
        raise SettingsError(
            f'{place}: "{name}" is the name of both a site and another part. Rename the site.'
        )
    known = {
        each for part in equipment for each in (part.name, *part.sizes, *getattr(part, "sites", ())[:20])
    }
    raise SettingsError(f'{place}: the study has no component "{name}". {suggestion(name, known)}')
