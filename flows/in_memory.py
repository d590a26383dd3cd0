"""The pipeline's steps for one study, on frames: with no Prefect, no version and no file written."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

import pyarrow as pa

from data_lake.storage.memory import MemoryLake
from data_lake.versions.manifest import Manifest, ScenarioRecord, Step
from expectations.in_pandas import run_in_pandas
from expectations.validator import validating_with
from flows.given_frames import ingest_frames
from flows.project.checker import Checker
from flows.project.input_files import FolderFinder
from flows.project.overrides import as_plain
from flows.project.specs import Project, ScenarioSpec
from flows.run.keys import plan_scenario, scenario_job
from models.common.errors import SettingsError, WattlakeError
from models.common.figures import UNKNOWN_CURRENCY
from models.common.threads import map_in_threads
from tasks.scenario import Solution, solve_scenario, validate_scenarios
from tasks.support.jobs import ScenarioJob
from tasks.what_ifs.trials import add_what_ifs, solve_trial, trial_jobs

STUDY = "study"
SYNTHETIC = "This rests on synthetic data."


class _Checker(Checker):
    def how_to_add(self, section: str, name: str) -> str:
        return "Add it to data." if section == "datasets" else 'Write the tariff here, or as {"file": ...}.'


def solve_in_memory(study: object, data: object) -> dict[str, dict[str, Any]]:
    """The parts of each scenario's `Answer`."""
    if not isinstance(study, Mapping) or not isinstance(data, Mapping):
        raise SettingsError('Give two dicts, as in solve({"model": "microgrid", ...}, data={"site": frame}).')
    lake, folder = MemoryLake(), Path.cwd()
    checker = _Checker(folder, kinds=dict.fromkeys(map(str, data)))
    scenarios = checker.study((), as_plain(study, series_too=False))
    if checker.faults:
        raise SettingsError(checker.report("The study"))
    project = Project(folder, lake, FolderFinder(folder, lake.location), {}, {STUDY: scenarios})
    with validating_with(run_in_pandas):
        datasets, warnings = ingest_frames(project, scenarios, data)
        manifest, solved = Manifest(datasets=datasets, studies=_given_results(lake, scenarios, data)), {}
        for name, spec in scenarios.items():
            job = scenario_job(lake, STUDY, name, spec, plan_scenario(project, spec, manifest))
            try:
                solved[name] = _solve(lake, job)
            except WattlakeError as error:
                raise type(error)(_in_scenario(name, str(error))) from None
        rules = {name: spec.rules for name, spec in scenarios.items()}
        tables = {key: table for spec in scenarios.values() for key, table in spec.tables.items()}
        passed, problems = validate_scenarios(lake, STUDY, solved, rules, {}, tables)
    if problems:
        raise WattlakeError("\n".join(_in_scenario(one.scenario, one.message) for one in problems))
    return {name: _answer(lake, manifest, record, warnings) for name, record in passed.items()}


def _given_results(lake: MemoryLake, scenarios: Mapping[str, ScenarioSpec], data: Mapping[str, Any]) -> dict:
    """The tables that a user's study reads, from the answers in `data`, as if their studies had been published."""
    studies: dict[str, dict[str, ScenarioRecord]] = {}
    for study, scenario, table in {result for spec in scenarios.values() for result in spec.results_read}:
        try:
            answer = data[study] if scenario == "base" else data[study].scenarios[scenario]
            rows = pa.Table.from_pandas(answer.tables[table.partition(".")[2]], preserve_index=False)
        except (KeyError, AttributeError):
            wanted = f'an answer of wattlake.solve that has {table} for the scenario "{scenario}"'
            raise SettingsError(f'data["{study}"] should be {wanted}.') from None
        record = ScenarioRecord.model_construct(model="", steps=[], synthetic=SYNTHETIC in answer.warnings)
        step = Step(name="given", tables={table: lake.keep_table(table, rows)})
        studies.setdefault(study, {}).setdefault(scenario, record).steps.append(step)
    return studies


def _solve(lake: MemoryLake, job: ScenarioJob) -> Solution:
    solution = solve_scenario(lake, job)
    if not job.what_ifs:
        return solution
    first = trial_jobs(job, solution)
    trials = map_in_threads(partial(solve_trial, lake), first)
    return add_what_ifs(dict(zip((one.scenario for one in first), trials, strict=True)), lake, job)


def _answer(
    lake: MemoryLake, manifest: Manifest, record: ScenarioRecord, warnings: list[str]
) -> dict[str, Any]:
    zone, tables = manifest.timezone_of(record), {}
    for name, file in record.tables.items():
        rows = tables[name.partition(".")[2]] = lake.read_frame(file)
        for column in rows.select_dtypes("datetimetz"):
            rows[column] = rows[column].dt.tz_convert(zone)
    synthetic = [SYNTHETIC] if record.synthetic else []
    return {
        "headline": record.answer.headline,
        "warnings": [*synthetic, *warnings, *record.warnings],
        "figures": dict(record.answer.figures),
        "tables": tables,
        "_shown": {
            "model": str(record.model),
            "currency": record.currency or UNKNOWN_CURRENCY,
            "timezone": zone,
            "what_ifs": list(record.what_ifs),
            "settings": record.all_settings,
        },
    }


def _in_scenario(scenario: str | None, message: str) -> str:
    return message if scenario == "base" else f"Scenario {scenario}: {message}"
