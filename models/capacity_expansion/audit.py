"""A plan checked against every limit, with no solver and no Pyomo."""

import numpy as np

from models.capacity_expansion.problem import Array, Problem
from models.common.outcome import Audit


def violation(problem: Problem, plan: Array) -> float:
    """The largest breach of a limit, relative to that limit."""
    share_excess = plan.sum(axis=0) / problem.share_mw - 1
    breaches = [
        problem.spending(plan).sum(axis=0) / problem.budget - 1,
        -share_excess if problem.share_is_floor else share_excess,
    ]
    for technology, path in zip(problem.technologies, plan, strict=True):
        size_mw = np.maximum(path, 1e-3)
        breaches += [
            -technology.added_mw(path) / size_mw,
            (path - technology.potential_mw) / size_mw,
            (technology.target_mw - path) / size_mw,
        ]
    return float(np.nanmax(breaches, initial=0)) if np.isfinite(plan).all() else np.inf


def drift(problem: Problem, plan: Array, solver_cost: float) -> float:
    """How far the plan's own cost is from the solver's."""
    return abs(problem.cost(plan) - solver_cost) / max(solver_cost, problem.money_scale)


def audit(problem: Problem, plan: Array, *, solver_cost: float, bound: float, status: str) -> Audit:
    """The plan must keep its limits, cost what Ipopt said, and cost no less than the bound."""
    cost = problem.cost(plan)
    under_bound = (bound - cost) / max(cost, problem.money_scale)
    return Audit(
        problem="expansion_plan",
        solver="ipopt",
        status=status,
        objective=cost,
        max_violation=max(violation(problem, plan), drift(problem, plan, solver_cost), under_bound),
        bound=min(bound, cost),
    )
