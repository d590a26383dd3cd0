"""Why no plan exists, in the planner's own terms."""

from collections.abc import Iterable, Iterator
from contextlib import suppress

import numpy as np
import pyomo.environ as pyo
from pyomo.core.base import ConstraintData

from models.capacity_expansion.derive.diffusion import fitted_potential_advice
from models.capacity_expansion.inputs import Array, Decisions, Inputs, Technology
from models.capacity_expansion.methods.effort import Effort
from models.capacity_expansion.methods.multistart import NEAR_START, spread_starts
from models.capacity_expansion.model import PlanModel, build_model, load_plan, read_plan
from models.common.errors import SolveError
from models.common.text import rounded, some
from models.common.units import MWH_PER_TWH, T_PER_MT
from models.solvers.highs_pyomo import solve_with_highs
from models.solvers.ipopt import IpoptError, IpoptProblem

ROUNDING = 1 + 1e-9
ROUNDING_UP = 1.0006
"""Keeps a figure sufficient when it is shown to four digits."""
BINDING = 1e-5
BUDGET_STARTS = 8


def refuse_conflicts(inputs: Inputs) -> None:
    """Raise any conflict among the linear limits. If there is none, only the budget can rule out a plan."""
    conflicts = [*_targets_out_of_reach(inputs), *_share_out_of_reach(inputs)] or _joint_conflict(inputs)
    if conflicts:
        raise SolveError(" ".join(dict.fromkeys(conflicts)))


def _targets_out_of_reach(inputs: Inputs) -> Iterator[str]:
    for technology in inputs.technologies:
        for year in np.flatnonzero(technology.target_mw > technology.potential_mw * ROUNDING):
            target, potential = _apart(technology.target_mw[year], technology.potential_mw[year])
            yield (
                f"{technology.name}'s {inputs.years[year]} target of {target} MW is above its potential of "
                f"{potential} MW. Lower the target, or change technologies.{technology.name}.potential."
            )
            yield from _advice([technology])


def _share_out_of_reach(inputs: Inputs) -> Iterator[str]:
    possible_mw = inputs.each("potential_mw")[:, -1].sum()
    if inputs.share_is_floor and inputs.share_mw[-1] > possible_mw * ROUNDING:
        share, possible = _apart(inputs.share_mw[-1], possible_mw)
        yield (
            f"The renewable share needs {share} MW in {inputs.years[-1]}, but the potentials add up to "
            f"{possible} MW."
        )
        yield from _advice(inputs.technologies) or ["Lower renewable_share, or raise a potential."]
    over = np.flatnonzero(inputs.certain_mw.sum(axis=0) > inputs.share_mw * ROUNDING)
    if not inputs.share_is_floor and len(over):
        least_mw = inputs.certain_mw[:, over[0]]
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


def _advice(technologies: Iterable[Technology]) -> list[str]:
    names = [technology.name for technology in technologies if technology.potential_is_fitted]
    return [fitted_potential_advice(names)] if names else []


def _demands(model: PlanModel, inputs: Inputs) -> dict[ConstraintData, str]:
    """The constraints that ask something of a plan, each with its description."""
    years, names = inputs.years, [technology.name for technology in inputs.technologies]
    demands = {
        limit: f"{names[i]}'s {years[t]} target of {model.target_mw[i, t].value:,.0f} MW"
        for (i, t), limit in model.meets_target.items()
    }
    for t, limit in model.meets_share.items():
        demands[limit] = f"the renewable share of {inputs.share_mw[t]:,.0f} MW in {years[t]}"
    for t, limit in model.meets_energy_target.items():
        target_twh = inputs.energy_target_mwh[t] / MWH_PER_TWH
        demands[limit] = f"the {years[t]} energy target of {rounded(target_twh)} TWh"
    for t, limit in model.within_emissions_cap.items():
        demands[limit] = f"the {years[t]} emissions cap of {rounded(inputs.emissions_cap_t[t] / T_PER_MT)} Mt"
    return demands


