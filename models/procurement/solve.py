"""Solve the purchases, once it is known that the plants can reach the renewable share."""

from dataclasses import replace

import numpy as np

from models.common.errors import SolveError
from models.procurement.derive.parameters import Parameters
from models.procurement.system import build_system, purchases_kw
from models.solvers.highs import InfeasibleError
from models.system.operation import Operation
from models.system.solve.choose import Method, conflicting_limits, solve

METHODS: dict[str, Method] = {"auto": "auto", "pyomo": "whole", "fast": "decomposed"}


class UnreachableShareError(SolveError):
    """The plants cannot deliver `min_renewable_share`, or meet the user's limits."""


def solve_purchases(parameters: Parameters) -> Operation:
    settings = parameters.settings
    system = build_system(_with_reachable_share(parameters) if parameters.least_renewable_kwh else parameters)
    try:
        return solve(system, time_limit_s=settings.time_limit_s, method=METHODS[settings.solver])
    except InfeasibleError as error:
        raise UnreachableShareError(conflicting_limits(system, settings.time_limit_s) or error) from None


def _with_reachable_share(parameters: Parameters) -> Parameters:
    """A share at the very limit is eased by a hair, as interior-point methods need some room."""
    settings = parameters.settings
    reachable = _most_renewable_share(parameters)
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


def _most_renewable_share(parameters: Parameters) -> float:
    """The share bought when the plants are free and the utility is not."""
    settings, intervals = parameters.settings, parameters.intervals
    free = dict.fromkeys(("cost_per_kwh", "quadratic_per_kw2_h", "wheeling_per_kwh"), 0.0)
    plants = {name: plant.model_copy(update=free) for name, plant in settings.plants.items()}
    waived = dict.fromkeys(("energy_per_kwh", "demand_per_kva_month", "min_renewable_share"), 0.0)
    greedy = Parameters(
        replace(intervals, price_per_kwh=np.ones_like(intervals.hours)),
        settings.model_copy(update={"plants": plants, "limits": {}, "exports": "ignore", **waived}),
    )
    operation = solve(build_system(greedy), time_limit_s=settings.time_limit_s, method="decomposed")
    renewable_kw = purchases_kw(operation, greedy) @ parameters.delivered
    return float(
        parameters.hours @ renewable_kw.sum(axis=1) / (parameters.hours @ parameters.load_kw.sum(axis=1))
    )
