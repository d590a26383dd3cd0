"""Redoes a version from the raw bytes in its lake alone, and compares the outcome with what was published."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from data_lake.datasets.settings import DatasetSettings
from data_lake.storage.lake import Lake
from data_lake.storage.local import temporary_folder
from data_lake.versions.manifest import DatasetRecord, Manifest, ScenarioRecord, StoredFile
from flows.project.specs import DatasetSpec, Project, ScenarioSpec
from flows.run.state import Say
from flows.runtime.launch import launch
from tasks.studies import MODELS, settings_class

# Another processor or library may round differently, and solvers stop within about this of the optimum.
RELATIVE_TOLERANCE = 1e-6


@dataclass(frozen=True)
class Replay:
    """Scenarios and datasets that rest on the same files, and so can be redone in one run."""

    lake: Lake
    datasets: dict[str, DatasetRecord]
    scenarios: dict[tuple[str, str], ScenarioRecord]
    side_files: dict[str, StoredFile]

    def files_of(self, dataset: str, settings: DatasetSettings) -> dict[str, Path]:
        return {file.name: self.lake.local_path(file.raw) for file in self.datasets[dataset].inputs}

    def side_file(self, name: str) -> Path:
        return self.lake.local_path(self.side_files[name])

    def download(
        self, dataset: str, settings: DatasetSettings, progress: Callable[[int, int], object]
    ) -> None:
        """The provider's replies are among the raw bytes, so there is nothing to fetch."""

    def project(self, scratch: Path) -> Project:
        datasets = {
            name: DatasetSpec(
                record.settings, DatasetSettings.model_validate(record.settings | {"max_age_hours": None})
            )
            for name, record in self.datasets.items()
        }
        studies: dict[str, dict[str, ScenarioSpec]] = {}
        for (study, name), record in self.scenarios.items():
            settings = settings_class(record.model).model_validate(record.settings)
            studies.setdefault(study, {})[name] = ScenarioSpec(
                record.model, record.settings, settings, what_ifs=record.what_ifs
            )
        return Project(scratch, Lake.at(scratch / "lake"), self, datasets, studies)


def recompute(lake: Lake, manifest: Manifest, say: Say) -> list[str]:
    """How the redone version differs from the published one. An empty list means that it is reproduced."""
    differences = []
    if own := sorted({study for study, _, record in manifest.scenarios() if record.model not in MODELS}):
        say(
            f"Not recomputed, as code is never run from a lake: {', '.join(own)}. `wattlake run --force` redoes yours."
        )
    with temporary_folder() as scratch:
        for replay in _replays(lake, manifest):
            project = replay.project(scratch)
            summary = launch(project, None, False, say)
            differences += [str(problem) for problem in summary.problems]
            differences += _compare(replay, project.lake, summary.manifest)
    return differences


def _replays(lake: Lake, manifest: Manifest) -> list[Replay]:
    """Usually one. A scenario that was left behind by newer data needs a run on the files that it read."""
    replays: list[Replay] = []
    needs = [_need(lake, manifest, {name: record}, {}) for name, record in manifest.datasets.items()]
    needs += [
        _need(lake, manifest, {}, {(study, name): one})
        for study, name, one in manifest.scenarios()
        if one.model in MODELS
    ]
    for need in needs:
        fitting = (
            one
            for one in replays
            if _agree(one.datasets, need.datasets)
            and _agree(one.side_files, need.side_files)
            and _agree(_scenario_keys(one), _scenario_keys(need))
        )
        if replay := next(fitting, None):
            replay.datasets.update(need.datasets)
            replay.scenarios.update(need.scenarios)
            replay.side_files.update(need.side_files)
        else:
            replays.append(replace(need, side_files=dict(need.side_files)))
    return replays


def _need(
    lake: Lake,
    manifest: Manifest,
    datasets: dict[str, DatasetRecord],
    scenarios: dict[tuple[str, str], ScenarioRecord],
) -> Replay:
    """A dataset or a scenario, with the whole chain behind it."""
    datasets = dict(manifest.datasets_behind(*datasets.values(), *scenarios.values())) | datasets
    for made in (record.derivation for record in datasets.values()):
        if made and made.solved:
            scenarios.setdefault((str(made.study), str(made.scenario)), made.solved)
    records: list[DatasetRecord | ScenarioRecord] = [*datasets.values(), *scenarios.values()]
    return Replay(
        lake, datasets, scenarios, {name: raw for one in records for name, raw in one.side_files.items()}
    )


def _scenario_keys(replay: Replay) -> dict[tuple[str, str], str]:
    return {owner: record.key for owner, record in replay.scenarios.items()}


def _agree(one: dict, other: dict) -> bool:
    return all(one[name] == other[name] for name in one.keys() & other.keys())


def _compare(replay: Replay, scratch: Lake, redone: Manifest) -> Iterator[str]:
    def same(old: StoredFile, new: StoredFile | None) -> bool:
        return new is not None and (old == new or _close(replay.lake, old, scratch, new))

    for name, dataset in replay.datasets.items():
        if again := redone.datasets.get(name):
            olds, news = ([one.sites, *(part.file for part in one.parts)] for one in (dataset, again))
            if len(olds) != len(news) or not all(map(same, olds, news)):
                yield f"Dataset {name}: its clean rows differ."
    for (study, name), record in replay.scenarios.items():
        if solved := redone.studies.get(study, {}).get(name):
            changed = " The code has changed since." * (solved.code.key != record.code.key)
            for table, file in record.tables.items():
                if not same(file, solved.tables.get(table)):
                    yield f"Study {study}, scenario {name}: {table} differs.{changed}"


def _close(lake: Lake, old: StoredFile, scratch: Lake, new: StoredFile) -> bool:
    """Equal in every published column, numbers to within the tolerance of their column's largest."""
    if old.rows != new.rows or not lake.holds([old]):
        return False
    was, now = lake.read_frame(old), scratch.read_frame(new)
    return all(name in now and _columns_close(was[name], now[name]) for name in was)


def _columns_close(was: pd.Series, now: pd.Series) -> bool:
    if was.dtype.kind != "f" or now.dtype.kind != "f":
        return was.equals(now)
    # A gap is already relative, and is itself no more than rounding when an optimum is proven.
    scale = 1 if "gap" in str(was.name).split("_") else was.abs().max()
    return (
        was.isna().equals(now.isna()) and not ((was - now).abs() > RELATIVE_TOLERANCE * scale + 1e-12).any()
    )