def _joint_conflict(inputs: Inputs) -> list[str]:
    """Let every demand be missed, minimise the misses (an elastic linear programme), and describe them."""
    model = build_model(inputs)
    model.within_budget.deactivate()
    demands = _demands(model, inputs)
    if not demands:
        return []
    misses = pyo.Var(range(len(demands)), bounds=(0, None))
    model.add_component("misses", misses)
    for miss, limit in zip(misses.values(), demands, strict=True):
        limit.set_value((limit.lower, limit.body + (miss if limit.has_lb() else -miss), limit.upper))
    model.cost.set_value(sum(misses.values()))
    solve_with_highs(model, options={"primal_feasibility_tolerance": 1e-9})
    missed = [
        f"{text} by {miss / size:.1%}" if (size := limit.lb or limit.ub) else text
        for miss, (limit, text) in zip(map(pyo.value, misses.values()), demands.items(), strict=True)
        if miss > 1e-8
    ]
    if not missed:
        return []
    built_mw = np.reshape([size.value or 0 for size in model.size.values()], inputs.least_mw.shape)
    built_mw = np.maximum(built_mw * inputs.units_mw[:, None], inputs.each("initial_mw"))
    held, limits = _holding_back(inputs, built_mw)
    sentences = [
        f"No plan meets every limit: the closest misses {some(missed, 3)}.",
        f"Ask for less, or ease {some(limits) or 'another limit'}.",
    ]
    if (~np.isnan(inputs.emissions_cap_t) & np.isnan(inputs.energy_target_mwh)).any():
        sentences.append("In years with no energy target, every plant runs at its capacity_factor.")
    return sentences + _advice(held)


def _holding_back(inputs: Inputs, built_mw: Array) -> tuple[list[Technology], list[str]]:
    """The technologies that reach their potential, and the names of all the limits that a plan may be up against."""
    held = [t for t, at in zip(inputs.technologies, inputs.at_potential(built_mw), strict=True) if at.any()]
    hurried = inputs.added_mw(built_mw) >= inputs.each("max_added_mw") * (1 - BINDING)
    limits = [f"{inputs.technologies[i].name}'s max_added_mw" for i in np.flatnonzero(hurried.any(axis=1))]
    limits += [f"{technology.name}'s potential" for technology in held]
    if not np.isnan(inputs.emissions_cap_t).all():
        limits.append("emissions_cap_mt")
    if not inputs.share_is_floor and not np.isnan(inputs.share_mw).all():
        limits.append("renewable_share")
    return held, limits


def budget_conflict(inputs: Inputs, effort: Effort, *, share_of_gdp: float, proved: bool) -> str:
    """Find the least multiple of the budget that allows a plan, and name the limits that hold it up."""
    model, starts = build_model(inputs), list(spread_starts(inputs, count=BUDGET_STARTS, seed=0))
    scale = max(_multiple(inputs, starts[0]), 1)
    model.cost.set_value(model.budget_multiple / scale)
    model.budget_multiple.unfix()
    ipopt, found = IpoptProblem(model), []
    for start in starts:
        if effort.grace_is_over():
            break
        load_plan(model, inputs, Decisions(start, 0 * start))
        model.budget_multiple.set_value(_multiple(inputs, start))
        with suppress(IpoptError):
            solved = ipopt.solve(NEAR_START | {"max_wall_time": max(effort.seconds_left(grace=True), 1e-3)})
            found.append((solved, read_plan(model, inputs)))
    verdict = "No plan fits the budget" if proved else "No plan within the budget was found"
    if not found:
        return f"{verdict}. Raise investment_share_of_gdp, or lower the targets."
    best, plan = min(found, key=lambda pair: pair[0].objective)
    demands = [text for limit, text in _demands(model, inputs).items() if abs(best.duals[limit]) > BINDING]
    multiple = best.objective * scale
    if multiple * share_of_gdp > 1:
        return f"{verdict}: it would take more than all of gdp. Give gdp in units of money, not in billions."
    message = (
        f"{verdict}: meeting {some(demands, 3) or 'the targets'} takes {multiple:.4g} times "
        f"as much. Raise investment_share_of_gdp from {share_of_gdp:g} to "
        f"{multiple * share_of_gdp * ROUNDING_UP:.4g}, or ask for less."
    )
    return " ".join([message, *_advice(_holding_back(inputs, plan.built_mw)[0])])


def _multiple(inputs: Inputs, built_mw: Array) -> float:
    return float(np.max(inputs.spending(built_mw).sum(axis=0) / inputs.budget))
