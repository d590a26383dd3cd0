"""Solve the plan's model, operate the answer, add the cuts that it breaks, and solve again (outer approximation)."""

from collections.abc import Callable, Sequence

import numpy as np

from models.capacity_expansion.audit import FEASIBLE, violation
from models.capacity_expansion.inputs import Decisions, Inputs
from models.capacity_expansion.methods.effort import Effort
from models.capacity_expansion.model import PlanModel, add_cuts, load_plan

CLOSE_ENOUGH = 2e-4
"""The share of its true cost by which the cuts may understate a plan's."""
ROUGHLY = 1e-2
"""The same for a rival plan under made-up costs. It is operated all the same, so its own cost is exact."""
NEARLY_THERE = 10
"""Within so many times the tolerance, the model's own plans are operated."""
IN_OUT_STEP = 0.5
PLENTY = 0.9
"""The share of the most that may be built at which the search begins."""


def refine(
    inputs: Inputs,
    model: PlanModel,
    solve: Callable[[], Decisions | None],
    effort: Effort,
    known: Sequence[Decisions] = (),
    within: float = CLOSE_ENOUGH,
) -> Decisions | None:
    """A plan that is best for the model and really costs what the model says, or the best so far if time runs out.

    `solve` gives the model's best plan, if it has one. Those swing between extremes, so at first the plan that is
    operated lies between that and the best so far (the in-out method). The search ends early at a plan that is
    `known`, if it comes to the same cost, and with none if it cannot beat one.
    """
    operator = inputs.operator
    assert operator is not None
    best, least, is_stuck = None, np.inf, False
    if not operator.cuts:
        # A fleet that is short of its cap is slow to operate, so the search comes from the side of plenty.
        ample = Decisions(
            (inputs.least_mw + PLENTY * (inputs.most_mw - inputs.least_mw)), 0 * inputs.least_mw
        )
        if violation(inputs, ample) <= FEASIBLE:
            best, least = ample, inputs.cost(ample)
    while True:
        add_cuts(model, inputs)
        if (plan := solve()) is None or (best and effort.is_spent()):
            break
        if operator.hold_cuts(inputs.installed_mw(plan.built_mw)):
            continue
        understated, tried = inputs.cost_by_cuts(plan) + _surcharge(inputs, model, plan), plan
        if same := [each for each in known if abs(understated / inputs.cost(each) - 1) <= CLOSE_ENOUGH]:
            best = same[0]
            break
        if any(understated > inputs.cost(each) for each in known):
            return None
        if best and not is_stuck and least - understated > NEARLY_THERE * within * least:
            tried = plan._replace(built_mw=best.built_mw + IN_OUT_STEP * (plan.built_mw - best.built_mw))
        cost = inputs.cost(tried) + _surcharge(inputs, model, tried)
        if tried is plan and cost - understated <= within * cost:
            best = plan
            break
        is_stuck = not operator.hold_cuts(inputs.installed_mw(plan.built_mw))
        if cost < least and violation(inputs, tried) <= FEASIBLE:
            best, least = tried, cost
    if best:
        load_plan(model, inputs, best)
    return best


def _surcharge(inputs: Inputs, model: PlanModel, plan: Decisions) -> float:
    """What the model's `cost_factor`s add to a plan's cost."""
    factors = np.array([factor.value for factor in model.cost_factor.values()])
    return float((factors - 1) @ (inputs.spending(plan.built_mw) * inputs.spending_weights).sum(axis=1))
