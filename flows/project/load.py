"""Reads the project file, `wattlake.toml`."""

import json
import os
import tomllib
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from data_lake.storage.lake import Lake
from flows.project.analysis import view_faults
from flows.project.checker import Checker
from flows.project.derived import derivation_faults, describe_cycle
from flows.project.input_files import FolderFinder
from flows.project.overrides import Overrides, as_stored, overridden
from flows.project.scenarios import Written
from flows.project.specs import PROJECT_FILE, Project, ProjectSettings
from models.common.errors import SettingsError

MOST_LEVELS = 20
TOO_DEEP = f"{{}} nests tables or lists more than {MOST_LEVELS} deep, which no setting needs. Remove the extra levels."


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
    checker = Checker(path.parent)
    top = checker.parse(ProjectSettings, written, ())
    datasets = {name: checker.dataset(name, table) for name, table in _tables(written.get("datasets"))}
    tariffs = {name: checker.tariff(name, table) for name, table in _tables(written.get("tariffs"))}
    studies = {
        name: checker.study(("studies", name), table) for name, table in _tables(written.get("studies"))
    }
    for name, spec in datasets.items():
        if spec and spec.settings.is_derived:
            for place, message in derivation_faults(name, spec.settings, checker.kinds, studies):
                checker.add(place, message)
    checker.check_results_read(studies)
    if top and not datasets and not studies:
        checker.add((), "it names nothing. Add a [datasets.NAME] or a [studies.NAME] table")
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
        folder,
        address,
        finder,
        sources,
        studies,
        top.cluster,
        path.resolve(),
        overrides,
        rates,
        top.views,
        top.workers,
        top.title,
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
