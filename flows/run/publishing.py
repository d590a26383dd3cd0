"""What every flow does around its own work: open a draft, and at the end publish it and tell Prefect."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import partial

from prefect import get_run_logger
from prefect.artifacts import create_markdown_artifact
from prefect.events import emit_event
from prefect.runtime import flow_run

from flows.project.load import load_project, project_path, slug
from flows.run.concurrent_commit import laid_over
from flows.run.state import Draft, Say, active_draft, open_draft
from flows.run.summary import RunSummary
from flows.runtime.task_runners import call
from models.common.errors import WattlakeError
from tasks.publish import publish_version

NEW_DATA_EVENT = "wattlake.data.published"


def run_name() -> str:
    project = project_path(flow_run.parameters.get("project", ".")).resolve().parent.name
    return f"{flow_run.flow_name} {project}"


@contextmanager
def publishing(project: str, lake: str | None, studies: Sequence[str] | None, force: bool) -> Iterator[Draft]:
    """The outermost flow publishes one version for all. It fails if anything could not be brought up to date."""
    with ExitStack() as stack:
        draft = active_draft.get() or stack.enter_context(
            open_draft(load_project(project, lake), force, lambda _: None)
        )
        if draft.in_flow:
            yield draft
            return
        draft.in_flow = True
        draft.say = _also_logged(draft.say)
        with draft.resources:
            yield draft
        manifest, published = call(publish_version, "publish", draft.lake, partial(laid_over, draft))
        summary = draft.finish(manifest, published, studies)
        _tell_prefect(draft, summary)
    if summary.problems:
        raise WattlakeError(summary.failure())


def _also_logged(say: Say) -> Say:
    logger = get_run_logger()

    def say_and_log(message: str) -> None:
        logger.info(message)
        say(message)

    return say_and_log


def _tell_prefect(draft: Draft, summary: RunSummary) -> None:
    name = slug(draft.project.name)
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
                "prefect.resource.name": draft.project.name,
            },
            payload={
                "version": summary.manifest.version,
                "lake": summary.lake,
                "datasets": summary.datasets_redone,
            },
        )
