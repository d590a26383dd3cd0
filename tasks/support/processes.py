"""Wattlake's own processes: the command line and its children. A child ends when its parent does."""

import atexit
import ctypes
import gc
import multiprocessing
import os
import platform
import signal
import sys
import threading
import time
import warnings
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Executor, Future
from contextlib import suppress
from multiprocessing import resource_tracker
from multiprocessing.util import Finalize
from pathlib import Path
from typing import Any, TypeVar

from models.common.errors import WattlakeError

Done = TypeVar("Done")

ROOT = Path(__file__).resolve().parents[2]
PACKAGES = ("wattlake", "flows", "tasks", "expectations", "data_lake", "models")
M_ARENA_MAX = -8

_redirecting = threading.Lock()


def prepare_process() -> None:
    """Set the variables that libraries read as they load. Never call this in a user's process."""
    os.environ.update(
        DO_NOT_TRACK="1",
        GX_ANALYTICS_ENABLED="false",
        PREFECT_SERVER_ANALYTICS_ENABLED="false",
        PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY="false",
        PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS="false",
    )
    # Scenarios, files and months share out the cores. OpenBLAS's own threads would spin while they wait for one.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if not os.environ.get("WATTLAKE_DEBUG"):
        warnings.showwarning = _show_users_warning
    if platform.libc_ver()[0] == "glibc":
        # By default each core has eight heaps, and every one keeps the large arrays that its threads have freed.
        ctypes.CDLL(None).mallopt(M_ARENA_MAX, os.cpu_count())
    atexit.register(gc.freeze)  # A last garbage collection would hold up the exit by half a second.


def _show_users_warning(message: Any, category: Any, filename: str, lineno: int, *_: Any, **__: Any) -> None:
    """A library's warning is not for the user. A filter would not do, as another thread may undo it."""
    if "site-packages" not in filename:
        sys.stderr.write(warnings.formatwarning(message, category, filename, lineno))


def child_bootstrap() -> str:
    """The first statements of a child. They import Wattlake's packages before a user's `models.py` can be found."""
    return (
        f"import sys; sys.path.insert(0, {str(ROOT)!r}); import {', '.join(PACKAGES)}; del sys.path[0]\n"
        f"from {__name__} import become_child; become_child({os.getpid()})\n"
    )


def become_child(parent_pid: int) -> None:
    prepare_process()
    # Ctrl-C is for the parent, which still needs its children while it stops.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix" and os.getsid(0) != os.getpid():  # Dask runs this twice.
        os.setsid()
    end_with(parent_pid)


on_orphaned: list[Callable[[], object]] = []
"""What this process cleans up before it ends with its parent."""


def end_with(parent_pid: int) -> None:
    """Exit as soon as that process has ended, even if it was killed. The lake is safe against a sudden exit."""
    import psutil

    def watch() -> None:
        with suppress(psutil.NoSuchProcess):
            parent = psutil.Process(parent_pid)
            while parent.is_running() and parent.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.2)
        for clean_up in on_orphaned:
            clean_up()
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _keep_trackers_quiet() -> None:
    """Start loky's and Python's resource trackers, unless they are running, with no standard error.

    They would report each semaphore that they free after a kill, or that a killed tracker had held before them.
    """
    from loky.backend import resource_tracker as lokys_tracker

    with _redirecting, open(os.devnull, "w") as nowhere, open(os.dup(2), "w") as original:  # noqa: PTH123
        os.dup2(nowhere.fileno(), 2)
        try:
            lokys_tracker.ensure_running()
            if os.name == "posix":
                resource_tracker.ensure_running()
        finally:
            os.dup2(original.fileno(), 2)


def _begin_child() -> int:
    Finalize(None, _keep_trackers_quiet, exitpriority=1)  # Semaphores are freed at priority 0.
    return os.getpid()


class Child:
    """A loky executor with one process, which starts at the first call, and again if it has died or been stopped."""

    def __init__(self, work: str) -> None:
        self._work = work
        self._executor: Executor | None = None

    def call(self, function: Callable[..., Done], *arguments: Any) -> Done:
        """Return the function's result, or raise its error."""
        try:
            return self.submit(function, *arguments).result()
        except BrokenExecutor as error:
            raise WattlakeError(
                f"the process that {self._work} died, perhaps for lack of memory. Nothing published is lost. "
                "Run again, with fewer `workers` in the project file if memory is short."
            ) from error
        except KeyboardInterrupt:
            self.stop()
            raise

    def submit(self, function: Callable[..., Done], *arguments: Any) -> Future[Done]:
        with suppress(BrokenExecutor):
            if self._executor:
                self._last_call = self._executor.submit(function, *arguments)
                return self._last_call
        self._last_call = self._start().submit(function, *arguments)
        return self._last_call

    def stop(self) -> None:
        """Wait for the process to end. A busy one is sent SIGTERM."""
        if executor := self._executor:
            self._executor = None
            if not self._last_call.done():
                with suppress(BrokenExecutor, ProcessLookupError):
                    os.kill(self._pid.result(), signal.SIGTERM)
            _keep_trackers_quiet()
            executor.shutdown()

    def _start(self) -> Executor:
        from loky import ProcessPoolExecutor

        _keep_trackers_quiet()
        # Keep the current folder off the path, and do not let loky take a large model for a memory leak.
        env = {"PYTHONSAFEPATH": "1", "LOKY_MAX_MEMORY_LEAK_SIZE": "1e15"}
        executor = ProcessPoolExecutor(1, initializer=exec, initargs=(child_bootstrap(), {}), env=env)
        # A worker of `multiprocessing.Pool` is forbidden children, since they could be orphaned. Ours cannot.
        this = multiprocessing.current_process()
        was_daemon, this.daemon = this.daemon, False
        self._last_call = self._pid = executor.submit(_begin_child)
        this.daemon = was_daemon
        # A process of `multiprocessing` waits for its children before it runs any `atexit` function.
        Finalize(None, self.stop, exitpriority=20)
        # loky frees its semaphores in this hook, before any public one runs. The last to register comes first.
        threading._register_atexit(_keep_trackers_quiet)  # type: ignore[attr-defined]
        self._executor = executor
        return executor
