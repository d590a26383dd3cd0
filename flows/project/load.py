"""The project file, `wattlake.toml`. All that is wrong with it is reported together."""

import json
import os
import re
import tomllib
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from importlib.util import decode_source
from pathlib import Path
from typing import Any, NamedTuple, Self, TypeVar

from pydantic import Field, ValidationError, model_validator

from data_lake.datasets.settings import DatasetSettings
from data_lake.storage.lake import Lake
from expectations.rule_settings import StudyRules
from flows.project.analysis import rule_faults, view_faults
from flows.project.derived import derivation_faults, describe_cycle
from flows.project.errors import faults_of
from flows.project.input_files import Finder, FolderFinder
from flows.project.overrides import Overrides, as_stored, overridden
from flows.project.scenarios import BASE, Written, expand, merged, nested
from models.common.errors import SettingsError
from models.common.settings import DatasetName, Place, Settings, references
from models.common.text import suggestion
from models.utility_tariff.settings import TariffName, TariffSettings
from tasks.studies import MODELS, settings_class, tables_of
from tasks.studies.user_study import UserModel

PROJECT_FILE = "wattlake.toml"
MOST_LEVELS = 20
TOO_DEEP = f"{{}} nests tables or lists more than {MOST_LEVELS} deep, which no setting needs. Remove the extra levels."

Parsed = TypeVar("Parsed", bound=Settings)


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
    lake: str = Field(default="lake", min_length=1)
    """A folder, relative to the project file, or an `s3://` URL."""
    cluster: ClusterSettings | None = None
    """Run files and scenarios on Dask. Without it they run in threads."""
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
        return {
            Node(dataset=name) for spec in self.studies[str(node.study)].values() for name in spec.datasets
        }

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


def slug(name: str) -> str:
    """A project's name, in the letters that Prefect allows everywhere."""
    return re.sub("[^a-z0-9]+", "-", name.lower()).strip("-") or "project"


def project_path(where: str | Path) -> Path:
    if not isinstance(where, str | os.PathLike):
        raise SettingsError(
            f"The project should be the path of its folder or file, not a {type(where).__name__}. "
            "To change settings from Python, pass overrides."
        )
    path = Path(where).expanduser()
    return path if path.is_file() else path / PROJECT_FILE


def load_project(
    where: str | Path = ".", lake: str | Path | None = None, overrides: Overrides | None = None
) -> Project:
    """Read a project from its folder or its file. `lake` overrides the project's own."""
    path = project_path(where)
    overrides = {} if overrides is None else as_stored(overrides)
    written = overridden(read_toml(path), overrides)
    if _depth(written) > MOST_LEVELS:
        raise SettingsError(TOO_DEEP.format(path))
    checker = _Checker(path.parent)
    top = checker.parse(ProjectSettings, written, ())
    datasets = {name: checker.dataset(name, table) for name, table in _tables(written.get("datasets"))}
    tariffs = {name: checker.tariff(name, table) for name, table in _tables(written.get("tariffs"))}
    studies = {name: checker.study(name, table) for name, table in _tables(written.get("studies"))}
    for name, spec in datasets.items():
        if spec and spec.settings.is_derived:
            for place, message in derivation_faults(name, spec.settings, checker.kinds, studies):
                checker.add(place, message)
    if top and not datasets and not studies:
        checker.faults[(), "it names nothing. Add a [datasets.NAME] or a [studies.NAME] table"] = []
    for fault in view_faults(top.views if top else {}):
        checker.add(*fault)
    if top is None or checker.faults:
        raise SettingsError(checker.report(path))
    folder = path.resolve().parent
    address = Lake.at(lake) if lake else Lake.at(top.lake, folder)
    sources = {name: source for name, source in datasets.items() if source}
    rates = {name: tariff for name, tariff in tariffs.items() if tariff}
    finder = FolderFinder(folder, address.location)
    project = Project(
        folder, address, finder, sources, studies, top.cluster, path.resolve(), overrides, rates, top.views
    )
    if cycle := describe_cycle(project.graph()):
        checker.add((), cycle)
        raise SettingsError(checker.report(path))
    return project


