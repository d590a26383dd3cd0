"""The plan as a Pyomo model. Technologies and years are numbered from 0.

Ipopt needs numbers near 1. So each capacity is a multiple of that technology's `unit_mw`, each limit is
divided by its own size, and the objective by `Inputs.money_scale`.

Ipopt and the audit obey any constraint added here, and the bound takes in any linear one. If it can call for
more capacity than the targets do, raise `Inputs.most_mw` to match.
"""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from models.capacity_expansion.inputs import Array, Inputs
from models.common.units import KW_PER_MW


def build_model(inputs: Inputs) -> pyo.ConcreteModel:
    model = pyo.ConcreteModel()
    model.technologies = pyo.RangeSet(0, len(inputs.technologies) - 1)
    model.years = pyo.RangeSet(0, len(inputs.years) - 1)
    _add_capacity(model, inputs)
    _add_spending(model, inputs)
    _add_targets(model, inputs)
    _add_share(model, inputs)
    _add_budget(model, inputs)
    discounted = sum(inputs.discounts[year] * model.spending[year] for year in model.years)
    model.cost = pyo.Objective(expr=discounted / inputs.money_scale)
    return model


def _add_capacity(model: Any, inputs: Inputs) -> None:
    unit_mw = inputs.units_mw

    def within_potential(model: Any, i: int, year: int) -> tuple[float, float]:
        technology = inputs.technologies[i]
        return technology.initial_mw / unit_mw[i], technology.potential_mw[year] / unit_mw[i]

    model.size = pyo.Var(model.technologies, model.years, bounds=within_potential)

    @model.Expression(model.technologies, model.years)
    def installed_mw(model: Any, i: int, year: int) -> Any:
        return unit_mw[i] * model.size[i, year]

    @model.Expression(model.technologies, model.years)
    def added_mw(model: Any, i: int, year: int) -> Any:
        before_mw = model.installed_mw[i, year - 1] if year else inputs.technologies[i].initial_mw
        return model.installed_mw[i, year] - before_mw

    @model.Constraint(model.technologies, model.years)
    def never_falls(model: Any, i: int, year: int) -> Any:
        if year == 0 or model.size[i, year - 1].ub == model.size[i, year].lb:
            return pyo.Constraint.Skip
        return model.size[i, year] >= model.size[i, year - 1]


def _add_spending(model: Any, inputs: Inputs) -> None:
    @model.Expression(model.technologies, model.years)
    def unit_cost_per_kw(model: Any, i: int, year: int) -> Any:
        technology = inputs.technologies[i]
        experience = technology.known_experience[year]
        if np.isnan(experience):
            experience = model.installed_mw[i, year - technology.lag_years] / technology.initial_mw
        return technology.cost_per_kw(experience)

    @model.Expression(model.years)
    def spending(model: Any, year: int) -> Any:
        return KW_PER_MW * sum(
            model.added_mw[i, year] * model.unit_cost_per_kw[i, year] for i in model.technologies
        )


def _add_targets(model: Any, inputs: Inputs) -> None:
    unit_mw = inputs.units_mw
    targets_mw = _given(np.array([technology.target_mw for technology in inputs.technologies]))
    model.target_mw = pyo.Param(list(targets_mw), initialize=targets_mw, mutable=True)

    @model.Constraint(list(targets_mw))
    def meets_target(model: Any, i: int, year: int) -> Any:
        return model.size[i, year] >= model.target_mw[i, year] / unit_mw[i]


def _add_share(model: Any, inputs: Inputs) -> None:
    shares_mw = _given(inputs.share_mw)
    model.share_mw = pyo.Param(list(shares_mw), initialize=shares_mw, mutable=True)

    @model.Constraint(list(shares_mw))
    def meets_share(model: Any, year: int) -> Any:
        total = sum(model.installed_mw[i, year] for i in model.technologies) / inputs.share_mw[year]
        limit = model.share_mw[year] / inputs.share_mw[year]
        return total >= limit if inputs.share_is_floor else total <= limit


def _add_budget(model: Any, inputs: Inputs) -> None:
    # Freed only to find how much more budget an impossible plan would need.
    model.budget_multiple = pyo.Var(bounds=(0, None))
    model.budget_multiple.fix(1)

    @model.Constraint(list(_given(inputs.budget)))
    def within_budget(model: Any, year: int) -> Any:
        return model.spending[year] / inputs.budget[year] <= model.budget_multiple


def _given(limits: Array) -> dict[Any, float]:
    """The limits that apply, by their Pyomo index."""
    return {
        index if len(index) > 1 else index[0]: float(limit)
        for index, limit in np.ndenumerate(limits)
        if not np.isnan(limit)
    }


def load_plan(model: Any, inputs: Inputs, plan: Array) -> None:
    for variable, size in zip(model.size.values(), (plan / inputs.units_mw[:, None]).flat, strict=True):
        variable.set_value(float(size), skip_validation=True)


def read_plan(model: Any, inputs: Inputs, *, snap: float = 0.0) -> Array:
    sizes = np.reshape([variable.value for variable in model.size.values()], inputs.least_mw.shape)
    return inputs.rounded_to_limits(sizes * inputs.units_mw[:, None], snap=snap)
