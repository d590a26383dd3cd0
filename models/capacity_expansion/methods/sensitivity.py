"""Shadow prices: what each limit costs the best plan."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pyomo.environ as pyo
from pyomo.core.base import ConstraintData, ParamData

from models.capacity_expansion.inputs import Array
from models.capacity_expansion.methods.multistart import AT_OPTIMUM, Multistart
from models.capacity_expansion.model import load_plan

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

    load_plan(model, inputs, best.plan)

    def priced(constraints: pyo.Constraint, limits: pyo.Param, units: Array) -> Array:
        prices = np.full(units.shape, np.nan)
        for index, constraint in constraints.items():
            prices[index] = _dual_above(search, constraint, limits[index], units[index])
        return prices * inputs.money_scale / units

    budget, spending = np.full(len(inputs.years), np.nan), inputs.spending(best.plan.built_mw).sum(axis=0)
    for year, limit in model.within_budget.items():
        binds = spending[year] > inputs.budget[year] * (1 - PERTURBATION)
        dual = best.solved.duals[limit] if best.solved else np.nan
        budget[year] = dual * inputs.money_scale / inputs.budget[year] if binds else 0
    return ShadowPrices(
        priced(model.meets_target, model.target_mw, inputs.units_mw[:, None] + 0 * inputs.least_mw),
        priced(model.meets_share, model.share_mw, inputs.share_mw),
        priced(model.meets_energy_target, model.energy_target_mwh, inputs.energy_target_mwh),
        priced(model.within_emissions_cap, model.emissions_cap_t, inputs.emissions_unit_t),
        budget,
    )


def _dual_above(search: Multistart, constraint: ConstraintData, limit: ParamData, unit: float) -> float:
    """A constraint's dual just above its limit, which it divides by `unit`. The model holds the best plan.

    Limits often coincide: two targets are equal, or the targets add up to the share. The dual at the limit
    itself is then any split between them, and not the cost of one more unit.
    """
    if search.optima[0].solved is None or search.effort.grace_is_over():
        return np.nan
    value = limit.value
    step = PERTURBATION * max(value, unit / 10)
    if abs(pyo.value(constraint.body) * unit - value) > step:
        return 0.0
    limit.value = value + step
    solved = search.run_ipopt(AT_OPTIMUM, grace=True)
    limit.value = value
    load_plan(search.model, search.inputs, search.optima[0].plan)
    if solved is None:
        return np.nan
    return solved.duals[constraint] if abs(solved.duals[constraint]) > PERTURBATION / 10 else 0.0


def binding_potentials(search: Multistart) -> Iterator[int]:
    """The technologies of which the best plan would build more, or sooner, if their potential were higher."""
    model, best = search.model, search.optima[0]
    for i, reached in enumerate(search.inputs.at_potential(best.plan.built_mw)):
        cells = [(i, year) for year in np.flatnonzero(reached).tolist()]
        if best.solved is None:
            yield from [i] * bool(cells)
            continue
        duals = [best.solved.reduced_costs[model.size[cell]] for cell in cells]
        rows = [model.within_potential[cell] for cell in cells if cell in model.within_potential]
        duals += [best.solved.duals[row] for row in rows]
        if min(duals, default=0) < -PERTURBATION / 10:
            yield i
