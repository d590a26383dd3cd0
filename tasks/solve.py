"""The derive, solve and validate tasks: from validated datasets to audited scenarios."""

import operator
from collections.abc import Callable
from typing import TypeVar

from data_lake.storage.lake import Lake
from data_lake.versions.manifest import Problem, ScenarioRecord
from models.common.tables import Table
from tasks.scenario import Solution, attempt, derive_scenario, solve_scenario
from tasks.studies.user_study import UserModel
from tasks.support.failures import blocking, collecting
from tasks.support.jobs import ScenarioJob
from tasks.support.prefect_task import lake_task
from tasks.support.workers import on_a_worker

Done = TypeVar("Done")


@lake_task
def derive_inputs(lake: Lake, jobs: list[ScenarioJob]) -> tuple[dict[str, None], list[Problem]]:
    """Run the derive steps of some scenarios of one study, and cache them for `solve_scenarios`."""
    return _each(derive_scenario, lake, jobs)


@lake_task
def solve_scenarios(lake: Lake, jobs: list[ScenarioJob]) -> tuple[dict[str, Solution], list[Problem]]:
    """Solve some scenarios of one study, and write their tables to the lake."""
    return _each(solve_scenario, lake, jobs)


def _each(
    step: Callable[[Lake, ScenarioJob], Done], lake: Lake, jobs: list[ScenarioJob]
) -> tuple[dict[str, Done], list[Problem]]:
    done: dict[str, Done] = {}
    problems: list[Problem] = []
    for job in jobs:
        # A user's study may print, or keep state between scenarios, so it stays in the run's process.
        call: Callable = operator.call if isinstance(job.model, UserModel) else on_a_worker
        with collecting(problems, study=job.study, scenario=job.scenario):
            finished, failed = call(attempt, step, lake, job)
            done |= finished
            problems += failed
    return done, problems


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
