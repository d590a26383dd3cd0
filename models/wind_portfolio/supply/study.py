"""Answer the supply question: the plan, its cost against the renewable share, and its backtest."""

from dataclasses import replace

import numpy as np

from models.common.calendar.grid import NamedSeries
from models.common.calendar.seasons import short_record_warnings
from models.common.errors import DataError
from models.common.outcome import Audit, Outcome
from models.common.text import some
from models.common.units import KW_PER_MW
from models.solvers.highs import InfeasibleError
from models.wind_portfolio.derive.capacities import Capacities, by_site
from models.wind_portfolio.derive.sites import productive
from models.wind_portfolio.inputs import Inputs
from models.wind_portfolio.settings import StudySettings, SupplySettings
from models.wind_portfolio.supply import findings, results
from models.wind_portfolio.supply.audit import audit
from models.wind_portfolio.supply.inputs import SupplyInputs, demand_on
from models.wind_portfolio.supply.solve import SupplyPlan, SupplyPlanner

COMPARISON_GAP = 1e-3
"""The curve and the backtest are only compared, so they are solved to this gap unless `gap` is wider."""


def run_supply(study: Inputs, settings: StudySettings, load_kw: NamedSeries) -> Outcome:
    assert settings.supply is not None
    inputs, warnings = supply_inputs(study, settings, load_kw)
    planner, gap = SupplyPlanner(inputs, settings), settings.supply.gap
    plan = planner.least_cost(gap)
    curve, curve_audits = _curve(planner, max(gap, COMPARISON_GAP))
    backtest, backtest_audits, backtest_warnings = _backtest(
        planner, study.holdout_years, max(gap, COMPARISON_GAP)
    )
    tables = {
        "results.wind_supply": results.summary_table(plan),
        "results.wind_supply_sites": results.site_table(plan),
        "results.wind_supply_dispatch": results.dispatch_table(plan),
        "results.wind_supply_curve": results.curve_table(curve),
        "results.wind_supply_backtest": results.backtest_table(backtest),
    }
    tables = {name: table for name, table in tables.items() if not table.empty}
    return Outcome(
        tables=tables,
        headline=findings.headline(tables),
        figures=findings.figures(tables),
        warnings=[*warnings, *findings.warnings(tables, settings), *backtest_warnings],
        audits=[audit(plan, "supply", gap), *curve_audits, *backtest_audits],
    )


def supply_inputs(
    study: Inputs, settings: StudySettings, load_kw: NamedSeries
) -> tuple[SupplyInputs, list[str]]:
    assert settings.supply is not None
    demand_mw, warnings = demand_on(study.output, load_kw)
    output = study.output.where(known := ~np.isnan(demand_mw))
    if not known.all() and len(settings.months) == 12:
        warnings += short_record_warnings("The supply plan", output.times, output.hours)
    inputs = SupplyInputs(
        output=output,
        delivered_per_mw=(1 - settings.transmission_loss_share) / study.rated_mw,
        demand_mw=demand_mw[known],
        capacities=Capacities.of(study.places, settings, may_build=productive(study.moments.mean, settings)),
        cost_per_mw_year=_site_costs(study, settings.supply) * KW_PER_MW,
        settings=settings.supply,
    )
    return inputs, warnings


def _site_costs(study: Inputs, supply: SupplySettings) -> np.ndarray:
    if not isinstance(given := supply.cost_per_kw_year, str):
        return np.full(len(study.places), given)
    costs = by_site("supply.cost_per_kw_year", given, study.places, otherwise=np.nan)
    if len(free := study.places.index[costs == 0]):
        raise DataError(
            f'The column "{given}" of the table of sites gives a cost of 0 to {some(free)}. Give what a new kW '
            "would cost. For a farm that is already paid for, set existing_mw."
        )
    return costs


def _curve(planner: SupplyPlanner, gap: float) -> tuple[dict[float, SupplyPlan | None], list[Audit]]:
    shares = sorted(set(planner.inputs.settings.renewable_shares))
    plans: dict[float, SupplyPlan | None] = dict.fromkeys(shares)
    audits = []
    for share in shares:
        try:
            plans[share] = plan = planner.least_cost(gap, 1 - share)
        except InfeasibleError:
            break  # No higher share can be reached either.
        audits.append(audit(plan, f"supply at a renewable share of {share:g}", gap, 1 - share))
    return plans, audits


def _backtest(
    planner: SupplyPlanner, holdout_years: tuple[int, ...], gap: float
) -> tuple[dict[str, SupplyPlan], list[Audit], list[str]]:
    """Plan without the hold-out years, operate that build through them, and plan for them with hindsight."""
    inputs, years = planner.inputs, set(planner.inputs.output.years)
    sides = [years - set(holdout_years), years & set(holdout_years)]
    if not all(sides):
        return {}, [], []
    fit, held = (replace(planner, inputs=inputs.during(side)) for side in sides)
    if any(
        short_record_warnings("", side.inputs.output.times, side.inputs.output.hours) for side in (fit, held)
    ):
        return {}, [], []  # Part of a year says nothing of a yearly cost.
    plans: dict[str, SupplyPlan] = {}
    warnings = []
    try:
        plans["fit"] = fit.least_cost(gap)
        plans["holdout"] = held.operate(plans["fit"].sizes)
        plans["hindsight"] = held.least_cost(gap)
    except InfeasibleError:
        which = "hold-out" if plans else "fit"
        warnings.append(f"In the backtest's {which} years alone, no build meets supply.max_backup_share.")
    return (
        plans,
        [audit(plan, f"backtest supply, {name}", gap) for name, plan in plans.items() if plan.optimum],
        warnings,
    )
