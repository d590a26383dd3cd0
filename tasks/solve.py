"""From validated datasets to audited scenarios."""

import threading
import time
from contextlib import AbstractContextManager, nullcontext

from data_lake.storage.lake import Lake
from data_lake.versions.manifest import Problem, ScenarioRecord
from expectations.column_profile import ColumnProfile
from tasks.studies import settings_class, solver_of, tables_of
from tasks.studies.context import Context
from tasks.support.code_version import model_code, require_same
from tasks.support.failures import blocking, collecting
from tasks.support.jobs import ScenarioJob
from tasks.support.prefect_task import lake_task
from tasks.support.steps import store_step

Solved = dict[str, tuple[ScenarioRecord, list[ColumnProfile]]]

# A light scenario is all Python, and two threads of those spend more time trading Python's lock than working.
LIGHT_S = 0.25
_light_work = threading.Lock()


@lake_task
def solve_scenarios(lake: Lake, jobs: list[ScenarioJob]) -> tuple[Solved, list[Problem]]:
    """Derive and solve some scenarios of one study, and write their tables to the lake."""
    solved: Solved = {}
    problems: list[Problem] = []
    light = False
    for job in jobs:
        with _turn(light), collecting(problems, study=job.study, scenario=job.scenario):
            started_s = time.thread_time()
            solved[job.scenario] = _solve(lake, job)
        light = time.thread_time() - started_s < LIGHT_S
    return solved, problems


def _turn(light: bool) -> AbstractContextManager:
    """A function, since Dask pickles whatever globals a task names, and a lock cannot be pickled."""
    return _light_work if light else nullcontext()


def _solve(lake: Lake, job: ScenarioJob) -> tuple[ScenarioRecord, list[ColumnProfile]]:
    require_same(model_code(job.model), job.code_key)
    context = Context(lake, job.model, job.datasets, job.side_files)
    outcome = solver_of(job.model)(settings_class(job.model).model_validate(job.written), context)
    stored = [*context.steps.values(), store_step(lake, "solve", outcome, tables_of(job.model))]
    record = ScenarioRecord(
        key=job.key,
        model=job.model,
        settings=job.written,
        code=model_code(job.model),
        datasets={name: dataset.content_key for name, dataset in job.datasets.items()},
        side_files=job.side_files,
        synthetic=any(dataset.synthetic for dataset in job.datasets.values()),
        steps=[item.step for item in stored],
    )
    if len(record.tables) < sum(len(step.tables) for step in record.steps):
        raise ValueError("two steps of one scenario gave the same table")
    return record, [profile for item in stored for profile in item.profiles]


@lake_task
def validate_scenarios(study: str, solved: Solved) -> tuple[dict[str, ScenarioRecord], list[Problem]]:
    """Keep the scenarios whose tables and audits pass."""
    from expectations.suites.results import validate_results

    verdicts = validate_results(
        {name: profiles for name, (_, profiles) in solved.items()},
        {
            name: [audit for step in record.steps for audit in step.audits]
            for name, (record, _) in solved.items()
        },
    )
    passed, problems = {}, []
    for name, (record, _) in solved.items():
        if failed := blocking(verdicts[name], study=study, scenario=name):
            problems += failed
        else:
            passed[name] = record.model_copy(update={"validations": verdicts[name]})
    return passed, problems
