"""The study: search for the cheapest plan, and prove how cheap a plan can be."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from models.capacity_expansion import findings, results, tables
from models.capacity_expansion.audit import audit
from models.capacity_expansion.bound import Proof
from models.capacity_expansion.conflicts import budget_conflict, refuse_conflicts
from models.capacity_expansion.histories import Histories
from models.capacity_expansion.inputs import build_problem
from models.capacity_expansion.problem import Problem
from models.capacity_expansion.search import Search, spread_starts
from models.capacity_expansion.settings import StudySettings
from models.capacity_expansion.valuation import cost_range, costs_without_learning, shadow_prices
from models.common.currency import currency_warnings
from models.common.errors import SolveError
from models.common.frames import frame_of
from models.common.outcome import Outcome

FIGURES = ("total_cost", "gap", "total_cost_low", "total_cost_high", "cost_if_learning_ignored")
BUDGET_STARTS = 8
"""Ipopt solves from each one to find the least budget, which is slow."""


def run_study(
    curves: Mapping[str, pd.DataFrame],
    histories: Histories,
    settings: StudySettings,
    data_currency: str | None = None,
) -> Outcome:
    """`curves` are the tables of `fit_curves`, and `data_currency` is the history's."""
    problem = build_problem(settings, curves, histories)
    search, proof = _optimise(problem, settings)
    best, prices = search.optima[0], shadow_prices(search)
    summary = _summary(search, proof, settings)
    summary["currency"] = settings.currency or data_currency
    frames = {
        tables.PATH: results.path_table(problem, best.plan, prices),
        tables.YEARS: results.years_table(problem, best.plan, prices),
        tables.SUMMARY: frame_of(tables.SUMMARY, [summary]),
        tables.OPTIMA: results.optima_table(search.optima),
        tables.OPTIMA_PATHS: results.optima_paths_table(problem, search.optima),
    }
    solver_cost = best.solved.objective * problem.money_scale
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
            audit(problem, best.plan, solver_cost=solver_cost, bound=proof.bound, status=summary["status"])
        ],
    )


def _optimise(problem: Problem, settings: StudySettings) -> tuple[Search, Proof]:
    refuse_conflicts(problem)
    search, starts = Search(problem), list(spread_starts(problem, count=settings.starts, seed=settings.seed))
    search.descend_from(*starts)
    proof = Proof(search, max_gap=settings.max_gap, time_limit_s=settings.time_limit_s).run()
    if search.optima:
        return search, proof
    if settings.investment_share_of_gdp is None:
        raise SolveError("Ipopt found no plan from any start. Check the settings' units, or raise starts.")
    raise SolveError(
        budget_conflict(
            problem,
            starts[:BUDGET_STARTS],
            share_of_gdp=settings.investment_share_of_gdp,
            proved=proof.is_complete,
        )
    )


def _summary(search: Search, proof: Proof, settings: StudySettings) -> dict[str, Any]:
    best = search.optima[0]
    bound = min(proof.bound, best.cost)
    low, high = cost_range(search.problem, best.plan)
    promised, real = costs_without_learning(search.problem)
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
