"""What the limits and the learning are each worth."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyomo.environ as pyo

from models.capacity_expansion.audit import violation
from models.capacity_expansion.inputs import Array, Inputs
from models.capacity_expansion.methods.multistart import AT_OPTIMUM, FEASIBLE, Multistart
from models.capacity_expansion.model import build_model, load_plan, read_plan
from models.solvers.highs import InfeasibleError
from models.solvers.highs_pyomo import solve_with_highs

PERTURBATION = 1e-5


@dataclass(frozen=True)
class ShadowPrices:
    """Changes in the total cost. NaN where there is no such limit, or no room to raise it."""

    target_per_mw: Array
    share_per_mw: Array
    energy_per_mwh: Array
    emissions_per_t: Array
    budget: Array


def shadow_prices(search: Multistart) -> ShadowPrices:
    inputs, model, best = search.inputs, search.model, search.optima[0]

    def priced(constraints: Any, limits: Any, units: Array) -> Array:
        prices = np.full(units.shape, np.nan)
        for index, constraint in constraints.items():
            prices[index] = _dual_above(search, constraint, limits[index], units[index])
        return prices * inputs.money_scale / units

    budget, spending = np.full(len(inputs.years), np.nan), inputs.spending(best.plan.built_mw).sum(axis=0)
    for year, limit in model.within_budget.items():
        binds = spending[year] > inputs.budget[year] * (1 - PERTURBATION)
        budget[year] = best.solved.duals[limit] * inputs.money_scale / inputs.budget[year] if binds else 0
    return ShadowPrices(
        priced(model.meets_target, model.target_mw, inputs.units_mw[:, None] + 0 * inputs.least_mw),
        priced(model.meets_share, model.share_mw, inputs.share_mw),
        priced(model.meets_energy_target, model.energy_target_mwh, inputs.energy_target_mwh),
        priced(model.within_emissions_cap, model.emissions_cap_t, inputs.emissions_unit_t),
        budget,
    )


def _dual_above(search: Multistart, constraint: Any, limit: Any, unit: float) -> float:
    """A constraint's dual just above its limit, which the constraint divides by `unit`.

    Limits often coincide: two targets are equal, or the targets add up to the share. The dual at the limit
    itself is then any split between them, and not the cost of one more unit.
    """
    value = limit.value
    step = PERTURBATION * max(value, unit / 10)
    load_plan(search.model, search.inputs, search.optima[0].plan)
    if abs(pyo.value(constraint.body) * unit - value) > step:
        return 0.0
    limit.value = value + step
    solved = search.run_ipopt(AT_OPTIMUM, grace=True)
    limit.value = value
    if solved is None:
        return np.nan
    return solved.duals[constraint] if abs(solved.duals[constraint]) > PERTURBATION / 10 else 0.0


def binding_potentials(search: Multistart) -> Iterator[int]:
    """The technologies of which the best plan would build more, or sooner, if their potential were higher."""
    model, best = search.model, search.optima[0]
    for i, reached in enumerate(search.inputs.at_potential(best.plan.built_mw)):
        cells = [(i, year) for year in np.flatnonzero(reached).tolist()]
        duals = [best.solved.reduced_costs[model.size[cell]] for cell in cells]
        duals += [
            best.solved.duals[model.within_potential[cell]]
            for cell in cells
            if cell in model.within_potential
        ]
        if min(duals, default=0) < -PERTURBATION / 10:
            yield i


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
