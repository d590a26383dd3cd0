"""`wattlake trace`."""

from argparse import Namespace
from collections.abc import Iterator, Mapping
from typing import Any, TypeVar

from data_lake.versions.commit import find_version, read_manifest
from data_lake.versions.diff import flattened
from data_lake.versions.manifest import (
    Code,
    DatasetRecord,
    Derivation,
    Manifest,
    ScenarioRecord,
    Step,
    StoredFile,
)
from flows.project.load import find_lake
from models.common.errors import SettingsError
from models.common.text import count, suggestion
from wattlake.terminal import show

Found = TypeVar("Found")


def main(arguments: Namespace) -> int:
    lake = find_lake(arguments.lake)
    manifest = read_manifest(lake, find_version(lake, arguments.version))
    record = find_scenario(manifest, arguments.study, arguments.scenario)
    show(
        [
            f"Study {arguments.study}, scenario {arguments.scenario}, in version {manifest.version}",
            f"  computed in version {record.version} by {record.model}"
            + ", on synthetic data" * record.synthetic,
            f"  {record.answer.headline}",
            *_lines(manifest, record),
        ]
    )
    return 0


def find_scenario(manifest: Manifest, study: str, scenario: str) -> ScenarioRecord:
    scenarios = _find(manifest.studies, study, f"Version {manifest.version} has no study")
    return _find(scenarios, scenario, f"{study} has no scenario")


def _find(known: Mapping[str, Found], name: str, lacking: str) -> Found:
    if name not in known:
        raise SettingsError(f'{lacking} "{name}". {suggestion(name, known)}')
    return known[name]


def _lines(manifest: Manifest, record: ScenarioRecord) -> Iterator[str]:
    yield "\nSettings (the others have their defaults)"
    yield from _settings(record.settings | record.what_ifs)
    yield from (_file(name, raw) for name, raw in record.side_files.items())
    for name, dataset in manifest.datasets_behind(record):
        yield f"\nDataset {name}" + " (it has changed since)" * (dataset is not manifest.datasets.get(name))
        yield from _dataset(dataset)
        yield from _source_study(manifest, dataset.derivation)
    for step in record.steps:
        yield f"\nStep {step.name}"
        yield from _step(step)
    yield f"\nCode\n  {_code(record.code)}"


def _settings(settings: dict[str, Any]) -> Iterator[str]:
    return (f"  {key} = {value}" for key, value in flattened(settings))


def _dataset(dataset: DatasetRecord) -> Iterator[str]:
    yield from _settings(dataset.settings)
    yield from (f"{_file(file.name, file.raw)}  {file.format}" for file in dataset.inputs)
    yield from (_file(name, raw) for name, raw in dataset.side_files.items())
    yield from (f"  {note}" for note in dataset.derivation.notes) if dataset.derivation else ()
    yield f"  {'derived' if dataset.derivation else 'read'} by {_code(dataset.code)}"


def _source_study(manifest: Manifest, made: Derivation | None) -> Iterator[str]:
    if made and (solved := made.solved):
        now = manifest.studies.get(str(made.study), {}).get(str(made.scenario))
        changed = " (it has changed since)" * (now is None or now.key != solved.key)
        yield f"\nStudy {made.study}, scenario {made.scenario}{changed}\n  {solved.answer.headline}"
        yield from _settings(solved.settings)
        yield from (_file(name, raw) for name, raw in solved.side_files.items())
        yield f"  solved by {_code(solved.code)}"


def _file(name: str, raw: StoredFile) -> str:
    return f"  {name}  sha256 {raw.sha256}"


def _step(step: Step) -> Iterator[str]:
    yield from (f"  {name}: {count(file.rows, 'row')} in {file.path}" for name, file in step.tables.items())
    for audit in step.audits:
        numbers = {
            "objective": audit.objective,
            "bound": audit.bound,
            "largest violation": audit.max_violation,
        }
        found = ", ".join(f"{name} {value:.8g}" for name, value in numbers.items() if value is not None)
        yield f"  {audit.problem}: {audit.solver}, {audit.status}, {found}"


def _code(code: Code) -> str:
    libraries = ", ".join(f"{name} {version}" for name, version in code.libraries.items())
    return f"wattlake {code.wattlake}, code {code.key[:12]}, with {libraries}"
