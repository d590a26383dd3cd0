"""Where suites run: in a process of their own if one was started, and otherwise in this one.

Great Expectations takes seconds to load. Another process can spend them while this one reads its files.
"""

import operator
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any

_call: Callable[..., Any] = operator.call
# Great Expectations keeps its context in a global.
_one_at_a_time = threading.Lock()
_runner: ContextVar[Callable[..., Any] | None] = ContextVar("suite_runner", default=None)


@dataclass(frozen=True)
class Result:
    """What Great Expectations found for one expectation."""

    success: bool = False
    rows: list[int] = field(default_factory=list)
    """The index of the rows that failed."""
    unexpected: int | None = None
    """How many failed, out of `checked`. None for an expectation of a whole column or table."""
    checked: int = 0
    observed: Any = None
    error: str | None = None
    """Why it could not be checked."""


def validate_through(call: Callable[..., Any]) -> None:
    """From now on, run suites by `call(function, *arguments)`."""
    global _call
    _call = call


@contextmanager
def validating_with(runner: Callable[..., list[Result]]) -> Iterator[None]:
    """Within the block, this thread runs suites by `runner`, in place of Great Expectations."""
    token = _runner.set(runner)
    try:
        yield
    finally:
        _runner.reset(token)


def run_suite(*arguments: Any) -> list[Result]:
    """Call `run_expectations`, without loading Great Expectations here if another process has it."""
    if runner := _runner.get():
        return runner(*arguments)
    with _one_at_a_time:
        return _call(_run_here, *arguments)


def _run_here(*arguments: Any) -> list[Result]:
    from expectations.runner import run_expectations

    return run_expectations(*arguments)
