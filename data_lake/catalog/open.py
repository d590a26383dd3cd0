"""Keeps `catalog.duckdb` current, and opens it. It holds nothing that the manifests cannot give again."""

import atexit
import shutil
import tempfile
from contextlib import suppress
from pathlib import Path

import duckdb

from data_lake.catalog.meta_rows import LakeState
from data_lake.sql import connect_duckdb, reach_lake
from data_lake.storage.hashing import key_of, read_and_hash
from data_lake.storage.lake import Lake
from data_lake.storage.local import Busy, scratch_file, temporary_folder
from data_lake.versions.commit import list_runs, list_versions, read_manifest, read_names, read_run
from data_lake.versions.manifest import Manifest
from models.common.errors import WattlakeError

CATALOG = "catalog.duckdb"
CHECKSUM = "cache/catalog-seal"
# Raise this when the same manifests should give a different catalogue.
LAYOUT = 1


def state_key(lake: Lake) -> str:
    return key_of(LAYOUT, lake.location, list_versions(lake), list_runs(lake), read_names(lake))


def read_state(lake: Lake, up_to: int | None = None) -> LakeState:
    key = state_key(lake)
    manifests = [
        read_manifest(lake, version) for version in list_versions(lake) if version <= (up_to or version)
    ]
    runs = [read_run(lake, path) for path in list_runs(lake)]
    if up_to:
        runs = [run for run in runs if run.version < up_to or (run.version == up_to and run.published)]
    return LakeState(lake.location, key, manifests, read_names(lake), runs, _damaged(lake, manifests))


def _damaged(lake: Lake, manifests: list[Manifest]) -> set[str]:
    """Return the paths of the files that the catalogue reads and that are lost or changed."""
    files = {
        file
        for manifest in manifests
        for _, _, record in manifest.scenarios()
        for file in record.tables.values()
    }
    files |= {
        file
        for manifest in manifests[-1:]
        for file in manifest.stored_files()
        if file.path.endswith(".parquet")
    }
    return {file.path for file in files if not lake.holds([file])}


def _checksum(state: str, catalog: Path) -> bytes:
    """Hash the lake's state with the file's bytes, so that a catalogue edited by hand is rebuilt."""
    return key_of(state, read_and_hash(catalog)).encode()


def _copy_if_current(lake: Lake, copy: Path) -> bool:
    """Readers work on a copy, so they lock no one out and never meet a catalogue half swapped."""
    with suppress(FileNotFoundError):
        lake.store.fetch(CATALOG, copy)
        if lake.store.read(CHECKSUM) == _checksum(state_key(lake), copy):
            return True
    copy.unlink(missing_ok=True)
    return False


def refresh_catalog(lake: Lake) -> list[str]:
    """Rebuild the catalogue if it is out of date, and give any warnings. The caller holds the lake's lock."""
    with temporary_folder() as folder:
        if _copy_if_current(lake, folder / CATALOG):
            return []
    # It loads pandas, which a run with nothing to do can do without.
    from data_lake.catalog.build import build_catalog

    while True:
        state = read_state(lake)
        with scratch_file(lake.store) as path:
            build_catalog(lake, state, path)
            # With a file missing it never counts as current, so that a restored file is picked up.
            checksum = b"" if state.damaged else _checksum(state.key, path)
            try:
                # A log left by someone who opened the old file for writing must not be replayed on the new one.
                lake.store.delete(f"{CATALOG}.wal")
                lake.store.put(path, CATALOG)
                lake.write(CHECKSUM, checksum)
            except PermissionError:
                return [
                    f"{CATALOG} is open in another program, and still shows an earlier version. Close it; the next "
                    "run or query renews it. `wattlake sql` shows the current version all the same."
                ]
        # On S3 another run may have published meanwhile, and its catalogue must not be left overwritten.
        if state.key == state_key(lake):
            return [_damage_message(lake, state.damaged)] if state.damaged else []


def _damage_message(lake: Lake, damaged: set[str]) -> str:
    more = f" and {len(damaged) - 1} more files are" if len(damaged) > 1 else " is"
    return (
        f"{lake.location}/{min(damaged)}{more} lost or damaged, so rows are missing from the catalogue. "
        "`wattlake run` redoes the current version's files; restore older ones from a backup, or prune their versions."
    )


def open_catalog(lake: Lake, version: int | None = None) -> duckdb.DuckDBPyConnection:
    """A read-only connection to the lake as it is, or as it was at `version`."""
    folder = Path(tempfile.mkdtemp(prefix="wattlake-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    copy = folder / CATALOG
    if version or not (_copy_if_current(lake, copy) or _try_refresh(lake, copy)):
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
    return _copy_if_current(lake, copy)


def _build_private(lake: Lake, version: int | None, path: Path) -> None:
    from data_lake.catalog.build import build_catalog

    state = read_state(lake, version)
    if needed := state.damaged & {file.path for file in state.current.stored_files()}:
        raise WattlakeError(_damage_message(lake, needed))
    build_catalog(lake, state, path, copy_up_to_rows=10_000)
