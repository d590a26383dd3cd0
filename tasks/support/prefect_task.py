"""What every Wattlake task shares."""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar

from prefect import Task, task
from prefect.cache_policies import NO_CACHE

Result = TypeVar("Result")


class Sealed:
    """An argument that Prefect and Dask do not search for futures, which takes longer than many tasks do."""

    def __init__(self, value: Any) -> None:
        self.value = value


def lake_task(function: Callable[..., Result]) -> Task[..., Result]:
    """The lake keys and keeps each step's result itself. Prefect's cache would not carry across runs."""

    @wraps(function)
    def unsealing(*arguments: Any) -> Result:
        return function(*(one.value if isinstance(one, Sealed) else one for one in arguments))

    return task(name=function.__name__.replace("_", " "), cache_policy=NO_CACHE, persist_result=False)(
        unsealing
    )
