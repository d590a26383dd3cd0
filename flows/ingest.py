"""The ingest flow: the refresh flow without its studies."""

from typing import Any

from prefect import flow

from flows.refresh import publish, update_dataset
from flows.run.graph import Chain, open_graph, run_name
from flows.runtime.file_watch import wait_until_settled


@flow(name="ingest", flow_run_name=run_name)
def ingest(
    project: str = ".",
    lake: str | None = None,
    studies: list[str] | None = None,
    force: bool = False,
    settle_s: float = 0,
    overrides: dict[str, Any] | None = None,
) -> None:
    """Bring the datasets up to date: all, or those that `studies` read.

    It first waits until no file has changed for `settle_s` seconds, so that none is read half copied.
    """
    with open_graph(project, lake, studies, force, overrides) as graph:
        wait_until_settled(graph.run.project, settle_s, graph.run.say)
        graph.walk(_update_unless_from_study, update_study=None)
        publish(graph)


def _update_unless_from_study(chain: Chain) -> None:
    if not chain.run.project.rests_on_study(chain.node):
        update_dataset(chain)
