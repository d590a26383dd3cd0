"""Where tasks run: in threads of this process, or on a Dask cluster."""

import logging
import math
import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

from prefect import Task
from prefect.futures import PrefectFuture
from prefect.task_runners import TaskRunner, ThreadPoolTaskRunner
from prefect.utilities.callables import get_call_parameters

from flows.project.load import ClusterSettings
from flows.run.state import Draft
from models.common.errors import SettingsError, WattlakeError
from tasks.support.prefect_task import Sealed

Result = TypeVar("Result")

# The solvers hold Python's lock much of the time, so more threads would add memory and little speed.
THREADS = min(2, os.cpu_count() or 1)
# A task costs up to 0.3 s on Dask, so work goes in batches: enough of them to even out the load, and no more.
BATCHES_PER_WORKER = 4


@dataclass(frozen=True)
class Runner:
    tasks: TaskRunner
    workers: int

    def spread(
        self, task: Task[..., Result], name: str, *shared: Any, over: Sequence[Any]
    ) -> list[PrefectFuture[Result]]:
        """Start `task(*shared, batch)` on batches that cover `over`."""
        size = math.ceil(len(over) / (self.workers * BATCHES_PER_WORKER)) or 1
        batches = [list(over[start : start + size]) for start in range(0, len(over), size)]
        return [
            self.tasks.submit(
                task.with_options(
                    task_run_name=_literal(name) + f" ({number} of {len(batches)})" * (len(batches) > 1)
                ),
                get_call_parameters(task.fn, tuple(map(Sealed, (*shared, batch))), {}),
            )
            for number, batch in enumerate(batches, 1)
        ]


def call(task: Task[..., Result], name: str, *arguments: Any) -> Result:
    """Run a task here and now."""
    return task.with_options(task_run_name=_literal(name))(*map(Sealed, arguments))


def _literal(name: str) -> str:
    """Prefect takes a run's name as a template."""
    return name.replace("{", "{{").replace("}", "}}")


def runner_of(draft: Draft) -> Runner:
    """The run's one runner, started when first needed."""
    if draft.runner is None:
        cluster = draft.project.cluster
        draft.runner = (
            _dask(draft, cluster)
            if cluster
            else Runner(draft.resources.enter_context(ThreadPoolTaskRunner(max_workers=THREADS)), THREADS)
        )
    return draft.runner


def _dask(draft: Draft, cluster: ClusterSettings) -> Runner:
    try:
        from prefect_dask import DaskTaskRunner
    except ImportError:
        raise SettingsError(
            '[cluster] needs the extra "dask"; install ".[dask]", or remove the table.'
        ) from None
    if cluster.address:
        draft.say(f"Connecting to Dask at {cluster.address}")
        tasks = DaskTaskRunner(address=cluster.address)
    else:
        draft.say(f"Starting {cluster.workers} Dask workers")
        local = {
            "host": "127.0.0.1",
            "dashboard_address": None,
            "silence_logs": logging.CRITICAL,
            "memory_limit": 0,
        }
        tasks = DaskTaskRunner(
            cluster_kwargs={"n_workers": cluster.workers, "threads_per_worker": 1, **local}
        )
    try:
        draft.resources.enter_context(tasks)
        return Runner(tasks, max(1, sum(tasks.client.nthreads().values())))
    except OSError as error:
        raise WattlakeError(
            f"Dask cannot be reached ({error}). Start it, or correct [cluster] in the project file."
        ) from None
