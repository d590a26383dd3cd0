"""Array work on several cores. NumPy and Arrow let go of Python's lock, so threads are enough."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

Item = TypeVar("Item")
Done = TypeVar("Done")

# At national scale each thread holds about 70 MB.
ARRAY_THREADS = min(4, os.cpu_count() or 1)


def map_in_threads(function: Callable[[Item], Done], items: Iterable[Item]) -> Iterator[Done]:
    """In order, with only a few results in memory at once."""
    with ThreadPoolExecutor(ARRAY_THREADS) as threads:
        started: deque[Future[Done]] = deque()
        for item in items:
            started.append(threads.submit(function, item))
            if len(started) > ARRAY_THREADS:
                yield started.popleft().result()
        while started:
            yield started.popleft().result()
