"""The study: size the microgrid, replay the design, and audit both."""

import time
from dataclasses import dataclass, field, replace

import pandas as pd

from models.common.errors import DataError, SolveError
from models.common.frames import frame_of
from models.common.outcome import Audit, Outcome
from models.microgrid import accounts, findings, headline, tables
from models.microgrid.audit import audit
from models.microgrid.billing import bill_table
from models.microgrid.derive.steps import Conditions, chronological_steps, pattern_steps, typed_patterns
from models.microgrid.design import Design, Usage, meter_kw
from models.microgrid.diagnosis import why_impossible, why_unbounded
from models.microgrid.inputs import Inputs, build_inputs
from models.microgrid.methods.commitment import relative_gap
from models.microgrid.replay.alternatives import alternatives_table, baseline_of
from models.microgrid.replay.controllers import RULES, Rule, run_controller
from models.microgrid.replay.outages import outage_table
from models.microgrid.results import Operation, operation_of
from models.microgrid.settings import StudySettings
from models.microgrid.solve import solve
from models.solvers.highs import InfeasibleError, TimeLimitError, UnboundedError, Vector
from models.utility_tariff.rates import Tariff
from models.utility_tariff.search import Attempt, least_cost

FIGURES = ("profit", "present_cost", "lcoe_per_kwh", "unserved_kwh_per_year", "replay_unserved_kwh_per_year")
FIGURES_IF_ANY = (
    "tariff_income",
    "saving_npv",
    "payback_years",
    "annual_bill_after",
    "shortest_outage_hours",
)


@dataclass(frozen=True)
class _Shortfall:
    """What a design that was sized on patterns cannot serve in the full series."""

    kwh_per_year: float | None = None
    days: pd.DataFrame | None = None
    audits: list[Audit] = field(default_factory=list)


