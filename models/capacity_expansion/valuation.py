"""What the limits, the learning, and doubt about its rate are each worth."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from models.capacity_expansion.audit import violation
from models.capacity_expansion.model import build_model, load_plan, read_plan
from models.capacity_expansion.problem import Array, Problem
from models.capacity_expansion.search import AT_OPTIMUM, FEASIBLE, Search
from models.solvers.highs import InfeasibleError
from models.solvers.highs_pyomo import solve_with_highs
from models.solvers.ipopt import IpoptError

NUDGE = 1e-5


@dataclass(frozen=True)
class ShadowPrices:
    """Changes in the total cost. NaN where there is no such limit, or no room for one more MW."""

    target_per_mw: Array
    share_per_mw: Array
    budget: Array


def shadow_prices(search: Search) -> ShadowPrices:
    problem, model, best = search.problem, search.model, search.optima[0]
    target, (share, budget) = np.full(best.plan.shape, np.nan), np.full((2, len(problem.years)), np.nan)
    for (i, year), limit in model.meets_target.items():
        nudge = _Nudge(limit, model.target_mw[i, year], problem.units_mw[i])
        target[i, year] = nudge.price_per_mw(search, used_mw=best.plan[i, year])
    for year, limit in model.meets_share.items():
        nudge = _Nudge(limit, model.share_mw[year], problem.share_mw[year])
        share[year] = nudge.price_per_mw(search, used_mw=best.plan[:, year].sum())
    spending = problem.spending(best.plan).sum(axis=0)
    for year, limit in model.within_budget.items():
        binds = spending[year] > problem.budget[year] * (1 - NUDGE)
        budget[year] = best.solved.duals[limit] * problem.money_scale / problem.budget[year] if binds else 0
    return ShadowPrices(target, share, budget)


@dataclass(frozen=True)
class _Nudge:
    """A limit in MW, priced just above its value.

    Limits often coincide: two targets are equal, or the targets add up to the share. The dual at the value
    itself is then any split between them, and not the cost of one more MW.
    """

    constraint: Any
    limit_mw: Any
    unit_mw: float

    def price_per_mw(self, search: Search, *, used_mw: float) -> float:
        limit_mw = self.limit_mw.value
        step_mw = NUDGE * max(limit_mw, self.unit_mw / 10)
        if abs(used_mw - limit_mw) > step_mw:
            return 0.0
        load_plan(search.model, search.problem, search.optima[0].plan)
        self.limit_mw.value = limit_mw + step_mw
        try:
            dual = search.ipopt.solve(AT_OPTIMUM).duals[self.constraint]
        except IpoptError:
            return np.nan
        finally:
            self.limit_mw.value = limit_mw
        return dual * search.problem.money_scale / self.unit_mw if abs(dual) > NUDGE / 10 else 0.0


def cost_range(problem: Problem, plan: Array) -> tuple[float | None, float | None]:
    """The plan's cost with every fitted rate at the kind end of its interval, and at the unkind end."""
    if not any(technology.learning_rate_interval for technology in problem.technologies):
        return None, None
    costs = [
        [
            replace(technology, learning_rate=rate).spending(path) @ problem.discounts
            for rate in (technology.learning_rate, *(technology.learning_rate_interval or ()))
        ]
        for technology, path in zip(problem.technologies, plan, strict=True)
    ]
    return float(sum(map(min, costs))), float(sum(map(max, costs)))


def costs_without_learning(problem: Problem) -> tuple[float | None, float | None]:
    """Plan as if costs stayed at their starting values: what that promises, and what it then really costs.

    The first is None if no plan is affordable at those costs; the second too if its real costs are not.
    """
    level = np.ones(len(problem.years))
    frozen = replace(
        problem, technologies=tuple(replace(t, known_experience=level) for t in problem.technologies)
    )
    # Undiscounted level costs leave the timing open. A slight discount settles it: build late.
    patient = replace(frozen, discount_factor=min(problem.discount_factor, 1 - 1e-5))
    model = build_model(patient)
    try:
        solve_with_highs(
            model, options={"dual_feasibility_tolerance": 1e-10, "primal_feasibility_tolerance": 1e-9}
        )
    except InfeasibleError:
        return None, None
    plan = read_plan(model, patient)
    return frozen.cost(plan), problem.cost(plan) if violation(problem, plan) <= FEASIBLE else None
