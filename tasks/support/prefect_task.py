"""How a function becomes a Wattlake task: it gives its finished work and its problems, and fails if it has any."""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar

from prefect import Task, task
from prefect.cache_policies import NO_CACHE

from data_lake.versions.manifest import Problem

Done = TypeVar("Done")


class Opaque:
    """An argument that Prefect and Dask do not search for futures, which takes longer than many tasks do."""

    def __init__(self, value: Any) -> None:
        self.value = value


class WorkFailed(Exception):
    """Marks a task as Failed, and carries what it did finish, such as a batch's other files."""

    def __init__(self, done: Any, problems: list[Problem]) -> None:
        super().__init__(done, problems)
        self.done, self.problems = done, problems

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems[:5]))

    __repr__ = __str__


def lake_task(function: Callable[..., tuple[Done, list[Problem]]]) -> Task[..., Done]:
    """Prefect caches nothing: the lake keys and keeps each step's result, so that it carries across runs."""

    @wraps(function)
    def run(*arguments: Any) -> Done:
        done, problems = function(*(one.value if isinstance(one, Opaque) else one for one in arguments))
        if problems:
            raise WorkFailed(done, problems)
        return done

    return task(name=function.__name__.replace("_", " "), cache_policy=NO_CACHE, persist_result=False)(run)


@lake_task
def refuse(problems: list[Problem]) -> tuple[None, list[Problem]]:
    """Shows in the graph the work that could not start, such as reading a file that is missing."""
    return None, problems
