"""The study: search for the cheapest plan, prove how cheap a plan can be, and say what it all means."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from models.capacity_expansion import results, tables
from models.capacity_expansion.audit import audit_plan
from models.capacity_expansion.bound import Proof, scout
from models.capacity_expansion.conflicts import budget_conflict, refuse_conflicts
from models.capacity_expansion.histories import Histories
from models.capacity_expansion.inputs import build_problem
from models.capacity_expansion.problem import Problem
from models.capacity_expansion.search import Search, spread_starts
from models.capacity_expansion.settings import StudySettings
from models.capacity_expansion.valuation import cost_range, costs_without_learning, shadow_prices
from models.errors import SolveError
from models.outcome import Outcome

POOR_HINDCAST = 0.25
LOOSE_BOUND = (
    "The bound is looser with long lags, long plans or very steep growth. Raise max_gap to accept it."
)
FIGURES = ("total_cost", "gap", "total_cost_low", "total_cost_high", "cost_if_learning_ignored")


def plan_expansion(
    settings: StudySettings,
    curves: Mapping[str, pd.DataFrame],
    histories: Histories,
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
        tables.SUMMARY: pd.DataFrame([summary], columns=[column.name for column in tables.SUMMARY.columns]),
        tables.OPTIMA: results.optima_table(search.optima),
        tables.OPTIMA_PATHS: results.optima_paths_table(problem, search.optima),
    }
    solver_cost = best.solved.objective * problem.money_scale
    return Outcome(
        tables={table.name: frame for table, frame in frames.items()},
        headline=_headline(search, summary),
        figures={name: summary[name] for name in FIGURES}
        | {"final_installed_mw": float(best.plan[:, -1].sum())},
        warnings=[*_warnings(summary, proof, data_currency), *_doubtful_potentials(search, curves)],
        audits=[
            audit_plan(
                problem, best.plan, solver_cost=solver_cost, bound=proof.bound, status=summary["status"]
            )
        ],
    )


def _optimise(problem: Problem, settings: StudySettings) -> tuple[Search, Proof]:
    refuse_conflicts(problem)
    search, starts = Search(problem), list(spread_starts(problem, count=settings.starts, seed=settings.seed))
    scout(search)
    for start in starts:
        search.descend_from(start)
    proof = Proof(search, max_gap=settings.max_gap, time_limit_s=settings.time_limit_s).run()
    if search.optima:
        return search, proof
    if settings.investment_share_of_gdp is None:
        raise SolveError("Ipopt found no plan from any start. Check the settings' units, or raise starts.")
    raise SolveError(
        budget_conflict(
            problem, starts, share_of_gdp=settings.investment_share_of_gdp, proved=proof.is_complete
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
        "lower_bound": bound,
        "gap": 1 - bound / best.cost if best.cost else 0.0,
        "total_cost_low": low,
        "total_cost_high": high,
        "cost_if_no_learning": promised,
        "cost_if_learning_ignored": real,
        "discount_factor": settings.discount_factor,
        "renewable_share": settings.renewable_share,
    }


def _headline(search: Search, summary: Mapping[str, Any]) -> str:
    problem, cost = search.problem, summary["total_cost"]
    if cost == 0:
        return "Nothing needs to be built: existing capacity meets every limit."
    sizes = zip(problem.technologies, search.optima[0].plan[:, -1], strict=True)
    reached = ", ".join(f"{technology.name} {mw:,.0f} MW" for technology, mw in sizes)
    plan = "least-cost plan" if summary["status"] == "optimal" else "best plan found"
    amount = f"{_money(cost)} {summary['currency'] or ''}".strip()
    headline = f"The {plan} reaches {reached} by {problem.years[-1]} for {amount}"
    if summary["total_cost_low"] is not None:
        low, high = _money(summary["total_cost_low"]), _money(summary["total_cost_high"])
        headline += f" ({low} to {high} over the learning rates' intervals)"
    if (extra := (summary["cost_if_learning_ignored"] or 0) / cost - 1) >= 0.0005:
        return f"{headline}. Planning as if costs never changed would cost {extra:.1%} more."
    return f"{headline}."


def _money(amount: float) -> str:
    for size, word in ((1e9, "billion"), (1e6, "million")):
        if amount >= size:
            return f"{amount / size:,.{1 if amount >= 10 * size else 2}f} {word}"
    return f"{amount:,.0f}"


def _warnings(summary: Mapping[str, Any], proof: Proof, data_currency: str | None) -> Iterator[str]:
    if not proof.is_complete:
        remedy = "Raise time_limit_s to narrow that." if proof.cut_short else LOOSE_BOUND
        yield f"The plan is not proved optimal: another could cost up to {summary['gap']:.3%} less. {remedy}"
    if proof.timed_out:
        yield "The proof ran out of time, so a rerun may give another bound or a better plan."
    if summary["total_cost"] == 0:
        yield 'Only targets_mw, or a renewable_share with share_rule = "final_floor", make a plan build.'
    if data_currency not in (None, summary["currency"]):
        yield f"The history's costs are in {data_currency}, and were not converted to {summary['currency']}."


def _doubtful_potentials(search: Search, curves: Mapping[str, pd.DataFrame]) -> Iterator[str]:
    if tables.DIFFUSION_CURVES.name not in curves:
        return
    errors = (
        curves[tables.DIFFUSION_CURVES.name]
        .loc[lambda rows: rows["chosen"]]
        .set_index("technology")["hindcast_error"]
    )
    for technology, path in zip(search.problem.technologies, search.optima[0].plan, strict=True):
        if errors.get(technology.name, 0) > POOR_HINDCAST and np.isclose(path, technology.potential_mw).any():
            yield (
                f"{technology.name}'s fitted potential limits the plan, but that curve missed the latest years "
                f"by {errors[technology.name]:.0%} in a hindcast."
            )
