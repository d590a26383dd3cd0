"""Commits a run's work as the next version."""

from collections.abc import Callable

from data_lake.storage.lake import Lake
from data_lake.versions.commit import commit
from data_lake.versions.manifest import Manifest
from tasks.support.prefect_task import lake_task


@lake_task
def publish_version(lake: Lake, revise: Callable[[Manifest], Manifest]) -> tuple[Manifest, bool]:
    """Gives the version now current, and whether it is new."""
    return commit(lake, revise)
