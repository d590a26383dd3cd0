"""A run as a graph of Prefect tasks. Each dataset and study is a chain of tasks, which starts when its inputs end."""

import math
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from contextvars import copy_context
from dataclasses import dataclass, field, replace
from graphlib import TopologicalSorter
from queue import SimpleQueue
from typing import Any, TypeVar
from uuid import UUID, uuid4

from prefect import Task, get_run_logger
from prefect.client.schemas.objects import TaskRunResult
from prefect.runtime import flow_run
from prefect.task_engine import run_task_sync
from prefect.utilities.callables import get_call_parameters

from data_lake.versions.manifest import Problem
from flows.project.load import load_project, project_path
from flows.project.overrides import Overrides
from flows.project.specs import Node
from flows.run.alerts import alerting_if_it_cannot_start
from flows.run.state import Run, Say, active_run, open_run
from flows.runtime.task_runners import Runner, task_runner
from tasks.support.failures import collecting
from tasks.support.prefect_task import Opaque, WorkFailed, refuse

Done = TypeVar("Done")

# A task costs up to 0.3 s on Dask, so work goes in batches: enough of them to even out the load, and no more.
BATCHES_PER_WORKER = 4
CHAINS_AT_ONCE = 8


@dataclass
class Graph:
    run: Run
    runner: Runner
    ends: dict[Node, set[UUID]] = field(default_factory=dict)
    """The last tasks of each chain that has ended."""
    followed: set[UUID] = field(default_factory=set)
    """Tasks that are upstream of another."""
    stopped: bool = False

    def walk(self, update_dataset: "Update | None", update_study: "Update | None") -> None:
        """Update every node once its upstream nodes are done. Those that do not depend on each other overlap."""
        order = TopologicalSorter(self.run.graph)
        order.prepare()
        ready: list[Node] = []
        finished: SimpleQueue[Node | BaseException] = SimpleQueue()

        def work(node: Node) -> None:
            try:
                self._update(node, update_study if node.dataset is None else update_dataset)
                finished.put(node)
            except BaseException as error:
                finished.put(error)

        running = 0
        while order.is_active():
            ready += order.get_ready()
            while ready and running < CHAINS_AT_ONCE:
                # A daemon, so that Ctrl-C need not wait for a download to end.
                threading.Thread(target=copy_context().run, args=(work, ready.pop(0)), daemon=True).start()
                running += 1
            if isinstance(outcome := finished.get(), BaseException):
                raise outcome
            running -= 1
            order.done(outcome)

    def _update(self, node: Node, update: "Update | None") -> None:
        chain = Chain(self, node, {task for above in self.run.graph[node] for task in self.ends[above]})
        if update:
            with collecting(self.run.problems, **node._asdict()):
                update(chain)
        own = [
            one for one in self.run.problems if (one.dataset, one.study) == node and one not in chain.shown
        ]
        if not chain.crashed:
            stage = "solve" if node.dataset is None else "derive" if self.run.graph[node] else "read"
            chain.show_failure(f"{stage} {chain.name}", own)
        self.ends[node] = chain.last

    def after_all(self) -> "Chain":
        """A chain for the run as a whole, which follows every other."""
        return Chain(self, Node(), {task for tasks in self.ends.values() for task in tasks} - self.followed)


@dataclass
class Chain:
    """One node's tasks. Each is recorded in Prefect as downstream of those before it."""

    graph: Graph
    node: Node
    last: set[UUID]
    shown: list[Problem] = field(default_factory=list)
    """Problems for which a task has failed."""
    crashed: bool = False

    @property
    def run(self) -> Run:
        return self.graph.run

    @property
    def name(self) -> str:
        return self.node.dataset or self.node.study or ""

    def call(self, task: Task[..., Done], name: str, *arguments: Any) -> Done:
        """Run a task in this process. Its problems become the run's, and what it did finish is returned."""
        task_run_id, options = uuid4(), self._options(task, name, arguments)
        self.last = {task_run_id}
        return self._outcome(lambda: run_task_sync(task_run_id=task_run_id, **options))

    def spread(self, task: Task[..., Done], name: str, *shared: Any, over: Sequence[Any]) -> Iterator[Done]:
        """Like `call`, for `task(*shared, batch)` on the workers, in batches that cover `over`."""
        runner = self.graph.runner
        size = math.ceil(len(over) / (runner.workers * BATCHES_PER_WORKER)) or 1
        batches = [list(over[start : start + size]) for start in range(0, len(over), size)]
        futures = []
        for number, batch in enumerate(batches, 1):
            numbered = name + f" ({number} of {len(batches)})" * (len(batches) > 1)
            futures.append(runner.tasks.submit(**self._options(task, numbered, (*shared, batch))))
        self.last = {future.task_run_id for future in futures} or self.last
        return (self._outcome(future.result) for future in futures)

    def show_failure(self, name: str, problems: list[Problem]) -> None:
        """Add a Failed task for problems that the run found outside any task."""
        if problems:
            task_run_id, options = uuid4(), self._options(refuse, name, [problems])
            self.last = {task_run_id}
            run_task_sync(task_run_id=task_run_id, return_type="state", **options)

    def _options(self, task: Task, name: str, arguments: Sequence[Any]) -> dict[str, Any]:
        if self.graph.stopped:
            raise KeyboardInterrupt
        self.graph.followed |= self.last
        # Prefect takes a run's name as a template.
        literal = name.replace("{", "{{").replace("}", "}}")
        parameters = get_call_parameters(task.fn, tuple(map(Opaque, arguments)), {})
        return {
            "task": task.with_options(task_run_name=literal),
            "parameters": parameters,
            # It records each edge under one of the task's parameters.
            "dependencies": {next(iter(parameters)): {TaskRunResult(id=above) for above in self.last}},
        }

    def _outcome(self, result: Callable[[], Any]) -> Any:
        try:
            return result()
        except WorkFailed as failure:
            self.shown += failure.problems
            # A problem with no subject is a warning, which the task returns.
            self.run.problems.extend(failure.problems if any(self.node) else [])
            return failure.done
        except Exception:
            self.crashed = True
            raise


Update = Callable[[Chain], None]


def run_name() -> str:
    project = project_path(flow_run.parameters.get("project", ".")).resolve().parent.name
    return f"{flow_run.flow_name} {project}"


@contextmanager
def open_graph(
    project: str, lake: str | None, studies: Sequence[str] | None, force: bool, overrides: Overrides | None
) -> Iterator[Graph]:
    """Lock the lake, unless the caller has, and start the workers."""
    with ExitStack() as stack:
        if (run := active_run.get()) is None:
            with alerting_if_it_cannot_start(project):
                loaded = load_project(project, lake, overrides)
            run = stack.enter_context(open_run(loaded, studies, force, lambda _: None))
        run.say = _also_logged(run.say)
        cluster = run.project.cluster
        # A trial, so that its findings do not count twice.
        if cluster and not replace(run, problems=[], attempted=set()).has_work():
            cluster = None
        graph = Graph(run, stack.enter_context(task_runner(run.project.workers, cluster, run.say)))
        try:
            yield graph
        finally:
            graph.stopped = True


def _also_logged(say: Say) -> Say:
    logger = get_run_logger()

    def say_and_log(message: str) -> None:
        logger.info(message)
        say(message)

    return say_and_log
