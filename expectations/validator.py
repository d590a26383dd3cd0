"""Where suites run: in a process of their own if one was started, and otherwise in this one.

Great Expectations takes seconds to load. Another process can spend them while this one reads its files.
"""

import atexit
import os
import sys
import threading
from contextlib import suppress
from dataclasses import dataclass, field
from importlib import import_module
from typing import Any

from models.common.helper import Helper, answer_calls
from models.common.processes import deferring, loading_libraries

# By the id of the process that started it, so that a forked copy of that one leaves it alone.
_validators: dict[int, Helper] = {}
# There is one pipe, and Great Expectations keeps its context in a global.
_one_at_a_time = threading.Lock()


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


def start_validator() -> Helper | None:
    """Start the validator process, unless Great Expectations is loaded here. It exits with this process."""
    with _one_at_a_time:
        if os.getpid() not in _validators and "great_expectations" not in sys.modules:
            _validators[os.getpid()] = Helper(__name__)
        return _validators.get(os.getpid())


def run_suite(*arguments: Any) -> list[Result]:
    """Call `run_expectations` in the validator process; if that fails in any way, call it here instead."""
    with _one_at_a_time:
        if validator := _validators.get(os.getpid()):
            with suppress(Exception):
                return validator.call(_run_here, *arguments)
            del _validators[os.getpid()]
        return _run_here(*arguments)


def _run_here(*arguments: Any) -> list[Result]:
    from expectations.runner import run_expectations

    return run_expectations(*arguments)


@atexit.register
def _stop() -> None:
    if validator := _validators.pop(os.getpid(), None):
        validator.stop()


if __name__ == "__main__":
    # Half of Great Expectations' loading time goes on SQL, cloud stores, charts and statistical tests.
    absent: dict[str, Any] = dict.fromkeys(("sqlalchemy", "boto3", "botocore"))
    sys.modules.update(absent)
    with loading_libraries(), deferring("altair", "scipy.stats"):
        import_module("expectations.runner")
    answer_calls()
