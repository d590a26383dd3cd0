"""The main job."""

from prefect import flow

from flows.ingest import ingest
from flows.run.publishing import publishing, run_name
from flows.study import study


@flow(name="refresh", flow_run_name=run_name)
def refresh(
    project: str = ".",
    lake: str | None = None,
    studies: list[str] | None = None,
    force: bool = False,
    settle_s: float = 0,
) -> None:
    """Ingest what is new, solve what that changes, and publish both as one version."""
    with publishing(project, lake, studies, force):
        ingest(project, lake, studies, force, settle_s)
        study(project, lake, studies, force)
