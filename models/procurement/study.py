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
from models.procurement.audit import audit
from models.procurement.inputs import Inputs
from models.procurement.optimise import UnreachableShareError, optimise
from models.procurement.problem import Problem
from models.procurement.results import Results
from models.procurement.settings import StudySettings
from models.procurement.tables import WIND_SENSITIVITY
from models.procurement.timeline import build_timeline

FIGURES = (
    "baseline_cost",
    "optimal_cost",
    "saving",
    "baseline_peak_kva",
    "optimal_peak_kva",
    "renewable_share",
)


def run_study(inputs: Inputs, settings: StudySettings) -> Outcome:
    currency = common_currency(settings.currency, {str(settings.prices): inputs.currency})
    warnings: list[str] = []
    problem = Problem(build_timeline(inputs, settings, warnings), settings)
    if inputs.system_kw is not None:
        warnings += _check_system_load(problem)
    results = Results(problem, optimise(problem), currency)
    tables, audits = results.tables(), [_audit("purchases", results)]
    if settings.wind_sensitivity:
        tables[WIND_SENSITIVITY.name] = _wind_sensitivity(results, audits)
    summary = results.summary.iloc[0]
    return Outcome(
        tables=tables,
        headline=findings.headline(summary, len(problem.timeline.consumers)),
        figures={name: None if np.isnan(summary[name]) else float(summary[name]) for name in FIGURES},
        warnings=[*warnings, *findings.bill_warnings(results)],
        notes=[
            f"Bills use {problem.timeline.minutes}-minute intervals on the clock of {problem.timeline.times.tz}.",
            "Of equally cheap schedules, the one nearest to sharing each plant in proportion to load is chosen.",
        ],
        audits=audits,
    )


def _check_system_load(problem: Problem) -> Iterator[str]:
    system_kw, times, name = problem.timeline.system_kw, problem.timeline.times, problem.settings.system_load
    unknown = np.isnan(system_kw)
    if unknown.all():
        raise DataError(
            f"The system load {name} has no reading from {times[0]:%Y-%m-%d} to {times[-1]:%Y-%m-%d}, "
            "when the meters do. Give it for the same days, or remove system_load."
        )
    if unknown.any():
        yield f"The system's peak and load factor leave out {problem.hours @ unknown:,g} hours that {name} lacks."
    if np.any(system_kw < problem.load_kw.sum(axis=1) * (1 - 1e-9)):
        yield f"The system load {name} is at times below the consumers' own, which it includes. Check its unit."


def _audit(name: str, results: Results) -> Audit:
    return audit(name, results.problem, results.solution, float(results.bills["optimal_cost"].sum()))


def _wind_sensitivity(base: Results, audits: list[Audit]) -> pd.DataFrame:
    rows: list[dict[str, Any]] = []
    for multiple in sorted(set(base.problem.settings.wind_sensitivity)):
        problem = _with_wind(base.problem, multiple)
        try:
            results = base if multiple == 1 else Results(problem, optimise(problem))
        except UnreachableShareError:
            rows.append({"wind_multiple": multiple, "status": "unreachable"})
            continue
        audits.append(_audit(f"purchases with wind × {multiple}", results))
        rows.append({"wind_multiple": multiple, "status": "optimal", **results.summary.iloc[0]})
    return frame_of(WIND_SENSITIVITY, rows)


def _with_wind(problem: Problem, multiple: float) -> Problem:
    scaled = problem.timeline.availability * np.where(problem.of_plants("kind") == "wind", multiple, 1)
    return replace(problem, timeline=replace(problem.timeline, availability=np.minimum(scaled, 1)))
