"""What the limits, the learning, and doubt about its rate are each worth."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from models.capacity_expansion.audit import violation
from models.capacity_expansion.inputs import Array, Inputs
from models.capacity_expansion.methods.multistart import AT_OPTIMUM, FEASIBLE, Multistart
from models.capacity_expansion.model import build_model, load_plan, read_plan
from models.solvers.highs import InfeasibleError
from models.solvers.highs_pyomo import solve_with_highs
from models.solvers.ipopt import IpoptError

PERTURBATION = 1e-5


@dataclass(frozen=True)
class ShadowPrices:
    """Changes in the total cost. NaN where there is no such limit, or no room for one more MW."""

    target_per_mw: Array
    share_per_mw: Array
    budget: Array


def shadow_prices(search: Multistart) -> ShadowPrices:
    inputs, model, best = search.inputs, search.model, search.optima[0]
    target, (share, budget) = np.full(best.plan.shape, np.nan), np.full((2, len(inputs.years)), np.nan)
    for (i, year), limit in model.meets_target.items():
        perturbation = _Perturbation(limit, model.target_mw[i, year], inputs.units_mw[i])
        target[i, year] = perturbation.price_per_mw(search, used_mw=best.plan[i, year])
    for year, limit in model.meets_share.items():
        perturbation = _Perturbation(limit, model.share_mw[year], inputs.share_mw[year])
        share[year] = perturbation.price_per_mw(search, used_mw=best.plan[:, year].sum())
    spending = inputs.spending(best.plan).sum(axis=0)
    for year, limit in model.within_budget.items():
        binds = spending[year] > inputs.budget[year] * (1 - PERTURBATION)
        budget[year] = best.solved.duals[limit] * inputs.money_scale / inputs.budget[year] if binds else 0
    return ShadowPrices(target, share, budget)


@dataclass(frozen=True)
class _Perturbation:
    """A limit in MW, priced just above its value.

    Limits often coincide: two targets are equal, or the targets add up to the share. The dual at the value
    itself is then any split between them, and not the cost of one more MW.
    """

    constraint: Any
    limit_mw: Any
    unit_mw: float

    def price_per_mw(self, search: Multistart, *, used_mw: float) -> float:
        limit_mw = self.limit_mw.value
        step_mw = PERTURBATION * max(limit_mw, self.unit_mw / 10)
        if abs(used_mw - limit_mw) > step_mw:
            return 0.0
        load_plan(search.model, search.inputs, search.optima[0].plan)
        self.limit_mw.value = limit_mw + step_mw
        try:
            dual = search.ipopt.solve(AT_OPTIMUM).duals[self.constraint]
        except IpoptError:
            return np.nan
        finally:
            self.limit_mw.value = limit_mw
        return dual * search.inputs.money_scale / self.unit_mw if abs(dual) > PERTURBATION / 10 else 0.0


def cost_range(inputs: Inputs, plan: Array) -> tuple[float | None, float | None]:
    """The plan's cost with every fitted rate at its high confidence limit, and at its low one."""
    if not any(technology.learning_rate_interval for technology in inputs.technologies):
        return None, None
    costs = [
        [
            replace(technology, learning_rate=rate).spending(path) @ inputs.discounts
            for rate in (technology.learning_rate, *(technology.learning_rate_interval or ()))
        ]
        for technology, path in zip(inputs.technologies, plan, strict=True)
    ]
    return float(sum(map(min, costs))), float(sum(map(max, costs)))


def costs_without_learning(inputs: Inputs) -> tuple[float | None, float | None]:
    """Plan as if costs stayed at their starting values: what that promises, and what it then really costs.

    The first is None if no plan is affordable at those costs; the second too if its real costs are not.
    """
    level = np.ones(len(inputs.years))
    frozen = replace(
        inputs, technologies=tuple(replace(t, known_experience=level) for t in inputs.technologies)
    )
    # Undiscounted level costs leave the timing open. A slight discount settles it: build late.
    patient = replace(frozen, discount_factor=min(inputs.discount_factor, 1 - 1e-5))
    model = build_model(patient)
    try:
        solve_with_highs(
            model, options={"dual_feasibility_tolerance": 1e-10, "primal_feasibility_tolerance": 1e-9}
        )
    except InfeasibleError:
        return None, None
    plan = read_plan(model, patient)
    return frozen.cost(plan), inputs.cost(plan) if violation(inputs, plan) <= FEASIBLE else None
