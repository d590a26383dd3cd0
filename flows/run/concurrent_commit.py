"""On S3 runs do not wait for each other, and a slow one must not put back what a quicker one has replaced."""

from contextlib import suppress

from data_lake.versions.manifest import Manifest
from flows.project.load import load_project
from flows.project.overrides import place_of
from flows.project.specs import Node, Project
from flows.run.keys import plan_dataset, plan_scenario
from flows.run.state import Run
from models.common.errors import WattlakeError
from tasks.support.changes import Changes

MISSING_INPUT = (WattlakeError, OSError, KeyError)
SET_ASIDE = (
    "another run published while this one worked, and the project or its files changed too, so some of this "
    "run's work was set aside. Run again to be sure that the lake is up to date."
)


def merged_with(run: Run, current: Manifest) -> Manifest:
    """The run's work over the current version, which another run may have published since this one began."""
    changes = run.changes
    if current.version != run.current.version:
        done = len(changes.datasets) + len(changes.scenarios)
        _drop_overtaken_work(run, current)
        if len(changes.datasets) + len(changes.scenarios) < done and SET_ASIDE not in run.warnings:
            run.warnings.append(SET_ASIDE)
    kept = {key: value for key, value in current.overrides.items() if _still_applies(run, key)}
    return changes.applied_to(current).model_copy(update={"overrides": kept | dict(run.project.overrides)})


def _still_applies(run: Run, override: str) -> bool:
    """An earlier run's override lasts in the results that this one left alone, as with `--study`."""
    section, name, *_ = place_of(override)
    subjects = {"datasets": [Node(dataset=name)], "studies": [Node(study=name)]}
    bearing = subjects.get(section, [Node(study=study) for study in run.project.studies])
    return any(node in run.project.graph() and node not in run.attempted for node in bearing)


def _drop_overtaken_work(run: Run, current: Manifest) -> None:
    """Clocks cannot say whose work is the newer, so the project and its files as they are now decide."""
    project, changes, began = _project_now(run), run.changes, run.current
    if project:
        changes.dataset_names, changes.scenario_names = list(project.datasets), project.scenario_names
        changes.views, changes.title = project.views, project.title
    else:
        _keep_all_names(changes, current)
    for name, dataset in list(changes.datasets.items()):
        known = changes.laid_over(current)
        redone = current.datasets.get(name) not in (None, began.datasets.get(name))
        if name not in changes.dataset_names or (
            redone and dataset.key != _dataset_key(project, name, known)
        ):
            del changes.datasets[name]
    for (study, name), scenario in list(changes.scenarios.items()):
        theirs = current.studies.get(study, {}).get(name)
        redone = theirs is not None and theirs.version > began.version
        named = name in changes.scenario_names.get(study, ())
        if not named or (
            redone and scenario.key != _scenario_key(project, study, name, changes.laid_over(current))
        ):
            del changes.scenarios[study, name]


def _project_now(run: Run) -> Project | None:
    with suppress(WattlakeError):
        return (
            load_project(run.project.file, run.lake.location, run.project.overrides)
            if run.project.file
            else run.project
        )
    return None


def _keep_all_names(changes: Changes, current: Manifest) -> None:
    """While the project cannot be read, nothing that either run has published is withdrawn."""
    changes.dataset_names += [name for name in current.datasets if name not in changes.dataset_names]
    changes.views = changes.views | current.views
    for study, theirs in current.studies.items():
        ours = changes.scenario_names.setdefault(study, [])
        ours += [name for name in theirs if name not in ours]


def _dataset_key(project: Project | None, name: str, known: Manifest) -> str | None:
    with suppress(*MISSING_INPUT):
        return plan_dataset(project, name, known).key if project else None
    return None


def _scenario_key(project: Project | None, study: str, name: str, known: Manifest) -> str | None:
    with suppress(*MISSING_INPUT):
        return plan_scenario(project, project.studies[study][name], known).key if project else None
    return None
