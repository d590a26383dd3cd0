"""A project as it was understood: its datasets and studies, and what each is made from."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple, Self

from pydantic import Field, model_validator

from data_lake.datasets.settings import DatasetSettings
from data_lake.storage.lake import Lake
from data_lake.versions.manifest import Result
from flows.project.input_files import Finder
from flows.project.overrides import Overrides
from flows.project.scenarios import Written
from models.common.errors import SettingsError
from models.common.settings import DatasetName, FileName, Settings, references
from models.common.tables import Table
from models.common.text import suggestion
from models.utility_tariff.settings import TariffSettings
from tasks.studies import tables_of
from tasks.studies.user_study import StudyName, UserModel
from tasks.what_ifs.settings import what_if_table

PROJECT_FILE = "wattlake.toml"


class ClusterSettings(Settings):
    workers: int | None = Field(default=None, ge=1)
    """Start a Dask cluster of this many processes on this machine, for the length of the run."""
    address: str | None = None
    """The address of a running Dask scheduler, such as "tcp://127.0.0.1:8786"."""

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if bool(self.workers) == bool(self.address):
            raise ValueError("give either workers or an address")
        return self


class ProjectSettings(Settings):
    title: str = Field(default="", max_length=200)
    """What the report is headed with."""
    lake: str = Field(default="lake", min_length=1)
    """A folder, relative to the project file, or an `s3://` URL."""
    workers: int | None = Field(default=None, ge=1, le=1024)
    """How many cores a run uses. By default, all that the machine or container has, but at most one per 1.5 GB."""
    cluster: ClusterSettings | None = None
    """Run files and scenarios on Dask, in place of `workers`."""
    datasets: dict[str, dict[str, Any]] = {}
    """A table for each dataset."""
    tariffs: dict[str, dict[str, Any]] = {}
    """A table for each utility tariff."""
    studies: dict[str, dict[str, Any]] = {}
    """A table for each study: its `model`, that model's settings, and optionally `scenarios`, `sweep` and `rules`."""
    views: dict[str, str] = {}
    """SQL queries by name. The catalogue shows each as `views.NAME`."""


class Node(NamedTuple):
    """A dataset or a study."""

    dataset: str | None = None
    study: str | None = None


@dataclass(frozen=True)
class DatasetSpec:
    """A dataset's settings, as written and as understood."""

    written: Written
    settings: DatasetSettings

    @property
    def upstream(self) -> set[Node]:
        if study := self.settings.from_study:
            return {Node(study=study)}
        return {Node(dataset=name) for _, name, _ in self.settings.upstream()}


@dataclass(frozen=True)
class ScenarioSpec:
    model: str
    written: Written
    settings: Settings
    rules: list[Written] = field(default_factory=list)
    what_ifs: Written = field(default_factory=dict)

    @property
    def results_read(self) -> list[Result]:
        return sorted({name.result for _, name in references(self.settings, StudyName)})

    @property
    def files(self) -> list[str]:
        """Those that its settings name, and the user's modules that its study imports."""
        modules = self.model.modules if isinstance(self.model, UserModel) else ()
        return [*files_named(self.settings), *(one.file for one in modules)]

    @property
    def tables(self) -> dict[str, Table]:
        own = (what_if_table(self.model, key) for key in self.what_ifs)
        return tables_of(self.model) | {table.name: table for table in own}

    @property
    def datasets(self) -> list[str]:
        return sorted({str(name) for _, name in references(self.settings, DatasetName)})


@dataclass(frozen=True)
class Project:
    folder: Path
    lake: Lake
    finder: Finder
    datasets: dict[str, DatasetSpec]
    studies: dict[str, dict[str, ScenarioSpec]]
    cluster: ClusterSettings | None = None
    file: Path | None = None
    overrides: Overrides = field(default_factory=dict)
    tariffs: dict[str, TariffSettings] = field(default_factory=dict)
    views: dict[str, str] = field(default_factory=dict)
    workers: int | None = None
    title: str = ""

    @property
    def name(self) -> str:
        return self.folder.name

    @property
    def scenario_names(self) -> dict[str, list[str]]:
        return {study: list(own) for study, own in self.studies.items()}

    def upstream(self, node: Node) -> set[Node]:
        """What a dataset or study is made from."""
        if node.dataset is not None:
            return self.datasets[node.dataset].upstream
        specs = self.studies[str(node.study)].values()
        studies = {Node(study=result.study) for spec in specs for result in spec.results_read}
        return studies | {Node(dataset=name) for spec in specs for name in spec.datasets}

    def rests_on_study(self, node: Node) -> bool:
        return any(above.study is not None or self.rests_on_study(above) for above in self.upstream(node))

    def graph(self, studies: Sequence[str] | None = None) -> dict[Node, set[Node]]:
        """These studies and all that they rest on (by default, the whole project), each with its upstream nodes."""
        for name in studies or ():
            if name not in self.studies:
                raise SettingsError(f'{PROJECT_FILE} has no study "{name}". {suggestion(name, self.studies)}')
        nodes = [
            *(Node(dataset=name) for name in self.datasets),
            *(Node(study=name) for name in self.studies),
        ]
        waiting = [Node(study=name) for name in studies] if studies else list(nodes)
        graph: dict[Node, set[Node]] = {}
        while waiting:
            if (node := waiting.pop()) not in graph:
                graph[node] = self.upstream(node)
                waiting += graph[node]
        return {node: graph[node] for node in nodes if node in graph}


def files_named(settings: Settings) -> list[str]:
    return [str(name) for _, name in references(settings, FileName)]


def slug(name: str) -> str:
    """A project's name, in the letters that Prefect allows everywhere."""
    return re.sub("[^a-z0-9]+", "-", name.lower()).strip("-") or "project"
