"""Series and settings in; bills, schedules and what to make of them out."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from models.common.currency import common_currency
from models.common.errors import DataError
from models.common.frames import frame_of
from models.common.outcome import Audit, Outcome
from models.common.text import money, plain_number
from models.procurement import findings
from models.procurement.derive.intervals import build_intervals
from models.procurement.derive.parameters import Parameters
from models.procurement.derive.schedules import build_schedules
from models.procurement.figures import FIGURES
from models.procurement.inputs import Inputs
from models.procurement.results import Results
from models.procurement.settings import StudySettings
from models.procurement.solve import UnreachableError, solve_purchases
from models.procurement.tables import MATCHING_CURVE, WIND_SENSITIVITY
from models.solvers.clock import unless_out_of_time
from models.system.audit import audit
from models.system.components.storage import Storage
from models.system.results import outlay_figures
from models.utility_tariff.words import describe


def run_study(inputs: Inputs, settings: StudySettings) -> Outcome:
    tariffs = {each.name: each for each in (inputs.tariff, *inputs.consumer_tariffs.values()) if each}
    of_tariffs = {name: tariff.currency for name, tariff in tariffs.items()}
    of_prices = {str(settings.prices): inputs.currency, str(settings.export_prices): inputs.export_currency}
    currency = common_currency(settings.currency, of_prices, of_tariffs)
    warnings: list[str] = []
    intervals = build_intervals(inputs, settings, warnings)
    parameters = Parameters(intervals, settings, build_schedules(inputs, settings, intervals))
    if inputs.system_kw is not None:
        warnings += _check_system_load(parameters)
    if inputs.emissions_kg_per_kwh and (hours := intervals.hours @ np.isnan(intervals.emissions_kg_per_kwh)):
        warnings.append(
            f"The emissions leave out {hours:,g} hours that {settings.emissions_kg_per_kwh} lacks."
        )
    results = _solved(parameters, currency)
    tables, audits = results.tables(), [_audit("purchases", results)]
    if settings.wind_sensitivity:
        with unless_out_of_time("wind_sensitivity"):
            tables[WIND_SENSITIVITY.name] = _wind_sensitivity(results, audits)
    if settings.matching_curve:
        with unless_out_of_time("matching_curve"):
            tables[MATCHING_CURVE.name] = _matching_curve(results, audits, warnings)
    figures = {**results.summary.iloc[0], **outlay_figures(tables)}
    return Outcome(
        tables=tables,
        headline=findings.headline(results),
        figures={
            name: None if np.isnan(figures[name]) else float(figures[name])
            for name in FIGURES
            if name in figures
        },
        warnings=[*findings.market_warnings(results), *warnings, *findings.bill_warnings(results)],
        notes=[
            f"Bills use {intervals.minutes}-minute intervals on the clock of {intervals.times.tz}.",
            "Of equally cheap schedules, the one nearest to sharing each plant in proportion to load is chosen.",
            *(f"Tariff {name}: {' | '.join(describe(tariff))}." for name, tariff in tariffs.items()),
        ],
        audits=audits,
        peak_load_kw=parameters.load_kw.sum(axis=1).max(),
        settings_used={
            "timezone": str(intervals.times.tz),
            "tariff": inputs.tariff and inputs.tariff.as_used(),
            "consumer_tariffs": {name: tariff.as_used() for name, tariff in inputs.consumer_tariffs.items()},
        },
    )


def _check_system_load(parameters: Parameters) -> Iterator[str]:
    intervals, name = parameters.intervals, parameters.settings.system_load
    system_kw, times = intervals.system_kw, intervals.times
    unknown = np.isnan(system_kw)
    if unknown.all():
        raise DataError(
            f"The system load {name} has no reading from {times[0]:%Y-%m-%d} to {times[-1]:%Y-%m-%d}, "
            "when the meters do. Give it for the same days, or remove system_load."
        )
    if unknown.any():
        yield f"The system's peak and load factor leave out {parameters.hours @ unknown:,g} hours that {name} lacks."
    if np.any(system_kw < parameters.load_kw.sum(axis=1) * (1 - 1e-9)):
        yield f"The system load {name} is at times below the consumers' own, which it includes. Check its unit."


def _audit(name: str, results: Results) -> Audit:
    """The model's objective is the published bills and the tie-break, but the record is of the bills alone."""
    billed = float(results.bills["optimal_cost"].sum())
    cost = billed + results.operation.costs[results.tie_break.name, "tie_break"]
    checked = audit(name, results.operation, cost=cost, tables={"load": results.imbalance_kw})
    status = "local_optimum" if checked.status == "feasible" else checked.status
    return replace(checked, status=status, objective=billed, bound=results.bound)


