"""The stages that end a run: commit, catalogue, report, and telling Prefect."""

from functools import partial

from prefect.artifacts import create_markdown_artifact
from prefect.events import emit_event

from data_lake.versions.manifest import Manifest
from flows.project.specs import slug
from flows.run.concurrent_commit import merged_with
from flows.run.graph import Chain
from flows.run.state import Run
from flows.run.summary import RunSummary
from models.common.errors import WattlakeError
from tasks.publish import build_catalog, commit_version, write_report

NEW_DATA_EVENT = "wattlake.data.published"


def commit(chain: Chain) -> tuple[Manifest, bool]:
    """Publish all that passed as one version. Gives the version now current, and whether it is new."""
    run = chain.run
    manifest, published = chain.call(commit_version, "commit", run.lake, partial(merged_with, run))
    run.published = manifest.version if published else 0
    stale = list(run.stale(manifest.datasets))
    chain.show_failure("validate freshness", stale)
    run.problems += stale
    run.record(manifest.version, published)
    return manifest, published


def catalogue(chain: Chain) -> None:
    chain.run.warnings += chain.call(build_catalog, "catalogue", chain.run.lake)


def report(chain: Chain, manifest: Manifest) -> list[str]:
    """Gives the reason if there is no report. That is only a warning, since the version is published."""
    return chain.call(write_report, "report", chain.run.lake, manifest.version)


def announce(run: Run, summary: RunSummary) -> None:
    """Leave the summary in Prefect, signal new data, and fail the flow if anything could not be updated."""
    name = slug(run.project.name)
    # Indented, the summary is a code block, in which users' names stay text.
    lines = "\n".join([*summary.lines(), summary.failure()]).splitlines()
    create_markdown_artifact(
        "\n".join(f"    {line}" for line in lines), key=f"wattlake-{name}", description="Summary"
    )
    if summary.published and summary.datasets_redone:
        emit_event(
            NEW_DATA_EVENT,
            resource={
                "prefect.resource.id": f"wattlake.project.{name}",
                "prefect.resource.name": run.project.name,
            },
            payload={
                "version": summary.manifest.version,
                "lake": summary.lake,
                "datasets": summary.datasets_redone,
            },
        )
    if summary.problems:
        raise WattlakeError(summary.failure())
