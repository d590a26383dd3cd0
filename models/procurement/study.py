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
from models.procurement import findings
from models.procurement.derive.intervals import build_intervals
from models.procurement.derive.parameters import Parameters
from models.procurement.derive.schedules import build_schedules
from models.procurement.figures import FIGURES
from models.procurement.inputs import Inputs
from models.procurement.results import Results
from models.procurement.settings import StudySettings
from models.procurement.solve import UnreachableShareError, solve_purchases
from models.procurement.tables import WIND_SENSITIVITY
from models.system.audit import audit
from models.utility_tariff.words import describe


def run_study(inputs: Inputs, settings: StudySettings) -> Outcome:
    tariffs = {each.name: each for each in (inputs.tariff, *inputs.consumer_tariffs.values()) if each}
    of_tariffs = {name: tariff.currency for name, tariff in tariffs.items()}
    currency = common_currency(settings.currency, {str(settings.prices): inputs.currency}, of_tariffs)
    warnings: list[str] = []
    intervals = build_intervals(inputs, settings, warnings)
    parameters = Parameters(intervals, settings, build_schedules(inputs, settings, intervals))
    if inputs.system_kw is not None:
        warnings += _check_system_load(parameters)
    results = Results(parameters, solve_purchases(parameters), currency)
    tables, audits = results.tables(), [_audit("purchases", results)]
    if settings.wind_sensitivity:
        tables[WIND_SENSITIVITY.name] = _wind_sensitivity(results, audits)
    summary = results.summary.iloc[0]
    return Outcome(
        tables=tables,
        headline=findings.headline(summary, len(intervals.consumers)),
        figures={name: None if np.isnan(summary[name]) else float(summary[name]) for name in FIGURES},
        warnings=[*warnings, *findings.bill_warnings(results)],
        notes=[
            f"Bills use {intervals.minutes}-minute intervals on the clock of {intervals.times.tz}.",
            "Of equally cheap schedules, the one nearest to sharing each plant in proportion to load is chosen.",
            *(f"Tariff {name}: {' | '.join(describe(tariff))}." for name, tariff in tariffs.items()),
        ],
        audits=audits,
        settings_used={"timezone": str(intervals.times.tz)},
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
    cost = billed + results.parameters.tie_break_cost(results.bought_kw)
    checked = audit(name, results.operation, cost=cost, tables={"load": results.imbalance_kw})
    status = "local_optimum" if checked.status == "feasible" else checked.status
    return replace(checked, status=status, objective=billed, bound=results.bound)


def _wind_sensitivity(base: Results, audits: list[Audit]) -> pd.DataFrame:
    rows: list[dict[str, Any]] = []
    for multiple in sorted(set(base.parameters.settings.wind_sensitivity)):
        parameters = _with_wind(base.parameters, multiple)
        try:
            results = base if multiple == 1 else Results(parameters, solve_purchases(parameters))
        except UnreachableShareError:
            rows.append({"wind_multiple": multiple, "status": "unreachable"})
            continue
        audits.append(_audit(f"purchases with wind × {multiple}", results))
        rows.append({"wind_multiple": multiple, "status": "optimal", **results.summary.iloc[0]})
    return frame_of(WIND_SENSITIVITY, rows)


def _with_wind(parameters: Parameters, multiple: float) -> Parameters:
    scaled = parameters.intervals.availability * np.where(parameters.of_plants("kind") == "wind", multiple, 1)
    return replace(parameters, intervals=replace(parameters.intervals, availability=np.minimum(scaled, 1)))
