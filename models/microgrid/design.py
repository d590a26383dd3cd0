"""Sizes and flows, as the solver finds them."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from models.microgrid.inputs import SizingInputs
from models.solvers.highs import Vector


@dataclass(frozen=True, kw_only=True)
class Design:
    """The first three flows are sources × steps, and the others have a value for each step."""

    solver: str
    objective: float
    bound: float
    sizes: Mapping[str, float]
    to_load: Vector
    to_battery: Vector
    to_grid: Vector
    discharge: Vector
    stored: Vector
    unserved: Vector


def generated_kw(design: Design, inputs: SizingInputs) -> Vector:
    to_ac, to_dc = np.array([(source.to_ac, source.to_dc) for source in inputs.sources.values()]).T
    return (design.to_load + design.to_grid) / to_ac[:, None] + design.to_battery / to_dc[:, None]


def ratio(part: Vector, whole: Vector) -> Vector:
    """`part / whole`, or 0 where there is no whole."""
    return np.divide(part, whole, out=np.zeros_like(part), where=whole > 0)
