"""One scenario's derive, solve and validate steps. This loads without Prefect, so that a worker starts quickly."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import TypeVar

from data_lake.storage.lake import Lake
from data_lake.versions.manifest import Problem, Record, ScenarioRecord, StoredFile
from expectations.column_profile import ColumnProfile
from models.common.errors import SolveError
from models.common.outcome import Outcome
from models.common.plausible import implausible
from models.common.settings import Settings, merged, references
from models.common.tables import Table
from models.common.text import listed, rounded
from models.solvers.clock import timing_study
from tasks.studies import MODELS, settings_class, study_module, tables_of
from tasks.studies.context import Context
from tasks.studies.user_study import StudyName
from tasks.support.code_version import model_code, require_same
from tasks.support.failures import blocking, collecting
from tasks.support.jobs import ScenarioJob
from tasks.support.recorded import largest_recorded
from tasks.support.steps import store_step

Done = TypeVar("Done")


class Solution(Record):
    """A solved scenario that has yet to pass its expectations. It is cached, so a stopped sweep resumes."""

    record: ScenarioRecord
    profiles: list[ColumnProfile]

    def stored_files(self) -> Iterator[StoredFile]:
        return self.record.stored_files()


def attempt(
    step: Callable[[Lake, ScenarioJob], Done], lake: Lake, job: ScenarioJob
) -> tuple[dict[str, Done], list[Problem]]:
    """What a step gives, under its scenario's name, or why it gave nothing."""
    problems: list[Problem] = []
    with collecting(problems, study=job.study, scenario=job.scenario):
        require_same(model_code(job.model), job.code_key)
        return {job.scenario: step(lake, job)}, []
    return {}, problems


def _arguments(lake: Lake, job: ScenarioJob) -> tuple[Settings, Context]:
    settings = settings_class(job.model).model_validate(job.written)
    return settings, Context(lake, job.model, job.datasets, job.side_files)


def derive_scenario(lake: Lake, job: ScenarioJob) -> None:
    if lake.recall(job.key, Solution) is None and (
        derive := getattr(study_module(job.model), "derive", None)
    ):
        derive(*_arguments(lake, job))


def _solve_with_doubts(job: ScenarioJob, settings: Settings, context: Context) -> Outcome:
    """Slips of a unit and unfinished searches lead the warnings. A slip also follows an error that it may cause."""
    recorded = partial(largest_recorded, context)
    time_limit_s = getattr(settings, "time_limit_s", math.inf) if job.model in MODELS else math.inf
    try:
        with timing_study(time_limit_s) as clock:
            outcome = study_module(job.model).solve(settings, context)
    except SolveError as error:
        doubts = implausible(settings, getattr(settings, "currency", None), 0, recorded)
        raise SolveError(" ".join([str(error), *doubts])) from error
    doubts = implausible(settings, outcome.currency, outcome.peak_load_kw, recorded)
    late = [
        f"The search for {one.problem} reached time_limit_s, so this is the best found. Another may be better by up to "
        f"{rounded(abs(one.objective - one.bound))} ({abs(1 - one.bound / one.objective):.2%}), and prices are rough."
        for one in outcome.audits
        if one.status == "time_limit" and one.objective and one.bound is not None
    ]
    headline = outcome.headline + " Time ran out, so a better answer may exist." * bool(late)
    if clock.left_out:
        late.append(
            f"time_limit_s left no time for {listed(clock.left_out)}. Raise it to have the whole study."
        )
    return replace(outcome, headline=headline, warnings=[*doubts, *late, *outcome.warnings])


def solve_scenario(lake: Lake, job: ScenarioJob) -> Solution:
    if kept := lake.recall(job.key, Solution):
        # The key is of what the settings mean, and the record shows them as they are written.
        return kept.model_copy(update={"record": kept.record.model_copy(update={"settings": job.written})})
    settings, context = _arguments(lake, job)
    outcome = _solve_with_doubts(job, settings, context)
    stored = [*context.steps.values(), store_step(lake, "solve", outcome, tables_of(job.model))]
    used = merged(settings.model_dump(mode="json", by_alias=True, warnings=False), outcome.settings_used)
    if "currency" in used and not used["currency"]:
        used["currency"] = outcome.currency
    record = ScenarioRecord(
        key=job.key,
        model=job.model,
        settings=job.written,
        all_settings=used,
        currency=outcome.currency or "",
        code=model_code(job.model),
        datasets={name: dataset.content_key for name, dataset in job.datasets.items()},
        side_files=job.side_files,
        results_read=sorted({name.result for _, name in references(settings, StudyName)}),
        synthetic=job.reads_synthetic or any(dataset.synthetic for dataset in job.datasets.values()),
        steps=[item.step for item in stored],
    )
    if len(record.tables) < sum(len(step.tables) for step in record.steps):
        raise ValueError("two steps of one scenario gave the same table")
    solution = Solution(record=record, profiles=[profile for item in stored for profile in item.profiles])
    lake.remember(job.key, solution)
    return solution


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
