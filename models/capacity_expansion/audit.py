"""Recompute a plan's cost and limits without the solver, and check it against the Pyomo constraints."""

from typing import Any

import numpy as np

from models.capacity_expansion.inputs import Array, Inputs
from models.capacity_expansion.model import load_plan
from models.common.outcome import Audit
from models.solvers.audit import max_violation


def violation(inputs: Inputs, plan: Array) -> float:
    """The largest breach of a limit, relative to that limit."""
    share_excess = plan.sum(axis=0) / inputs.share_mw - 1
    breaches = [
        inputs.spending(plan).sum(axis=0) / inputs.budget - 1,
        -share_excess if inputs.share_is_floor else share_excess,
    ]
    for technology, path in zip(inputs.technologies, plan, strict=True):
        size_mw = np.maximum(path, 1e-3)
        breaches += [
            -technology.added_mw(path) / size_mw,
            (path - technology.potential_mw) / size_mw,
            (technology.target_mw - path) / size_mw,
        ]
    return float(np.nanmax(breaches, initial=0)) if np.isfinite(plan).all() else np.inf


def drift(inputs: Inputs, plan: Array, solver_cost: float) -> float:
    """How far the plan's own cost is from the solver's."""
    return abs(inputs.cost(plan) - solver_cost) / max(solver_cost, inputs.money_scale)


def audit(inputs: Inputs, plan: Array, model: Any, *, solver_cost: float, bound: float, status: str) -> Audit:
    """The plan must keep its limits, cost what Ipopt said, and cost no less than the bound."""
    cost = inputs.cost(plan)
    under_bound = (bound - cost) / max(cost, inputs.money_scale)
    load_plan(model, inputs, plan)
    return Audit(
        problem="expansion_plan",
        solver="ipopt",
        status=status,
        objective=cost,
        max_violation=max(
            violation(inputs, plan), drift(inputs, plan, solver_cost), under_bound, max_violation(model)
        ),
        bound=min(bound, cost),
    )
