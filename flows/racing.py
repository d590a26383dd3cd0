"""On S3 runs do not wait for each other, and a slow one must not put back what a quicker one has replaced."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial

from data_lake.manifest import DatasetRecord, Manifest, ScenarioRecord
from flows.draft import Draft
from flows.plan import DatasetPlan, ScenarioPlan, plan_dataset, plan_scenario
from flows.project import Project, load_project
from models.errors import WattlakeError

SET_ASIDE = (
    "another run published while this one worked, and the project or its files changed too, so some of this "
    "run's work was set aside. Run again to be sure that the lake is up to date."
)


def laid_over(draft: Draft, current: Manifest) -> Manifest:
    """The run's work over the current version, which another run may have published since this one began."""
    changes = draft.changes
    if current.version != draft.current.version:
        done = len(changes.datasets) + len(changes.scenarios)
        _give_way(draft, current)
        if len(changes.datasets) + len(changes.scenarios) < done and SET_ASIDE not in draft.warnings:
            draft.warnings.append(SET_ASIDE)
    return changes.applied_to(current)


def _give_way(draft: Draft, current: Manifest) -> None:
    """Clocks cannot say whose work is the newer, so the project and its files as they are now decide."""
    project, changes, began = _project_now(draft), draft.changes, draft.current
    # If the project cannot be read, nothing that either run has published is withdrawn.
    datasets = project.datasets if project else [*changes.dataset_names, *current.datasets]
    changes.dataset_names = list(dict.fromkeys(datasets))
    if project:
        changes.scenario_names = {study: list(own) for study, own in project.studies.items()}
    else:
        for study, own in current.studies.items():
            changes.scenario_names[study] = list(
                dict.fromkeys([*changes.scenario_names.get(study, ()), *own])
            )
    for name, dataset in list(changes.datasets.items()):
        redone = current.datasets.get(name) not in (None, began.datasets.get(name))
        plan = partial(plan_dataset, project, name) if project else None
        if name not in changes.dataset_names or (redone and not _matches(dataset, plan)):
            del changes.datasets[name]
    records = current.datasets | changes.datasets
    for (study, name), scenario in list(changes.scenarios.items()):
        theirs, spec = (
            current.studies.get(study, {}).get(name),
            project and project.studies.get(study, {}).get(name),
        )
        redone = theirs is not None and theirs.version > began.version
        replan = partial(plan_scenario, project, spec, records) if project and spec else None
        if name not in changes.scenario_names.get(study, ()) or (redone and not _matches(scenario, replan)):
            del changes.scenarios[study, name]


def _project_now(draft: Draft) -> Project | None:
    with suppress(WattlakeError):
        return load_project(draft.project.file, draft.lake.location) if draft.project.file else draft.project
    return None


def _matches(
    record: DatasetRecord | ScenarioRecord, plan: Callable[[], DatasetPlan | ScenarioPlan] | None
) -> bool:
    with suppress(WattlakeError, OSError, KeyError):  # A file or a dataset that it needs is missing.
        return plan is not None and plan().key == record.key
    return False
