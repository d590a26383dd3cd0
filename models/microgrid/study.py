"""The study: size the microgrid, replay the design, and audit both."""

from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial

import pandas as pd

from models.common.errors import DataError, SolveError
from models.common.frames import frame_of
from models.common.outcome import Audit, Outcome
from models.microgrid import accounts, findings, headline, tables
from models.microgrid.billing import bill_table
from models.microgrid.derive.steps import Conditions, chronological_steps, pattern_steps, typed_patterns
from models.microgrid.diagnosis import Builder, why_impossible, why_unbounded
from models.microgrid.figures import FIGURES
from models.microgrid.replay import alternatives
from models.microgrid.replay.controllers import RULES, Rule, run_controller
from models.microgrid.replay.outages import outage_table
from models.microgrid.results import Dispatch, dispatch_of
from models.microgrid.settings import StudySettings
from models.microgrid.system import LOAD, Microgrid, build_microgrid
from models.solvers.highs import InfeasibleError, TimeLimitError, UnboundedError
from models.system.audit import audit
from models.system.operation import Operation
from models.system.results import system_tables
from models.system.solve.choose import conflicting_limits, solve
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
    build = partial(build_microgrid, steps=steps, tariff=tariff, pv_is_ac=conditions.sizes_pv_as_ac(settings))
    site = build(settings)
    series = None if site.is_chronological else _full_series(settings, conditions)
    try:
        site, design = _design_on_best_terms(site, build, tariff)
        controlled = {rule: run_controller(design.sizes, series or site, rule) for rule in RULES}
        shortfall = _Shortfall() if series is None else _least_shortfall(design, series, controlled)
    except TimeLimitError:
        raise SolveError(
            f"No proven optimum for {len(site.steps):,} steps within time_limit_s = {settings.time_limit_s:g}. "
            'Raise it, or take fewer steps with step_minutes or periods = "patterns".'
        ) from None
    dispatch, sign = dispatch_of(design, site), 1 if settings.objective == "min_cost" else -1
    summary = accounts.summary_of(design, dispatch, site)
    controllers = _controllers(controlled, summary, series or site)
    compared, baseline, cash_flows = alternatives.compare(design, site)
    published = _operation_tables(design, dispatch, site) | {
        tables.CONTROLLERS.name: controllers,
        tables.ALTERNATIVES.name: compared,
        tables.CASH_FLOWS.name: cash_flows,
    }
    if shortfall.days is not None:
        published[tables.REPLAY.name] = shortfall.days
    summary |= {key: baseline.get(key) for key in ("saving_npv", "payback_years")} | {
        "replay_unserved_kwh_per_year": shortfall.kwh_per_year,
        "bound": sign * design.proof.bound,
        "gap": relative_gap(design.proof.objective, design.proof.bound, site),
    }
    if meter := site.meter:
        published[tables.BILLS.name], bills = bill_table(meter, site.load_kw, meter.net_flow(design))
        summary |= bills
    if settings.grid:
        published[tables.OUTAGES.name] = outages = outage_table(design, site)
        summary["shortest_outage_hours"] = outages["survived_hours"].min()
        summary["mean_outage_hours"] = (
            outages["survived_hours"] @ outages["hours_per_year"] / outages["hours_per_year"].sum()
        )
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
        headline=headline.headline(design, summary, controllers, baseline, settings, currency),
        figures={name: summary[name] for name in FIGURES if name in ALWAYS_SHOWN or summary.get(name)}
        | {f"{name}_{unit.lower()}": size for name, size, unit in dispatch.sizes.itertuples(index=False)},
        warnings=[
            *findings.replay_warnings(shortfall.days, summary, settings),
            *findings.controller_warnings(controllers, site),
            *findings.design_warnings(design, site, summary),
            *findings.peak_warnings(design, site, conditions),
            *findings.gap_warnings(design, site, currency),
            *findings.tariff_warnings(design, site, dispatch.per_year("curtailed_kw").sum()),
            *conditions.warnings,
        ],
        notes=[*conditions.notes, *findings.rules_applied(site, conditions)],
        audits=[replace(checked, objective=sign * cost, bound=sign * design.proof.bound), *shortfall.audits],
        settings_used=settings.as_used()
        | {"periods": labels["periods"], "step_minutes": conditions.step_minutes},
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


def _full_series(settings: StudySettings, conditions: Conditions) -> Microgrid | None:
    series = conditions.series
    if series is None or (settings.pv and "pv_capacity_factor" not in series):
        return None
    return build_microgrid(
        settings, chronological_steps(series, conditions.step_minutes), pv_is_ac=conditions.pv_is_ac
    )


def _design_on_best_terms(
    site: Microgrid, build: partial[Microgrid], tariff: Tariff | None
) -> tuple[Microgrid, Operation]:
    """Under a limit on net-metered size, take the better of keeping within it and doing without net metering."""
    if not (tariff and tariff.net_metering_limit_kw):
        return site, _design(site, build)
    build = partial(build, tariff=tariff.beyond_net_metering())
    unlimited = build(site.settings)
    options = [(unlimited, _design(unlimited, build))]
    with suppress(InfeasibleError):
        options.insert(0, (site, solve(site, time_limit_s=site.settings.time_limit_s)))
    site, design = min(options, key=lambda option: round(option[1].cost / site.typical_cost, 7))
    bound = min(operation.proof.bound for _, operation in options)
    return site, replace(design, optimum=replace(design.proof, bound=bound))


def _design(site: Microgrid, build: Builder) -> Operation:
    time_limit_s = site.settings.time_limit_s
    try:
        return solve(site, time_limit_s=time_limit_s)
    except InfeasibleError:
        raise SolveError(conflicting_limits(site, time_limit_s) or why_impossible(site, build)) from None
    except UnboundedError:
        raise SolveError(why_unbounded(site)) from None


def _least_shortfall(design: Operation, series: Microgrid, controlled: dict[Rule, Operation]) -> _Shortfall:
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
    controlled: dict[Rule, Operation], summary: accounts.Figures, site: Microgrid
) -> pd.DataFrame:
    rows = [
        {"controller": rule, **accounts.totals(operation, site)} for rule, operation in controlled.items()
    ]
    return frame_of(tables.CONTROLLERS, [{"controller": "optimum", **summary}, *rows])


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
    return published | system_tables(design)
