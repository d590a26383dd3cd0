"""Solve the model with Ipopt, or in parts with PIQP, and prove a bound from the duals."""

import time
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from pyomo.common.gc_manager import PauseGC
from scipy import sparse

from models.common.errors import SolveError
from models.procurement import model as procurement
from models.procurement.billing import optimal_items
from models.procurement.derive.parameters import TIE_BREAK, Parameters
from models.procurement.methods.decomposition import solve_in_parts
from models.procurement.methods.repeated_block import append_copies
from models.solvers.highs import LinearProgram, Vector
from models.solvers.ipopt import IpoptError, IpoptProblem
from models.solvers.matrices import CompiledModel, compile_model
from models.utility_tariff.search import Attempt, is_proven, least_cost

LARGEST_FOR_IPOPT = 7_000
"""Variables. The paper's size, 24 hours of 22 consumers and 11 plants, has 6,600."""
NEGLIGIBLE_SHARE = 1e-9


class UnreachableShareError(SolveError):
    """The plants cannot deliver `min_renewable_share`."""


@dataclass(frozen=True, kw_only=True)
class Solution:
    solver: str
    status: str
    bought_kw: np.ndarray
    """Intervals × consumers × plants, as sent out by the plant."""
    avoided_per_kwh: np.ndarray
    """Intervals × consumers: what one more kWh delivered would save."""
    cost: float
    """The model's objective, with the tie-break term."""
    bound: float
    """No schedule has a lower objective."""
    max_violation: float
    """The largest relative breach of any constraint of the model."""
    is_convex: bool
    """If not, `cost` is the schedule's true cost, and `bound` may lie well below it."""


def solve(parameters: Parameters) -> Solution:
    deadline = time.monotonic() + parameters.settings.time_limit_s
    if parameters.least_renewable_kwh:
        parameters = _with_reachable_share(parameters, deadline)
    relaxed = _solve_model(parameters, deadline)
    return relaxed if relaxed.is_convex else _search(parameters, relaxed, deadline)


def _search(parameters: Parameters, relaxed: Solution, deadline: float) -> Solution:
    """Improve on the relaxation's schedule by local search. A plan is a draw from the utility and its solution."""

    def attempt(plan: tuple[np.ndarray, Solution] | None) -> Attempt[tuple[np.ndarray, Solution]]:
        solution = relaxed if plan is None else _solve_model(parameters, deadline, plan[0])
        bought_kw = solution.bought_kw
        cost = optimal_items(parameters, bought_kw)["cost"].sum() + parameters.tie_break_cost(bought_kw)
        return Attempt(
            plan=(parameters.utility_kw(bought_kw), solution), model_cost=solution.bound, true_cost=cost
        )

    best, bound = least_cost(attempt, [(parameters.least_utility_kw, relaxed), (parameters.load_kw, relaxed)])
    status = best.plan[1].status if is_proven(best.true_cost, bound) else "local_optimum"
    return replace(best.plan[1], status=status, cost=best.true_cost, bound=bound, is_convex=False)


def _solve_model(parameters: Parameters, deadline: float, around_kw: np.ndarray | None = None) -> Solution:
    count, consumers, plants = parameters.shape
    is_small = count * (consumers * plants + consumers + plants) <= LARGEST_FOR_IPOPT
    use_ipopt = {"pyomo": True, "auto": is_small and not parameters.schedules, "fast": False}[
        parameters.settings.solver
    ]
    use_ipopt = use_ipopt and bool(parameters.most_kw.any())
    with PauseGC():
        model = procurement.build_model(parameters, around_kw)
        for t in model.intervals if use_ipopt else ():
            model.interval[t].activate()  # The first use of a block makes it.
        procurement.add_objective(model, parameters)
        compiled = compile_model(model)
    program, hessian, bought = _with_all_intervals(model, compiled, parameters)
    if use_ipopt:
        x, duals, status = _solve_with_ipopt(model, compiled, parameters)
    else:
        x, duals, status = solve_in_parts(program, hessian, deadline)
    in_interval = np.ones(len(duals))
    in_interval[: len(compiled.constraints)] = [
        row.parent_block().parent_component() is model.interval for row in compiled.constraints
    ]
    avoided = ((duals * in_interval) @ program.matrix)[compiled.columns(model.utility_kw.values())]
    cost = float(program.offset + program.cost @ x + x @ hessian @ x / 2)
    return Solution(
        solver="ipopt" if use_ipopt else "decomposed",
        status=status,
        # An interior-point method stops just short of 0.
        bought_kw=np.where(x[bought] > NEGLIGIBLE_SHARE * parameters.most_kw, x[bought], 0),
        avoided_per_kwh=avoided.reshape(count, -1) / parameters.hours[:, None],
        cost=cost,
        bound=cost - _duality_gap(program, hessian, x, duals),
        max_violation=_max_violation(program, x),
        is_convex=model.is_convex,
    )


