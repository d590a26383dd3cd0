"""Solving on a second core. Threads cannot, since building a model holds Python's lock."""

import os
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from importlib import import_module
from typing import Any, TypeVar

from models.common.helper import HAS_SECOND_CORE, Helper, answer_calls
from models.common.processes import load_pyomo, loading_libraries

Done = TypeVar("Done")

# A run that is short, or has only a few scenarios, would end before a helper had paid for its start.
START_AFTER_S, START_AFTER_CALLS = 1.0, 8


class SecondCore:
    def __init__(self) -> None:
        self._first_call_s: float | None = None
        self._calls = 0
        self._helper: Helper | None = None
        self._may_start = threading.Lock()
        self._free = threading.Semaphore(0)

    def call(self, function: Callable[..., Done], *arguments: Any) -> Done:
        """In the helper if that is ready and free, and otherwise here."""
        self._first_call_s = self._first_call_s or time.monotonic()
        self._calls += 1
        is_long = time.monotonic() - self._first_call_s >= START_AFTER_S and self._calls > START_AFTER_CALLS
        if is_long and self._may_start.acquire(blocking=False):
            self._helper = Helper(__name__)
            threading.Thread(target=self._await_start, args=[self._helper], daemon=True).start()
        if self._helper and self._free.acquire(blocking=False):
            with suppress(Exception):
                done = self._helper.call(function, *arguments)
                self._free.release()
                return done
        return function(*arguments)

    def _await_start(self, helper: Helper) -> None:
        with suppress(Exception):
            helper.call(os.getpid)
            self._free.release()

    def stop(self) -> None:
        self._may_start.acquire(blocking=False)
        if self._helper:
            self._helper.stop()


_current: ContextVar[SecondCore | None] = ContextVar("second_core", default=None)


@contextmanager
def second_core() -> Iterator[None]:
    """Within this, `on_either_core` may start a helper."""
    if not HAS_SECOND_CORE:
        yield
        return
    core = SecondCore()
    token = _current.set(core)
    try:
        yield
    finally:
        _current.reset(token)
        core.stop()


def on_either_core(function: Callable[..., Done], *arguments: Any) -> Done:
    core = _current.get()
    return core.call(function, *arguments) if core else function(*arguments)


if __name__ == "__main__":
    with loading_libraries():
        load_pyomo()
        import_module("tasks.scenario")
    answer_calls()
