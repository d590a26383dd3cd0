"""The Pyomo model, and its solution by Ipopt."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pyomo.environ as pyo

from models.common.errors import SolveError
from models.procurement.problem import TIE_BREAK, Problem, Solution
from models.solvers.ipopt import IpoptError, IpoptProblem


def build_model(problem: Problem) -> Any:
    model = pyo.ConcreteModel("procurement")
    model.intervals, model.consumers, model.plants = (pyo.RangeSet(0, size - 1) for size in problem.shape)
    model.months = pyo.RangeSet(0, int(problem.month.max()))
    model.metered_periods = pyo.Set(initialize=np.flatnonzero(problem.peak_per_kw).tolist())
    _add_supply(model, problem)
    _add_limits(model, problem)
    _add_cost(model, problem)
    return model


def _add_supply(model: Any, problem: Problem) -> None:
    model.bought_kw = pyo.Var(model.intervals, model.consumers, model.plants, bounds=(0, None), initialize=0)
    model.peak_kw = pyo.Var(model.metered_periods, model.consumers, bounds=(0, None), initialize=0)
    for index in np.argwhere(problem.most_kw == 0).tolist():
        model.bought_kw[tuple(index)].fix(0)

    @model.Expression(model.intervals, model.plants)
    def output_kw(model: Any, t: int, p: int) -> Any:
        return sum(model.bought_kw[t, c, p] for c in model.consumers)

    @model.Expression(model.intervals, model.consumers)
    def renewable_kw(model: Any, t: int, c: int) -> Any:
        return sum(problem.delivered[p] * model.bought_kw[t, c, p] for p in model.plants)

    @model.Expression(model.intervals, model.consumers)
    def utility_kw(model: Any, t: int, c: int) -> Any:
        return problem.load_kw[t, c] - model.renewable_kw[t, c]


def _add_limits(model: Any, problem: Problem) -> None:
    hours, can_buy = problem.hours, problem.most_kw > 0

    @model.Constraint(model.intervals, model.consumers)
    def within_share(model: Any, t: int, c: int) -> Any:
        if not can_buy[t, c].any():
            return pyo.Constraint.Skip
        return model.renewable_kw[t, c] <= problem.share_limit_kw[t, c]

    @model.Constraint(model.intervals, model.plants)
    def within_capacity(model: Any, t: int, p: int) -> Any:
        if not problem.capacity_can_bind[t, p]:
            return pyo.Constraint.Skip
        return model.output_kw[t, p] <= problem.available_kw[t, p]

    @model.Constraint(model.intervals, model.consumers)
    def under_peak(model: Any, t: int, c: int) -> Any:
        if problem.period[t] not in model.metered_periods or problem.load_kw[t, c] == 0:
            return pyo.Constraint.Skip
        return model.utility_kw[t, c] - model.peak_kw[problem.period[t], c] <= 0

    @model.Constraint(model.months, model.plants)
    def within_fuel(model: Any, m: int, p: int) -> Any:
        if not 0 < problem.fuel_limit_kwh[m, p] < np.inf:
            return pyo.Constraint.Skip
        so_far = np.flatnonzero(problem.month <= m)
        return sum(hours[t] * model.output_kw[t, p] for t in so_far) <= problem.fuel_limit_kwh[m, p]

    if problem.least_renewable_kwh:
        renewable_kwh = sum(hours[t] * power_kw for (t, _), power_kw in model.renewable_kw.items())
        model.enough_renewable = pyo.Constraint(expr=renewable_kwh >= problem.least_renewable_kwh)


def _add_cost(model: Any, problem: Problem) -> None:
    @model.Expression(model.intervals)
    def utility_per_h(model: Any, t: int) -> Any:
        return problem.utility_per_kwh[t] * sum(model.utility_kw[t, c] for c in model.consumers)

    @model.Expression(model.intervals, model.plants)
    def plant_per_h(model: Any, t: int, p: int) -> Any:
        cost = problem.plant_per_kwh[p] * model.output_kw[t, p] + problem.fixed_per_h[t, p]
        if problem.total_quadratic[p]:
            return cost + problem.total_quadratic[p] * model.output_kw[t, p] ** 2
        return cost + sum(problem.pair_quadratic[p] * model.bought_kw[t, c, p] ** 2 for c in model.consumers)

    running = sum(problem.hours[t] * cost for t, cost in model.utility_per_h.items())
    running += sum(problem.hours[t] * cost for (t, _), cost in model.plant_per_h.items())
    demand = sum(problem.peak_per_kw[k] * peak_kw for (k, _), peak_kw in model.peak_kw.items())
    fair_share = sum(
        problem.hours[index[0]] * problem.fair_share_per_kw2_h[index] * power_kw**2
        for index, power_kw in model.bought_kw.items()
    )
    model.cost = pyo.Objective(expr=running + demand + fair_share)


def solve_with_ipopt(problem: Problem) -> Solution:
    model = build_model(problem)
    try:
        result = IpoptProblem(model).solve(_ipopt_options(problem))
    except IpoptError as error:
        remedy = "Raise time_limit_s" if error.status == "time_limit" else "Check the units of the rates"
        raise SolveError(f'Ipopt stopped ({error.status}). {remedy}, or set solver = "fast".') from error
    intervals, consumers, plants = problem.shape
    hours = problem.hours[:, None]
    fuel = _savings(model.within_fuel, result.duals, problem.fuel_limit_kwh.shape)
    return Solution(
        solver="ipopt",
        status=result.status,
        cost=result.objective,
        bought_kw=np.reshape([variable.value for variable in model.bought_kw.values()], problem.shape),
        share_price=_savings(model.within_share, result.duals, (intervals, consumers)) / hours,
        peak_price=_savings(model.under_peak, result.duals, (intervals, consumers)) / hours,
        capacity_price=_savings(model.within_capacity, result.duals, (intervals, plants)) / hours,
        fuel_price=fuel,
        renewable_price=abs(result.duals[model.enough_renewable]) if problem.least_renewable_kwh else 0,
    )


def _ipopt_options(problem: Problem) -> dict[str, str | float]:
    """Scaled so that the fair-share term, a millionth of the cost, is still solved to several digits."""
    scaling = 1e-3 / (TIE_BREAK * problem.typical_per_kwh * float(problem.hours.mean()))
    return {
        "obj_scaling_factor": scaling,
        "nlp_scaling_method": "none",
        "tol": 1e-9,
        "compl_inf_tol": 1e-11 * float(problem.load_kw.mean()) / scaling,
        "mu_min": 1e-16,
        "mu_strategy": "adaptive",
        "hessian_constant": "yes",
        "jac_d_constant": "yes",
        "max_wall_time": float(problem.settings.time_limit_s),
    }


def _savings(constraints: Any, duals: Mapping[Any, float], shape: tuple[int, ...]) -> np.ndarray:
    """What easing each limit by one unit would save; 0 where there is no limit."""
    savings = np.zeros(shape)
    for index, constraint in constraints.items():
        savings[index] = max(-duals[constraint], 0)
    return savings
