"""The study: size the microgrid, replay the design, and audit both."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import pandas as pd

from models.common.errors import DataError, SolveError
from models.common.frames import frame_of
from models.common.outcome import Audit, Outcome
from models.finance.cash_flows import cash_flow_table
from models.microgrid import accounts, findings, headline, tables
from models.microgrid.billing import bill_table
from models.microgrid.derive.steps import (
    OUTPUTS,
    Conditions,
    chronological_steps,
    column_for,
    pattern_steps,
    typed_patterns,
)
from models.microgrid.design import find_design
from models.microgrid.figures import FIGURES
from models.microgrid.money import beside
from models.microgrid.parts import GRID, LOAD
from models.microgrid.replay import alternatives
from models.microgrid.replay.controllers import RULES, run_controller
from models.microgrid.replay.outages import outage_results
from models.microgrid.replay.predictive.control import run_predictive
from models.microgrid.results import Dispatch, dispatch_of
from models.microgrid.settings import StudySettings
from models.microgrid.system import Microgrid, build_microgrid
from models.solvers.clock import TimeLimitError, unless_out_of_time
from models.system.audit import audit
from models.system.components.meter import Meter
from models.system.operation import Operation
from models.system.results import system_tables
from models.system.solve.choose import solve
from models.system.solve.commitment import relative_gap
from models.utility_tariff.rates import Tariff

ALWAYS_SHOWN = (
    "profit",
    "present_cost",
    "lcoe_per_kwh",
    "unserved_kwh_per_year",
    "replay_unserved_kwh_per_year",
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
    build = partial(build_microgrid, steps=steps, tariff=tariff, ac_arrays=conditions.sized_as_ac(settings))
    site = build(settings)
    try:
        site, design, others = find_design(site, build, tariff)
    except TimeLimitError:
        raise SolveError(
            f"No design for {len(site.steps):,} steps within time_limit_s = {settings.time_limit_s:g}. "
            'Raise it, or take fewer steps with step_minutes or periods = "patterns".'
        ) from None
    series = None if site.is_chronological else _full_series(site, conditions)
    controlled, first = _controlled(design.sizes, series or site), next(iter(others), None)
    shortfall, on_real_days = _Shortfall(), None
    if series:
        replayed, controlled = controlled, {}
        with unless_out_of_time("the replay on real days"):
            shortfall = _least_shortfall(design, series, replayed)
            on_real_days = alternatives.alone(series, first) if first else None
            controlled = replayed
    dispatch, sign = dispatch_of(design, site), 1 if settings.objective == "min_cost" else -1
    summary = accounts.summary_of(design, dispatch, site)
    compared = alternatives.comparison(design, others, site)
    baseline, before = (compared[1], others[first]) if first else ({}, None)
    summary |= {key: baseline.get(key) for key in ("saving_npv", "payback_years", "irr")}
    real_baseline = accounts.totals(on_real_days, series) if on_real_days and series else baseline
    controllers = _controllers(controlled, summary, baseline, real_baseline, series or site)
    best = headline.best_controller(controllers)
    summary |= {
        "replay_unserved_kwh_per_year": shortfall.kwh_per_year,
        "bound": sign * design.proof.bound,
        "gap": relative_gap(design.proof.objective, design.proof.bound, site),
        "controller_saving_npv": None if best is None or pd.isna(best["saving_npv"]) else best["saving_npv"],
    }
    published = _operation_tables(design, dispatch, site) | {
        tables.CONTROLLERS.name: controllers,
        tables.ALTERNATIVES.name: frame_of(tables.ALTERNATIVES, compared),
        tables.CASH_FLOWS.name: cash_flow_table(beside(design, before)[1]),
    }
    if shortfall.days is not None:
        published[tables.REPLAY.name] = shortfall.days
    if meter := site.meter:
        lines = {
            "before": _bill(before) if before else meter.lines(site.unplanned_kw),
            "after": _bill(design),
        }
        published[tables.BILLS.name], bills = bill_table(lines)
        summary |= bills
    if settings.grid:
        outage_tables, outage_figures = outage_results(design, site)
        published, summary = published | outage_tables, {**summary, **outage_figures}
    labels = {
        "objective": settings.objective,
        "periods": "chronological" if site.is_chronological else "patterns",
        "baseline": baseline.get("alternative"),
        "currency": currency,
    }
    name, cost = "least present cost" if sign == 1 else "greatest profit", accounts.net_cost(summary, site)
    checked = audit(name, design, cost=cost, tables=dispatch.residuals(site))
    return Outcome(
        tables={tables.SUMMARY.name: frame_of(tables.SUMMARY, [summary | labels])} | published,
        headline=headline.headline(design, summary, controllers, baseline, site, currency),
        figures={name: summary[name] for name in FIGURES if name in ALWAYS_SHOWN or summary.get(name)}
        | {f"{name}_{unit.lower()}": size for name, size, unit in dispatch.sizes.itertuples(index=False)},
        warnings=[
            *findings.replay_warnings(shortfall.days, summary, settings),
            *findings.controller_warnings(controllers, site),
            *findings.design_warnings(design, site, summary),
            *findings.peak_warnings(design, site, conditions),
            *findings.gap_warnings(design, site, currency),
            *findings.tariff_warnings(design, site),
            *conditions.warnings,
        ],
        notes=[*conditions.notes, *findings.rules_applied(design, site, conditions, summary)],
        audits=[replace(checked, objective=sign * cost, bound=sign * design.proof.bound), *shortfall.audits],
        peak_load_kw=site.load_kw.max(),
        settings_used=settings.as_used()
        | {"periods": labels["periods"], "step_minutes": conditions.step_minutes}
        | ({"grid": {"tariff": meter.years[0].schedule.tariff.as_used()}} if meter else {}),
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


def _full_series(site: Microgrid, conditions: Conditions) -> Microgrid | None:
    series, settings = conditions.series, site.settings
    if series is None or any(column_for(OUTPUTS[0], name) not in series for name in settings.arrays):
        return None
    steps = chronological_steps(series, conditions.step_minutes)
    return replace(build_microgrid(settings, steps, ac_arrays=conditions.ac_arrays), finance=site.finance)


def _controlled(sizes: Mapping[str, float], site: Microgrid) -> dict[str, Operation]:
    controlled: dict[str, Operation] = {rule: run_controller(sizes, site, rule) for rule in RULES}
    has_storage = any(sizes[store.energy] and sizes[store.power] for store in site.stores.values())
    if GRID in sizes and (has_storage or site.early_kw):
        with unless_out_of_time("the predictive controller"):
            controlled["predictive"] = run_predictive(sizes, site)
    return controlled


def _bill(operation: Operation) -> pd.DataFrame:
    [meter] = operation.system.of_kind(Meter)
    return meter.lines(meter.net_flow(operation))


def _least_shortfall(design: Operation, series: Microgrid, controlled: dict[str, Operation]) -> _Shortfall:
    for operation in controlled.values():
        if not operation.flow(
            LOAD, "unserved"
        ).any():  # A controller serves it all, so there is nothing to solve.
            return _Shortfall(0.0, accounts.daily_shortfall(operation, series))
    site = series.least_shortfall().fixed_at(design.sizes)
    replayed = solve(site, time_limit_s=site.settings.time_limit_s)
    unserved_kwh = float(site.timeline.hours_per_year @ replayed.flow(LOAD, "unserved"))
    checked = audit("least unserved energy in the replay", replayed, cost=unserved_kwh)
    return _Shortfall(unserved_kwh, accounts.daily_shortfall(replayed, site), [checked])


def _controllers(
    controlled: dict[str, Operation],
    summary: accounts.Figures,
    baseline: Mapping[str, Any],
    real_baseline: Mapping[str, Any],
    site: Microgrid,
) -> pd.DataFrame:
    """`real_baseline` is the baseline in the steps that the controllers ran through, if those are not the design's."""
    rows = [{"controller": name, **accounts.totals(each, site)} for name, each in controlled.items()]
    table = frame_of(tables.CONTROLLERS, [{"controller": "optimum", **summary}, *rows])
    # The controllers do not trace whose energy is delivered, so a saving that counts tariffs is not known for them.
    if baseline and not site.settings.pays_tariffs:
        extra = table["present_cost"] - summary["present_cost"]
        extra[1:] -= real_baseline["present_cost"] - baseline["present_cost"]
        table["saving_npv"] = baseline["saving_npv"] - extra
    return table


def _operation_tables(design: Operation, dispatch: Dispatch, site: Microgrid) -> dict[str, pd.DataFrame]:
    published = {
        tables.SIZES.name: dispatch.sizes,
        tables.COSTS.name: accounts.cost_table(design, site),
        tables.ENERGY.name: accounts.energy_table(design, dispatch, site)[tables.ENERGY.column_names],
        tables.DISPATCH.name: dispatch.dispatch,
        tables.FLOWS.name: dispatch.flows,
    }
    if site.stores:
        published[tables.STORAGE.name] = dispatch.storage
    if site.early_kw:
        published[tables.FLEXIBLE_LOADS.name] = dispatch.flexible_loads
    return published | system_tables(design)
