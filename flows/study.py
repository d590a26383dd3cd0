"""The study flow: the refresh flow without downloading or reading files."""

from typing import Any

from prefect import flow

from flows.refresh import publish, update_study
from flows.run.graph import open_graph, run_name


@flow(name="study", flow_run_name=run_name)
def study(
    project: str = ".",
    lake: str | None = None,
    studies: list[str] | None = None,
    force: bool = False,
    overrides: dict[str, Any] | None = None,
) -> None:
    """Bring the studies up to date with the datasets that are in the lake: all, or those named."""
    with open_graph(project, lake, studies, force, overrides) as graph:
        graph.walk(update_dataset=None, update_study=update_study)
        publish(graph)