def find_lake(lake: str | Path | None) -> Lake:
    """The lake given, or that of the project in the folder given; by default, of the current folder."""
    if "://" in str(lake):
        return Lake.at(str(lake)).require()
    here = Lake.at(lake or ".")
    path = Path(here.location) / PROJECT_FILE
    if path.is_file():
        return Lake.at(str(read_toml(path).get("lake", "lake")), path.parent).require()
    return (here if lake or here.exists() else Lake.at("lake")).require()


def read_toml(path: Path) -> Written:
    try:
        content = path.read_bytes()
        text = content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
        # Through JSON, which is how the lake keeps settings: dates become text.
        return json.loads(json.dumps(tomllib.loads(text), default=str))
    except (FileNotFoundError, NotADirectoryError):
        raise SettingsError(
            f"There is no {path}. Give the project's folder, or make one with `wattlake init DIR`."
        ) from None
    except UnicodeDecodeError as error:
        line = content[: error.start].count(b"\n") + 1
        raise SettingsError(f"{path}, line {line}: this is not UTF-8 text. Save the file as UTF-8.") from None
    except RecursionError:
        raise SettingsError(TOO_DEEP.format(path)) from None
    except tomllib.TOMLDecodeError as error:
        raise SettingsError(
            f"{path} is not valid TOML: {error}. Text needs quotes, and paths need forward slashes."
        ) from None


def _depth(written: Written) -> int:
    level: list[Any] = [written]
    depth = 0
    while level := [one for one in level if isinstance(one, dict | list)]:
        level = [inner for one in level for inner in (one.values() if isinstance(one, dict) else one)]
        depth += 1
    return depth


def _tables(section: Any) -> Iterable[tuple[str, Written]]:
    return (
        [(name, table) for name, table in section.items() if isinstance(table, dict)]
        if isinstance(section, dict)
        else []
    )