def run_study(
    conditions: Conditions,
    settings: StudySettings,
    *,
    clustered: pd.DataFrame | None = None,
    tariff: Tariff | None = None,
    currency: str | None = None,
) -> Outcome:
    """`clustered` is `derived.microgrid_patterns`, where the study sizes on patterns and types none in."""
    steps = _steps(settings, conditions, clustered)
    inputs = build_inputs(settings, steps, tariff=tariff, pv_is_ac=conditions.sizes_pv_as_ac(settings))
    series = None if inputs.is_chronological else _full_series(settings, conditions)
    try:
        design = _design(inputs, settings)
        usages = {rule: run_controller(design.sizes, series or inputs, rule) for rule in RULES}
        shortfall = _Shortfall() if series is None else _least_shortfall(design, series, usages, settings)
    except TimeLimitError:
        raise SolveError(
            f"No proven optimum for {len(inputs.steps):,} steps within time_limit_s = {settings.time_limit_s:g}. "
            'Raise it, or take fewer steps with step_minutes or periods = "patterns".'
        ) from None
    operation = operation_of(design, inputs)
    summary, sign = (
        accounts.summary_of(operation, inputs, settings),
        1 if settings.objective == "min_cost" else -1,
    )
    controllers = _controllers(usages, summary, series or inputs, settings)
    alternatives = alternatives_table(operation.usage, summary, inputs, settings)
    baseline = baseline_of(alternatives)
    published = _operation_tables(operation, inputs, settings)
    published |= {tables.CONTROLLERS.name: controllers, tables.ALTERNATIVES.name: alternatives}
    published |= {} if shortfall.days is None else {tables.REPLAY.name: shortfall.days}
    summary |= {key: baseline.get(key) for key in ("saving_npv", "payback_years")} | {
        "replay_unserved_kwh_per_year": shortfall.kwh_per_year,
        "bound": sign * design.bound,
        "gap": relative_gap(design.objective, design.bound, inputs),
    }
    if inputs.billed_years:
        published[tables.BILLS.name], bills = bill_table(
            inputs.billed_years, inputs.load_kw, meter_kw(operation.usage, inputs)
        )
        summary |= bills
    if settings.grid:
        published[tables.OUTAGES.name] = outages = outage_table(design, inputs)
        summary["shortest_outage_hours"] = outages["survived_hours"].min()
        summary["mean_outage_hours"] = (
            outages["survived_hours"] @ outages["hours_per_year"] / outages["hours_per_year"].sum()
        )
    labels = {
        "objective": settings.objective,
        "periods": "chronological" if inputs.is_chronological else "patterns",
        "baseline": baseline.get("alternative"),
        "currency": currency,
    }
    name = "least present cost" if sign == 1 else "greatest profit"
    return Outcome(
        tables={tables.SUMMARY.name: frame_of(tables.SUMMARY, [summary | labels])} | published,
        headline=headline.headline(operation, summary, controllers, baseline, settings, currency),
        figures={name: summary[name] for name in FIGURES}
        | {name: summary[name] for name in FIGURES_IF_ANY if summary.get(name)}
        | {f"{name}_{unit.lower()}": size for name, size, unit in operation.sizes.itertuples(index=False)},
        warnings=[
            *findings.replay_warnings(shortfall.days, summary, settings),
            *findings.controller_warnings(controllers, inputs, settings),
            *findings.design_warnings(operation, inputs, summary, settings),
            *findings.peak_warnings(operation, inputs, conditions, settings),
            *findings.gap_warnings(design, inputs, currency),
            *findings.tariff_warnings(operation, inputs),
            *conditions.warnings,
        ],
        notes=[*conditions.notes, *findings.rules_applied(inputs, settings, conditions)],
        audits=[
            audit(name, design, operation, inputs, objective=accounts.net_cost(summary, settings), sign=sign),
            *shortfall.audits,
        ],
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


def _full_series(settings: StudySettings, conditions: Conditions) -> Inputs | None:
    series = conditions.series
    if series is None or (settings.pv and "pv_capacity_factor" not in series):
        return None
    return build_inputs(
        settings, chronological_steps(series, conditions.step_minutes), pv_is_ac=conditions.pv_is_ac
    )


def _design(inputs: Inputs, settings: StudySettings) -> Design:
    try:
        if inputs.billed_years:
            return _design_on_tariff(inputs, settings)
        return solve(inputs, time_limit_s=settings.time_limit_s)
    except InfeasibleError:
        raise SolveError(why_impossible(inputs, settings)) from None
    except UnboundedError:
        raise SolveError(why_unbounded(inputs)) from None


def _design_on_tariff(inputs: Inputs, settings: StudySettings) -> Design:
    """One solve if the tariff is convex. If not, that gives a bound, and further solves improve the design."""
    deadline = time.monotonic() + settings.time_limit_s
    tried: list[tuple[Attempt[Vector], Design]] = []

    def attempt(around_kw: Vector | None) -> Attempt[Vector]:
        try:
            design = solve(inputs, time_limit_s=deadline - time.monotonic(), around_kw=around_kw)
        except TimeLimitError:
            if not tried:
                raise
            return tried[-1][0]
        operation = operation_of(design, inputs)
        cost = accounts.net_cost(accounts.summary_of(operation, inputs, settings), settings)
        model_cost = cost if design.is_convex else design.objective
        tried.append(
            (Attempt(plan=meter_kw(operation.usage, inputs), model_cost=model_cost, true_cost=cost), design)
        )
        return tried[-1][0]

    # Falling tiers favour the extremes: buying everything, or next to nothing.
    best, _ = least_cost(attempt, starts=[inputs.load_kw, 0 * inputs.load_kw])
    if (first := tried[0][1]).is_convex:
        return first
    design = next(design for each, design in tried if each is best)
    return replace(design, objective=best.true_cost, bound=first.bound, is_convex=False)


def _least_shortfall(
    design: Design, series: Inputs, usages: dict[Rule, Usage], settings: StudySettings
) -> _Shortfall:
    for usage in usages.values():
        if not usage.unserved.any():  # A controller serves it all, so there is nothing to solve.
            return _Shortfall(0.0, accounts.daily_shortfall(usage, series))
    inputs = series.least_shortfall({name: (size, size) for name, size in design.sizes.items()})
    replayed = solve(inputs, time_limit_s=settings.time_limit_s)
    operation = operation_of(replayed, inputs)
    unserved_kwh = float(inputs.hours_per_year @ operation.usage.unserved)
    audits = [
        audit("least unserved energy in the replay", replayed, operation, inputs, objective=unserved_kwh)
    ]
    return _Shortfall(unserved_kwh, accounts.daily_shortfall(operation.usage, inputs), audits)


def _controllers(
    usages: dict[Rule, Usage], summary: accounts.Figures, inputs: Inputs, settings: StudySettings
) -> pd.DataFrame:
    rows: list[dict] = [{"controller": "optimum", **summary}]
    for rule, usage in usages.items():
        costs = accounts.cost_table(usage, inputs, settings)
        rows.append({"controller": rule, **accounts.totals(usage, costs, inputs, settings)})
    return frame_of(tables.CONTROLLERS, rows)


def _operation_tables(
    operation: Operation, inputs: Inputs, settings: StudySettings
) -> dict[str, pd.DataFrame]:
    return {
        tables.SIZES.name: operation.sizes,
        tables.COSTS.name: accounts.cost_table(operation.usage, inputs, settings),
        tables.ENERGY.name: accounts.energy_table(operation, inputs, settings)[tables.ENERGY.column_names],
        tables.DISPATCH.name: operation.dispatch,
        tables.FLOWS.name: operation.flows,
    } | ({tables.STORAGE.name: operation.storage} if inputs.stores else {})
