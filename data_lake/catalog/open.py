"""Keep `catalog.duckdb` current, and open it. It holds nothing that the manifests cannot give again."""

import atexit
import os
import shutil
import tempfile
from contextlib import suppress
from pathlib import Path

import duckdb

from data_lake.catalog.state import BuildRecord, read_state
from data_lake.sql import connect_duckdb, reach_lake
from data_lake.storage.hashing import key_of, read_and_hash
from data_lake.storage.lake import Lake
from data_lake.storage.local import Busy, temporary_folder
from data_lake.versions.commit import read_manifest
from models.common.errors import WattlakeError

CATALOG = "catalog.duckdb"
BUILD_RECORD = "cache/catalog.json"


def refresh_catalog(lake: Lake) -> list[str]:
    """Update the catalogue if it is out of date, and return any warnings. The caller holds the lake's lock."""
    if lake.forced_run:
        forget_catalog(lake)
    # On S3 another run may publish meanwhile, and its catalogue must not be left overwritten.
    while True:
        state = read_state(lake)
        with lake.scratch() as path:
            if record := _fetch_if_current(lake, path, link=True):
                return record.warnings
            # It loads pandas, which a run with nothing to do can do without.
            from data_lake.catalog.build import update_catalog

            record = update_catalog(lake, state, path, _fetch(lake, path, _read_record(lake)))
            # With a file missing it never counts as current, so that a restored file is picked up.
            record.fingerprint = "" if record.damaged else _fingerprint(lake, path)
            try:
                # A log left by someone who opened the old file for writing must not be replayed on the new one.
                lake.store.delete(f"{CATALOG}.wal")
                lake.store.put(path, CATALOG)
                lake.write(BUILD_RECORD, record.model_dump_json().encode())
            except PermissionError:
                return [
                    f"{CATALOG} is open in another program, and still shows an earlier version. Close it; the next "
                    "run or query renews it. `wattlake sql` shows the current version all the same."
                ]
        if state == read_state(lake):
            return record.warnings + ([_damage_message(lake, record.damaged)] if record.damaged else [])


def forget_catalog(lake: Lake) -> None:
    """Have the next run or query rebuild the catalogue whole, and check every file that it reads."""
    lake.store.delete(BUILD_RECORD)


def _fingerprint(lake: Lake, file: Path) -> str:
    """Identify the file as it was built, so that a catalogue edited by hand is rebuilt."""
    # A download has its own time stamp, so on S3 only the bytes can tell.
    found = (file.stat().st_size, file.stat().st_mtime_ns) if lake.store.locks else read_and_hash(file)
    return key_of(lake.location, found)


def _read_record(lake: Lake) -> BuildRecord | None:
    with suppress(FileNotFoundError, ValueError):
        return BuildRecord.model_validate_json(lake.store.read(BUILD_RECORD))
    return None


def _fetch(lake: Lake, copy: Path, record: BuildRecord | None, *, link: bool = False) -> BuildRecord | None:
    """Copy or hard-link the catalogue and return its build record, if it is the file that the record describes."""
    if record:
        with suppress(FileNotFoundError):
            if not (link and _link(lake, copy)):
                lake.store.fetch(CATALOG, copy)
            original = lake.store.local_path(CATALOG) if lake.store.locks else copy
            if record.fingerprint == _fingerprint(lake, original):
                return record
    copy.unlink(missing_ok=True)
    return None


def _link(lake: Lake, link: Path) -> bool:
    # Windows cannot replace a file that is open under any of its names.
    if lake.store.locks and os.name != "nt":
        with suppress(OSError):
            link.hardlink_to(lake.store.local_path(CATALOG))
    return link.exists()


def _fetch_if_current(lake: Lake, copy: Path, *, link: bool = False) -> BuildRecord | None:
    record = _read_record(lake)
    is_current = record and record.state_key == read_state(lake).key
    return _fetch(lake, copy, record, link=link) if is_current else None


def _damage_message(lake: Lake, damaged: set[str]) -> str:
    more = f" and {len(damaged) - 1} more files are" if len(damaged) > 1 else " is"
    return (
        f"{lake.location}/{min(damaged)}{more} lost or damaged, so rows are missing from the catalogue. "
        "`wattlake run` redoes the current version's files; restore older ones from a backup, or prune their versions."
    )


def open_catalog(lake: Lake, version: int | None = None, *, brief: bool = False) -> duckdb.DuckDBPyConnection:
    """Open a read-only connection to the lake as it is, or as it was at `version`.

    It is to a private copy, and so locks no one out. A `brief` one saves the copy where it can: it blocks no
    run, but while it is open no other program can open the catalogue for writing.
    """
    if brief and not version and lake.store.locks:
        with suppress(OSError, duckdb.Error), temporary_folder(lake.store.scratch_folder()) as linked:
            if _fetch_if_current(lake, linked / CATALOG, link=True):
                return connect_duckdb(linked / CATALOG)
    folder = Path(tempfile.mkdtemp(prefix="wattlake-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    copy = folder / CATALOG
    if version or not (_fetch_if_current(lake, copy) or _try_refresh(lake, copy)):
        _build_private(lake, version, copy)
    db = connect_duckdb(copy)
    reach_lake(db, lake)
    # The open file outlives its name, except on Windows, where it goes at exit.
    shutil.rmtree(folder, ignore_errors=True)
    return db


def _try_refresh(lake: Lake, copy: Path) -> bool:
    """Refresh the lake's own catalogue, unless a run is at work or the lake is read-only."""
    with suppress(Busy, OSError, WattlakeError), lake.store.lock(on_wait=None):
        refresh_catalog(lake)
    return bool(_fetch_if_current(lake, copy))


def _build_private(lake: Lake, version: int | None, path: Path) -> None:
    from data_lake.catalog.build import build_catalog, update_catalog

    state = read_state(lake, version)
    if version:
        record = build_catalog(lake, state, path, copy_up_to_rows=10_000)
    else:
        record = update_catalog(lake, state, path, _fetch(lake, path, _read_record(lake)))
    if record.damaged:
        needed = {file.path for file in read_manifest(lake, state.versions[-1]).stored_files()}
        if record.damaged & needed:
            raise WattlakeError(_damage_message(lake, record.damaged & needed))
