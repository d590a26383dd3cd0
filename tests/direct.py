"""The stages of a run, called one after another: the same lake, in a fifth of the time.

Prefect, Great Expectations and the report are left out, and the catalogue is built by the first query. Tests of a
reader, a check or a study use this, or `wattlake.solve`. Each part keeps one test that goes through the whole flow.
"""

from dataclasses import dataclass
from graphlib import TopologicalSorter
from inspect import unwrap

from expectations.in_pandas import run_in_pandas
from expectations.validator import validating_with
from flows.project.load import load_project
from flows.refresh import update_dataset, update_study
from flows.run.publish_stages import commit
from flows.run.state import Run, open_run
from tasks.support.failures import collecting


@dataclass
class DirectChain:
    run: Run
    name: str = ""

    def call(self, task, _, *arguments):
        done, problems = unwrap(task.fn)(*arguments)
        self.run.problems += problems
        return done

    def spread(self, task, name, *shared, over):
        return [self.call(task, name, *shared, list(over))] if over else []

    def show_failure(self, *_):
        """There is no Prefect to tell."""


def run_directly(folder, lake=None, studies=None, force=False, overrides=None):
    project = load_project(folder, lake, overrides)
    with validating_with(run_in_pandas), open_run(project, studies, force, lambda _: None) as run:
        for node in TopologicalSorter(run.graph).static_order():
            with collecting(run.problems, **node._asdict()):
                (update_study if node.study else update_dataset)(DirectChain(run, node.study or node.dataset))
        return run.summarise(*commit(DirectChain(run)), [])
