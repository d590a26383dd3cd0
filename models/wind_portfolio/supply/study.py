"""Answer the supply question: the plan, its cost against the renewable share, and its backtest."""

from dataclasses import dataclass, field, replace

import numpy as np

from models.common.calendar.grid import NamedSeries
from models.common.calendar.seasons import short_record_warnings
from models.common.errors import DataError, SolveError
from models.common.outcome import Audit, Outcome
from models.common.site_columns import by_site
from models.common.text import some
from models.common.units import KW_PER_MW
from models.solvers.clock import unless_out_of_time
from models.solvers.highs import InfeasibleError
from models.system.audit import audit
from models.system.components.load import Load
from models.system.results import system_tables
from models.system.solve.choose import Method, conflicting_limits, solve
from models.system.system import System
from models.wind_portfolio.derive.capacities import Capacities
from models.wind_portfolio.derive.sites import productive
from models.wind_portfolio.inputs import Inputs
from models.wind_portfolio.settings import StudySettings, SupplySettings
from models.wind_portfolio.supply import findings, results
from models.wind_portfolio.supply.inputs import SupplyInputs, demand_on
from models.wind_portfolio.supply.results import SupplyPlan
from models.wind_portfolio.supply.system import build_system, with_backup

COMPARISON_GAP = 1e-3
"""The curve and the backtest are only compared, so they are solved to this gap unless `gap` is wider."""


@dataclass(frozen=True)
class _Planner:
    settings: StudySettings
    audits: list[Audit] = field(default_factory=list)

    def plan(
        self, problem: str, inputs: SupplyInputs, system: System, gap: float, near: SupplyPlan | None = None
    ) -> SupplyPlan:
        """Solve and audit."""
        method: Method = "whole" if self.settings.solver == "pyomo" else "auto"
        plan = SupplyPlan(
            inputs,
            solve(
                system,
                time_limit_s=self.settings.time_limit_s,
                gap=gap,
                method=method,
                start=near.operation.sizes if near else None,
                is_audited=True,
            ),
        )
        [demand] = system.of_kind(Load)
        cost = plan.building_cost + demand.unserved_price * plan.yearly_mwh("backup_mw")
        self.audits.append(audit(problem, plan.operation, cost=cost, tables={"balance": plan.imbalance_mw}))
        return plan

    def operate(self, problem: str, inputs: SupplyInputs, build: SupplyPlan) -> SupplyPlan:
        """Run a build through a record with the least backup."""
        system = build_system(inputs).fixed_at(build.operation.sizes)
        price = inputs.settings.backup_per_mwh or system.typical_price
        system = with_backup(system, price=price, max_share=None)
        return self.plan(problem, inputs, system, inputs.settings.gap)


def run_supply(study: Inputs, settings: StudySettings, load_kw: NamedSeries) -> Outcome:
    inputs, warnings = supply_inputs(study, settings, load_kw)
    planner, system, gap = _Planner(settings), build_system(inputs), inputs.settings.gap
    try:
        plan = planner.plan("supply", inputs, system, gap)
    except InfeasibleError:
        why = conflicting_limits(system, settings.time_limit_s)
        raise SolveError(why or _why_unreachable(planner, inputs, system)) from None
    curve: dict[float, SupplyPlan | None] = {}
    backtest, backtest_warnings = dict[str, SupplyPlan](), list[str]()
    with unless_out_of_time("the supply's curve"):
        curve = _curve(planner, plan, max(gap, COMPARISON_GAP))
    with unless_out_of_time("the supply's backtest"):
        backtest, backtest_warnings = _backtest(
            planner, inputs, study.holdout_years, max(gap, COMPARISON_GAP)
        )
    tables = {
        "results.wind_supply": results.summary_table(plan),
        "results.wind_supply_sites": results.site_table(plan),
        "results.wind_supply_dispatch": plan.dispatch,
        "results.wind_supply_curve": results.curve_table(curve),
        "results.wind_supply_backtest": results.backtest_table(backtest),
    }
    tables = {name: table for name, table in tables.items() if not table.empty}
    tables |= system_tables(plan.operation)
    return Outcome(
        tables=tables,
        headline=findings.headline(tables),
        figures=findings.figures(tables),
        warnings=[*warnings, *findings.warnings(tables, settings), *backtest_warnings],
        audits=planner.audits,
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
    given = supply.cost_per_kw_year
    costs = by_site("supply.cost_per_kw_year", given, study.places, otherwise=np.nan)
    if len(free := study.places.index[costs == 0]):
        raise DataError(
            f'The column "{given}" of the table of sites gives a cost of 0 to {some(free)}. Give what a new kW '
            "would cost. For a farm that is already paid for, set existing_mw."
        )
    return costs


def _why_unreachable(planner: _Planner, inputs: SupplyInputs, system: System) -> str:
    last_resort = with_backup(replace(system, limits={}), price=1e5 * system.typical_price, max_share=None)
    least_share = planner.plan("least backup", inputs, last_resort, COMPARISON_GAP).backup_share
    return (
        f"No build within the limits meets supply.max_backup_share: backup must give about {least_share:.3g} "
        "of the demand. Raise the cap or the sites' limits, or add storage."
    )


def _curve(planner: _Planner, cheapest: SupplyPlan, gap: float) -> dict[float, SupplyPlan | None]:
    """The cheapest build that needs no more backup than each share allows, whatever that backup costs."""
    inputs, system, plan = cheapest.inputs, cheapest.operation.system, cheapest
    plans: dict[float, SupplyPlan | None] = dict.fromkeys(sorted(inputs.settings.renewable_shares))
    for share in plans:
        near = min(plan, cheapest, key=lambda each: each.backup_share)
        problem = f"supply at a renewable share of {share:g}"
        try:
            plan = planner.plan(problem, inputs, with_backup(system, price=0, max_share=1 - share), gap, near)
        except InfeasibleError:
            break  # No higher share can be reached either.
        # If what exists reaches the share, nothing has made its operation go further than that.
        is_built = plan.building_cost > gap * system.typical_cost
        plans[share] = plan if is_built else planner.operate(f"{problem}, operated", inputs, plan)
    return plans


def _backtest(
    planner: _Planner, inputs: SupplyInputs, holdout_years: tuple[int, ...], gap: float
) -> tuple[dict[str, SupplyPlan], list[str]]:
    """Plan without the hold-out years, operate that build through them, and plan for them with hindsight."""
    years = set(inputs.output.years)
    sides = [years - set(holdout_years), years & set(holdout_years)]
    if not all(sides):
        return {}, []
    fit, held = map(inputs.during, sides)
    if any(short_record_warnings("", side.output.times, side.output.hours) for side in (fit, held)):
        return {}, []  # Part of a year says nothing of a yearly cost.
    plans: dict[str, SupplyPlan] = {}
    try:
        plans["fit"] = planner.plan("backtest supply, fit", fit, build_system(fit), gap)
        plans["holdout"] = planner.operate("backtest supply, holdout", held, plans["fit"])
        plans["hindsight"] = planner.plan("backtest supply, hindsight", held, build_system(held), gap)
    except InfeasibleError:
        limits = "supply.max_backup_share" + (" and supply.limits" if inputs.settings.limits else "")
        side = "hold-out" if plans else "fit"
        return plans, [f"In the backtest's {side} years alone, no build meets {limits}."]
    return plans, []
