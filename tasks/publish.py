"""Commits a run's work as the next version."""

from collections.abc import Callable

from data_lake.lake import Lake
from data_lake.manifest import Manifest
from data_lake.versions import commit
from tasks.options import lake_task


@lake_task
def publish_version(lake: Lake, revise: Callable[[Manifest], Manifest]) -> tuple[Manifest, bool]:
    """Gives the version now current, and whether it is new."""
    return commit(lake, revise)
