"""The linear constraints and running costs of the Pyomo model, compiled to matrices for the relaxation."""

from dataclasses import dataclass

import numpy as np
import pyomo.environ as pyo
from scipy import sparse

from models.capacity_expansion.inputs import Array, Inputs
from models.capacity_expansion.model import build_model
from models.solvers.matrices import compile_model

UNBOUNDED = 1e6
"""Stands in for a missing bound on a variable. The model is scaled so that its variables are near 1."""


@dataclass(frozen=True, kw_only=True)
class LinearPart:
    """Rows read `sum of uses_per_mw[i] @ built_mw[i] + other_uses @ others <= limits`. Costs are scaled."""

    limits: Array
    offset: float
    uses_per_mw: list[sparse.csr_array]
    costs_per_mw: Array
    other_uses: sparse.csr_array
    other_costs: Array
    other_lower: Array
    other_upper: Array


def linear_part(inputs: Inputs) -> LinearPart:
    """The grids handle spending and the order of years. Leaving out any other nonlinear row only relaxes."""
    model = build_model(inputs)
    model.cost.set_value(model.running_cost / inputs.money_scale)
    model.never_falls.deactivate()
    model.within_budget.deactivate()
    for constraint in model.component_data_objects(pyo.Constraint, active=True):
        if constraint.body.polynomial_degree() not in (0, 1):
            constraint.deactivate()
    compiled = compile_model(model)
    program, units_mw = compiled.program, inputs.units_mw[:, None]
    sizes = compiled.columns(model.size.values()).reshape(inputs.least_mw.shape)
    others = np.setdiff1d(np.arange(len(program.cost)), sizes)
    lower, upper = np.clip([program.lower, program.upper], -UNBOUNDED, UNBOUNDED)
    lower[sizes], upper[sizes] = inputs.least_mw / units_mw, inputs.most_mw / units_mw
    matrix = sparse.csr_array(sparse.vstack([program.matrix, -program.matrix]))
    limits = np.append(program.row_upper, -program.row_lower)
    # Rows that no plan on the grids can break would only slow the relaxation.
    breakable = matrix.maximum(0) @ upper + matrix.minimum(0) @ lower > limits + 1e-12
    matrix = matrix[breakable]
    return LinearPart(
        limits=limits[breakable],
        offset=program.offset,
        uses_per_mw=[
            matrix[:, columns] / unit_mw for columns, unit_mw in zip(sizes, inputs.units_mw, strict=True)
        ],
        costs_per_mw=program.cost[sizes] / units_mw,
        other_uses=matrix[:, others],
        other_costs=program.cost[others],
        other_lower=lower[others],
        other_upper=upper[others],
    )
