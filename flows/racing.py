"""On S3 runs do not wait for each other, and a slow one must not put back what a quicker one has replaced."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial

from data_lake.manifest import DatasetRecord, Manifest, ScenarioRecord
from flows.draft import Draft
from flows.plan import DatasetPlan, ScenarioPlan, plan_dataset, plan_scenario
from flows.project import load_project
from models.errors import WattlakeError


def laid_over(draft: Draft, current: Manifest) -> Manifest:
    """The run's work over the current version, which another run may have published since this one began."""
    if current.version != draft.current.version:
        _give_way(draft, current)
    return draft.changes.applied_to(current)


def _give_way(draft: Draft, current: Manifest) -> None:
    """Clocks cannot say whose work is the newer, so the project and its files as they are now decide."""
    project, changes, began = draft.project, draft.changes, draft.current
    with suppress(WattlakeError):
        project = load_project(project.file, draft.lake.location) if project.file else project
    changes.dataset_names = list(project.datasets)
    changes.scenario_names = {study: list(own) for study, own in project.studies.items()}
    for name, dataset in list(changes.datasets.items()):
        redone = current.datasets.get(name) not in (None, began.datasets.get(name))
        if name not in project.datasets or (
            redone and _outdated(dataset, partial(plan_dataset, project, name))
        ):
            del changes.datasets[name]
    datasets = current.datasets | changes.datasets
    for (study, name), scenario in list(changes.scenarios.items()):
        spec, theirs = project.studies.get(study, {}).get(name), current.studies.get(study, {}).get(name)
        redone = theirs is not None and theirs.version > began.version
        if not spec or (redone and _outdated(scenario, partial(plan_scenario, project, spec, datasets))):
            del changes.scenarios[study, name]


def _outdated(record: DatasetRecord | ScenarioRecord, plan: Callable[[], DatasetPlan | ScenarioPlan]) -> bool:
    try:
        return plan().key != record.key
    except (WattlakeError, OSError, KeyError):  # A file or a dataset that it needs is missing.
        return True
