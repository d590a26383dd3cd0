"""Where tasks run: in threads of this process with a pool of children, or on a Dask cluster."""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass

from prefect.task_runners import TaskRunner, ThreadPoolTaskRunner

from flows.project.specs import ClusterSettings
from models.common.errors import SettingsError, WattlakeError
from tasks.support.processes import child_bootstrap
from tasks.support.workers import default_workers, worker_pool


@dataclass(frozen=True)
class Runner:
    tasks: TaskRunner
    workers: int


@contextmanager
def task_runner(
    workers: int | None, cluster: ClusterSettings | None, say: Callable[[str], None]
) -> Iterator[Runner]:
    with ExitStack() as stack:
        if cluster:
            yield _dask(stack, cluster, say)
            return
        count = workers or default_workers()
        threads: TaskRunner = stack.enter_context(ThreadPoolTaskRunner(max_workers=count))
        try:
            with worker_pool(count):
                yield Runner(threads, count)
        except BaseException as error:
            if not isinstance(error, Exception):
                # After a signal, Prefect must hear that the run has ended without waiting for a solver.
                threading.Thread(target=stack.pop_all().close, daemon=True).start()
            raise


def _dask(stack: ExitStack, cluster: ClusterSettings, say: Callable[[str], None]) -> Runner:
    try:
        from prefect_dask import DaskTaskRunner
    except ImportError:
        raise SettingsError(
            '[cluster] needs the extra "dask"; install ".[dask]", or remove the table.'
        ) from None
    if cluster.address:
        say(f"Connecting to Dask at {cluster.address}")
        tasks = DaskTaskRunner(address=cluster.address)
    else:
        say(f"Starting {cluster.workers} Dask workers")
        local = {
            "host": "127.0.0.1",
            "dashboard_address": None,
            "silence_logs": logging.CRITICAL,
            "memory_limit": 0,
            "preload": [child_bootstrap()],
        }
        tasks = DaskTaskRunner(
            cluster_kwargs={"n_workers": cluster.workers, "threads_per_worker": 1, **local}
        )
    try:
        stack.enter_context(tasks)
        return Runner(tasks, max(1, sum(tasks.client.nthreads().values())))
    except OSError as error:
        raise WattlakeError(
            f"Dask cannot be reached ({error}). Start it, or correct [cluster] in the project file."
        ) from None
