"""The answer in words, and what should temper it."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from models.capacity_expansion.derive.diffusion import fitted_potential_advice
from models.capacity_expansion.derive.forecast import CostForecast
from models.capacity_expansion.inputs import Decisions, Inputs
from models.capacity_expansion.methods.branch_and_bound import BranchAndBound
from models.capacity_expansion.methods.effort import Effort
from models.capacity_expansion.methods.multistart import Multistart
from models.capacity_expansion.methods.regret import Alternative
from models.capacity_expansion.methods.sensitivity import binding_potentials
from models.capacity_expansion.settings import StudySettings
from models.common.text import brief, count, largest, some

LOOSE_BOUND = (
    "The bound is looser with long lags, long plans or very steep growth. Raise max_gap to accept it."
)
CLEARLY_SAFER = 0.01
"""By how much an alternative's mean regret must beat the plan's to be named."""
FEW_DEGREES_OF_FREEDOM = 3


def headline(
    search: Multistart, summary: Mapping[str, Any], alternatives: Sequence[Alternative], on_hours: str
) -> str:
    """`on_hours` is the caveat on the plan's hours, if there is one. It comes before any other."""
    inputs, plan, cost = (
        search.inputs,
        search.optima[0].plan,
        brief(summary["total_cost"], summary["currency"]),
    )
    if not inputs.added_mw(plan.built_mw).any():
        running = f", and costs {cost} to run" if summary["total_cost"] else ""
        if inputs.operator:
            return f"The plan builds nothing{running}.{on_hours}"
        return f"Nothing needs to be built: existing capacity meets every limit{running}.{on_hours}"
    names = (technology.name for technology in inputs.technologies)
    reached = (
        largest(dict(zip(names, inputs.installed_mw(plan.built_mw)[:, -1], strict=True)), "MW") or "0 MW"
    )
    kind = "least-cost plan" if summary["status"] == "optimal" else "best plan found"
    net = ", net of salvage" if summary["salvage_value"] else ""
    caveat = on_hours or _on_costs(summary, alternatives)
    return f"The {kind} reaches {reached} by {inputs.years[-1]} for {cost}{net}.{caveat}"


def _on_costs(summary: Mapping[str, Any], alternatives: Sequence[Alternative]) -> str:
    if summary["mean_regret_share"] is not None:
        safest = min(alternatives, key=lambda each: each.regrets.mean())
        if safest.regrets.mean() < summary["mean_regret_share"] - CLEARLY_SAFER:
            return f' Costs are uncertain, and the alternative "{safest.name}" is safer.'
    if summary["total_cost_low"] is None:
        return ""
    low, high = brief(summary["total_cost_low"]), brief(summary["total_cost_high"], summary["currency"])
    return f" That cost is uncertain: its 95% forecast is {low} to {high}."


def proof_warnings(summary: Mapping[str, Any], proof: BranchAndBound, effort: Effort) -> Iterator[str]:
    if not proof.is_complete:
        remedy = "Raise time_limit_s to narrow that." if proof.cut_short else LOOSE_BOUND
        yield f"The plan is not proved optimal: another could cost up to {summary['gap']:.3%} less. {remedy}"
    if effort.timed_out:
        yield (
            "The clock reached time_limit_s, so some shadow prices and alternatives may be missing, and a "
            "rerun may give another bound or a better plan."
        )


def potential_warnings(search: Multistart) -> Iterator[str]:
    binding = (search.inputs.technologies[i] for i in binding_potentials(search))
    if names := [technology.name for technology in binding if technology.potential_is_fitted]:
        yield f"A potential limits the plan. {fitted_potential_advice(names)}"


def forecast_warnings(
    inputs: Inputs, plan: Decisions, forecasts: Mapping[int, CostForecast]
) -> Iterator[str]:
    built = np.flatnonzero(inputs.added_mw(plan.built_mw).any(axis=1)).tolist()
    if forecasts and (names := [inputs.technologies[i].name for i in built if i not in forecasts]):
        yield (
            f"The cost range and the regret take the cost of {some(names)} as certain. Give three years of "
            "costs in the history, or set learning.cost_volatility."
        )
    for i, forecast in forecasts.items():
        if (freedom := forecast.fit.degrees_of_freedom) < FEW_DEGREES_OF_FREEDOM:
            yield (
                f"{inputs.technologies[i].name}'s forecast interval is very wide, since its history gives "
                f"{count(int(freedom), 'degree')} of freedom. Add years of cost, or set learning.cost_volatility."
            )


def modelling_warnings(inputs: Inputs, plan: Decisions, settings: StudySettings) -> Iterator[str]:
    """Where the settings leave out something that could change the choice of technology."""
    technologies, in_energy = inputs.technologies, not np.isnan(inputs.energy_target_mwh).all()
    if not in_energy and not inputs.added_mw(plan.built_mw).any():
        yield 'Only targets, or a renewable_share with share_rule = "final_floor", make a plan build.'
    if not in_energy and inputs.has_a_choice and inputs.share_is_floor:
        yield (
            "The share counts a MW of each technology alike, whatever it generates. To choose by the cost of "
            "energy, give each a capacity_factor and set energy_targets_twh or demand_share."
        )
    if settings.renewable_share and (names := [t.name for t in technologies if t.emissions_t_per_mwh]):
        yield f"renewable_share counts every technology, {some(names)} too. Use emissions_cap_mt in its place."
    can_build = [technology for technology in technologies if technology.max_added_mw]
    lasting = [technology.name for technology in can_build if not technology.life_years]
    if lasting and (len(lasting) < len(can_build) or any(t.fuel_cost_per_mwh for t in technologies)):
        yield (
            f"With no life_years, the whole cost of building {some(lasting)} falls within the plan, which "
            "favours burning fuel, and technologies that have a life. Set life_years for each."
        )
    for technology in technologies:
        typed = settings.technologies[technology.name]
        if typed.life_years and typed.initial_mw and typed.retirements_mw is None:
            yield (
                f"{technology.name}'s starting {technology.initial_mw:,.0f} MW never retires, since its age is "
                f"unknown. Set technologies.{technology.name}.retirements_mw, or set it to {{}} if none does."
            )
