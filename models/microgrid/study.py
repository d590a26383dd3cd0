"""The study: size the microgrid, replay a pattern design, and audit both."""

from dataclasses import dataclass, field, replace

import pandas as pd

from models.common.errors import DataError, SolveError
from models.common.frames import frame_of
from models.common.outcome import Audit, Outcome
from models.microgrid import accounts, findings
from models.microgrid.audit import audit
from models.microgrid.derive.steps import Conditions, chronological_steps, pattern_steps, typed_patterns
from models.microgrid.design import Design
from models.microgrid.diagnosis import why_impossible, why_unbounded
from models.microgrid.inputs import SizingInputs, build_inputs
from models.microgrid.results import Operation, operation_of
from models.microgrid.settings import StudySettings
from models.microgrid.solve import optimise
from models.microgrid.tables import SUMMARY
from models.solvers.highs import InfeasibleError, TimeLimitError, UnboundedError

FIGURES = (
    "profit",
    "present_cost",
    "lcoe_per_kwh",
    "unserved_kwh_per_year",
    "replay_unserved_kwh_per_year",
)


@dataclass(frozen=True)
class _Replay:
    unserved_kwh_per_year: float | None = None
    days: pd.DataFrame | None = None
    audits: list[Audit] = field(default_factory=list)


def run_study(
    conditions: Conditions,
    settings: StudySettings,
    *,
    clustered: pd.DataFrame | None = None,
    currency: str | None = None,
) -> Outcome:
    """`clustered` is `derived.microgrid_patterns`, where the study sizes on patterns and types none in."""
    inputs = build_inputs(settings, _steps(settings, conditions, clustered))
    on_patterns = settings.uses_patterns or conditions.series is None
    try:
        design = _design(inputs, settings)
        replay = _replay(design, settings, conditions) if on_patterns else _Replay()
    except TimeLimitError:
        raise SolveError(
            f"No proven optimum for {len(inputs.steps):,} steps within time_limit_s = {settings.time_limit_s:g}. "
            'Raise it, or take fewer steps with step_minutes or periods = "patterns".'
        ) from None
    operation = operation_of(design, inputs)
    costs, energy = (
        accounts.cost_table(operation, inputs, settings),
        accounts.energy_table(operation, settings),
    )
    summary = accounts.summary_of(operation, costs, energy, inputs.present_years)
    summary["replay_unserved_kwh_per_year"] = replay.unserved_kwh_per_year
    labels = {"objective": settings.objective, "periods": "patterns" if on_patterns else "chronological"}
    return Outcome(
        tables={
            "results.microgrid_summary": frame_of(SUMMARY, [{**summary, **labels, "currency": currency}]),
            "results.microgrid_sizes": operation.sizes,
            "results.microgrid_costs": costs,
            "results.microgrid_energy": energy,
            "results.microgrid_dispatch": operation.dispatch,
            "results.microgrid_flows": operation.flows,
        }
        | ({} if replay.days is None else {"results.microgrid_replay": replay.days}),
        headline=findings.headline(operation, summary, settings, currency),
        figures={name: summary[name] for name in FIGURES}
        | {f"{name}_{unit.lower()}": size for name, size, unit in operation.sizes.itertuples(index=False)},
        warnings=[
            *findings.replay_warnings(replay.days, summary, settings),
            *findings.design_warnings(operation, inputs, summary),
            *conditions.warnings,
        ],
        notes=[*conditions.notes, *findings.rules_applied(inputs, settings)],
        audits=[_audit_design(design, operation, inputs, settings, summary), *replay.audits],
    )


def _steps(settings: StudySettings, conditions: Conditions, clustered: pd.DataFrame | None) -> pd.DataFrame:
    if clustered is not None:
        steps = pattern_steps(clustered, conditions.step_minutes)
    elif settings.uses_typed_patterns or conditions.series is None:
        steps = pattern_steps(typed_patterns(settings, conditions), conditions.step_minutes)
    else:
        steps = chronological_steps(conditions.series, conditions.step_minutes)
    if not steps["load_kw"].any():
        raise DataError(
            f"The load is 0 throughout, so there is nothing to size. Check {settings.load or 'load_profile_kw'}."
        )
    return steps


def _design(inputs: SizingInputs, settings: StudySettings) -> Design:
    try:
        return optimise(inputs, time_limit_s=settings.time_limit_s)
    except InfeasibleError:
        raise SolveError(why_impossible(inputs, settings)) from None
    except UnboundedError:
        raise SolveError(why_unbounded(inputs)) from None


def _replay(design: Design, settings: StudySettings, conditions: Conditions) -> _Replay:
    series = conditions.series
    if series is None or (settings.pv and "pv_capacity_factor" not in series):
        return _Replay()
    whole = build_inputs(settings, chronological_steps(series, conditions.step_minutes))
    inputs = whole.least_shortfall({name: (size, size) for name, size in design.sizes.items()})
    replayed = optimise(inputs, time_limit_s=settings.time_limit_s)
    operation = operation_of(replayed, inputs)
    unserved_kwh = accounts.unserved_kwh_per_year(operation)
    audits = [
        audit("least unserved energy in the replay", replayed, operation, inputs, objective=unserved_kwh)
    ]
    return _Replay(unserved_kwh, accounts.daily_shortfall(operation), audits)


def _audit_design(
    design: Design,
    operation: Operation,
    inputs: SizingInputs,
    settings: StudySettings,
    summary: findings.Figures,
) -> Audit:
    if settings.objective == "min_cost":
        return audit(
            "least present cost", design, operation, inputs, objective=summary["present_cost"] or 0.0
        )
    as_profit = replace(design, objective=-design.objective, bound=-design.bound)
    return audit("greatest profit", as_profit, operation, inputs, objective=summary["profit"] or 0.0)
