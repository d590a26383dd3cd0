"""Which code a step ran, so that a change to it redoes the step and a result can be traced to it."""

import hashlib
from contextlib import suppress
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

from data_lake.hashing import key_of
from data_lake.manifest import Code
from data_lake.processes import ROOT
from models.errors import WattlakeError
from tasks.studies import MODELS

EVERYWHERE = ("numpy", "pandas", "pyarrow", "tzdata")


@cache
def ingest_code() -> Code:
    files = [*_sources("data_lake", "expectations"), ROOT / "tasks/ingest.py", ROOT / "models/series.py"]
    readers = (
        "xarray",
        "netcdf4",
        "cfgrib",
        "pvlib",
        "python-calamine",
        "shapely",
        "duckdb",
        "great-expectations",
    )
    return _code([file for file in files if "providers" not in file.relative_to(ROOT).parts], readers)


@cache
def model_code(model: str) -> Code:
    """A model's own code and all that the models share, but not the other models'."""
    others = set(MODELS) - {model}
    folders = (
        "models",
        "tasks/studies",
        "expectations",
        "data_lake/sources/table",
    )  # The last reads turbine curves.
    files = [file for file in _sources(*folders) if not others & {file.stem, file.parent.name}]
    files += [ROOT / f"tasks/{name}.py" for name in ("solve", "steps", "context")]
    files += [ROOT / f"data_lake/{name}.py" for name in ("dataset", "series_reading", "frames")]
    solvers = (
        "scipy",
        "pyomo",
        "highspy",
        "cyipopt",
        "cyipopt-wheels",
        "numba",
        "statsmodels",
        "qdldl",
        "pvlib",
        "windpowerlib",
    )
    return _code(files, solvers)


def require_same(code: Code, planned_key: str) -> None:
    """A worker that runs other code than the flow planned for would pass its results off as current."""
    if code.key != planned_key:
        raise WattlakeError(
            "a worker has another version of Wattlake or its libraries. Install the same ones everywhere, "
            "and restart the workers."
        )


def _sources(*folders: str) -> list[Path]:
    return [file for folder in folders for file in (ROOT / folder).rglob("*.py")]


def _code(files: list[Path], libraries: tuple[str, ...]) -> Code:
    # Read as text, so that a checkout with Windows line ends has the same key.
    hashes = {
        file.relative_to(ROOT).as_posix(): hashlib.sha256(
            file.read_text(encoding="utf-8").encode()
        ).hexdigest()
        for file in files
    }
    versions = {}
    for library in (*EVERYWHERE, *libraries):
        with suppress(PackageNotFoundError):
            versions[library] = version(library)
    return Code(key=key_of(hashes, versions), wattlake=version("wattlake"), libraries=versions)
