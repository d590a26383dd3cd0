"""Plan a power system, test the plan on years that it never saw, and audit both."""

from dataclasses import dataclass, field, replace

import numpy as np

from models.common.errors import SettingsError, SolveError
from models.common.frames import frame_of
from models.common.outcome import Audit, Outcome
from models.common.shared_tables import CAPACITIES
from models.common.text import some
from models.common.units import HOURS_PER_YEAR, KW_PER_MW
from models.power_system import findings
from models.power_system.diagnosis import why_impossible, why_unbounded
from models.power_system.figures import FIGURES
from models.power_system.inputs import Inputs
from models.power_system.results import Plan
from models.power_system.settings import StudySettings
from models.power_system.system import NO_RULES, RESERVE, UNSERVED, build_system
from models.power_system.tables import BACKTEST
from models.solvers.clock import unless_out_of_time
from models.solvers.highs import InfeasibleError, UnboundedError
from models.system.audit import audit
from models.system.results import outlay_figures
from models.system.solve.choose import solve

LEAST_STEPS_PER_BLOCK, MOST_BLOCKS = 168, 260
"""Short blocks solve fastest, until there are so many that the master problem slows."""
BACKTEST_GAPS = 3
"""The backtest looks for differences of whole percents, so it is solved to this times the gap."""
LAST_RESORT = 1000
"""If all demand must be served, the backtest prices what is not at this times the typical price."""
WHOLE_YEAR_HOURS = 0.95 * HOURS_PER_YEAR


@dataclass(frozen=True)
class _Planner:
    audits: list[Audit] = field(default_factory=list)

    def plan(
        self,
        problem: str,
        inputs: Inputs,
        settings: StudySettings,
        *,
        near: Plan | None = None,
        is_fixed: bool = False,
    ) -> Plan:
        """Solve and audit. The search starts from the sizes of `near`, and keeps them if `is_fixed`."""
        sizes, system = near.operation.sizes if near else None, build_system(inputs, settings)
        system = system.fixed_at(sizes) if sizes and is_fixed else system
        operation = solve(
            system,
            time_limit_s=settings.time_limit_s,
            gap=settings.gap,
            steps_per_block=max(LEAST_STEPS_PER_BLOCK, len(inputs.times) // MOST_BLOCKS),
            start=sizes,
            is_audited=True,
        )
        plan = Plan(inputs, settings, operation)
        cost = plan.scores()["annual_cost"]
        self.audits.append(audit(problem, operation, cost=cost, tables={"balance": plan.imbalance_mw}))
        return plan


def run_study(inputs: Inputs, settings: StudySettings) -> Outcome:
    planner, holdout_years = _Planner(), _holdout_years(inputs, settings)
    try:
        plan = planner.plan("least yearly cost", inputs, settings)
    except UnboundedError:
        raise SolveError(why_unbounded(settings)) from None
    except InfeasibleError:
        raise SolveError(why_impossible(inputs, settings)) from None
    backtest, backtest_warnings = dict[str, Plan](), list[str]()
    with unless_out_of_time("the backtest"):
        backtest, backtest_warnings = _backtest(planner, plan, holdout_years)
    tables = plan.tables()
    if backtest:
        scores = {period: replace(each, settings=settings).scores() for period, each in backtest.items()}
        rows = [{"period": period, **row} for period, row in scores.items()]
        tables[BACKTEST.name] = frame_of(BACKTEST, rows)
    figures = {**plan.summary, "emissions_t": 1e6 * plan.summary["emissions_mt"], **outlay_figures(tables)}
    return Outcome(
        tables=tables,
        headline=findings.headline(plan, tables[CAPACITIES.name]),
        figures={name: float(figures[name]) for name in FIGURES if name in figures},
        warnings=[*findings.warnings(plan, backtest), *backtest_warnings],
        audits=planner.audits,
        peak_load_kw=KW_PER_MW * plan.operation.system.demand.max(),
        settings_used={"step_minutes": inputs.minutes, "holdout_years": holdout_years},
    )


def _holdout_years(inputs: Inputs, settings: StudySettings) -> list[int]:
    """Part of a year says nothing of a yearly cost, so only whole ones are left out."""
    years, counts = np.unique(inputs.years, return_counts=True)
    whole = years[counts * inputs.hours[0] >= WHOLE_YEAR_HOURS].tolist()
    if settings.holdout_years is None:
        has_several = len(whole) > 1 and not inputs.has_one_weather_year
        return whole[-max(1, round(len(whole) / 5)) :] if has_several else []
    chosen = sorted(set(settings.holdout_years))
    if chosen and not set(chosen) < set(whole):
        raise SettingsError(
            "holdout_years must be some, but not all, of the whole weather years, which are "
            f"{some(map(str, whole), 40) or 'none'}."
        )
    return chosen


def _backtest(planner: _Planner, plan: Plan, holdout_years: list[int]) -> tuple[dict[str, Plan], list[str]]:
    """Plan without the hold-out years, operate that build through them, and plan for them with hindsight."""
    if not holdout_years:
        return {}, []
    is_held = np.isin(plan.inputs.years, holdout_years)
    try:
        settings = plan.settings.model_copy(update={"gap": BACKTEST_GAPS * plan.settings.gap})
        fit = planner.plan("backtest, fit", plan.inputs.where(~is_held), settings, near=plan)
        held, priced = plan.inputs.where(is_held), _with_prices_for_rules(fit)
        margin = {RESERVE: plan.settings.reserve_margin}
        hindsight = planner.plan("backtest, hindsight", held, priced.model_copy(update=margin), near=plan)
        holdout = planner.plan("backtest, holdout", held, priced, near=fit, is_fixed=True)
    except (InfeasibleError, UnboundedError):
        return {}, ["There is no backtest: with the hold-out years set apart, no plan keeps every limit."]
    return {"fit": fit, "holdout": holdout, "hindsight": hindsight}, []


def _with_prices_for_rules(fit: Plan) -> StudySettings:
    """A cap or a share holds for the mean year, and not for each. In other years, its shadow price stands in."""
    settings, summary = fit.settings, fit.summary
    plants = {
        name: plant.model_copy(
            update={"fuel_cost_per_mwh": np.add(plant.fuel_cost_per_mwh, summary["renewable_price_per_mwh"])}
        )
        for name, plant in settings.plants.items()
        if not plant.is_renewable
    }
    prices = {
        "plants": settings.plants | plants,
        "carbon_price_per_t": summary["carbon_price_per_t"],
        UNSERVED: settings.unserved_price_per_mwh or LAST_RESORT * fit.operation.system.typical_price,
    }
    return settings.model_copy(update=prices | NO_RULES)
