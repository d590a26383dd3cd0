"""The last three tasks of a run: commit the next version, and show it in the catalogue and the report."""

from collections.abc import Callable

from data_lake.catalog.open import refresh_catalog
from data_lake.storage.lake import Lake
from data_lake.versions.commit import commit
from data_lake.versions.manifest import Manifest, Problem
from tasks.support.prefect_task import lake_task
from tasks.support.report_file import refresh_report


@lake_task
def commit_version(
    lake: Lake, revise: Callable[[Manifest], Manifest]
) -> tuple[tuple[Manifest, bool], list[Problem]]:
    """Gives the version now current, and whether it is new."""
    return commit(lake, revise), []


@lake_task
def build_catalog(lake: Lake) -> tuple[list[str], list[Problem]]:
    """Gives any warnings."""
    return refresh_catalog(lake), []


@lake_task
def write_report(lake: Lake, version: int) -> tuple[list[str], list[Problem]]:
    """Gives the reason if it fails."""
    reasons = refresh_report(lake, version)
    return reasons, [Problem(message=reason) for reason in reasons]
