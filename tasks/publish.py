"""Commits a run's work as the next version."""

from data_lake.lake import Lake
from data_lake.manifest import Manifest
from data_lake.versions import commit
from tasks.changes import Changes
from tasks.options import lake_task


@lake_task
def publish_version(lake: Lake, changes: Changes) -> tuple[Manifest, bool]:
    """Gives the version now current, and whether it is new."""
    return commit(lake, changes.applied_to)
