"""Sizes and flows, as a method finds them and as they are published."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import accumulate
from typing import Any

import numpy as np

from models.microgrid.problem import ENERGY, GRID, POWER, Problem, Vector


@dataclass(frozen=True, kw_only=True)
class Plan:
    """The first three flows are sources × steps, and the others have a value for each step."""

    solver: str
    objective: float
    bound: float
    sizes: Mapping[str, float]
    to_load: Vector
    to_battery: Vector
    to_grid: Vector
    discharge: Vector
    stored: Vector
    unserved: Vector


def generated_kw(plan: Plan, problem: Problem) -> Vector:
    to_ac, to_dc = np.array([(source.to_ac, source.to_dc) for source in problem.sources.values()]).T
    return (plan.to_load + plan.to_grid) / to_ac[:, None] + plan.to_battery / to_dc[:, None]


def simplest(plan: Plan, problem: Problem) -> Plan:
    """Of the plans that cost the same as this one, that with no idle circulation and no idle capacity.

    A linear model is indifferent to waste that is free, such as passing spare sunshine through the battery.
    """
    plan = _without_noise(_without_tie_break(plan, problem), problem)
    return _without_idle_capacity(_without_round_trips(_without_cycling(plan, problem), problem), problem)


def stored_by_source(plan: Plan, problem: Problem) -> tuple[Vector, Vector]:
    """The battery's content and discharge by source, if it gives up the mixture that it holds.

    Over a closed cycle each source gets back what it put in, so no choice of mixture changes the income.
    """
    gains = problem.battery.charge_efficiency * plan.to_battery * problem.hours
    drawn = _ratio(plan.discharge * problem.hours, plan.stored).clip(max=1)
    stored = np.zeros_like(gains)
    for cycle in problem.cycles:
        from_empty = np.roll(cycle, -int(plan.stored[cycle].argmin()))
        for content, gain in zip(stored, gains, strict=True):
            moves = zip((1 - drawn[from_empty]).tolist(), gain[from_empty].tolist(), strict=True)
            levels = accumulate(moves, lambda level, move: level * move[0] + move[1], initial=0.0)
            content[from_empty] = np.fromiter(levels, float, len(cycle))
    return stored, stored * drawn / problem.hours


def _without_tie_break(plan: Plan, problem: Problem) -> Plan:
    prices = problem.tie_break_per_kwh * problem.present_years * problem.hours_per_year
    paid, most = prices @ plan.unserved, problem.max_unserved_share * (prices @ problem.load_kw)
    return replace(plan, objective=float(plan.objective - paid), bound=float(plan.bound - most))


def _without_noise(plan: Plan, problem: Problem) -> Plan:
    noise_kw = 1e-10 * problem.load_kw.max()
    flows = {name: value for name, value in vars(plan).items() if isinstance(value, np.ndarray)}
    cleaned: dict[str, Any] = {name: np.where(flow > noise_kw, flow, 0.0) for name, flow in flows.items()}
    return replace(plan, **cleaned)


def _without_cycling(plan: Plan, problem: Problem) -> Plan:
    """Send straight to the load whatever enters and leaves the battery in one step."""
    gain = problem.battery.charge_efficiency * plan.to_battery.sum(axis=0)
    passing = np.minimum(gain, plan.discharge)
    diverted = plan.to_battery * _ratio(passing, gain)
    arriving = diverted * problem.battery.charge_efficiency * problem.delivery_efficiency
    return replace(
        plan,
        to_load=plan.to_load + arriving,
        to_battery=plan.to_battery - diverted,
        discharge=plan.discharge - passing,
    )


def _without_round_trips(plan: Plan, problem: Problem) -> Plan:
    """Use exports in place of imports wherever that loses nothing."""
    if not plan.to_grid.any():
        return plan
    grid = list(problem.sources).index(GRID)
    margin = problem.export_price_per_kwh - problem.sources[GRID].cost_per_kwh
    to_load, to_battery, to_grid = plan.to_load.copy(), plan.to_battery.copy(), plan.to_grid.copy()
    for plant in np.flatnonzero(to_grid.any(axis=1)):
        for flow, conversion in ((to_load, 1.0), (to_battery, problem.inverter_efficiency)):
            kept = np.minimum(to_grid[plant], flow[grid] / conversion) * (margin <= 0)
            to_grid[plant] -= kept
            flow[plant] += kept * conversion
            flow[grid] -= kept * conversion
    return _without_noise(replace(plan, to_load=to_load, to_battery=to_battery, to_grid=to_grid), problem)


def _without_idle_capacity(plan: Plan, problem: Problem) -> Plan:
    """Drop charge that is never drawn, and shrink to what is used any size that costs nothing."""
    stored = plan.stored.copy()
    for cycle in problem.cycles:
        stored[cycle] -= stored[cycle].min()
    flows = zip(problem.sources.items(), generated_kw(plan, problem), strict=True)
    used = {name: _ratio(output, source.capacity_factor).max() for (name, source), output in flows}
    used[GRID] = max(used.get(GRID, 0), plan.to_grid.sum(axis=0).max())
    used[ENERGY] = stored.max() / problem.battery.depth_of_discharge
    used[POWER] = max(plan.to_battery.sum(axis=0).max(), plan.discharge.max())
    sizes = {
        name: float(np.clip(plan.sizes[name] if size.cost else used[name], size.least, size.most)) + 0.0
        for name, size in problem.sizes.items()
    }
    return replace(plan, stored=stored, sizes=sizes)


def _ratio(part: Vector, whole: Vector) -> Vector:
    return np.divide(part, whole, out=np.zeros_like(part), where=whole > 0)