def _with_all_intervals(
    model: Any, compiled: CompiledModel, parameters: Parameters
) -> tuple[LinearProgram, sparse.csc_array, np.ndarray]:
    """Add the intervals that have no block yet. Return the program, its Hessian and the purchases' columns."""
    program, count = compiled.program, parameters.shape[0]
    hessian = sparse.csc_array((len(program.cost),) * 2) if compiled.hessian is None else compiled.hessian
    bought = np.zeros((count, parameters.most_kw[0].size), int)
    for t, block in model.interval.items():
        bought[t] = compiled.columns(block.bought_kw.values())
    if rest := [t for t in model.intervals if t not in model.interval]:
        totals = (model.utility_kw, model.output_kw)
        program, hessian, columns = append_copies(
            *(program, hessian, partial(procurement.add_interval, parameters=parameters)),
            data={name: values[rest] for name, values in procurement.interval_data(parameters).items()},
            links={total.name: compiled.columns(total.values()).reshape(count, -1)[rest] for total in totals},
        )
        bought[rest] = columns["bought_kw"]
    return program, hessian, bought.reshape(parameters.shape)


def _solve_with_ipopt(
    model: Any, compiled: CompiledModel, parameters: Parameters
) -> tuple[Vector, Vector, str]:
    program = compiled.program
    for row in np.flatnonzero(abs(program.matrix) @ (program.upper > program.lower) == 0).tolist():
        compiled.constraints[row].deactivate()  # A row with no free variable makes the Jacobian singular.
    # Scaled so that the tie-break, a millionth of the cost, is still solved to several digits.
    scaling = 1e-3 / (TIE_BREAK * parameters.typical_per_kwh * float(parameters.hours.mean()))
    options: dict[str, str | float] = {
        "obj_scaling_factor": scaling,
        "nlp_scaling_method": "none",
        "compl_inf_tol": 1e-11 * float(parameters.load_kw.mean()) / scaling,
        "mu_min": 1e-16,
        "mu_strategy": "adaptive",
        "max_wall_time": float(parameters.settings.time_limit_s),
        **dict.fromkeys(("hessian_constant", "jac_c_constant", "jac_d_constant"), "yes"),
    }
    try:
        result = IpoptProblem(model).solve(options)
    except IpoptError as error:
        remedy = "Raise time_limit_s" if error.status == "time_limit" else "Check the units of the rates"
        raise SolveError(f'Ipopt stopped ({error.status}). {remedy}, or set solver = "fast".') from error
    duals = [result.duals.get(row, 0.0) for row in compiled.constraints]
    return np.array([variable.value for variable in compiled.variables]), np.array(duals), result.status


def _duality_gap(program: LinearProgram, hessian: sparse.csc_array, x: Vector, duals: Vector) -> float:
    """The most that any other point could save. By convexity and weak duality, it holds for any duals."""
    limits = np.where(duals > 0, program.row_lower, program.row_upper)
    duals, limits = np.where(np.isfinite(limits), [duals, limits], 0)
    reduced = program.cost + hessian @ x - duals @ program.matrix
    best = np.where(reduced > 0, program.lower, program.upper)
    best = np.where(np.isfinite(best), best, x - np.sign(reduced) * (1 + abs(x)))
    return float(reduced @ (x - best) + duals @ (program.matrix @ x - limits))


def _max_violation(program: LinearProgram, x: Vector) -> float:
    activity, size = program.matrix @ x, np.maximum(abs(program.matrix) @ abs(x), 1)
    of_rows = np.maximum(program.row_lower - activity, activity - program.row_upper) / size
    of_bounds = np.maximum(program.lower - x, x - program.upper) / np.maximum(abs(x), 1)
    return float(np.max(np.append(of_rows, of_bounds), initial=0))


def _with_reachable_share(parameters: Parameters, deadline: float) -> Parameters:
    """A share at the very limit is eased by a hair, as interior-point methods need some room."""
    settings = parameters.settings
    reachable = _most_renewable_share(parameters, deadline)
    if settings.min_renewable_share > reachable * (1 + 1e-7):
        limits = ["the plants' capacity and availability", f"max_plant_share = {settings.max_plant_share:g}"]
        limits += [f"the fuel of {name}" for name, p in settings.plants.items() if p.fuel_stock_t is not None]
        raise UnreachableShareError(
            f"min_renewable_share = {settings.min_renewable_share:g} cannot be met: at most "
            f"{np.floor(reachable * 1e4 + 1e-3) / 1e4:g} of the load can come from the plants, given "
            f"{' and '.join(limits)}. Lower it, or ease those limits."
        )
    share = min(settings.min_renewable_share, reachable * (1 - 1e-8))
    return replace(parameters, settings=settings.model_copy(update={"min_renewable_share": share}))


def _most_renewable_share(parameters: Parameters, deadline: float) -> float:
    """The share bought when the plants are free and the utility is not."""
    settings, intervals = parameters.settings, parameters.intervals
    free = dict.fromkeys(("cost_per_kwh", "quadratic_per_kw2_h", "wheeling_per_kwh"), 0.0)
    plants = {name: plant.model_copy(update=free) for name, plant in settings.plants.items()}
    waived = dict.fromkeys(("energy_per_kwh", "demand_per_kva_month", "min_renewable_share"), 0.0)
    greedy = Parameters(
        replace(intervals, price_per_kwh=np.ones_like(intervals.hours)),
        settings.model_copy(update={"plants": plants, "solver": "fast", "exports": "ignore", **waived}),
    )
    renewable_kw = _solve_model(greedy, deadline).bought_kw @ parameters.delivered
    return float(
        parameters.hours @ renewable_kw.sum(axis=1) / (parameters.hours @ parameters.load_kw.sum(axis=1))
    )
