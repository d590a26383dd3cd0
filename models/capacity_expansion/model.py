"""The plan as a Pyomo model. Technologies and years are numbered from 0.

Ipopt needs numbers near 1. So each capacity is a multiple of that technology's `unit_mw`, each limit is
divided by its own size, and the objective by `Problem.money_scale`.
"""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from models.capacity_expansion.problem import KW_PER_MW, Array, Problem


def build_model(problem: Problem) -> pyo.ConcreteModel:
    model = pyo.ConcreteModel()
    model.technologies = pyo.RangeSet(0, len(problem.technologies) - 1)
    model.years = pyo.RangeSet(0, len(problem.years) - 1)
    _add_capacity(model, problem)
    _add_spending(model, problem)
    _add_targets(model, problem)
    _add_share(model, problem)
    _add_budget(model, problem)
    discounted = sum(problem.discounts[year] * model.spending[year] for year in model.years)
    model.cost = pyo.Objective(expr=discounted / problem.money_scale)
    return model


def _add_capacity(model: Any, problem: Problem) -> None:
    unit_mw = problem.units_mw

    def within_potential(model: Any, i: int, year: int) -> tuple[float, float]:
        technology = problem.technologies[i]
        return technology.initial_mw / unit_mw[i], technology.potential_mw[year] / unit_mw[i]

    model.size = pyo.Var(model.technologies, model.years, bounds=within_potential)

    @model.Expression(model.technologies, model.years)
    def installed_mw(model: Any, i: int, year: int) -> Any:
        return unit_mw[i] * model.size[i, year]

    @model.Expression(model.technologies, model.years)
    def added_mw(model: Any, i: int, year: int) -> Any:
        before_mw = model.installed_mw[i, year - 1] if year else problem.technologies[i].initial_mw
        return model.installed_mw[i, year] - before_mw

    @model.Constraint(model.technologies, model.years)
    def never_falls(model: Any, i: int, year: int) -> Any:
        if year == 0 or model.size[i, year - 1].ub == model.size[i, year].lb:
            return pyo.Constraint.Skip
        return model.size[i, year] >= model.size[i, year - 1]


def _add_spending(model: Any, problem: Problem) -> None:
    @model.Expression(model.technologies, model.years)
    def unit_cost_per_kw(model: Any, i: int, year: int) -> Any:
        technology = problem.technologies[i]
        experience = technology.known_experience[year]
        if np.isnan(experience):
            experience = model.installed_mw[i, year - technology.lag_years] / technology.initial_mw
        return technology.cost_per_kw(experience)

    @model.Expression(model.years)
    def spending(model: Any, year: int) -> Any:
        return KW_PER_MW * sum(
            model.added_mw[i, year] * model.unit_cost_per_kw[i, year] for i in model.technologies
        )


def _add_targets(model: Any, problem: Problem) -> None:
    unit_mw = problem.units_mw
    targets_mw = _given(np.array([technology.target_mw for technology in problem.technologies]))
    model.target_mw = pyo.Param(list(targets_mw), initialize=targets_mw, mutable=True)

    @model.Constraint(list(targets_mw))
    def meets_target(model: Any, i: int, year: int) -> Any:
        return model.size[i, year] >= model.target_mw[i, year] / unit_mw[i]


def _add_share(model: Any, problem: Problem) -> None:
    shares_mw = _given(problem.share_mw)
    model.share_mw = pyo.Param(list(shares_mw), initialize=shares_mw, mutable=True)

    @model.Constraint(list(shares_mw))
    def meets_share(model: Any, year: int) -> Any:
        total = sum(model.installed_mw[i, year] for i in model.technologies) / problem.share_mw[year]
        limit = model.share_mw[year] / problem.share_mw[year]
        return total >= limit if problem.share_is_floor else total <= limit


def _add_budget(model: Any, problem: Problem) -> None:
    # Freed only to find how much more budget an impossible plan would need.
    model.budget_multiple = pyo.Var(bounds=(0, None))
    model.budget_multiple.fix(1)

    @model.Constraint(list(_given(problem.budget)))
    def within_budget(model: Any, year: int) -> Any:
        return model.spending[year] / problem.budget[year] <= model.budget_multiple


def _given(limits: Array) -> dict[Any, float]:
    """The limits that apply, by their Pyomo index."""
    return {
        index if len(index) > 1 else index[0]: float(limit)
        for index, limit in np.ndenumerate(limits)
        if not np.isnan(limit)
    }


def load_plan(model: Any, problem: Problem, plan: Array) -> None:
    for variable, size in zip(model.size.values(), (plan / problem.units_mw[:, None]).flat, strict=True):
        variable.set_value(float(size), skip_validation=True)


def read_plan(model: Any, problem: Problem, *, crumb: float = 0.0) -> Array:
    sizes = np.reshape([variable.value for variable in model.size.values()], problem.least_mw.shape)
    return problem.tidied(sizes * problem.units_mw[:, None], crumb=crumb)
