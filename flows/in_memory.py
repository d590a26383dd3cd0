"""The pipeline's steps for one study, on frames: with no Prefect, no version and no file written."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from data_lake.datasets.clean import clean_readings, physical_range
from data_lake.datasets.frames import read_frame
from data_lake.datasets.settings import DatasetSettings
from data_lake.storage.memory import MemoryLake
from data_lake.versions.manifest import DatasetRecord, Manifest, Problem, ScenarioRecord, Step
from expectations.in_pandas import run_in_pandas
from expectations.validator import validating_with
from flows.project.checker import Checker
from flows.project.input_files import FolderFinder
from flows.project.overrides import as_plain
from flows.project.specs import Project, ScenarioSpec, files_named
from flows.run.keys import hash_side_files, keep_raw, plan_scenario, scenario_job
from flows.run.summary import problems_text
from models.common.errors import DataError, SettingsError, WattlakeError
from models.common.figures import UNKNOWN_CURRENCY
from models.common.settings import DatasetName, Place, references
from models.common.text import suggestion
from models.common.threads import map_in_threads
from tasks.dataset import assemble_dataset, check_new_files
from tasks.scenario import Solution, solve_scenario, validate_scenarios
from tasks.support.jobs import DatasetJob, ScenarioJob
from tasks.what_ifs.trials import add_what_ifs, solve_trial, trial_jobs

STUDY = "study"
SYNTHETIC = "This rests on synthetic data."
FRAME_KEYS = (
    *("values", "kind", "unit", "capacity_kw", "currency", "height_m", "timezone", "interval_minutes"),
    *("missing", "max_gap_hours", "min", "max", "sites", "regions", "altitude", "synthetic"),
)
"""The settings of a dataset that apply to a frame, and the key that holds the frame itself."""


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
    _raise_faults(checker)
    project = Project(folder, lake, FolderFinder(folder, lake.location), {}, {STUDY: scenarios})
    datasets: dict[str, DatasetRecord] = {}
    warnings: list[str] = []
    with validating_with(run_in_pandas):
        for name, uses in _uses(scenarios).items():
            try:
                datasets[name], doubts = _ingest(project, checker, name, data[name], uses)
            except DataError as error:
                raise DataError(_about(name, str(error))) from None
            warnings += [_about(name, text) for text in doubts]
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
        },
    }


def _raise_faults(checker: Checker) -> None:
    if checker.faults:
        raise SettingsError(checker.report("The study"))


def _in_scenario(scenario: str | None, message: str) -> str:
    return message if scenario == "base" else f"Scenario {scenario}: {message}"


def _about(name: str, message: str) -> str:
    """Messages are worded for files, so say where a frame's settings go."""
    text = message.removeprefix(f"{name}: ").replace("; see meta.gaps", "")
    if key := re.search(rf"\b[Ss]et `?({'|'.join(FRAME_KEYS)})\b", text):
        text += f' To set it, pass {{"values": frame, "{key[1]}": ...}} in place of the frame.'
    return f"Dataset {name}: {text}"


Use = tuple[ScenarioSpec, Place, tuple[str, ...]]
"""A setting that names a dataset, and the kinds that it allows."""


def _uses(scenarios: Mapping[str, ScenarioSpec]) -> dict[str, list[Use]]:
    uses: dict[str, list[Use]] = {}
    for spec in scenarios.values():
        for place, name in references(spec.settings, DatasetName):
            uses.setdefault(str(name), []).append((spec, place, name.kinds))
    return uses


def _ingest(
    project: Project, checker: Checker, name: str, given: Any, uses: list[Use]
) -> tuple[DatasetRecord, list[str]]:
    written = dict(given) if isinstance(given, Mapping) else {"values": given}
    for key in written.keys() - FRAME_KEYS:
        checker.add(("data", name, str(key)), f"unknown setting. {suggestion(str(key), FRAME_KEYS)}")
    _raise_faults(checker)
    frame = written.pop("values", None)
    places = written.pop("sites") if isinstance(written.get("sites"), pd.DataFrame) else None
    if isinstance(frame, pd.Series):
        frame = frame.to_frame(name if frame.name is None else frame.name)
    if not isinstance(frame, pd.DataFrame):
        raise DataError(f"its values should be a pandas Series or DataFrame, not {type(frame).__name__}.")
    written = as_plain(written) | {"files": name}
    doubts = list(_settle_kind(written, frame, uses))
    settings = checker.parse(DatasetSettings, written, ("data", name))
    _raise_faults(checker)
    assert settings is not None
    lake, reading = project.lake, read_frame(frame, settings)
    job = DatasetJob(
        name, "", written, keep_raw(lake, hash_side_files(project, files_named(settings))), code_key=""
    )
    located = replace(reading, sites=None if places is None else _places(places))
    passed, problems = check_new_files(lake, job, [clean_readings(lake, name, [located], settings)])
    record, problems = (None, problems) if problems else assemble_dataset(lake, job, passed)
    if record is None:
        raise DataError(problems_text(problems).removeprefix(str(Problem(dataset=name, message=""))))
    failures = [one.failure for one in (*passed[0].validations, *record.validations) if one.failure]
    return record, [*doubts, *reading.repairs, *failures]


def _settle_kind(written: dict[str, Any], frame: pd.DataFrame, uses: list[Use]) -> Iterator[str]:
    """Fill in `kind` and `height_m`, and yield what had to be assumed."""
    spec, place, kinds = uses[0]
    allowed = [kind for kind in kinds if all(kind in others for *_, others in uses)]
    if "kind" not in written and allowed:
        # Where a turbine's output may be speeds or capacity factors, no record of speeds is as calm as the latter.
        is_calm = (
            np.nanmax(frame.select_dtypes("number").to_numpy(float), initial=0)
            <= physical_range("generation")[1]
        )
        likely = "wind" if "height_m" in written else "generation" if is_calm else None
        written["kind"] = likely if likely in allowed else allowed[0]
    if written.get("kind") not in allowed:
        needs = dict.fromkeys(f"{'.'.join(where)} needs {' or '.join(own)}" for _, where, own in uses)
        raise DataError(f"its kind does not fit: {', and '.join(needs)}. Give each a frame of such a kind.")
    if written["kind"] == "wind" and "height_m" not in written:
        turbine: Any = spec.settings
        for key in place[:-1]:
            turbine = dict(turbine)[key]
        if not hasattr(turbine, "hub_height_m"):
            raise DataError("wind speeds need their height. Set height_m.")
        written["height_m"] = turbine.hub_height_m
        yield f"it was taken as speeds in m/s at the hub, {turbine.hub_height_m:g} m up. If not, set height_m."


def _places(sites: pd.DataFrame) -> pd.DataFrame:
    sites = sites if "site" in sites else sites.rename_axis("site").reset_index()
    if not {"lat", "lon"} <= set(sites.select_dtypes("number")) or (sites.lat.abs() > 90).any():
        raise DataError("sites needs the columns lat and lon, in degrees, with a row for each site.")
    return sites.astype({"site": str})
