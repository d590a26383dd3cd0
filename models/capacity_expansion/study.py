"""The study: search for the cheapest plan, prove how cheap a plan can be, and try it against uncertain costs."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from models.capacity_expansion import findings, results, tables
from models.capacity_expansion.audit import audit
from models.capacity_expansion.derive.build_inputs import (
    build_forecasts,
    build_inputs,
    by_yearly_energy,
    step_by_step,
)
from models.capacity_expansion.derive.fleet_age import fleet_age_warnings
from models.capacity_expansion.derive.histories import Histories
from models.capacity_expansion.figures import FIGURES
from models.capacity_expansion.hourly.findings import hourly_warnings, hours_in_words
from models.capacity_expansion.hourly.results import as_operated
from models.capacity_expansion.hourly.year import WeatherYear
from models.capacity_expansion.inputs import Inputs
from models.capacity_expansion.methods.branch_and_bound import BranchAndBound
from models.capacity_expansion.methods.level_costs import LevelCostPlan
from models.capacity_expansion.methods.multistart import Multistart
from models.capacity_expansion.methods.regret import Alternative, compare_across_futures
from models.capacity_expansion.methods.sensitivity import shadow_prices
from models.capacity_expansion.settings import StudySettings
from models.capacity_expansion.solve import cheapest_found, solve
from models.common.currency import currency_warnings
from models.common.frames import frame_of
from models.common.outcome import Audit, Outcome
from models.common.shared_tables import CAPACITIES


def run_study(
    curves: Mapping[str, pd.DataFrame],
    histories: Histories,
    settings: StudySettings,
    data_currency: str | None = None,
    year: WeatherYear | None = None,
) -> Outcome:
    """`curves` are the tables of `fit_curves`, and `data_currency` is the history's. `hourly` needs a `year`."""
    inputs = yearly = build_inputs(settings, curves, histories)
    if year:
        inputs = step_by_step(yearly := by_yearly_energy(inputs, settings, histories, year), year)
    forecasts = build_forecasts(settings, inputs, histories)
    search, proof, level = solve(inputs, settings)
    best, prices = search.optima[0], shadow_prices(search)
    alternatives = compare_across_futures(search, forecasts, seed=settings.seed)
    summary: dict[str, Any] = _summary(search, proof, level, settings) | _uncertainty(search, alternatives)
    summary["currency"] = settings.currency or data_currency
    path = results.path_table(inputs, best.plan, prices, forecasts).reindex(columns=tables.PATH.column_names)
    years = results.years_table(inputs, best.plan, prices).reindex(columns=tables.YEARS.column_names)
    audits = [_audit(search, proof, summary["status"])]
    if year:
        rival = None if search.effort.grace_is_over() else cheapest_found(yearly, settings)
        summary["cost_if_hours_ignored"] = rival and inputs.cost(rival)
        path, years, of_operation = as_operated(search, path, years, rival)
        audits += of_operation
        summary["running_cost"] += inputs.cost(best.plan) - replace(inputs, operator=None).cost(best.plan)
    frames = {
        tables.PATH: path,
        tables.YEARS: years,
        tables.SUMMARY: frame_of(tables.SUMMARY, [summary]),
        tables.OPTIMA: results.optima_table(search.optima),
        tables.OPTIMA_PATHS: results.optima_paths_table(inputs, search.optima),
        tables.ALTERNATIVES: frame_of(tables.ALTERNATIVES, results.alternative_rows(inputs, alternatives)),
    }
    frames[CAPACITIES] = results.capacity_table(path, settings)
    figures = summary | years.iloc[-1].dropna().add_prefix("final_").to_dict()
    for name in ("final_emissions", "final_yearly_plan_emissions") if settings.hourly else ():
        figures[f"{name}_t"] = (mt := figures.get(f"{name}_mt")) and 1e6 * mt
    figures["spending"] = float(inputs.spending(best.plan.built_mw).sum())
    return Outcome(
        tables={table.name: frame for table, frame in frames.items()},
        headline=findings.headline(search, summary, alternatives, hours_in_words(path, years, settings)),
        figures={name: figures.get(name) for name in FIGURES},
        warnings=[
            *findings.proof_warnings(summary, proof, search.effort),
            *currency_warnings(settings.currency, data_currency, "history's costs"),
            *findings.potential_warnings(search),
            *findings.forecast_warnings(inputs, best.plan, forecasts),
            *findings.modelling_warnings(yearly, best.plan, settings),
            *fleet_age_warnings(settings, histories),
            *hourly_warnings(inputs, best.plan, years),
        ],
        audits=audits,
        settings_used=_settings_used(inputs, settings),
    )


def _audit(search: Multistart, proof: BranchAndBound, status: str) -> Audit:
    inputs, best = search.inputs, search.optima[0]
    solver_cost = best.solved.objective * inputs.money_scale if best.solved else best.cost
    return audit(inputs, best.plan, search.model, solver_cost=solver_cost, bound=proof.bound, status=status)


def _settings_used(inputs: Inputs, settings: StudySettings) -> dict[str, Any]:
    technologies = {
        technology.name: {
            "initial_mw": technology.initial_mw,
            "learning": {
                "initial_cost_per_kw": technology.initial_cost_per_kw,
                "floor_cost_per_kw": technology.floor_cost_per_kw,
                "rate": technology.learning_rate,
            },
        }
        for technology in inputs.technologies
    }
    rate = settings.discount_rate or 1 / inputs.discount_factor - 1
    return {"discount_factor": inputs.discount_factor, "discount_rate": rate, "technologies": technologies}


def _summary(
    search: Multistart, proof: BranchAndBound, level: LevelCostPlan | None, settings: StudySettings
) -> dict[str, Any]:
    inputs, best = search.inputs, search.optima[0]
    bound = min(proof.bound, best.cost)
    salvage = inputs.spending(best.plan.built_mw) * (inputs.discounts - inputs.spending_weights)
    return {
        "total_cost": best.cost,
        "status": "optimal" if proof.is_complete else "best_found",
        "bound": bound,
        "gap": 1 - bound / best.cost if best.cost else 0.0,
        "cost_if_no_learning": level and level.promised_cost,
        "cost_if_learning_ignored": level and level.real_cost,
        "discount_factor": inputs.discount_factor,
        "renewable_share": settings.renewable_share,
        "running_cost": float(np.sum(inputs.running_costs(best.plan) * inputs.discounts)),
        "salvage_value": float(salvage.sum()),
        "cost_if_hours_ignored": None,
    }


def _uncertainty(search: Multistart, alternatives: Sequence[Alternative]) -> dict[str, float | None]:
    figures: dict[str, float | None] = dict.fromkeys(
        ("total_cost_low", "total_cost_high", "mean_regret_share", "high_regret_share")
    )
    cost = search.optima[0].cost
    if alternatives:
        low, high = np.quantile(alternatives[0].costs, [0.025, 0.975]).tolist()
        figures.update(total_cost_low=min(low, cost), total_cost_high=max(high, cost))
    # If the clock cut the search for alternatives short, finding none says nothing.
    if len(alternatives) > 1 or (alternatives and search.inputs.has_a_choice and not search.effort.timed_out):
        figures.update(results.regret_figures(alternatives[0]))
    return figures
