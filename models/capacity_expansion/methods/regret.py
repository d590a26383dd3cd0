"""The plan's cost across sampled futures, and its regret beside plans with another mix of technologies."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from models.capacity_expansion.derive.forecast import CostForecast
from models.capacity_expansion.inputs import Array, Decisions, Inputs
from models.capacity_expansion.methods.multistart import Multistart
from models.common.units import KW_PER_MW

FUTURES = 4000
COST_FACTORS = (0.4, 2.5, 0.7, 1.4)
"""Each technology's cost of building is multiplied by these in turn, to find the plans that would then win."""
SAME_MIX = 0.02
"""Plans count as one if what they build of each technology differs by less than this share of the whole."""


@dataclass(frozen=True)
class Alternative:
    name: str
    plan: Decisions
    costs: Array
    """Its total cost in each future."""
    regrets: Array
    """The share of that cost which the future's cheapest alternative would have saved."""


def compare_across_futures(
    search: Multistart, forecasts: Mapping[int, CostForecast], *, seed: int
) -> list[Alternative]:
    """The best plan, then its alternatives. `forecasts` are by technology; with none, nothing is compared."""
    if not forecasts:
        return []
    plans = _distinct_mixes(search)
    costs = sampled_costs(search.inputs, list(plans.values()), forecasts, seed=seed)
    regrets = (costs - costs.min(axis=0)) / np.where(costs > 0, costs, 1)
    return [Alternative(name, plan, costs[k], regrets[k]) for k, (name, plan) in enumerate(plans.items())]


def sampled_costs(
    inputs: Inputs, plans: list[Decisions], forecasts: Mapping[int, CostForecast], *, seed: int
) -> Array:
    """Plans × futures. All plans meet the same futures, and technologies' errors are independent."""
    costs = np.repeat([[inputs.cost(plan)] for plan in plans], FUTURES, axis=1)
    for i, forecast in forecasts.items():
        technology, errors = inputs.technologies[i], forecast.draw(FUTURES, np.random.default_rng([seed, i]))
        for cost, plan in zip(costs, plans, strict=True):
            built_mw = plan.built_mw[i]
            weights_kw = technology.added_mw(built_mw) * KW_PER_MW * inputs.spending_weights[i]
            if weights_kw.any():
                cost += (
                    forecast.costs_per_kw(built_mw, errors) - technology.unit_costs_per_kw(built_mw)
                ) @ weights_kw
    return costs


def _distinct_mixes(search: Multistart) -> dict[str, Decisions]:
    """The best plan as `plan`, and others named for the technology of which they add the most beyond it."""
    inputs, best = search.inputs, search.optima[0].plan
    plans = {"plan": best}
    within_mw = SAME_MIX * inputs.added_mw(best.built_mw).sum() + 1e-6 * inputs.units_mw.max()
    for plan in _candidates(search):
        final_mw = plan.built_mw[:, -1]
        if all(np.abs(final_mw - known.built_mw[:, -1]).max() > within_mw for known in plans.values()):
            change_mw = final_mw - best.built_mw[:, -1]
            word, i = (
                ("more", change_mw.argmax()) if change_mw.max() > within_mw else ("less", change_mw.argmin())
            )
            name = f"{word} {inputs.technologies[i].name}"
            names = (name, *(f"{name} ({number})" for number in range(2, len(plans) + 2)))
            plans[next(name for name in names if name not in plans)] = plan
    return plans


def _candidates(search: Multistart) -> Iterator[Decisions]:
    inputs, best_mw = search.inputs, search.optima[0].plan.built_mw
    yield from (optimum.plan for optimum in search.optima[1:])
    free = np.flatnonzero(inputs.most_mw[:, -1] > inputs.least_mw[:, -1] * (1 + 1e-9)).tolist()
    for factor in COST_FACTORS if inputs.has_a_choice else ():
        for i in free:
            if search.effort.grace_is_over():
                return
            # Learning makes each mix a local optimum, so the start leans the way that the factor does.
            favoured = (np.arange(len(best_mw)) == i) == (factor < 1)
            start = np.where(favoured[:, None], (best_mw + inputs.most_mw) / 2, inputs.least_mw)
            plan = search.solve_with_cost_factor(start, i, factor)
            if plan := plan or search.solve_with_cost_factor(best_mw, i, factor):
                yield plan
