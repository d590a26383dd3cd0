"""The options that every Wattlake task shares."""

from collections.abc import Callable
from typing import ParamSpec, TypeVar

from prefect import Task, task
from prefect.cache_policies import NO_CACHE

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def lake_task(function: Callable[Arguments, Result]) -> Task[Arguments, Result]:
    """The lake keys and keeps each step's result itself. Prefect's cache would not carry across runs."""
    return task(name=function.__name__.replace("_", " "), cache_policy=NO_CACHE, persist_result=False)(
        function
    )
