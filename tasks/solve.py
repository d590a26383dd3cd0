"""The derive, solve and validate tasks: from validated datasets to audited scenarios."""

import operator
from collections.abc import Callable
from functools import partial
from typing import TypeVar

from data_lake.storage.lake import Lake
from data_lake.versions.manifest import Problem
from tasks.scenario import Solution, attempt, derive_scenario, solve_scenario, validate_scenarios
from tasks.studies.user_study import UserModel
from tasks.support.failures import collecting
from tasks.support.jobs import ScenarioJob
from tasks.support.prefect_task import lake_task
from tasks.support.workers import on_a_worker
from tasks.what_ifs.trials import Trial, add_what_ifs, solve_trial

Done = TypeVar("Done")


@lake_task
def derive_inputs(lake: Lake, jobs: list[ScenarioJob]) -> tuple[dict[str, None], list[Problem]]:
    """Run the derive steps of some scenarios of one study, and cache them for `solve_scenarios`."""
    return _each(derive_scenario, lake, jobs)


@lake_task
def solve_scenarios(lake: Lake, jobs: list[ScenarioJob]) -> tuple[dict[str, Solution], list[Problem]]:
    """Solve some scenarios of one study, and write their tables to the lake."""
    return _each(solve_scenario, lake, jobs)


@lake_task
def solve_trials(lake: Lake, jobs: list[ScenarioJob]) -> tuple[dict[str, Trial], list[Problem]]:
    """Solve and audit some trials of a study's what-ifs."""
    return _each(solve_trial, lake, jobs)


@lake_task
def finish_what_ifs(
    lake: Lake, trials: dict[str, Trial], jobs: list[ScenarioJob]
) -> tuple[dict[str, Solution], list[Problem]]:
    """Close in on each scenario's break-even, and write the tables of its what-ifs."""
    return _each(partial(add_what_ifs, trials), lake, jobs)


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


validate_solutions = lake_task(validate_scenarios)
