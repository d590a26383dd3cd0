"""The refresh flow, which is the whole pipeline.

each dataset:  download -> read  -> validate
  if derived:  derive   -> validate
each study:    derive   -> solve -> what-ifs -> validate
then:          commit   -> catalogue -> report
"""

from typing import Any

from prefect import flow

from flows.run.dataset_stages import download, read, validate_dataset
from flows.run.derived_stages import derive_dataset, validate_derived_dataset
from flows.run.graph import Chain, Graph, open_graph, run_name
from flows.run.publish_stages import announce, catalogue, commit, report
from flows.run.study_stages import derive, solve, try_what_ifs, validate_results
from flows.runtime.file_watch import wait_until_settled


@flow(name="refresh", flow_run_name=run_name)
def refresh(
    project: str = ".",
    lake: str | None = None,
    studies: list[str] | None = None,
    force: bool = False,
    settle_s: float = 0,
    overrides: dict[str, Any] | None = None,
) -> None:
    """Ingest what is new, solve what that changes, and publish both as one version."""
    with open_graph(project, lake, studies, force, overrides) as graph:
        wait_until_settled(graph.run.project, settle_s, graph.run.say)
        graph.walk(update_dataset, update_study)
        publish(graph)


def update_dataset(chain: Chain) -> None:
    if chain.run.project.datasets[chain.name].settings.is_derived:
        update_derived_dataset(chain)
        return
    download(chain)
    if outdated := chain.run.dataset_to_redo(chain.name):
        files = read(chain, outdated)
        validate_dataset(chain, files)


def update_derived_dataset(chain: Chain) -> None:
    if outdated := chain.run.dataset_to_redo(chain.name):
        job, rows = derive_dataset(chain, outdated)
        validate_derived_dataset(chain, job, rows)


def update_study(chain: Chain) -> None:
    if outdated := chain.run.scenarios_to_redo(chain.name):
        scenarios = derive(chain, outdated)
        solutions = solve(chain, scenarios)
        solutions = try_what_ifs(chain, scenarios, solutions)
        validate_results(chain, solutions)


def publish(graph: Graph) -> None:
    chain = graph.after_all()
    manifest, published = commit(chain)
    catalogue(chain)
    no_report = report(chain, manifest)
    announce(graph.run, graph.run.summarise(manifest, published, no_report))
