"""`wattlake prune`."""

from argparse import Namespace
from contextlib import nullcontext

from data_lake.versions.retention import plan_pruning, prune
from flows.project.load import find_lake
from models.common.errors import SettingsError
from models.common.text import count, some
from wattlake.terminal import progress, show, size


def main(arguments: Namespace) -> int:
    if arguments.keep < 1:
        raise SettingsError("--keep must be at least 1: the current version always stays.")
    lake = find_lake(arguments.lake)
    with nullcontext() if arguments.dry_run else lake.writing(progress):
        pruning = plan_pruning(lake, arguments.keep)
        if not arguments.dry_run:
            prune(lake, pruning)
    gone = [*pruning.files, *pruning.records]
    versions = (
        f"version{'s' * (len(pruning.dropped) > 1)} {_listed(pruning.dropped)}"
        if pruning.dropped
        else "no version"
    )
    files = f"{count(len(gone), 'file')} ({size(sum(entry.bytes for entry in gone))})"
    show([f"{'Would delete' if arguments.dry_run else 'Deleted'} {versions} and {files}."])
    show([f"Kept: {_listed(pruning.kept) or 'none'}."])
    if pruning.waiting:
        show([f"{count(len(pruning.waiting), 'more file')} may be in use by a run; prune again in a day."])
    return 0


def _listed(versions: list[int]) -> str:
    return some([str(version) for version in versions], 20)
