"""The download task: fetch what a provider has that the project's folder does not."""

import threading
from collections.abc import Callable

from data_lake.versions.manifest import Problem
from tasks.support.failures import collecting
from tasks.support.prefect_task import lake_task

# Two datasets may share a provider, its rate limit and its downloaded files.
_one_at_a_time = threading.Lock()


@lake_task
def download_dataset(name: str, fetch: Callable[[], None]) -> tuple[None, list[Problem]]:
    problems: list[Problem] = []
    with _one_at_a_time, collecting(problems, dataset=name):
        fetch()
    return None, problems
