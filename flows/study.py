"""The study flow: the refresh flow without downloading or reading files."""

from typing import Any

from prefect import flow

from flows.refresh import publish, update_derived_dataset, update_study
from flows.run.graph import Chain, open_graph, run_name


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
        graph.walk(_update_if_derived, update_study)
        publish(graph)


def _update_if_derived(chain: Chain) -> None:
    if chain.run.project.datasets[chain.name].settings.is_derived:
        update_derived_dataset(chain)
