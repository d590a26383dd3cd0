"""The plan as a Pyomo model. Technologies and years are numbered from 0.

Ipopt needs numbers near 1. So each capacity is a multiple of that technology's unit, each limit is
divided by its own size, and the objective by `Inputs.money_scale`.

Ipopt and the audit obey any constraint added here, and the bound takes in any linear one. If it can call for
more capacity than the targets do, raise `Inputs.enough_new_mw` to match.
"""

import numpy as np
import pyomo.environ as pyo
from pyomo.core.base import ExpressionData

from models.capacity_expansion.inputs import OVERBUILD, Array, Decisions, Inputs
from models.common.units import KW_PER_MW
from models.solvers.algebra import Expr, Relation


class PlanModel(pyo.ConcreteModel):
    """The components that code refers to by name, declared so that mypy catches a misspelling."""

    technologies: pyo.Set
    years: pyo.Set

    size: pyo.Var
    idle: pyo.Var
    budget_multiple: pyo.ScalarVar
    operating_cost: pyo.Var

    cost_factor: pyo.Param
    target_mw: pyo.Param
    share_mw: pyo.Param
    energy_target_mwh: pyo.Param
    emissions_cap_t: pyo.Param

    built_mw: pyo.Expression
    added_mw: pyo.Expression
    installed_mw: pyo.Expression
    energy_mwh: pyo.Expression
    spending: pyo.Expression
    investment: ExpressionData
    running_cost: ExpressionData
    cost: pyo.Objective

    never_falls: pyo.Constraint
    within_potential: pyo.Constraint
    meets_target: pyo.Constraint
    meets_share: pyo.Constraint
    meets_energy_target: pyo.Constraint
    within_emissions_cap: pyo.Constraint
    within_budget: pyo.Constraint
    above_cuts: pyo.ConstraintList


def build_model(inputs: Inputs) -> PlanModel:
    model = PlanModel()
    model.technologies = pyo.RangeSet(0, len(inputs.technologies) - 1)
    model.years = pyo.RangeSet(0, len(inputs.years) - 1)
    _add_capacity(model, inputs)
    _add_building_limits(model, inputs)
    _add_output(model, inputs)
    _add_operation(model, inputs)
    _add_costs(model, inputs)
    _add_capacity_targets(model, inputs)
    _add_energy_limits(model, inputs)
    _add_budget(model, inputs)
    model.cost = pyo.Objective(expr=(model.investment + model.running_cost) / inputs.money_scale)
    return model


def _add_capacity(model: PlanModel, inputs: Inputs) -> None:
    unit_mw = inputs.units_mw

    def reachable(model: PlanModel, i: int, year: int) -> tuple[float, float]:
        return inputs.technologies[i].initial_mw / unit_mw[i], inputs.reachable_mw[i, year] / unit_mw[i]

    # The bounds hold the potential, until the plan's own plants begin to retire.
    model.size = pyo.Var(model.technologies, model.years, bounds=reachable)

    @model.Expression(model.technologies, model.years)
    def built_mw(model: PlanModel, i: int, year: int) -> Expr:
        return unit_mw[i] * model.size[i, year]

    @model.Expression(model.technologies, model.years)
    def added_mw(model: PlanModel, i: int, year: int) -> Expr:
        before_mw = model.built_mw[i, year - 1] if year else inputs.technologies[i].initial_mw
        return model.built_mw[i, year] - before_mw

    paths_mw = [[model.built_mw[i, year] for year in model.years] for i in model.technologies]

    @model.Expression(model.technologies, model.years)
    def installed_mw(model: PlanModel, i: int, year: int) -> Expr:
        technology = inputs.technologies[i]
        new_mw = model.built_mw[i, year] - technology.built_a_life_ago(paths_mw[i], year)
        return new_mw + technology.existing_mw[year]


