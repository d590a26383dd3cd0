"""Plan a power system, test the plan on years that it never saw, and audit both."""

from dataclasses import dataclass, field, replace

import numpy as np

from models.common.errors import SettingsError, SolveError
from models.common.frames import frame_of
from models.common.outcome import Audit, Outcome
from models.common.text import some
from models.common.units import HOURS_PER_YEAR
from models.power_system import findings
from models.power_system.diagnosis import refuse_endless_profit, why_impossible
from models.power_system.figures import FIGURES
from models.power_system.inputs import Inputs
from models.power_system.results import Plan
from models.power_system.settings import StudySettings
from models.power_system.system import build_system
from models.power_system.tables import BACKTEST
from models.solvers.highs import InfeasibleError
from models.system.audit import audit
from models.system.limits import Limit
from models.system.solve.choose import solve

LEAST_STEPS_PER_BLOCK, MOST_BLOCKS = 168, 260
"""Short blocks solve fastest, until there are so many that the master problem slows."""
WHOLE_YEAR_HOURS = 0.95 * HOURS_PER_YEAR


@dataclass(frozen=True)
class _Planner:
    settings: StudySettings
    audits: list[Audit] = field(default_factory=list)

    def plan(self, problem: str, inputs: Inputs, *, near: Plan | None = None, is_fixed: bool = False) -> Plan:
        """Solve and audit. The search starts from the sizes of `near`, and keeps them if `is_fixed`."""
        settings, sizes = self.settings, near.operation.sizes if near else None
        system = build_system(inputs, settings)
        refuse_endless_profit(system)
        if sizes and is_fixed:
            rules = [rule for rule in system.of_kind(Limit) if not rule.size_weights]
            system = replace(system.fixed_at(sizes), rules=rules)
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
    planner, holdout_years = _Planner(settings), _holdout_years(inputs, settings)
    try:
        plan = planner.plan("least yearly cost", inputs)
    except InfeasibleError:
        raise SolveError(why_impossible(inputs, settings)) from None
    backtest, backtest_warnings = _backtest(planner, plan, holdout_years)
    tables = plan.tables()
    if backtest:
        rows = [{"period": period, **each.scores()} for period, each in backtest.items()]
        tables[BACKTEST.name] = frame_of(BACKTEST, rows)
    figures = {**plan.summary, "emissions_t": 1e6 * plan.summary["emissions_mt"]}
    return Outcome(
        tables=tables,
        headline=findings.headline(plan),
        figures={name: float(figures[name]) for name in FIGURES},
        warnings=[*findings.warnings(plan, backtest), *backtest_warnings],
        audits=planner.audits,
        settings_used={"step_minutes": inputs.minutes, "holdout_years": holdout_years},
    )


def _holdout_years(inputs: Inputs, settings: StudySettings) -> list[int]:
    """Part of a year says nothing of a yearly cost, so only whole ones are left out."""
    years, counts = np.unique(inputs.years, return_counts=True)
    whole = years[counts * inputs.hours[0] >= WHOLE_YEAR_HOURS].tolist()
    if settings.holdout_years is None:
        return whole[-max(1, round(len(whole) / 5)) :] if len(whole) > 1 else []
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
    fit, held, plans = plan.inputs.where(~is_held), plan.inputs.where(is_held), dict[str, Plan]()
    try:
        plans["fit"] = planner.plan("backtest, fit", fit, near=plan)
        plans["hindsight"] = planner.plan("backtest, hindsight", held, near=plan)
        plans["holdout"] = planner.plan("backtest, holdout", held, near=plans["fit"], is_fixed=True)
    except InfeasibleError:
        what = ("any plan for the other years", "any plan", "a plan made without them")[len(plans)]
        return plans, [
            f"The backtest is incomplete: with the hold-out years set apart, {what} fails the demand or a limit."
        ]
    return plans, []
