"""The sizing model in one piece. Powers are in kW, and the battery's content is in kWh."""

import math

import numpy as np
import pyomo.environ as pyo

from models.microgrid.plan import Plan
from models.microgrid.problem import ENERGY, GRID, POWER, Problem
from models.solvers.highs_pyomo import solve_with_highs


def solve_in_one_piece(problem: Problem, *, time_limit_s: float) -> Plan:
    model = build_model(problem)
    options = {"user_objective_scale": round(math.log2(problem.objective_scale))}
    solution = solve_with_highs(model, time_limit_s=time_limit_s, options=options)

    def values(variable: pyo.Var) -> np.ndarray:
        return np.array([[variable[name, step].value for step in model.steps] for name in model.sources])

    return Plan(
        solver="HiGHS",
        objective=solution.objective,
        bound=solution.bound,
        sizes={name: model.size[name].value for name in problem.sizes},
        to_load=values(model.to_load),
        to_battery=values(model.to_battery),
        to_grid=values(model.to_grid),
        discharge=values(model.discharge).sum(axis=0),
        stored=values(model.stored).sum(axis=0),
        unserved=np.array([model.unserved[step].value for step in model.steps]),
    )


def build_model(problem: Problem) -> pyo.ConcreteModel:
    model = pyo.ConcreteModel()
    _add_decisions(model, problem)
    _add_supply(model, problem)
    _add_battery(model, problem)
    _add_exports(model, problem)
    _add_yearly_limits(model, problem)
    _add_objective(model, problem)
    return model


def _add_decisions(model: pyo.ConcreteModel, problem: Problem) -> None:
    sizes = problem.sizes
    model.sources = pyo.Set(initialize=list(problem.sources))
    model.steps = pyo.RangeSet(0, len(problem.steps) - 1)
    model.size = pyo.Var(list(sizes), bounds={name: (size.least, size.most) for name, size in sizes.items()})
    model.to_load = pyo.Var(model.sources, model.steps, within=pyo.NonNegativeReals, doc="AC")
    model.to_grid = pyo.Var(model.sources, model.steps, within=pyo.NonNegativeReals, doc="AC")
    model.to_battery = pyo.Var(model.sources, model.steps, within=pyo.NonNegativeReals, doc="DC, before loss")
    model.discharge = pyo.Var(model.sources, model.steps, within=pyo.NonNegativeReals, doc="Before losses")
    model.stored = pyo.Var(model.sources, model.steps, within=pyo.NonNegativeReals, doc="As the step starts")
    model.unserved = pyo.Var(model.steps, bounds=lambda _, step: (0, problem.load_kw[step]))


def _add_supply(model: pyo.ConcreteModel, problem: Problem) -> None:
    @model.Expression(model.sources, model.steps)
    def generated(model: pyo.Model, name: str, step: int) -> pyo.Expression:
        source = problem.sources[name]
        as_ac = model.to_load[name, step] + model.to_grid[name, step]
        return as_ac / source.to_ac + model.to_battery[name, step] / source.to_dc

    @model.Expression(model.sources, model.steps)
    def delivered(model: pyo.Model, name: str, step: int) -> pyo.Expression:
        return model.to_load[name, step] + problem.delivery_efficiency * model.discharge[name, step]

    @model.Constraint(model.sources, model.steps)
    def within_output(model: pyo.Model, name: str, step: int) -> pyo.Expression:
        return model.generated[name, step] <= problem.sources[name].capacity_factor[step] * model.size[name]

    @model.Constraint(model.steps)
    def load_is_met(model: pyo.Model, step: int) -> pyo.Expression:
        served = sum(model.delivered[name, step] for name in model.sources)
        return served + model.unserved[step] == problem.load_kw[step]


def _add_battery(model: pyo.ConcreteModel, problem: Problem) -> None:
    battery = problem.battery

    @model.Constraint(model.sources, model.steps)
    def carried_over(model: pyo.Model, name: str, step: int) -> pyo.Expression:
        gain_kw = battery.charge_efficiency * model.to_battery[name, step] - model.discharge[name, step]
        next_kwh = model.stored[name, problem.following[step]]
        return next_kwh == model.stored[name, step] + problem.hours[step] * gain_kw

    @model.Constraint(model.steps)
    def within_usable_energy(model: pyo.Model, step: int) -> pyo.Expression:
        usable_kwh = battery.depth_of_discharge * model.size[ENERGY]
        return sum(model.stored[name, step] for name in model.sources) <= usable_kwh

    @model.Constraint(model.steps)
    def within_charging_power(model: pyo.Model, step: int) -> pyo.Expression:
        return sum(model.to_battery[name, step] for name in model.sources) <= model.size[POWER]

    @model.Constraint(model.steps)
    def within_discharging_power(model: pyo.Model, step: int) -> pyo.Expression:
        limit_kw = model.size[POWER] if problem.may_discharge[step] else 0
        return sum(model.discharge[name, step] for name in model.sources) <= limit_kw


def _add_exports(model: pyo.ConcreteModel, problem: Problem) -> None:
    exporters = [name for name, source in problem.sources.items() if source.exports]
    for (name, _), to_grid in model.to_grid.items():
        if name not in exporters:
            to_grid.fix(0)

    @model.Constraint(model.steps if exporters else [])
    def within_connection(model: pyo.Model, step: int) -> pyo.Expression:
        return sum(model.to_grid[name, step] for name in exporters) <= model.size[GRID]

    @model.Constraint(model.steps if exporters and math.isfinite(problem.max_export_kw) else [])
    def within_export_limit(model: pyo.Model, step: int) -> pyo.Expression:
        return sum(model.to_grid[name, step] for name in exporters) <= problem.max_export_kw


def _add_yearly_limits(model: pyo.ConcreteModel, problem: Problem) -> None:
    limited = [name for name, source in problem.sources.items() if math.isfinite(source.max_kwh_per_year)]
    weights = problem.hours_per_year
    model.years = pyo.RangeSet(0, len(problem.years) - 1)

    @model.Constraint(limited, model.years)
    def within_fuel(model: pyo.Model, name: str, year: int) -> pyo.Expression:
        steps = problem.years[year]
        generated = sum(weights[step] * model.generated[name, step] for step in steps)
        return generated <= problem.sources[name].max_kwh_per_year * problem.share_of_time(steps)

    @model.Constraint(model.years)
    def within_unserved_share(model: pyo.Model, year: int) -> pyo.Expression:
        steps = problem.years[year]
        unserved = sum(weights[step] * model.unserved[step] for step in steps)
        return unserved <= problem.max_unserved_share * (weights[steps] @ problem.load_kw[steps])


def _add_objective(model: pyo.ConcreteModel, problem: Problem) -> None:
    def cost_per_hour(step: int) -> pyo.Expression:
        return (problem.unserved_price_per_kwh + problem.tie_break_per_kwh) * model.unserved[step] + sum(
            source.cost_per_kwh[step] * model.generated[name, step]
            - source.tariff_per_kwh * model.delivered[name, step]
            - problem.export_price_per_kwh[step] * model.to_grid[name, step]
            for name, source in problem.sources.items()
        )

    building = sum(size.cost * model.size[name] for name, size in problem.sizes.items())
    yearly = sum(problem.hours_per_year[step] * cost_per_hour(step) for step in model.steps)
    model.net_present_cost = pyo.Objective(expr=building + problem.present_years * yearly)
