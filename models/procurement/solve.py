"""Solve the purchases, once it is known that the offers can reach the shares that must be matched."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from models.common.errors import SolveError
from models.procurement.derive.parameters import Parameters
from models.procurement.pool import with_ties_evened, without_traces
from models.procurement.system import annual_matching, build_system, hourly_matching
from models.solvers.highs import InfeasibleError
from models.system.component import Component
from models.system.components.meter import Meter
from models.system.limits import Limit
from models.system.model import Model
from models.system.operation import Operation
from models.system.solve.choose import Method, conflicting_limits, solve

METHODS: dict[str, Method] = {"auto": "auto", "pyomo": "whole", "fast": "decomposed"}


class UnreachableError(SolveError):
    """The offers cannot match a share of the load, or meet a limit."""


def solve_purchases(parameters: Parameters) -> Operation:
    settings = parameters.settings
    system = build_system(_with_reachable_shares(parameters))
    try:
        method = METHODS[settings.solver]
        operation = solve(system, time_limit_s=settings.time_limit_s, method=method, is_audited=True)
    except InfeasibleError as error:
        raise UnreachableError(conflicting_limits(system, settings.time_limit_s) or error) from None
    return with_ties_evened(without_traces(_netted(operation)), parameters)


def _netted(operation: Operation) -> Operation:
    """A meter bills only the net flow, so the solver is free to import and export at once."""
    flows = dict(operation.flows)
    for meter in operation.system.of_kind(Meter):
        if meter.exports:
            both_kw = np.minimum(flows[meter.imports], flows[meter.exports])
            flows |= {flow: flows[flow] - both_kw for flow in (meter.imports, meter.exports)}
    return replace(operation, flows=flows)


def _with_reachable_shares(parameters: Parameters) -> Parameters:
    """A share at the very limit is eased by a hair, as interior-point methods need some room."""
    settings, hours = parameters.settings, parameters.hours
    # What can surely be matched, unless fuel or the user's limits prevent it
    direct_kw = parameters.available_kw @ (parameters.delivered * ~parameters.is_financial)
    annual_kwh = hours @ parameters.available_kw @ ~parameters.on_demand
    hourly_kwh = hours @ np.minimum(direct_kw, parameters.share_limit_kw.sum(axis=1))
    is_limited = settings.limits or np.isfinite(parameters.fuel_limit_kwh).any()
    shares = {"min_annual_match_share": 0.0, "min_renewable_share": 0.0}
    for key, limit_of, sure_kwh in zip(
        shares, (annual_matching, hourly_matching), (annual_kwh, hourly_kwh), strict=True
    ):
        if not (wanted := getattr(settings, key)) or not parameters.load_kwh:
            continue
        reach = sure_kwh / parameters.load_kwh
        if is_limited or wanted > reach:
            reach = _reach(parameters.with_settings(**shares), limit_of)
        if wanted > reach * (1 + 1e-7):
            raise UnreachableError(_out_of_reach(parameters, key, reach))
        shares[key] = wanted if wanted == 1 and reach > 1 - 1e-9 else min(wanted, reach * (1 - 1e-8))
    return parameters.with_settings(**shares)


@dataclass(frozen=True, kw_only=True)
class _Goal(Component):
    """In place of all the costs that come before it, push a limit's sum as far as it will go."""

    name: str = "the goal"
    limit: Limit

    def add_to(self, model: Model) -> None:
        model.costs.clear()
        price = model.system.typical_price * (1 if self.limit.at_least is None else -1)
        for flow in self.limit.flow_weights:
            model.pay(price, model.flows[flow])
        for name, kwh_per_kw in self.limit.size_weights.items():
            model.pay_yearly(price * kwh_per_kw * model.sizes[name])


def _reach(parameters: Parameters, limit_of: Callable[[Parameters], Limit]) -> float:
    """The highest share that can be matched at any cost. Without bills, the consumers can be taken as one."""
    load_kw = parameters.load_kw.sum(axis=1, keepdims=True)
    intervals = replace(parameters.intervals, consumers=("the consumers",), load_kw=load_kw)
    no_bills = {"exports": "ignore", "demand_per_kva_month": 0, "max_cvar": None}
    as_one = Parameters(intervals, parameters.settings).with_settings(**no_bills)
    limit, system = limit_of(as_one), build_system(as_one)
    system = replace(system, rules=[*system.rules, _Goal(limit=limit)])
    try:
        operation = solve(system, time_limit_s=parameters.settings.time_limit_s)
    except InfeasibleError:  # The user's limits are at fault, and the study's own solve will name them.
        return np.inf
    share = limit.total(operation).item() / parameters.load_kwh
    return 1 - share if limit.at_least is None else share


def _out_of_reach(parameters: Parameters, key: str, reach: float) -> str:
    settings = parameters.settings
    limits = ["the plants' capacity and availability"]
    limits += [f"max_plant_share = {settings.max_plant_share:g}"] if settings.max_plant_share < 1 else []
    limits += [f"the fuel of {name}" for name, p in settings.plants.items() if p.fuel_stock_t is not None]
    limits += [f"limits.{name}" for name in settings.limits]
    is_hourly = key == "min_renewable_share"
    limits += [f"the size and losses of {name}" for name in settings.storage if is_hourly]
    return (
        f"{key} = {getattr(settings, key):g} cannot be met: at most {np.floor(reach * 1e4 + 1e-3) / 1e4:g} of "
        f"the load can {'come from' if is_hourly else 'be matched by'} the plants, given {' and '.join(limits)}. "
        f"Lower it, {'add storage, ' if is_hourly and not settings.storage else ''}or ease those limits."
    )
