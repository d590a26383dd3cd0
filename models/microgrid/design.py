"""Sizes and flows, as the solver finds them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from models.microgrid.inputs import GRID, Inputs, Source
from models.solvers.highs import Vector


@dataclass(frozen=True, kw_only=True)
class Design:
    solver: str
    objective: float
    bound: float
    is_convex: bool = True
    """Whether the model's charges are exactly those of the tariff, if there is one."""
    sizes: Mapping[str, float]
    to_load: Vector
    """Sources × steps, like `to_grid` and `running`."""
    to_grid: Vector
    running: Vector
    to_store: Vector
    """Stores × sources × steps."""
    discharge: Vector
    """Stores × steps, like `stored`."""
    stored: Vector
    unserved: Vector


@dataclass(frozen=True, kw_only=True)
class Usage:
    """All that costs depend on, whether the optimum or a controller ran the system."""

    sizes: Mapping[str, float]
    generated: Vector
    """Sources × steps, like `running`. It includes what sets dump."""
    running: Vector
    discharge: Vector
    """Stores × steps."""
    exported: Vector
    unserved: Vector


def by_source(inputs: Inputs, field: str) -> Vector:
    """A number of each `Source`, as a column."""
    return np.array([[getattr(source, field)] for source in inputs.sources.values()], dtype=float)


def by_store(inputs: Inputs, field: str) -> Vector:
    """A number of each `Store`, as a column."""
    return np.array([getattr(store, field) for store in inputs.stores.values()], dtype=float).reshape(-1, 1)


def used_kw(design: Design, inputs: Inputs) -> Vector:
    """Each source's output that is put to use, before any loss."""
    as_ac, as_dc = design.to_load + design.to_grid, design.to_store.sum(axis=0)
    return as_ac / by_source(inputs, "to_ac") + as_dc / by_source(inputs, "to_dc")


def dumped_kw(design: Design, inputs: Inputs) -> Vector:
    least_kw = by_source(inputs, "min_load_share") * by_source(inputs, "unit_kw") * design.running
    return (least_kw - used_kw(design, inputs)).clip(min=0)


def full_load_kw(source: Source, generated: Any, running: Any) -> Any:
    """The fuel curve: the output that would burn the same fuel at full load. It takes Pyomo's terms too."""
    if not source.no_load_share:
        return generated
    return source.no_load_share * source.unit_kw * running + (1 - source.no_load_share) * generated


def meter_kw(usage: Usage, inputs: Inputs) -> Vector:
    """Imports less exports."""
    return usage.generated[list(inputs.sources).index(GRID)] - usage.exported


def ratio(part: Vector, whole: Vector) -> Vector:
    """`part / whole`, or 0 where there is no whole."""
    return np.divide(part, whole, out=np.zeros_like(part), where=whole > 0)
