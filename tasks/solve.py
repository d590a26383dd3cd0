"""The derive, solve and validate tasks: from validated datasets to audited scenarios."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, nullcontext
from typing import TypeVar

from data_lake.storage.lake import Lake
from data_lake.versions.manifest import Problem, Record, ScenarioRecord, StoredFile
from expectations.column_profile import ColumnProfile
from models.common.settings import Settings
from models.common.tables import Table
from tasks.studies import settings_class, study_module, tables_of
from tasks.studies.context import Context
from tasks.support.code_version import model_code, require_same
from tasks.support.failures import blocking, collecting
from tasks.support.jobs import ScenarioJob
from tasks.support.prefect_task import lake_task
from tasks.support.steps import store_step

Done = TypeVar("Done")

# A light scenario is all Python, and two threads of those spend more time trading Python's lock than working.
LIGHT_S = 0.25
_light_work = threading.Lock()


class Solution(Record):
    """A solved scenario that has yet to pass its expectations. It is cached, so a stopped sweep resumes."""

    record: ScenarioRecord
    profiles: list[ColumnProfile]

    def stored_files(self) -> Iterator[StoredFile]:
        return self.record.stored_files()


@lake_task
def derive_inputs(lake: Lake, jobs: list[ScenarioJob]) -> tuple[dict[str, None], list[Problem]]:
    """Run the derive steps of some scenarios of one study, and cache them for `solve_scenarios`."""
    return _each(_derive, lake, jobs)


@lake_task
def solve_scenarios(lake: Lake, jobs: list[ScenarioJob]) -> tuple[dict[str, Solution], list[Problem]]:
    """Solve some scenarios of one study, and write their tables to the lake."""
    return _each(_solve, lake, jobs)


def _each(
    work: Callable[[Lake, ScenarioJob], Done], lake: Lake, jobs: list[ScenarioJob]
) -> tuple[dict[str, Done], list[Problem]]:
    done: dict[str, Done] = {}
    problems: list[Problem] = []
    light = False
    for job in jobs:
        with _turn(light), collecting(problems, study=job.study, scenario=job.scenario):
            started_s = time.thread_time()
            require_same(model_code(job.model), job.code_key)
            done[job.scenario] = work(lake, job)
        light = time.thread_time() - started_s < LIGHT_S
    return done, problems


def _turn(light: bool) -> AbstractContextManager:
    """A function, since Dask pickles whatever globals a task names, and a lock cannot be pickled."""
    return _light_work if light else nullcontext()


def _arguments(lake: Lake, job: ScenarioJob) -> tuple[Settings, Context]:
    settings = settings_class(job.model).model_validate(job.written)
    return settings, Context(lake, job.model, job.datasets, job.side_files)


def _derive(lake: Lake, job: ScenarioJob) -> None:
    if lake.recall(job.key, Solution) is None and (
        derive := getattr(study_module(job.model), "derive", None)
    ):
        derive(*_arguments(lake, job))


def _solve(lake: Lake, job: ScenarioJob) -> Solution:
    if kept := lake.recall(job.key, Solution):
        # The key is of what the settings mean, and the record shows them as they are written.
        return kept.model_copy(update={"record": kept.record.model_copy(update={"settings": job.written})})
    settings, context = _arguments(lake, job)
    outcome = study_module(job.model).solve(settings, context)
    stored = [*context.steps.values(), store_step(lake, "solve", outcome, tables_of(job.model))]
    record = ScenarioRecord(
        key=job.key,
        model=job.model,
        settings=job.written,
        all_settings=settings.model_dump(mode="json", by_alias=True, warnings=False),
        code=model_code(job.model),
        datasets={name: dataset.content_key for name, dataset in job.datasets.items()},
        side_files=job.side_files,
        synthetic=any(dataset.synthetic for dataset in job.datasets.values()),
        steps=[item.step for item in stored],
    )
    if len(record.tables) < sum(len(step.tables) for step in record.steps):
        raise ValueError("two steps of one scenario gave the same table")
    solution = Solution(record=record, profiles=[profile for item in stored for profile in item.profiles])
    lake.remember(job.key, solution)
    return solution


@lake_task
def validate_scenarios(
    lake: Lake,
    study: str,
    solved: dict[str, Solution],
    rules: dict[str, list[dict]],
    published: dict[str, ScenarioRecord],
    tables: dict[str, Table],
) -> tuple[dict[str, ScenarioRecord], list[Problem]]:
    """Keep the scenarios whose tables, audits and rules pass. `published` holds the study's last results."""
    from expectations.suites.results import validate_results
    from expectations.suites.rules import validate_rules

    records = {
        name: solution.record.model_copy(update={"rules": rules[name]}) for name, solution in solved.items()
    }
    verdicts = validate_results(
        {name: solution.profiles for name, solution in solved.items()},
        {name: [audit for step in record.steps for audit in step.audits] for name, record in records.items()},
    )
    for name, more in validate_rules(lake, records, published, tables).items():
        verdicts[name] += more
    passed, problems = {}, []
    for name, record in records.items():
        if failed := blocking(verdicts[name], study=study, scenario=name):
            problems += failed
        else:
            passed[name] = record.model_copy(update={"validations": verdicts[name]})
    return passed, problems
