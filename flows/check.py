"""What a run would do. Files are read and validated in a scratch lake, so the real one is not touched."""

from dataclasses import dataclass, field

from data_lake.storage.lake import Lake
from data_lake.storage.local import temporary_folder
from data_lake.versions.manifest import InputFile
from flows.project.input_files import FolderFinder
from flows.project.load import Project
from flows.run.keys import DatasetPlan, keep_raw
from flows.run.state import Draft, Say, new_draft
from tasks.support.failures import collecting
from tasks.support.jobs import DatasetJob


@dataclass
class Rehearsal:
    draft: Draft
    files: dict[str, list[InputFile]] = field(default_factory=dict)
    """How each dataset's files were understood, whether or not they passed."""
    requests: dict[str, int] = field(default_factory=dict)
    """For a provider's dataset, the downloads that are due."""
    scenarios: dict[str, list[str]] = field(default_factory=dict)
    """For each study, the scenarios that would be solved."""


def rehearse(project: Project, say: Say) -> Rehearsal:
    if project.lake.exists():
        project.lake.load_hashes()
    draft = new_draft(project, project.lake, say)
    rehearsal = Rehearsal(draft, {name: record.inputs for name, record in draft.current.datasets.items()})
    for name, spec in project.datasets.items():
        if spec.settings.provider and isinstance(project.finder, FolderFinder):
            with collecting(draft.problems, dataset=name):
                rehearsal.requests[name] = project.finder.downloaded(name, spec.settings)[1]
    for name, plan in draft.datasets_to_redo(None).items():
        if plan.files:
            say(f"Reading {name}")
            with temporary_folder() as scratch, collecting(draft.problems, dataset=name):
                rehearsal.files[name] = _read(draft, Lake.at(scratch), name, plan)
    awaited = {name for name, due in rehearsal.requests.items() if due}
    for study, scenarios in project.studies.items():
        waits = any(awaited.intersection(scenario.datasets) for scenario in scenarios.values())
        rehearsal.scenarios[study] = list(scenarios if waits else draft.scenarios_to_redo(study))
    return rehearsal


def _read(draft: Draft, scratch: Lake, name: str, plan: DatasetPlan) -> list[InputFile]:
    from tasks.ingest import assemble_dataset, read_files, validate_new_files

    job = DatasetJob(name, plan.key, draft.project.datasets[name].written, keep_raw(scratch, plan.side_files))
    read, unreadable = read_files.fn(scratch, job, list(keep_raw(scratch, plan.files).items()))
    passed, invalid = validate_new_files.fn(scratch, job, read) if read else ([], [])
    draft.problems += unreadable + invalid
    if name not in draft.failed_datasets:
        record, problems = assemble_dataset.fn(scratch, job, passed)
        draft.problems += problems
        if record:
            draft.changes.datasets[name] = record
    return [file for file, _ in read]
