"""The rows of the `meta` tables, from manifests and run records. Each row follows its table's column order."""

import json
from collections.abc import Callable, Iterator
from datetime import UTC, datetime, timedelta

from data_lake.catalog import meta_schema as meta
from data_lake.versions.manifest import DatasetRecord, Manifest, Problem, RunRecord, StoredFile, Validation
from models.common.figures import describe_figures
from models.common.tables import Table

Rows = Iterator[tuple]


def version(manifest: Manifest) -> tuple:
    """A version's row, without its names, which can change."""
    computed = [record.version == manifest.version for _, _, record in manifest.scenarios()]
    counts = len(manifest.datasets), len(computed), sum(computed)
    overrides = _json(manifest.overrides) if manifest.overrides else None
    return manifest.version, manifest.published, None, *counts, overrides


def _datasets(manifest: Manifest) -> Rows:
    for name, record in manifest.datasets.items():
        span = [None if record.kind == "history" else instant(us) for us in (record.start_us, record.end_us)]
        origin = record.synthetic, record.content_key, _json(record.settings), record.code.model_dump_json()
        yield name, record.kind, record.timezone, record.rows, *span, *origin


def _inputs(manifest: Manifest) -> Rows:
    """The content key is given only for a superseded dataset. The view looks up the others'."""
    datasets: dict[tuple, DatasetRecord] = {(name, None): one for name, one in manifest.datasets.items()}
    scenarios = [record for _, _, record in manifest.scenarios()]
    for name, record in manifest.datasets_behind(*manifest.datasets.values(), *scenarios):
        if record is not manifest.datasets.get(name):
            datasets[name, record.content_key] = record
    for owner, record in datasets.items():
        yield from ((*owner, *row) for row in _files_of(record))


def _files_of(dataset: DatasetRecord) -> Rows:
    for file in dataset.inputs:
        yield file.name, file.raw.sha256, file.raw.bytes, file.format, "; ".join(file.understood)
    for name, raw in dataset.side_files.items():
        yield name, raw.sha256, raw.bytes, None, None


def _scenarios(manifest: Manifest) -> Rows:
    for *owner, record in manifest.scenarios():
        origin = record.synthetic, _json(record.settings), record.code.model_dump_json()
        is_outdated = bool(manifest.changed_since(record))
        yield *owner, record.model, record.version, record.answer.headline, *origin, is_outdated


def _lineage(manifest: Manifest) -> Rows:
    for *owner, record in manifest.scenarios():
        for name, dataset in manifest.datasets_behind(record):
            yield *owner, name, dataset.content_key, manifest.is_outdated(name, dataset)


def _derivations(manifest: Manifest) -> Rows:
    for name, record in manifest.datasets.items():
        if made := record.derivation:
            for source, key in made.datasets.items():
                yield name, made.method, source, key, made.study, made.scenario


def _figures(manifest: Manifest) -> Rows:
    for *owner, record in manifest.scenarios():
        values, currency = record.answer.figures, manifest.currency_of(record)
        for name, figure in describe_figures(record.model, tuple(values), currency).items():
            yield *owner, name, values[name], figure.unit or None, figure.label


def _audits(manifest: Manifest) -> Rows:
    for *owner, record in manifest.scenarios():
        for audit in (audit for step in record.steps for audit in step.audits):
            found = audit.objective, audit.bound, audit.max_violation, audit.tolerance
            yield *owner, audit.problem, audit.solver, audit.status, *found


def files(is_intact: Callable[[StoredFile], bool], manifest: Manifest) -> Rows:
    for study, scenario, record, name, file in manifest.study_files():
        yield study, scenario, record.version, name, file.path, is_intact(file), file.rows


def current(location: str, manifest: Manifest, problems: list[Problem]) -> dict[Table, list[tuple]]:
    """The tables that describe only the current version, and the problems that are open."""
    return {
        meta.LAKE: [(manifest.format, manifest.version, location)],
        meta.VALIDATIONS: list(_validations(manifest, problems)),
        meta.NOTES: list(_notes(manifest)),
    }


def _validations(manifest: Manifest, problems: list[Problem]) -> Rows:
    def rows(subject: tuple, validations: list[Validation]) -> Rows:
        for one in validations:
            yield *subject, one.expectation, one.severity, one.failure is None, one.failure, one.observed

    for name, dataset in manifest.datasets.items():
        yield from rows((name, None, None, None), dataset.validations)
        for file in dataset.inputs:
            yield from rows((name, file.name, None, None), file.validations)
    for study, scenario, record in manifest.scenarios():
        yield from rows((None, None, study, scenario), record.validations)
    for problem in problems:
        if problem.expectation:
            subject = problem.dataset, problem.file, problem.study, problem.scenario
            yield *subject, problem.expectation, "error", False, problem.message, problem.observed


def _notes(manifest: Manifest) -> Rows:
    for name, dataset in manifest.datasets.items():
        yield from ((name, None, None, None, "repair", repair) for repair in dataset.repairs)
        if dataset.derivation:
            yield from ((name, None, None, None, "note", note) for note in dataset.derivation.notes)
            failures = (one.failure for one in dataset.validations if one.failure)
            yield from ((name, None, None, None, "warning", failure) for failure in failures)
        for file in dataset.inputs:
            yield from ((name, file.name, None, None, "repair", repair) for repair in file.repairs)
    for study, scenario, record in manifest.scenarios():
        yield from ((None, None, study, scenario, "warning", warning) for warning in record.warnings)
        for step in record.steps:
            yield from ((None, None, study, scenario, "note", note) for note in step.notes)


def _runs(run: RunRecord) -> Rows:
    yield run.started, run.finished, run.version, run.published, not run.problems


def _problems(run: RunRecord) -> Rows:
    return ((run.started, p.dataset, p.file, p.study, p.scenario, p.message) for p in run.open_problems)


def instant(microseconds: int) -> datetime:
    return datetime.fromtimestamp(0, UTC) + timedelta(microseconds=microseconds)


def _json(settings: dict) -> str:
    return json.dumps(settings, ensure_ascii=False)


# These give one version's rows, without the leading `version` column.
VERSIONED: dict[Table, Callable[[Manifest], Rows]] = {
    meta.DATASETS: _datasets,
    meta.INPUTS: _inputs,
    meta.SCENARIOS: _scenarios,
    meta.LINEAGE: _lineage,
    meta.DERIVATIONS: _derivations,
    meta.FIGURES: _figures,
    meta.AUDITS: _audits,
}
OF_RUN: dict[Table, Callable[[RunRecord], Rows]] = {meta.RUNS: _runs, meta.PROBLEMS: _problems}
