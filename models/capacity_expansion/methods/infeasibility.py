"""Why no plan exists, in the planner's own terms."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np
import pyomo.environ as pyo

from models.capacity_expansion.inputs import Array, Inputs
from models.capacity_expansion.methods.multistart import NEAR_START
from models.capacity_expansion.model import build_model, load_plan
from models.common.errors import SolveError
from models.solvers.ipopt import IpoptError, IpoptProblem

ROUNDING = 1 + 1e-9
ROUNDING_UP = 1.0006
"""Keeps a figure sufficient when it is shown to four digits."""
BINDING = 1e-5


def refuse_conflicts(inputs: Inputs) -> None:
    """Raise every conflict among capacities. If there is none, only the budget can rule out a plan."""
    if conflicts := [*_targets_above_potential(inputs), *_share_out_of_reach(inputs)]:
        raise SolveError(" ".join(conflicts))


def _targets_above_potential(inputs: Inputs) -> Iterator[str]:
    for technology in inputs.technologies:
        for year in np.flatnonzero(technology.target_mw > technology.potential_mw * ROUNDING):
            target, potential = _apart(technology.target_mw[year], technology.potential_mw[year])
            yield (
                f"{technology.name}'s {inputs.years[year]} target of {target} MW is above its potential of "
                f"{potential} MW. Lower the target, or change technologies.{technology.name}.potential."
            )


def _share_out_of_reach(inputs: Inputs) -> Iterator[str]:
    possible_mw = sum(technology.potential_mw[-1] for technology in inputs.technologies)
    if inputs.share_is_floor and inputs.share_mw[-1] > possible_mw * ROUNDING:
        share, possible = _apart(inputs.share_mw[-1], possible_mw)
        yield (
            f"The renewable share needs {share} MW in {inputs.years[-1]}, but the potentials add up to "
            f"{possible} MW. Lower renewable_share, or raise a potential."
        )
    over = np.flatnonzero(inputs.least_mw.sum(axis=0) > inputs.share_mw * ROUNDING)
    if not inputs.share_is_floor and len(over):
        least_mw = inputs.least_mw[:, over[0]]
        least, share = _apart(least_mw.sum(), inputs.share_mw[over[0]])
        parts = ", ".join(f"{t.name} {mw:,.0f}" for t, mw in zip(inputs.technologies, least_mw, strict=True))
        yield (
            f"Existing capacity and targets come to {least} MW in {inputs.years[over[0]]} ({parts}), above "
            f"the renewable share's cap of {share} MW. Raise renewable_share, lower a target, or set "
            'share_rule = "final_floor".'
        )


def _apart(first: float, second: float) -> tuple[str, str]:
    """Two numbers with as few decimals as will show that they differ."""
    digits = next((n for n in range(9) if round(first, n) != round(second, n)), 9)
    return f"{first:,.{digits}f}", f"{second:,.{digits}f}"


def budget_conflict(inputs: Inputs, starts: list[Array], *, share_of_gdp: float, proved: bool) -> str:
    """Find the least multiple of the budget that allows a plan, and name the limits that hold it up."""
    model = build_model(inputs)
    model.cost.deactivate()
    scale = _multiple(inputs, starts[0])
    model.least_budget = pyo.Objective(expr=model.budget_multiple / scale)
    model.budget_multiple.unfix()
    ipopt, found = IpoptProblem(model), []
    for start in starts:
        load_plan(model, inputs, start)
        model.budget_multiple.set_value(_multiple(inputs, start))
        with suppress(IpoptError):
            found.append(ipopt.solve(NEAR_START))
    verdict = "No plan fits the budget" if proved else "No plan within the budget was found"
    if not found:
        return f"{verdict}. Raise investment_share_of_gdp, or lower the targets."
    best = min(found, key=lambda result: result.objective)
    demands = [
        f"{inputs.technologies[i].name}'s {inputs.years[year]} target of {model.target_mw[i, year].value:,.0f} MW"
        for (i, year), limit in model.meets_target.items()
        if best.duals[limit] > BINDING
    ]
    if inputs.share_is_floor and any(best.duals[limit] > BINDING for limit in model.meets_share.values()):
        demands.append(f"the renewable share of {inputs.share_mw[-1]:,.0f} MW in {inputs.years[-1]}")
    multiple = best.objective * scale
    return (
        f"{verdict}: meeting {' and '.join(demands) or 'the targets'} takes {multiple:.4g} times "
        f"as much. Raise investment_share_of_gdp from {share_of_gdp:g} to "
        f"{multiple * share_of_gdp * ROUNDING_UP:.4g}, or ask for less."
    )


def _multiple(inputs: Inputs, plan: Array) -> float:
    return float(np.max(inputs.spending(plan).sum(axis=0) / inputs.budget))
