"""Choose a method, and say why a least renewable share cannot be met before any solver tries."""

from dataclasses import replace

import numpy as np

from models.common.errors import SolveError
from models.procurement.decomposed import solve_decomposed
from models.procurement.model import solve_with_ipopt
from models.procurement.problem import Problem, Solution

LARGEST_FOR_IPOPT = 7_000
"""Purchases. The paper's model has 6,288 variables."""
NEGLIGIBLE_SHARE = 1e-9


class UnreachableShareError(SolveError):
    """The plants cannot deliver `min_renewable_share`."""


def optimise(problem: Problem) -> Solution:
    if problem.least_renewable_kwh:
        problem = _with_reachable_share(problem)
    solver = problem.settings.solver
    use_ipopt = solver == "pyomo" or (solver == "auto" and problem.most_kw.size <= LARGEST_FOR_IPOPT)
    solution = solve_with_ipopt(problem) if use_ipopt and problem.most_kw.any() else solve_decomposed(problem)
    # An interior-point method stops just short of 0.
    bought_kw = np.where(solution.bought_kw > NEGLIGIBLE_SHARE * problem.most_kw, solution.bought_kw, 0)
    return replace(solution, bought_kw=bought_kw)


def _with_reachable_share(problem: Problem) -> Problem:
    """A share at the very limit is eased by a hair, as interior-point methods need some room."""
    settings = problem.settings
    reachable = _most_renewable_share(problem)
    if settings.min_renewable_share > reachable * (1 + 1e-7):
        limits = ["the plants' capacity and availability", f"max_plant_share = {settings.max_plant_share:g}"]
        limits += [f"the fuel of {name}" for name, p in settings.plants.items() if p.fuel_stock_t is not None]
        raise UnreachableShareError(
            f"min_renewable_share = {settings.min_renewable_share:g} cannot be met: at most "
            f"{np.floor(reachable * 1e4 + 1e-3) / 1e4:g} of the load can come from the plants, given "
            f"{' and '.join(limits)}. Lower it, or ease those limits."
        )
    share = min(settings.min_renewable_share, reachable * (1 - 1e-8))
    return replace(problem, settings=settings.model_copy(update={"min_renewable_share": share}))


def _most_renewable_share(problem: Problem) -> float:
    """The share bought when the plants are free and the utility is not."""
    settings, timeline = problem.settings, problem.timeline
    free = dict.fromkeys(("cost_per_kwh", "quadratic_per_kw2_h", "wheeling_per_kwh"), 0.0)
    plants = {name: plant.model_copy(update=free) for name, plant in settings.plants.items()}
    waived = dict.fromkeys(("energy_per_kwh", "demand_per_kva_month", "min_renewable_share"), 0.0)
    greedy = Problem(
        replace(timeline, price_per_kwh=np.ones_like(timeline.hours)),
        settings.model_copy(update={"plants": plants, **waived}),
    )
    renewable_kw = solve_decomposed(greedy).bought_kw @ problem.delivered
    return float(problem.hours @ renewable_kw.sum(axis=1) / (problem.hours @ problem.load_kw.sum(axis=1)))
