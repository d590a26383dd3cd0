"""`wattlake verify`."""

from argparse import Namespace
from contextlib import suppress

from data_lake.catalog.open import forget_catalog
from data_lake.storage.lake import Lake
from data_lake.versions.commit import find_version, list_versions, read_manifest
from data_lake.versions.retention import fault_in, files_by_version
from flows.project.load import find_lake
from models.common.text import count, some
from wattlake.terminal import complain, progress, show, size


def main(arguments: Namespace) -> int:
    lake = find_lake(arguments.lake)
    version = find_version(lake, arguments.version)
    whole = _hashes_hold(lake, [version] if arguments.version else list_versions(lake))
    return 0 if whole and (not arguments.recompute or _reproduces(lake, version)) else 1


def _hashes_hold(lake: Lake, versions: list[int]) -> bool:
    users = files_by_version(lake, versions)
    faults = {file: fault for file in users if (fault := fault_in(lake, file))}
    if not faults:
        total = size(sum(file.bytes for file in users))
        show(
            [
                f"All {count(len(users), 'file')} ({total}) of {count(len(versions), 'version')} match their hashes."
            ]
        )
        return True
    with suppress(OSError):  # The lake may be read-only.
        lake.forget_hashes()
        forget_catalog(lake)
    show(
        sorted(
            f"{fault}: {file.path} (version {some(list(map(str, users[file])))})"
            for file, fault in faults.items()
        )
    )
    complain(
        f"{len(faults):,} of {count(len(users), 'file')} in {lake.location} failed. `wattlake run --force` redoes the "
        "current version's files; restore older ones from a backup, or prune their versions."
    )
    return False


def _reproduces(lake: Lake, version: int) -> bool:
    from flows.verify import recompute

    differences = recompute(lake, read_manifest(lake, version), progress)
    show(
        differences
        or [f"Version {version} was recomputed from the lake's raw bytes, and every table agrees."]
    )
    if differences:
        complain(f"Version {version} is not reproduced. `wattlake trace` names the code that made it.")
    return not differences
