"""Notices files that arrive or change, and tells when they have stopped changing."""

import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path

from flows.project.specs import Project, files_named
from models.common.errors import WattlakeError

Snapshot = dict[Path, tuple[int, int]]

LONGEST_WAIT_S = 6 * 3600


def snapshot(project: Project) -> Snapshot:
    """The size and change time of each file that a run would read."""
    found = {}
    for path in _paths(project):
        with suppress(OSError):
            status = path.stat()
            # A copy may keep the original's modification time, but not its change time.
            found[path] = (status.st_size, max(status.st_mtime_ns, status.st_ctime_ns))
    return found


def _paths(project: Project) -> Iterator[Path]:
    """A file that is missing is for the run to report."""
    for name, dataset in project.datasets.items():
        if not dataset.settings.provider:
            with suppress(WattlakeError):
                yield from project.finder.files_of(name, dataset.settings).values()
    names = {name for dataset in project.datasets.values() for name in files_named(dataset.settings)}
    names |= {
        name for study in project.studies.values() for scenario in study.values() for name in scenario.files
    }
    for name in names:
        with suppress(WattlakeError):
            yield project.finder.side_file(name)


def wait_until_settled(project: Project, settle_s: float, say: Callable[[str], None]) -> None:
    if not settle_s:
        return
    started, before = time.monotonic(), snapshot(project)
    newest_ns = max((changed for _, changed in before.values()), default=0)
    if time.time_ns() - newest_ns >= settle_s * 1e9:
        return
    say(f"Waiting until no file has changed for {settle_s:g} s")
    while time.monotonic() - started < LONGEST_WAIT_S:
        time.sleep(settle_s)
        if (now := snapshot(project)) == before:
            return
        busy, before = (
            min(now.keys() ^ before.keys() or [path for path in now if now[path] != before[path]]),
            now,
        )
    raise WattlakeError(
        f"{busy} has kept changing for hours. Lower settle_s, or take the file out of `files`."
    )
