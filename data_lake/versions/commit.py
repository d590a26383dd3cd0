"""Manifests, their names and the record of runs. Committing a manifest is what publishes a version."""

import json
import re
import uuid
from collections.abc import Callable, Iterable, Iterator
from datetime import UTC, datetime

from data_lake.storage.lake import MARKER, Lake
from data_lake.versions.chunks import ChunkReader, DamagedChunk, split_manifest
from data_lake.versions.manifest import FORMAT, Manifest, Problem, RunRecord
from models.common.errors import SettingsError, WattlakeError

NAMES = "names.json"


def manifest_path(version: int) -> str:
    return f"versions/{version:06d}.json"


def list_versions(lake: Lake) -> list[int]:
    stems = (re.fullmatch(r"versions/(\d+)(\.json)?", entry.path) for entry in lake.store.entries("versions"))
    return sorted(int(stem[1]) for stem in stems if stem)


def read_manifest(lake: Lake, version: int, chunks: ChunkReader | None = None) -> Manifest:
    path = manifest_path(version)
    try:
        content = json.loads(lake.store.read(path))
        if content["format"] > FORMAT:
            raise lake.too_new(content["format"])
        if content["format"] == 1:
            return Manifest.model_validate(content)
        return (chunks or ChunkReader(lake)).join(content)
    except DamagedChunk as error:
        fault, culprit = f"{error} is lost or damaged", path
    except (ValueError, KeyError, TypeError):
        fault, culprit = f"{path} is damaged", "it"
    raise WattlakeError(
        f"{lake.location}/{fault}. Restore it from a backup, or move {culprit} out of the lake to give up "
        f"version {version}."
    )


def read_manifests(lake: Lake, versions: Iterable[int]) -> Iterator[Manifest]:
    """Read many versions in turn, much faster than one by one."""
    chunks = ChunkReader(lake)
    return (read_manifest(lake, version, chunks) for version in versions)


def latest_manifest(lake: Lake, chunks: ChunkReader | None = None) -> Manifest:
    """The current version; for a new lake, an empty version 0."""
    versions = list_versions(lake)
    return read_manifest(lake, versions[-1], chunks) if versions else Manifest()


def find_version(lake: Lake, wanted: int | str | None) -> int:
    """The number of a version given by number or name; by default the current one."""
    versions = list_versions(lake)
    if not versions:
        raise WattlakeError(f"{lake.location} has no version yet. `wattlake run` publishes the first.")
    if wanted is None:
        return versions[-1]
    number = int(wanted) if str(wanted).isdecimal() else read_names(lake).get(str(wanted))
    if number is None or number not in versions:
        raise SettingsError(f"{lake.location} has no version {wanted}. `wattlake versions` lists those kept.")
    return number


def commit(lake: Lake, revise: Callable[[Manifest], Manifest]) -> tuple[Manifest, bool]:
    """Publish `revise(latest)` unless it changes nothing. Return the latest manifest, and whether it is new.

    If another run commits first, `revise` is applied again, to that run's manifest.
    """
    while True:
        shared = ChunkReader(lake)
        current = latest_manifest(lake, shared)
        revised = revise(current)
        if revised.same_as(current):
            return current, False
        published = datetime.now(UTC).replace(microsecond=0)
        stamp = {"format": FORMAT, "version": current.version + 1, "published": published}
        manifest = revised.model_copy(update=stamp)
        root, chunks = split_manifest(manifest)
        for file in chunks.keys() - shared.files:
            lake.write(file.path, chunks[file], file.sha256)
        if current.format < FORMAT:  # so that an older Wattlake refuses the lake before it writes anything
            lake.write(MARKER, json.dumps({"format": FORMAT}).encode())
        if lake.store.create(manifest_path(manifest.version), root):
            return manifest, True


def read_names(lake: Lake) -> dict[str, int]:
    try:
        return json.loads(lake.store.read(NAMES))
    except FileNotFoundError:
        return {}
    except ValueError:
        raise WattlakeError(
            f"{lake.location}/{NAMES} is damaged. Restore it, or delete it and name again."
        ) from None


def name_version(lake: Lake, version: int, name: str) -> None:
    names = read_names(lake)
    if not re.search(r"[^\d\s]", name):
        raise SettingsError(f'"{name}" would be taken for a number. Give a name such as "board-2027".')
    if names.setdefault(name, version) != version:
        raise SettingsError(
            f'"{name}" already names version {names[name]}. Choose another, or --unname it first.'
        )
    lake.write(NAMES, json.dumps(names, indent=1).encode())


def unname_version(lake: Lake, name: str) -> None:
    names = read_names(lake)
    if names.pop(name, None) is None:
        raise SettingsError(f'No version is named "{name}". `wattlake versions` lists the names.')
    lake.write(NAMES, json.dumps(names, indent=1).encode())


def list_runs(lake: Lake) -> list[str]:
    return [entry.path for entry in lake.store.entries("runs") if entry.path.endswith(".json")]


def read_run(lake: Lake, path: str) -> RunRecord:
    try:
        return RunRecord.model_validate_json(lake.store.read(path))
    except ValueError:
        raise WattlakeError(f"{lake.location}/{path} is damaged. Delete it: it only records a run.") from None


def open_problems(lake: Lake) -> list[Problem]:
    """Return the problems that were unresolved at the end of the last run."""
    return [problem for path in list_runs(lake)[-1:] for problem in read_run(lake, path).open_problems]


def record_run(lake: Lake, run: RunRecord) -> None:
    """Record a run if it published, failed, or cleared an earlier problem."""
    if run.published or run.problems or run.carried != open_problems(lake):
        name = f"{run.finished:%Y%m%dT%H%M%S.%f}-{uuid.uuid4().hex[:6]}"
        lake.write(f"runs/{name}.json", run.model_dump_json().encode())
