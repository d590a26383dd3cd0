"""The work that a flow hands to a task: settings and the lake's files, never frames."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from data_lake.datasets.settings import DatasetSettings
from data_lake.sources.settings import ReadSettings
from data_lake.storage.hashing import key_of
from data_lake.versions.manifest import DatasetRecord, ScenarioRecord, StoredFile
from models.common.settings import FileName, Settings, references
from tasks.support.code_version import ingest_code, model_code


@dataclass(frozen=True)
class DatasetJob:
    name: str
    key: str
    written: dict[str, Any]
    """The settings as the project file has them."""
    side_files: dict[str, StoredFile]
    code_key: str = field(default_factory=lambda: ingest_code().key)

    @cached_property
    def settings(self) -> DatasetSettings:
        """Parsed once, since that takes milliseconds and every file's key needs it."""
        return DatasetSettings.model_validate(self.written)

    def file_key(self, raw: StoredFile) -> str:
        reading = read_settings(self.settings)
        shapes = [self.side_files[name].sha256 for _, name in references(reading, FileName)]
        return key_of("file", raw.sha256, reading, shapes, self.code_key)


@dataclass(frozen=True)
class DerivedJob(DatasetJob):
    datasets: dict[str, DatasetRecord] = field(default_factory=dict)
    scenario: ScenarioRecord | None = None


def read_settings(settings: DatasetSettings) -> dict[str, Any]:
    reading = {name: getattr(settings, name) for name in ReadSettings.model_fields}
    # A provider's `start` chooses its files, and changes nothing in how one is read.
    return reading | {"start": None} if settings.provider else reading


@dataclass(frozen=True)
class ScenarioJob:
    study: str
    scenario: str
    key: str
    model: str
    code_key: str
    written: dict[str, Any]
    datasets: dict[str, DatasetRecord]
    side_files: dict[str, StoredFile]
    what_ifs: dict[str, Any] = field(default_factory=dict)
    reads_synthetic: bool = False
    """Whether it reads the results of a study that rests on synthetic data."""

    def keyed(self, settings: Settings) -> "ScenarioJob":
        hashes = {name: file.sha256 for name, file in self.side_files.items()}
        return replace(
            self, key=scenario_key(self.model, settings, self.datasets, hashes, self.reads_synthetic)
        )


def scenario_key(
    model: str,
    settings: Settings,
    datasets: dict[str, DatasetRecord],
    hashes: dict[str, str],
    reads_synthetic: bool,
) -> str:
    """`hashes` are those of the files that it reads."""
    inputs = {name: record.content_key for name, record in datasets.items()}
    return key_of(model, settings, inputs, hashes, reads_synthetic, model_code(model).key)