def _add_building_limits(model: PlanModel, inputs: Inputs) -> None:
    technologies, unit_mw = inputs.technologies, inputs.units_mw
    # Elsewhere the variables' bounds say it all, and a constraint would leave Ipopt no interior.
    steps = [(i, year) for (i, year), size in model.size.items() if year and size.ub != size.lb]
    renewals = [(i, year) for i, year in steps if year >= (technologies[i].life_years or np.inf)]

    @model.Constraint(
        [(i, year) for i, year in steps if model.size[i, year - 1].ub != model.size[i, year].lb]
    )
    def never_falls(model: PlanModel, i: int, year: int) -> Relation:
        return model.size[i, year] >= model.size[i, year - 1]

    @model.Constraint([(i, year) for i, year in steps if technologies[i].max_added_mw < np.inf])
    def within_yearly_limit(model: PlanModel, i: int, year: int) -> Relation:
        return model.added_mw[i, year] / unit_mw[i] <= technologies[i].max_added_mw / unit_mw[i]

    @model.Constraint(renewals)
    def within_potential(model: PlanModel, i: int, year: int) -> Relation:
        useful_mw = technologies[i].existing_mw[year] + OVERBUILD * inputs.enough_new_mw[i]
        most_mw = min(technologies[i].potential_mw[year], useful_mw)
        return model.installed_mw[i, year] / unit_mw[i] <= most_mw / unit_mw[i]


def _add_output(model: PlanModel, inputs: Inputs) -> None:
    unit_mw, dispatched = inputs.units_mw, list(map(tuple, np.argwhere(inputs.may_idle).tolist()))
    model.idle = pyo.Var(dispatched, bounds=(0, 2))

    @model.Constraint(dispatched)
    def idle_within_capacity(model: PlanModel, i: int, year: int) -> Relation:
        return model.idle[i, year] <= model.installed_mw[i, year] / unit_mw[i]

    @model.Expression(model.technologies, model.years)
    def energy_mwh(model: PlanModel, i: int, year: int) -> Expr:
        idle_mw = unit_mw[i] * model.idle[i, year] if inputs.may_idle[i, year] else 0
        return inputs.technologies[i].mwh_per_mw * (model.installed_mw[i, year] - idle_mw)


def _add_operation(model: PlanModel, inputs: Inputs) -> None:
    """If the years are operated step by step, each one's fuel and unserved demand, which cuts bound from below."""
    operator = inputs.operator
    most = operator.most_costs / inputs.money_scale if operator else np.zeros(0)
    model.operating_cost = pyo.Var(range(len(most)), bounds=lambda _, year: (0, float(most[year])))
    model.above_cuts = pyo.ConstraintList()
    add_cuts(model, inputs)


def add_cuts(model: PlanModel, inputs: Inputs) -> None:
    """Add a row for each cut that the operator has come to hold."""
    if operator := inputs.operator:
        caps_and_demands = operator.states(0 * inputs.least_mw)[-2:]
        for year, number in operator.held[len(model.above_cuts) :]:
            slopes = operator.cuts[number].slopes / inputs.money_scale
            per_mw = slopes[:-2].tolist()
            by_capacity = sum(slope * model.installed_mw[i, year] for i, slope in enumerate(per_mw))
            rest = float(slopes[-2:] @ caps_and_demands[:, year])
            model.above_cuts.add(model.operating_cost[year] >= by_capacity + rest)


def _add_costs(model: PlanModel, inputs: Inputs) -> None:
    # Moved from 1 only to find the plans that other costs would favour.
    model.cost_factor = pyo.Param(model.technologies, initialize=1.0, mutable=True)

    @model.Expression(model.technologies, model.years)
    def spending(model: PlanModel, i: int, year: int) -> Expr:
        technology = inputs.technologies[i]
        experience = technology.known_experience[year]
        if np.isnan(experience):
            experience = model.built_mw[i, year - technology.lag_years] / technology.initial_mw
        return KW_PER_MW * model.added_mw[i, year] * technology.cost_per_kw(experience)

    @model.Expression()
    def investment(model: PlanModel) -> Expr:
        return sum(
            model.cost_factor[i] * float(weight) * model.spending[i, year]
            for (i, year), weight in np.ndenumerate(inputs.spending_weights)
        )

    @model.Expression()
    def running_cost(model: PlanModel) -> Expr:
        operating = sum(float(inputs.discounts[year]) * cost for year, cost in model.operating_cost.items())
        return inputs.money_scale * operating + sum(
            discount * KW_PER_MW * technology.fixed_cost_per_kw_year * model.installed_mw[i, year]
            + discount * technology.fuel_cost_per_mwh * model.energy_mwh[i, year]
            for i, technology in enumerate(inputs.technologies)
            for year, discount in enumerate(inputs.discounts.tolist())
        )


