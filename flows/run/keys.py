"""What is out of date. Each step is keyed on the content of its inputs, its settings and its code."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

from data_lake.storage.hashing import hash_file, key_of
from data_lake.storage.lake import Lake
from data_lake.versions.manifest import DatasetRecord, Manifest, ScenarioRecord, StoredFile
from flows.project.specs import Project, ScenarioSpec, files_named
from models.common.errors import DataError
from models.common.threads import map_in_threads
from tasks.support.code_version import derive_code, ingest_code, model_code
from tasks.support.jobs import ScenarioJob, scenario_key

# These say where to look or when to worry. They have no bearing on what is read.
NOT_IN_KEY = {"files", "url", "max_age_hours"}


@dataclass(frozen=True)
class Hashed:
    path: Path
    content_key: str


Files = dict[str, Hashed]


@dataclass(frozen=True)
class DatasetPlan:
    key: str
    files: Files
    side_files: Files
    datasets: dict[str, DatasetRecord] = field(default_factory=dict)
    scenario: ScenarioRecord | None = None
    """With `datasets`, what a derived dataset is made from."""


@dataclass(frozen=True)
class ScenarioPlan:
    key: str
    side_files: Files
    datasets: dict[str, DatasetRecord]
    results: dict[str, StoredFile]
    reads_synthetic: bool


def plan_dataset(project: Project, name: str, known: Manifest) -> DatasetPlan:
    """`known` holds the datasets and scenarios that a derived dataset may be made from."""
    settings = project.datasets[name].settings
    if settings.is_derived:
        return _plan_derived(project, name, known)
    files = _hashed(project.finder.files_of(name, settings).items())
    side_files = hash_side_files(project, files_named(settings))
    key = key_of(settings.model_dump(mode="json", exclude=NOT_IN_KEY), files, side_files, ingest_code().key)
    return DatasetPlan(key, files, side_files)


def _plan_derived(project: Project, name: str, known: Manifest) -> DatasetPlan:
    spec, scenario = project.datasets[name], None
    datasets = {source: known.datasets[source] for _, source, _ in spec.settings.upstream()}
    if study := spec.settings.from_study:
        scenario = known.studies[study][spec.settings.scenario].model_copy(update={"version": 0})
        datasets = {source: known.dataset_behind(scenario, source) for source in scenario.datasets}
    # PV reads more from the irradiance files than their clean rows hold.
    raw = [
        sorted(file.raw.sha256 for file in one.inputs)
        for one in datasets.values()
        if one.kind == "irradiance"
    ]
    inputs = {source: record.content_key for source, record in datasets.items()}
    written = {key: value for key, value in spec.written.items() if key not in NOT_IN_KEY}
    side_files = hash_side_files(project, files_named(spec.settings))
    key = key_of(name, written, inputs, raw, scenario and scenario.key, side_files, derive_code().key)
    return DatasetPlan(key, {}, side_files, datasets, scenario)


def plan_scenario(project: Project, spec: ScenarioSpec, known: Manifest) -> ScenarioPlan:
    """`known` holds the datasets and the other studies' results that it may read."""
    side_files, datasets = (
        hash_side_files(project, spec.files),
        {name: known.datasets[name] for name in spec.datasets},
    )
    results = {}
    for result in spec.results_read:
        if (file := known.file_of(result)) is None:
            raise DataError(
                f"there is no {result} to read. Solve that study first, with settings that give the table."
            )
        results[str(result)] = file
    synthetic = any(known.studies[one.study][one.scenario].synthetic for one in spec.results_read)
    hashes = {name: one.content_key for name, one in side_files.items()} | {
        name: one.sha256 for name, one in results.items()
    }
    key = scenario_key(spec.model, spec.settings, datasets, hashes, synthetic)
    return ScenarioPlan(key, side_files, datasets, results, synthetic)


def scenario_job(lake: Lake, study: str, name: str, spec: ScenarioSpec, plan: ScenarioPlan) -> ScenarioJob:
    files, code_key = keep_raw(lake, plan.side_files) | plan.results, model_code(spec.model).key
    inputs = spec.written, plan.datasets, files
    return ScenarioJob(
        study, name, plan.key, spec.model, code_key, *inputs, spec.what_ifs, plan.reads_synthetic
    )


def is_current(lake: Lake, record: DatasetRecord | ScenarioRecord | None, key: str) -> bool:
    """A step whose files are lost or damaged is out of date too, so the next run mends them."""
    return record is not None and record.key == key and lake.holds(record.stored_files())


def keep_raw(lake: Lake, files: Files, published: Iterable[StoredFile] = ()) -> dict[str, StoredFile]:
    """What is `published` and whole is safe from `prune`, and need not be copied again."""
    known = {raw.sha256: raw for raw in published if lake.holds([raw])}

    def keep(name: str) -> StoredFile:
        file = files[name]
        return known.get(file.content_key) or lake.keep_raw(file.path, file.content_key, name)

    return dict(zip(files, map_in_threads(keep, files), strict=True))


def hash_side_files(project: Project, names: Iterable[str]) -> Files:
    return _hashed((name, project.finder.side_file(name)) for name in names)


def _hashed(files: Iterable[tuple[str, Path]]) -> Files:
    paths = dict(files)
    keys = map_in_threads(hash_file, paths.values())
    return {name: Hashed(path, key) for (name, path), key in zip(paths.items(), keys, strict=True)}