@dataclass
class _Checker:
    folder: Path
    faults: dict[tuple[Place, str], list[str]] = field(default_factory=dict)
    """With the scenarios that have each."""
    kinds: dict[str, Any] = field(default_factory=dict)
    tariffs: dict[str, Written | None] = field(default_factory=dict)
    """As written, and None for one that has faults."""

    def add(self, place: Place, message: str, scenario: str = BASE) -> None:
        self.faults.setdefault((place, message), []).append(scenario)

    def parse(
        self, settings: type[Parsed], written: Written, place: Place, scenario: str = BASE
    ) -> Parsed | None:
        try:
            return settings.model_validate(written)
        except ValidationError as error:
            for inner, message in faults_of(error, settings, written):
                self.add((*place, *inner), message, scenario)
        except SettingsError as error:
            self.add(place, str(error), scenario)
        return None

    def dataset(self, name: str, written: Written) -> DatasetSpec | None:
        settings = self.parse(DatasetSettings, written, ("datasets", name))
        self.kinds[name] = settings and settings.kind
        return DatasetSpec(written, settings) if settings else None

    def tariff(self, name: str, written: Written) -> TariffSettings | None:
        written = {"name": name} | written
        settings = self.parse(TariffSettings, written, ("tariffs", name))
        self.tariffs[name] = written if settings else None
        return settings

    def study(self, name: str, written: Written) -> dict[str, ScenarioSpec]:
        place, base = ("studies", name), dict(written)
        model, scenarios, sweep = base.pop("model", ""), base.pop("scenarios", {}), base.pop("sweep", {})
        if isinstance(model, str) and model.endswith(".py"):
            try:
                model = self._user_model(model)
            except SettingsError as error:
                self.add((*place, "model"), str(error))
                return {}
        elif str(model) not in MODELS:
            found = f'there is no model "{model}". {suggestion(str(model), MODELS)}'
            self.add(
                (*place, "model"),
                found if model else f"this setting is needed; add one of {', '.join(MODELS)}",
            )
            return {}
        # Done first for the base, so that a scenario can change one key of its tariff. Faults are told below.
        if self.tariffs:
            with suppress(ValidationError, SettingsError):
                base = self._with_tariffs(base, settings_class(model).model_validate(base), place, BASE)
        try:
            variants = expand(base, scenarios, sweep)
        except ValueError as error:
            self.add(place, str(error))
            variants = {BASE: base}
        parsed = {}
        for scenario, table in variants.items():
            rules = self._rules(model, table.pop("rules", []), place, scenario)
            if settings := self.parse(settings_class(model), table, place, scenario):
                self._check_datasets(settings, place, scenario)
                if (whole := self._with_tariffs(table, settings, place, scenario)) != table:
                    table, settings = whole, settings_class(model).model_validate(whole)
                parsed[scenario] = ScenarioSpec(model, table, settings, rules)
        return parsed

    def _with_tariffs(self, table: Written, settings: Settings, study: Place, scenario: str) -> Written:
        """Put each tariff in place of its name, so that a scenario's key and record hold all that it rests on."""
        for place, name in references(settings, TariffName):
            if name not in self.tariffs:
                hint = (
                    suggestion(name, self.tariffs, "The tariffs are")
                    if self.tariffs
                    else f"Add [tariffs.{name}]."
                )
                self.add((*study, *place), f'there is no tariff "{name}". {hint}', scenario)
            elif self.tariffs[name]:
                table = merged(table, nested(place, self.tariffs[name]))
        return table

    def _user_model(self, file: str) -> UserModel:
        model = UserModel(file)
        try:
            model.source = decode_source((self.folder / file).read_bytes())
        except (OSError, SyntaxError, ValueError) as error:
            reason = getattr(error, "strerror", "it is not UTF-8")
            raise SettingsError(
                f"{file} cannot be read ({reason}). Paths start from {self.folder.resolve()}"
            ) from None
        for table in tables_of(model):
            if any(table in tables_of(built_in) for built_in in MODELS):
                raise SettingsError(
                    f"{file}: {table} is one of Wattlake's own tables. Give yours another name"
                )
        return model

    def _rules(self, model: str, written: Any, study: Place, scenario: str) -> list[Written]:
        parsed = self.parse(StudyRules, {"rules": written}, study, scenario) if written != [] else None
        for place, message in rule_faults(parsed.rules, tables_of(model)) if parsed else ():
            self.add((*study, *place), message, scenario)
        return written

    def _check_datasets(self, settings: Settings, study: Place, scenario: str) -> None:
        for place, name in references(settings, DatasetName, study):
            if name not in self.kinds:
                hint = (
                    suggestion(name, self.kinds, "The datasets are")
                    if self.kinds
                    else f"Add [datasets.{name}]."
                )
                self.add(place, f'there is no dataset "{name}". {hint}', scenario)
            elif self.kinds[name] not in (None, *name.kinds):
                wanted = " or ".join(name.kinds)
                if self.kinds[name] == "irradiance" and "generation" in name.kinds:
                    wanted += f', such as a PV plant with from = "{name}" and tilt_deg'
                self.add(
                    place, f'"{name}" is a {self.kinds[name]} dataset; name one of kind {wanted}', scenario
                )

    def report(self, path: Path) -> str:
        lines = [f"{path} has {len(self.faults)} problem{'s' * (len(self.faults) > 1)}:"]
        for (place, message), scenarios in self.faults.items():
            where = ".".join(place).replace(".item ", ", item ")
            if scenarios and BASE not in scenarios:
                where += (
                    f" (scenario {scenarios[0]}{f' and {len(scenarios) - 1} more' if scenarios[1:] else ''})"
                )
            lines.append(f"  {where}{': ' * bool(where)}{message}{'' if message[-1] in '.?' else '.'}")
        return "\n".join(lines)