def _add_capacity_targets(model: PlanModel, inputs: Inputs) -> None:
    unit_mw = inputs.units_mw
    model.target_mw = _limits(inputs.each("target_mw"))
    model.share_mw = _limits(inputs.share_mw)

    @model.Constraint(list(model.target_mw))
    def meets_target(model: PlanModel, i: int, year: int) -> Relation:
        return model.installed_mw[i, year] / unit_mw[i] >= model.target_mw[i, year] / unit_mw[i]

    @model.Constraint(list(model.share_mw))
    def meets_share(model: PlanModel, year: int) -> Relation:
        total = sum(model.installed_mw[i, year] for i in model.technologies) / inputs.share_mw[year]
        limit = model.share_mw[year] / inputs.share_mw[year]
        return total >= limit if inputs.share_is_floor else total <= limit


def _add_energy_limits(model: PlanModel, inputs: Inputs) -> None:
    model.energy_target_mwh = _limits(inputs.energy_target_mwh)
    model.emissions_cap_t = _limits(inputs.emissions_cap_t)

    @model.Constraint(list(model.energy_target_mwh))
    def meets_energy_target(model: PlanModel, year: int) -> Relation:
        energy_mwh = sum(model.energy_mwh[i, year] for i in model.technologies)
        unit_mwh = inputs.energy_target_mwh[year]
        return energy_mwh / unit_mwh >= model.energy_target_mwh[year] / unit_mwh

    @model.Constraint(list(model.emissions_cap_t))
    def within_emissions_cap(model: PlanModel, year: int) -> Relation:
        emissions_t = sum(
            technology.emissions_t_per_mwh * model.energy_mwh[i, year]
            for i, technology in enumerate(inputs.technologies)
        )
        unit_t = inputs.emissions_unit_t[year]
        return emissions_t / unit_t <= model.emissions_cap_t[year] / unit_t


def _add_budget(model: PlanModel, inputs: Inputs) -> None:
    # Freed only to find how much more budget an impossible plan would need.
    model.budget_multiple = pyo.Var(bounds=(0, None))
    model.budget_multiple.fix(1)

    @model.Constraint(np.flatnonzero(~np.isnan(inputs.budget)).tolist())
    def within_budget(model: PlanModel, year: int) -> Relation:
        spending = sum(model.spending[i, year] for i in model.technologies)
        return spending / inputs.budget[year] <= model.budget_multiple


def _limits(limits: Array) -> pyo.Param:
    """The limits that apply. They are mutable, so that each can be moved a little to price it."""
    given = {
        index if len(index) > 1 else index[0]: float(limit)
        for index, limit in np.ndenumerate(limits)
        if not np.isnan(limit)
    }
    return pyo.Param(list(given), initialize=given, mutable=True)


def load_plan(model: PlanModel, inputs: Inputs, plan: Decisions) -> None:
    for variables, values_mw in ((model.size, plan.built_mw), (model.idle, plan.idle_mw)):
        for (i, year), variable in variables.items():
            variable.set_value(float(values_mw[i, year] / inputs.units_mw[i]), skip_validation=True)
    if inputs.operator:
        for year, cost in enumerate(inputs.operator.least_costs(inputs.installed_mw(plan.built_mw)).tolist()):
            model.operating_cost[year].set_value(cost / inputs.money_scale, skip_validation=True)


def read_plan(model: PlanModel, inputs: Inputs, *, snap: float = 0.0) -> Decisions:
    """Capacities within the share `snap` of a limit are moved onto it, since Ipopt stops just short."""
    built_mw, idle_mw = np.zeros((2, *inputs.least_mw.shape))
    for variables, values_mw in ((model.size, built_mw), (model.idle, idle_mw)):
        for (i, year), variable in variables.items():
            values_mw[i, year] = (variable.value or 0) * inputs.units_mw[i]
    snap_mw = snap * np.maximum(built_mw, 0.01 * inputs.units_mw[:, None])
    for year in range(1, len(inputs.years)):
        level = built_mw[:, year] - built_mw[:, year - 1] < snap_mw[:, year]
        built_mw[level, year] = built_mw[level, year - 1]
    built_mw = np.maximum.accumulate(_snapped(built_mw, inputs.least_mw, inputs.most_mw, snap_mw), axis=1)
    return Decisions(built_mw, _snapped(idle_mw, 0, inputs.installed_mw(built_mw), snap_mw) * inputs.may_idle)


def _snapped(values: Array, least: Array | float, most: Array, within: Array) -> Array:
    values = np.where(values > most - within, most, values)
    return np.where(values < least + within, least, values)
