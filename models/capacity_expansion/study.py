"""The study: search for the cheapest plan, and prove how cheap a plan can be."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from models.capacity_expansion import findings, results, tables
from models.capacity_expansion.audit import audit
from models.capacity_expansion.derive.build_inputs import build_inputs
from models.capacity_expansion.derive.histories import Histories
from models.capacity_expansion.methods.branch_and_bound import BranchAndBound
from models.capacity_expansion.methods.multistart import Multistart
from models.capacity_expansion.methods.sensitivity import cost_range, costs_without_learning, shadow_prices
from models.capacity_expansion.settings import StudySettings
from models.capacity_expansion.solve import solve
from models.common.currency import currency_warnings
from models.common.frames import frame_of
from models.common.outcome import Outcome

FIGURES = ("total_cost", "gap", "total_cost_low", "total_cost_high", "cost_if_learning_ignored")


def run_study(
    curves: Mapping[str, pd.DataFrame],
    histories: Histories,
    settings: StudySettings,
    data_currency: str | None = None,
) -> Outcome:
    """`curves` are the tables of `fit_curves`, and `data_currency` is the history's."""
    inputs = build_inputs(settings, curves, histories)
    search, proof = solve(inputs, settings)
    best, prices = search.optima[0], shadow_prices(search)
    summary = _summary(search, proof, settings)
    summary["currency"] = settings.currency or data_currency
    frames = {
        tables.PATH: results.path_table(inputs, best.plan, prices),
        tables.YEARS: results.years_table(inputs, best.plan, prices),
        tables.SUMMARY: frame_of(tables.SUMMARY, [summary]),
        tables.OPTIMA: results.optima_table(search.optima),
        tables.OPTIMA_PATHS: results.optima_paths_table(inputs, search.optima),
    }
    return Outcome(
        tables={table.name: frame for table, frame in frames.items()},
        headline=findings.headline(search, summary),
        figures={name: summary[name] for name in FIGURES}
        | {"final_installed_mw": float(best.plan[:, -1].sum())},
        warnings=[
            *findings.plan_warnings(summary, proof),
            *currency_warnings(settings.currency, data_currency, "history's costs"),
            *findings.potential_warnings(search, curves),
        ],
        audits=[
            audit(
                inputs,
                best.plan,
                search.model,
                solver_cost=best.solved.objective * inputs.money_scale,
                bound=proof.bound,
                status=summary["status"],
            )
        ],
    )


def _summary(search: Multistart, proof: BranchAndBound, settings: StudySettings) -> dict[str, Any]:
    best = search.optima[0]
    bound = min(proof.bound, best.cost)
    low, high = cost_range(search.inputs, best.plan)
    promised, real = costs_without_learning(search.inputs)
    return {
        "total_cost": best.cost,
        "status": "optimal" if proof.is_complete else "best_found",
        "bound": bound,
        "gap": 1 - bound / best.cost if best.cost else 0.0,
        "total_cost_low": low,
        "total_cost_high": high,
        "cost_if_no_learning": promised,
        "cost_if_learning_ignored": real,
        "discount_factor": settings.discount_factor,
        "renewable_share": settings.renewable_share,
    }
