"""Which code a step runs, so that a change to it redoes the step and a result can be traced to it.

The code is found by following import statements from the step's own module, without running any of them.
"""

import hashlib
import re
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

from data_lake.storage.hashing import key_of
from data_lake.versions.manifest import Code
from models.common.errors import WattlakeError
from tasks.studies.user_study import UserModel
from tasks.support.processes import PACKAGES, ROOT

# Parsing every module would add half a second to each run. Ruff keeps imports in these two forms.
IMPORT = re.compile(
    r"^ *(?:from ([\w.]+) import (\([^)]*\)|.+)|import ([\w.]+)(?: as \w+)?(?: +#.*)?$)", re.M
)
IMPORTS_ITS_FOLDER = 'import_module(f"{__name__}.'
# These schedule work and move bytes. No number depends on their version.
PLUMBING = {
    "prefect",
    "botocore",
    "s3fs",
    "filelock",
    "httpx",
    "requests",
    "tenacity",
    "ecmwf",
    "loky",
    "psutil",
}
# Distributions that serve an import without bearing its name.
SUPPLIED_BY = {"cyipopt": "cyipopt-wheels", "eccodes": "eccodeslib", "pandas": "tzdata"}


def ingest_code() -> Code:
    return code_of("tasks.ingest")


def derive_code() -> Code:
    return code_of("tasks.derived.tasks")


def model_code(model: str) -> Code:
    if isinstance(model, UserModel):
        sources = "\n".join([model.source, *(one.source for one in model.modules)])
        libraries = [(origin or plain).partition(".")[0] for origin, _, plain in IMPORT.findall(sources)]
        ours = code_of("tasks.solve")
        versions = ours.libraries | {name: found for name in libraries if name and (found := _version(name))}
        return Code(key=key_of(ours.key, sources, versions), wattlake=ours.wattlake, libraries=versions)
    return code_of("tasks.solve", f"tasks.studies.{model}")


def require_same(code: Code, planned_key: str) -> None:
    """A worker that runs other code than the flow planned for would pass its results off as current."""
    if code.key != planned_key:
        raise WattlakeError(
            "a worker has another version of Wattlake or its libraries. Install the same ones everywhere, "
            "and restart the workers."
        )


@cache
def code_of(*modules: str) -> Code:
    files, libraries = reached_from(*modules)
    hashes = {file.relative_to(ROOT).as_posix(): _hash(file) for file in sorted(files)}
    names = libraries - PLUMBING
    names |= {SUPPLIED_BY[name] for name in names & SUPPLIED_BY.keys()}
    versions = {name.lower().replace("_", "-"): found for name in sorted(names) if (found := _version(name))}
    return Code(key=key_of(hashes, versions), wattlake=version("wattlake"), libraries=versions)


def reached_from(*modules: str) -> tuple[set[Path], set[str]]:
    """The files of Wattlake that these modules depend on, and the libraries that those import."""
    if missing := [module for module in modules if not _file_of(module)]:
        raise ModuleNotFoundError(f"no module {missing[0]}")
    files: set[Path] = set()
    libraries: set[str] = set()
    waiting = list(modules)
    while waiting:
        module = waiting.pop()
        package = module.partition(".")[0]
        if package not in PACKAGES:
            libraries.add(package)
        elif (file := _file_of(module)) and file not in files:
            files.add(file)
            waiting += _imports(module, file)
    return files | {asset for file in files for asset in _assets(file)}, libraries - sys.stdlib_module_names


@cache
def _file_of(module: str) -> Path | None:
    path = ROOT.joinpath(*module.split("."))
    return next((file for file in (path / "__init__.py", path.with_suffix(".py")) if file.is_file()), None)


@cache
def _imports(module: str, file: Path) -> list[str]:
    text = file.read_text(encoding="utf-8")
    found = []
    for origin, names, plain in IMPORT.findall(text):
        found += [plain] if plain else [origin, *(f"{origin}.{name}" for name in re.findall(r"\w+", names))]
    if IMPORTS_ITS_FOLDER in text:
        found += [f"{module}.{sibling.stem}" for sibling in file.parent.glob("[!_]*.py")]
    return found


def _assets(file: Path) -> Iterator[Path]:
    """Templates and data lie in a folder `assets`, beside the modules that read them."""
    return (asset for asset in _listed(file.parent / "assets") if asset.is_file())


@cache
def _listed(folder: Path) -> list[Path]:
    return list(folder.glob("*"))


@cache
def _hash(file: Path) -> str:
    """A checkout with Windows line ends has the same key."""
    return hashlib.sha256(file.read_bytes().replace(b"\r\n", b"\n")).hexdigest()


@cache
def _version(library: str) -> str | None:
    with suppress(PackageNotFoundError):
        return version(library)
    return None
