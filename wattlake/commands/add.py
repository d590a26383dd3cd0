"""`wattlake add`."""

import os
import re
import shlex
from argparse import Namespace
from pathlib import Path
from typing import get_args

from data_lake.datasets.settings import DatasetSettings
from data_lake.sources.advice import Advice, advise, advise_by_kind
from data_lake.sources.reading import Request, Source
from data_lake.sources.settings import Kind, ReadSettings
from flows.project.dataset_table import append_table, dataset_table, is_settled
from flows.project.input_files import FolderFinder
from flows.project.load import project_path, read_toml
from models.common.errors import DataError, SettingsError
from models.common.text import suggestion
from wattlake.terminal import show


def main(arguments: Namespace) -> int:
    path = project_path(arguments.project)
    if path.suffix != ".toml":
        raise SettingsError(
            f"{path} is not a project. For several files, give one glob in quotes: 'meters/*.csv'."
        )
    if not path.parent.is_dir():
        raise SettingsError(f"There is no folder {path.parent}. Give the project's folder.")
    source, files = _first_file(arguments.file), _from_project(arguments.file, path.parent)
    name = (
        arguments.name or re.sub(r"\W+", "_", source.path.name.partition(".")[0]).strip("_").lower() or "data"
    )
    if path.exists() and name in read_toml(path).get("datasets", {}):
        raise SettingsError(f'{path} already has a dataset "{name}". Give another with --name.')
    kind, advice = _kind_and_advice(source, name, arguments.kind)
    if advice.refusal and not advice.questions:
        raise advice.refusal
    table = dataset_table(name, {"kind": kind, "files": files}, advice.questions, commented=True)
    append_table(path, table)
    show([f"Added to {path}:", ""])
    show(table, fold=False)
    edit = (
        ""
        if all(map(is_settled, advice.questions))
        else "complete the lines that begin with #, and remove that #. Then "
    )
    show(["", f"Next: {edit}wattlake check {shlex.quote(arguments.project)}"])
    return 0


def _first_file(pattern: str) -> Source:
    settings = DatasetSettings(kind="load", files=pattern)
    try:
        name, path = next(iter(FolderFinder(Path.cwd(), "lake").files_of("", settings).items()))
    except DataError as error:
        raise SettingsError(str(error).partition(" Correct `files`")[0]) from None
    return Source(path, name)


def _from_project(pattern: str, folder: Path) -> str:
    """The path as the project file needs it: from its own folder, if the file is within that."""
    path = Path(os.path.abspath(Path(pattern).expanduser()))  # noqa: PTH100 - a link keeps its own name
    root = Path(os.path.abspath(folder))  # noqa: PTH100
    return (path.relative_to(root) if path.is_relative_to(root) else path).as_posix()


def _kind_and_advice(source: Source, name: str, kind: Kind | None) -> tuple[str, Advice]:
    if kind and kind not in get_args(Kind):
        raise SettingsError(f'There is no kind "{kind}". {suggestion(kind, get_args(Kind))}')
    if kind:
        return kind, advise(source, Request(name, ReadSettings(kind=kind)))
    fitting = advise_by_kind(source, name)
    if len(fitting) == 1:
        return fitting.popitem()
    doubt = "could serve as more than one kind of dataset" if fitting else "does not show what it holds"
    raise SettingsError(f"{source.name} {doubt}. Give --kind: {', '.join(fitting or get_args(Kind))}.")
