"""The `workers` of a run: its own process and a pool of children.

Threads are not enough, since building a model holds the GIL. A child starts only when it is given work.
"""

import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import partial
from pathlib import Path
from queue import LifoQueue
from typing import Any, TypeVar

import loky
import psutil

from models.common.workers import using_workers
from tasks.support.imports import load_pyomo
from tasks.support.processes import Child

Done = TypeVar("Done")

BYTES_PER_WORKER = 1_500_000_000
CONTAINER_MEMORY_FILES = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")
# A run that is short, or has only a few scenarios, would end before a child had loaded its libraries.
START_AFTER_S, START_AFTER_SCENARIOS = 1.0, 8
# More threads than this would only queue for the GIL.
SCENARIOS_IN_ONE_PROCESS = 2


def default_workers() -> int:
    """One for each core, as far as memory allows. In a container, its limits count."""
    memory_bytes = psutil.virtual_memory().total
    for file in CONTAINER_MEMORY_FILES:
        with suppress(OSError, ValueError):
            memory_bytes = min(memory_bytes, int(Path(file).read_text()))
    return max(1, min(loky.cpu_count(), memory_bytes // BYTES_PER_WORKER))


class Pool:
    def __init__(self, count: int) -> None:
        self._count = count
        self._children = [Child("solves scenarios") for _ in range(count)]
        # Last in, first out, so that a child that has started is preferred to one that has not.
        self._idle: LifoQueue[Child] = LifoQueue()
        for child in self._children:
            self._idle.put(child)
        self._room_here = threading.Semaphore(SCENARIOS_IN_ONE_PROCESS)
        self._scenarios = 0
        self._first_scenario_s: float | None = None

    def solve(self, function: Callable[..., Done], *arguments: Any) -> Done:
        """Run a scenario's step in this process while the run is small, and after that wherever there is room."""
        self._first_scenario_s = self._first_scenario_s or time.monotonic()
        self._scenarios += 1
        is_long = time.monotonic() - self._first_scenario_s >= START_AFTER_S
        is_large = is_long and self._scenarios > START_AFTER_SCENARIOS
        if not is_large and self._room_here.acquire(timeout=START_AFTER_S):
            try:
                return function(*arguments)
            finally:
                self._room_here.release()
        # This process has its libraries loaded, so it takes the place of the last child.
        if self._idle.qsize() < 2:
            return function(*arguments)
        return self._in_a_child(partial(function, *arguments), needs_pyomo=True)

    def map(self, function: Callable[[Any], Done], items: Sequence[Any]) -> list[Done]:
        """Share the items among the idle children. This process takes none: it needs the GIL to hand them out."""
        if (count := min(self._idle.qsize(), len(items))) < 2:
            return list(map(function, items))
        with ThreadPoolExecutor(count) as threads:
            return list(threads.map(self._in_a_child, [partial(function, item) for item in items]))

    def _in_a_child(self, work: Callable[[], Done], needs_pyomo: bool = False) -> Done:
        child = self._idle.get()
        try:
            if needs_pyomo:
                child.submit(load_pyomo)
            busy = max(1, self._count - self._idle.qsize())
            return child.call(_with_cores, self._count // busy, work)
        finally:
            self._idle.put(child)

    def stop(self) -> None:
        for child in self._children:
            child.stop()


def _with_cores(count: int, work: Callable[[], Done]) -> Done:
    with using_workers(count):
        return work()


_pool: ContextVar[Pool | None] = ContextVar("pool", default=None)


@contextmanager
def worker_pool(count: int) -> Iterator[None]:
    """Supply `on_a_worker` and `models.common.workers` for the length of a run."""
    pool = Pool(count)
    token = _pool.set(pool)
    try:
        with using_workers(count, pool.map):
            yield
    finally:
        _pool.reset(token)
        pool.stop()


def on_a_worker(function: Callable[..., Done], *arguments: Any) -> Done:
    """Run one scenario's step. A Dask worker has no pool, and gives each task one core."""
    pool = _pool.get()
    return pool.solve(function, *arguments) if pool else _with_cores(1, partial(function, *arguments))
