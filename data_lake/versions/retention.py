"""Verify files against their hashes, and delete old versions."""

import json
import re
import time
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass

from data_lake.catalog.open import refresh_catalog
from data_lake.storage.hashing import read_and_hash
from data_lake.storage.lake import Lake
from data_lake.storage.local import Entry
from data_lake.versions import commit
from data_lake.versions.chunks import ChunkReader
from data_lake.versions.manifest import StoredFile

CONTENT = re.compile(r"(?:raw|clean|derived|results|meta)/\w+/[0-9a-f]{64}(?:\.parquet|\.json\.gz)?")
PENDING_DELETES = "cache/condemned.json"
# S3 has no lock, so a run in progress may be using an unreferenced file. No run lasts this long.
GRACE_S = 24 * 3600


def files_by_version(lake: Lake, versions: Iterable[int]) -> dict[StoredFile, list[int]]:
    """Map each file to the versions that need it. A chunk of records is listed with the first of them."""
    users: dict[StoredFile, list[int]] = {}
    chunks = ChunkReader(lake)
    for version in versions:
        for file in set(commit.read_manifest(lake, version, chunks).stored_files()):
            users.setdefault(file, []).append(version)
        while chunks.files:
            users.setdefault(chunks.files.pop(), [version])
    return users


def fault_in(lake: Lake, file: StoredFile) -> str | None:
    """Rehash a file, ignoring cached hashes. Return "damaged", "missing" or None."""
    try:
        return None if read_and_hash(lake.local_path(file)) == file.sha256 else "damaged"
    except FileNotFoundError:
        return "missing"


@dataclass(frozen=True)
class Pruning:
    kept: list[int]
    dropped: list[int]
    files: list[Entry]
    """Data files that no kept version references."""
    waiting: dict[str, float]
    """On S3, data that must first stay unreferenced for a day, with the time since when it has been."""
    records: list[Entry]
    """Cached steps, and records of runs, that go with them."""


def plan_pruning(lake: Lake, keep: int) -> Pruning:
    versions = commit.list_versions(lake)
    kept = sorted({*versions[-keep:], *commit.read_names(lake).values()} & set(versions))
    needed = {file.path for file in files_by_version(lake, kept)}
    entries = lake.store.entries()
    unreferenced = [entry for entry in entries if CONTENT.fullmatch(entry.path) and entry.path not in needed]
    waiting = {} if lake.store.locks else _still_waiting(lake, unreferenced)
    return Pruning(
        kept=kept,
        dropped=[version for version in versions if version not in kept],
        files=[entry for entry in unreferenced if entry.path not in waiting],
        waiting=waiting,
        records=_old_records(lake, entries, needed, versions[-keep] if len(versions) > keep else 0, keep),
    )


def _still_waiting(lake: Lake, unreferenced: list[Entry]) -> dict[str, float]:
    now, pending = time.time(), {}
    with suppress(FileNotFoundError, ValueError):
        pending = json.loads(lake.store.read(PENDING_DELETES))
    since = {entry.path: max(pending.get(entry.path, now), entry.modified_s) for entry in unreferenced}
    return {path: start for path, start in since.items() if now - start < GRACE_S}


def _old_records(lake: Lake, entries: list[Entry], needed: set[str], oldest: int, keep: int) -> list[Entry]:
    """List the runs before version `oldest`, all but the last `keep` that published nothing, and unused steps."""
    records = {path: commit.read_run(lake, path) for path in commit.list_runs(lake)}
    runs = {path for path, run in records.items() if run.version < oldest}
    cutoff_s = max((entry.modified_s for entry in entries if entry.path in runs), default=0)
    runs.update([path for path, run in records.items() if not run.published][:-keep])

    def is_old(entry: Entry) -> bool:
        if not entry.path.startswith("cache/steps/"):
            return entry.path in runs
        if entry.path.endswith(".json"):
            text = lake.store.read(entry.path).decode(errors="replace")
            return not needed.issuperset(CONTENT.findall(text))
        # No version names cached arrays, so age decides. One that is still of use is simply made again.
        return entry.modified_s <= cutoff_s

    return list(filter(is_old, entries))


def prune(lake: Lake, pruning: Pruning) -> None:
    """Delete manifests before data files, so that an interrupted prune leaves no dangling reference."""
    for path in [*map(commit.manifest_path, pruning.dropped), *(entry.path for entry in pruning.records)]:
        lake.store.delete(path)
    for entry in pruning.files:
        lake.store.delete(entry.path)
    refresh_catalog(lake)  # Last, since on a full disk it needs the room that deleting makes.
    if not lake.store.locks:
        lake.write(PENDING_DELETES, json.dumps(pruning.waiting).encode())
