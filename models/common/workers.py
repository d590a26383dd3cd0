"""The cores that a solve may use. The layer above supplies them, so a model starts no process itself."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

Item = TypeVar("Item")
Done = TypeVar("Done")
Map = Callable[[Callable, Sequence], Iterable]

_count: ContextVar[int | None] = ContextVar("worker_count", default=None)
_map: ContextVar[Map] = ContextVar("map_in_processes", default=map)


@contextmanager
def using_workers(count: int | None, map_items: Map = map) -> Iterator[None]:
    """Supply `worker_count` and `map_in_processes` for the length of the block."""
    count_token, map_token = _count.set(count), _map.set(map_items)
    try:
        yield
    finally:
        _count.reset(count_token)
        _map.reset(map_token)


def worker_count() -> int:
    """How many threads a solve may keep busy. Outside a run, that is every core that the process may use."""
    from loky import cpu_count

    return _count.get() or cpu_count()


def map_in_processes(function: Callable[[Item], Done], items: Sequence[Item]) -> list[Done]:
    """Apply a function that holds the GIL to each item, in order. Outside a run, this process does them all."""
    return list(_map.get()(function, items))
