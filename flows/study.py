"""The study flow: derive, solve, audit and validate each scenario that is out of date."""

from prefect import flow
from prefect.futures import PrefectFuture

from flows.run.keys import keep_raw
from flows.run.publishing import publishing, run_name
from flows.run.state import Draft
from flows.runtime.task_runners import call, runner_of
from models.common.text import count
from tasks.solve import Solved, solve_scenarios, validate_scenarios
from tasks.support.code_version import model_code
from tasks.support.jobs import ScenarioJob


@flow(name="study", flow_run_name=run_name)
def study(
    project: str = ".", lake: str | None = None, studies: list[str] | None = None, force: bool = False
) -> None:
    """Bring the studies up to date with the datasets that are in the lake: all, or those named."""
    with publishing(project, lake, studies, force) as draft:
        started = {name: _start_solving(draft, name) for name in draft.project.chosen_studies(studies)}
        for name, batches in started.items():
            _validate(draft, name, batches)


def _start_solving(draft: Draft, name: str) -> list[PrefectFuture]:
    jobs, datasets = [], draft.datasets
    for scenario, plan in draft.scenarios_to_redo(name).items():
        spec = draft.project.studies[name][scenario]
        inputs = {dataset: datasets[dataset] for dataset in spec.datasets}
        draft.changes.read |= {record.content_key: record for record in inputs.values()}
        side_files = keep_raw(draft.lake, plan.side_files)
        jobs.append(
            ScenarioJob(
                name,
                scenario,
                plan.key,
                spec.model,
                model_code(spec.model).key,
                spec.written,
                inputs,
                side_files,
            )
        )
    if not jobs:
        return []
    draft.say(f"Solving {name}: {count(len(jobs), 'scenario')}")
    return runner_of(draft).spread(solve_scenarios, f"solve {name}", draft.lake, over=jobs)


def _validate(draft: Draft, name: str, batches: list[PrefectFuture]) -> None:
    solved: Solved = {}
    for batch in batches:
        done, problems = batch.result()
        solved |= done
        draft.problems += problems
        if done and batch is not batches[-1] and len(done) > 1:
            draft.say(f"Solved {name}: {len(solved):,} so far")
    if solved:
        passed, problems = call(validate_scenarios, f"validate {name}", name, solved)
        draft.changes.scenarios |= {(name, scenario): record for scenario, record in passed.items()}
        draft.problems += problems
        draft.say(f"Solved {name}: {count(len(passed), 'scenario')} passed validation")