def _solved(parameters: Parameters, currency: str | None) -> Results:
    limit, years = parameters.settings.max_cvar, parameters.is_whole_year.sum()
    if limit is not None and years < 2:
        raise DataError(
            f"max_cvar needs at least two whole years, and the study has {years}. Give prices and weather for "
            "more, and list them in years, such as years = [2021, 2022, 2023]."
        )
    results = Results(parameters, solve_purchases(parameters), currency)
    if limit is not None:
        reached, before = results.summary.iloc[0][["cvar", "baseline_cvar"]]
        if reached > limit + 1e-7 * max(abs(limit), abs(before)):
            raise UnreachableError(
                f"max_cvar = {plain_number(limit)} cannot be met: the offers can bring the worst years down to "
                f"about {money(reached, currency)} a year. Raise it above that, or add offers."
            )
    return results


def _trial(name: str, parameters: Parameters, base: Results, audits: list[Audit]) -> dict[str, Any]:
    """Solve and audit a variant of the study, and return its row of a table."""
    try:
        results = base if parameters is base.offered else _solved(parameters, base.currency)
    except UnreachableError as error:
        return {"status": "unreachable", "reason": str(error)}
    audits.append(_audit(name, results))
    summary, sizes = results.summary.iloc[0], results.operation.sizes
    return {
        "status": "optimal",
        **summary,
        "cost_per_kwh": summary["optimal_cost"] / (summary["load_kwh"] or np.nan),
        "capacity_kw": results.parameters.capacity_kw.sum(),
        "storage_kwh": sum(sizes[store.energy] for store in results.operation.system.of_kind(Storage)),
    }


def _wind_sensitivity(base: Results, audits: list[Audit]) -> pd.DataFrame:
    rows = []
    for multiple in sorted(set(base.offered.settings.wind_sensitivity)):
        parameters = base.offered if multiple == 1 else _with_wind(base.offered, multiple)
        rows.append(
            {"wind_multiple": multiple}
            | _trial(f"purchases with wind × {multiple}", parameters, base, audits)
        )
    return frame_of(WIND_SENSITIVITY, rows)


def _matching_curve(base: Results, audits: list[Audit], warnings: list[str]) -> pd.DataFrame:
    rows: list[dict[str, Any]] = []
    for share in sorted(set(base.offered.settings.matching_curve)):
        # A plan that already matches more is the optimum here too, and a share beyond the unreachable is unreachable.
        if rows and rows[-1].get("renewable_share", np.inf) >= share:
            row = rows[-1]
        else:
            parameters = base.offered.with_settings(min_renewable_share=share)
            row = _trial(f"purchases that match {share}", parameters, base, audits)
            if "reason" in row:
                warnings.append(f"The matching curve stops short: {row['reason']}")
        rows.append(row | {"min_renewable_share": share})
    return frame_of(MATCHING_CURVE, rows)


def _with_wind(parameters: Parameters, multiple: float) -> Parameters:
    scaled = parameters.intervals.availability * np.where(parameters.of_plants("kind") == "wind", multiple, 1)
    return replace(parameters, intervals=replace(parameters.intervals, availability=np.minimum(scaled, 1)))
