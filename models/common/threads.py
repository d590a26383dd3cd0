"""Array work on several cores. NumPy and Arrow release the GIL, so threads are enough."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

from models.common.workers import worker_count

Item = TypeVar("Item")
Done = TypeVar("Done")


def map_in_threads(function: Callable[[Item], Done], items: Iterable[Item]) -> Iterator[Done]:
    """Yield the results in order, holding one for each thread. At national scale each is about 70 MB."""
    count = worker_count()
    with ThreadPoolExecutor(count) as threads:
        started: deque[Future[Done]] = deque()
        for item in items:
            started.append(threads.submit(function, item))
            if len(started) > count:
                yield started.popleft().result()
        while started:
            yield started.popleft().result()
