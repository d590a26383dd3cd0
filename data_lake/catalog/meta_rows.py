"""The rows of the `meta` tables, from manifests and run records. Each row follows its table's column order."""

import json
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

from data_lake.catalog import meta_schema as meta
from data_lake.versions.manifest import FORMAT, DatasetRecord, Manifest, RunRecord, Validation
from models.common.tables import Table

Rows = Iterator[tuple]


@dataclass(frozen=True)
class LakeState:
    """All that a catalogue is built from."""

    location: str
    key: str
    manifests: list[Manifest]
    names: dict[str, int]
    runs: list[RunRecord]
    damaged: set[str]

    @property
    def current(self) -> Manifest:
        return self.manifests[-1] if self.manifests else Manifest()

    def scenarios(self) -> Rows:
        for manifest in self.manifests:
            for study, scenario, record in manifest.scenarios():
                yield (manifest.version, study, scenario), record, manifest


def _lake(state: LakeState) -> Rows:
    yield FORMAT, state.current.version, state.location


def _versions(state: LakeState) -> Rows:
    for manifest in state.manifests:
        names = ", ".join(name for name, version in state.names.items() if version == manifest.version)
        computed = [record.version == manifest.version for _, _, record in manifest.scenarios()]
        yield (
            manifest.version,
            manifest.published,
            names or None,
            len(manifest.datasets),
            len(computed),
            sum(computed),
        )


def _datasets(state: LakeState) -> Rows:
    for manifest in state.manifests:
        for name, record in manifest.datasets.items():
            span = [
                None if record.kind == "history" else instant(us) for us in (record.start_us, record.end_us)
            ]
            origin = (
                record.synthetic,
                record.content_key,
                _json(record.settings),
                record.code.model_dump_json(),
            )
            yield manifest.version, name, record.kind, record.timezone, record.rows, *span, *origin


def _inputs(state: LakeState) -> Rows:
    for manifest in state.manifests:
        datasets = {(name, record.content_key): record for name, record in manifest.datasets.items()}
        behind = manifest.datasets_behind(*datasets.values(), *(one for _, _, one in manifest.scenarios()))
        datasets |= {(name, record.content_key): record for name, record in behind}
        for (name, key), record in datasets.items():
            yield from ((manifest.version, name, key, *row) for row in _files_of(record))


def _files_of(dataset: DatasetRecord) -> Rows:
    for file in dataset.inputs:
        yield file.name, file.raw.sha256, file.raw.bytes, file.format, "; ".join(file.understood)
    for name, raw in dataset.side_files.items():
        yield name, raw.sha256, raw.bytes, None, None


def _scenarios(state: LakeState) -> Rows:
    for owner, record, _ in state.scenarios():
        origin = record.synthetic, _json(record.settings), record.code.model_dump_json()
        yield *owner, record.model, record.version, record.answer.headline, *origin


def _lineage(state: LakeState) -> Rows:
    for owner, record, manifest in state.scenarios():
        for name, dataset in manifest.datasets_behind(record):
            yield *owner, name, dataset.content_key, dataset is not manifest.datasets.get(name)


def _derivations(state: LakeState) -> Rows:
    for manifest in state.manifests:
        for name, record in manifest.datasets.items():
            if made := record.derivation:
                for source, key in made.datasets.items():
                    yield manifest.version, name, made.method, source, key, made.study, made.scenario


def _figures(state: LakeState) -> Rows:
    for owner, record, _ in state.scenarios():
        yield from ((*owner, name, value) for name, value in record.answer.figures.items())


def _audits(state: LakeState) -> Rows:
    for owner, record, _ in state.scenarios():
        for audit in (audit for step in record.steps for audit in step.audits):
            found = audit.objective, audit.bound, audit.max_violation, audit.tolerance
            yield *owner, audit.problem, audit.solver, audit.status, *found


def _validations(state: LakeState) -> Rows:
    def rows(subject: tuple, validations: list[Validation]) -> Rows:
        return ((*subject, v.expectation, v.severity, v.failure is None, v.failure) for v in validations)

    for name, dataset in state.current.datasets.items():
        yield from rows((name, None, None, None), dataset.validations)
        for file in dataset.inputs:
            yield from rows((name, file.name, None, None), file.validations)
    for study, scenario, record in state.current.scenarios():
        yield from rows((None, None, study, scenario), record.validations)
    for problem in state.runs[-1].open_problems if state.runs else ():
        if problem.expectation:
            subject = problem.dataset, problem.file, problem.study, problem.scenario
            yield *subject, problem.expectation, "error", False, problem.message


def _notes(state: LakeState) -> Rows:
    for name, dataset in state.current.datasets.items():
        yield from ((name, None, None, None, "repair", repair) for repair in dataset.repairs)
        if dataset.derivation:
            yield from ((name, None, None, None, "note", note) for note in dataset.derivation.notes)
            yield from (
                (name, None, None, None, "warning", one.failure) for one in dataset.validations if one.failure
            )
        yield from (
            (name, file.name, None, None, "repair", text) for file in dataset.inputs for text in file.repairs
        )
    for study, scenario, record in state.current.scenarios():
        yield from ((None, None, study, scenario, "warning", warning) for warning in record.warnings)
        yield from (
            (None, None, study, scenario, "note", note) for step in record.steps for note in step.notes
        )


def _runs(state: LakeState) -> Rows:
    return ((run.started, run.finished, run.version, run.published, not run.problems) for run in state.runs)


def _problems(state: LakeState) -> Rows:
    for run in state.runs:
        yield from (
            (run.started, p.dataset, p.file, p.study, p.scenario, p.message) for p in run.open_problems
        )


def _files(state: LakeState) -> Rows:
    for owner, record, _ in state.scenarios():
        for name, file in record.tables.items():
            yield *owner, record.version, name, file.path, file.path not in state.damaged


def instant(microseconds: int) -> datetime:
    return datetime.fromtimestamp(0, UTC) + timedelta(microseconds=microseconds)


def _json(settings: dict) -> str:
    return json.dumps(settings, ensure_ascii=False)


META_ROWS: dict[Table, Callable[[LakeState], Rows]] = {
    meta.LAKE: _lake,
    meta.VERSIONS: _versions,
    meta.DATASETS: _datasets,
    meta.INPUTS: _inputs,
    meta.SCENARIOS: _scenarios,
    meta.LINEAGE: _lineage,
    meta.DERIVATIONS: _derivations,
    meta.FIGURES: _figures,
    meta.AUDITS: _audits,
    meta.VALIDATIONS: _validations,
    meta.NOTES: _notes,
    meta.RUNS: _runs,
    meta.PROBLEMS: _problems,
    meta.FILES: _files,
}
