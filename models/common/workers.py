"""The cores that a solve may use."""

import os
from collections.abc import Callable, Sequence
from typing import TypeVar

from models.common.helper import map_on_two_cores

Item = TypeVar("Item")
Done = TypeVar("Done")


def worker_count() -> int:
    return min(4, os.cpu_count() or 1)


def map_in_processes(function: Callable[[Item], Done], items: Sequence[Item]) -> list[Done]:
    """Apply a function that holds Python's lock to each item, in order."""
    return map_on_two_cores(function, items)
