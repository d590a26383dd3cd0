"""The child in which `serve` and `wattlake.run` do their runs.

It keeps the libraries loaded from one run to the next. It also spares the caller's process what a run does to its
own: Prefect takes its telemetry and proxy settings only from the environment, and reconfigures logging.
"""

import multiprocessing
import os
import sys
from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from flows.runtime.signals import stopping_on_signals
from models.common.errors import WattlakeError
from tasks.support.failures import Stopped
from tasks.support.processes import Child, prepare_process

Done = TypeVar("Done")


class RunProcess(Child):
    """Each call has the caller's current folder, environment and import path."""

    def __init__(self) -> None:
        super().__init__("runs the project")

    def call(self, function: Callable[..., Done], *arguments: Any) -> Done:
        try:
            return super().call(function, *arguments)
        except Stopped as stop:
            raise WattlakeError(
                stop.fault or "The run was stopped by a signal. Nothing published is lost."
            ) from None

    def submit(self, function: Callable[..., Done], *arguments: Any) -> Future[Done]:
        work = partial(function, *arguments)
        return super().submit(_as_the_caller, Path.cwd(), dict(os.environ), list(sys.path), work)


def _as_the_caller(
    folder: Path, environment: dict[str, str], path: list[str], work: Callable[[], Done]
) -> Done:
    os.chdir(folder)
    sys.path[:] = path
    os.environ.clear()
    os.environ.update(environment)
    prepare_process()
    # loky has made its own the default, which the processes of Dask or of a user's study do not know.
    multiprocessing.set_start_method(None, force=True)
    with stopping_on_signals():
        return work()
