"""What a run would do. Files are read and validated in a scratch lake, so the real one is not touched."""

from dataclasses import dataclass, field
from graphlib import TopologicalSorter
from inspect import unwrap

import pandas as pd

from data_lake.datasets.preview import first_rows
from data_lake.sources.advice import missing_settings
from data_lake.sources.errors import Question
from data_lake.sources.reading import Request, Source
from data_lake.storage.lake import Lake
from data_lake.storage.local import temporary_folder
from data_lake.versions.manifest import InputFile
from flows.project.input_files import FolderFinder
from flows.project.specs import Project
from flows.run.keys import DatasetPlan, keep_raw
from flows.run.state import Run, Say, new_run
from models.utility_tariff.tariff import build_tariff
from models.utility_tariff.words import describe
from tasks.support.failures import collecting
from tasks.support.jobs import DatasetJob


@dataclass
class DryRun:
    run: Run
    files: dict[str, list[InputFile]] = field(default_factory=dict)
    """How each dataset's files were understood, whether or not they passed."""
    first_rows: dict[tuple[str, str], pd.DataFrame] = field(default_factory=dict)
    """By dataset and file, for the first file that was read in each way."""
    questions: dict[str, list[Question]] = field(default_factory=dict)
    """The settings that a dataset's unreadable files still need."""
    requests: dict[str, int] = field(default_factory=dict)
    """For a provider's dataset, the downloads that are due."""
    scenarios: dict[str, list[str]] = field(default_factory=dict)
    """For each study, the scenarios that would be solved."""
    derived: set[str] = field(default_factory=set)
    """The derived datasets that would be made."""
    tariffs: dict[str, list[str]] = field(default_factory=dict)
    """Each tariff that can be read: its title, and then its charges in words."""


def dry_run(project: Project, say: Say) -> DryRun:
    if project.lake.exists():
        project.lake.load_hashes()
    run = new_run(project, project.lake, None, say)
    dry = DryRun(run, {name: record.inputs for name, record in run.current.datasets.items()})
    for name, spec in project.datasets.items():
        if spec.settings.provider and isinstance(project.finder, FolderFinder):
            with collecting(run.problems, dataset=name):
                dry.requests[name] = project.finder.downloaded(name, spec.settings)[1]
    # What these will hold is not known without running, so all that rests on them counts as due.
    awaited = {name for name, due in dry.requests.items() if due}
    for dataset, study in TopologicalSorter(run.graph).static_order():
        if study is not None:
            specs = project.studies[study].values()
            waits = any(awaited.intersection(spec.datasets) for spec in specs)
            waits |= any(
                one.scenario in dry.scenarios[one.study] for spec in specs for one in spec.results_read
            )
            dry.scenarios[study] = list(project.studies[study] if waits else run.scenarios_to_redo(study))
        elif project.datasets[name := str(dataset)].settings.is_derived:
            if _would_derive(dry, name, awaited):
                dry.derived.add(name)
                awaited.add(name)
        elif (plan := run.dataset_to_redo(name)) and plan.files:
            say(f"Reading {name}")
            with temporary_folder() as scratch, collecting(run.problems, dataset=name):
                _read(dry, Lake.at(scratch), name, plan)
    for name, record in run.current.datasets.items():
        if name in project.datasets and dry.files[name] is record.inputs:
            with collecting(run.problems, dataset=name):
                _preview(dry, project.lake, name)
    for name, settings in project.tariffs.items():
        with collecting(run.problems):
            content = project.finder.side_file(settings.file).read_bytes() if settings.file else None
            tariff = build_tariff(settings, content)
            dry.tariffs[name] = [tariff.title or "as typed", *describe(tariff)]
    return dry


def _would_derive(dry: DryRun, name: str, awaited: set[str]) -> bool:
    run = dry.run
    settings = run.project.datasets[name].settings
    if settings.sql:
        from tasks.derived.sql import check_query

        with collecting(run.problems, dataset=name):
            check_query(
                settings, {source: spec.settings.kind for source, spec in run.project.datasets.items()}
            )
    waits = any(source in awaited for _, source, _ in settings.upstream())
    waits |= settings.scenario in dry.scenarios.get(settings.from_study or "", ())
    return name not in run.failed_datasets and (waits or run.dataset_to_redo(name) is not None)


def _read(dry: DryRun, scratch: Lake, name: str, plan: DatasetPlan) -> None:
    from tasks.ingest import read_files, validate_dataset_files

    run = dry.run
    job = DatasetJob(name, plan.key, run.project.datasets[name].written, keep_raw(scratch, plan.side_files))
    read, unreadable = unwrap(read_files.fn)(scratch, job, list(keep_raw(scratch, plan.files).items()))
    record, invalid = unwrap(validate_dataset_files.fn)(scratch, job, [], read, not unreadable)
    run.problems += unreadable + invalid
    if record:
        run.changes.datasets[name] = record
    dry.files[name] = [file for file, _ in read]
    _preview(dry, scratch, name)
    side_files = {file: Source(hashed.path, file) for file, hashed in plan.side_files.items()}
    sources = [
        Source(plan.files[p.file].path, p.file)
        for p in unreadable
        if p.file in plan.files and not job.settings.provider
    ]
    dry.questions[name] = missing_settings(sources, Request(name, job.settings, side_files))


def how_read(file: InputFile) -> str:
    return "; ".join([file.format, *file.understood])


def _preview(dry: DryRun, lake: Lake, name: str) -> None:
    firsts = {
        how_read(file): file for file in sorted(dry.files[name], key=lambda file: file.name, reverse=True)
    }
    for file in firsts.values():
        dry.first_rows[name, file.name] = first_rows(lake, file)
