"""Recompute a plan's cost and limits without the solver, and check it against the Pyomo constraints."""

import numpy as np

from models.capacity_expansion.inputs import Decisions, Inputs
from models.capacity_expansion.model import PlanModel, load_plan
from models.common.outcome import Audit
from models.solvers.audit import max_violation

FEASIBLE = 2e-7
"""The most violation, or drift, with which a plan is accepted."""


def violation(inputs: Inputs, plan: Decisions) -> float:
    """The largest breach of a limit, relative to that limit."""
    if not np.isfinite(plan).all():
        return np.inf
    installed_mw, added_mw = inputs.installed_mw(plan.built_mw), inputs.added_mw(plan.built_mw)
    share_excess = installed_mw.sum(axis=0) / inputs.share_mw - 1
    size_mw = np.maximum(plan.built_mw, 1e-3)
    breaches = [
        inputs.spending(plan.built_mw).sum(axis=0) / inputs.budget - 1,
        -share_excess if inputs.share_is_floor else share_excess,
        1 - inputs.energy_mwh(plan).sum(axis=0) / inputs.energy_target_mwh,
        (inputs.emissions_t(plan).sum(axis=0) - inputs.emissions_cap_t) / inputs.emissions_unit_t,
        -added_mw / size_mw,
        (added_mw - inputs.each("max_added_mw")) / size_mw,
        (installed_mw - inputs.each("potential_mw")) / size_mw,
        (inputs.each("target_mw") - installed_mw) / size_mw,
    ]
    return float(np.nanmax(np.vstack(breaches), initial=0))


def drift(inputs: Inputs, plan: Decisions, solver_cost: float) -> float:
    """How far the plan's own cost is from the solver's."""
    return abs(inputs.cost(plan) - solver_cost) / max(solver_cost, inputs.money_scale)


def audit(
    inputs: Inputs, plan: Decisions, model: PlanModel, *, solver_cost: float, bound: float, status: str
) -> Audit:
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
