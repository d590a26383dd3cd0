"""Where suites run: in a process of their own if one was started, and otherwise in this one.

Great Expectations takes seconds to load. Another process can spend them while this one reads its files.
"""

import atexit
import os
import pickle
import subprocess
import sys
import threading
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from data_lake.processes import deferring, loading_libraries, module_command

# By the id of the process that started it, so that a forked copy of that one leaves it alone.
_validators: dict[int, subprocess.Popen] = {}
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


def start_validator() -> subprocess.Popen | None:
    """Start the validator process, unless Great Expectations is loaded here. It exits with this process."""
    with _one_at_a_time:
        if os.getpid() not in _validators and "great_expectations" not in sys.modules:
            _validators[os.getpid()] = subprocess.Popen(
                module_command(__name__),
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
            )
        return _validators.get(os.getpid())


def run_suite(*arguments: Any) -> list[Result]:
    """Call `run_expectations` in the validator process; if that fails in any way, call it here instead."""
    with _one_at_a_time:
        if validator := _validators.get(os.getpid()):
            with suppress(Exception):
                return _ask(validator, arguments)
        from expectations.runner import run_expectations

        return run_expectations(*arguments)


def _ask(validator: subprocess.Popen, arguments: tuple) -> list[Result]:
    assert validator.stdin and validator.stdout
    try:
        pickle.dump(arguments, validator.stdin)
        validator.stdin.flush()
        return pickle.load(validator.stdout)
    except BaseException:
        _stop()  # A late answer would be taken for the next suite's.
        raise


@atexit.register
def _stop() -> None:
    if validator := _validators.pop(os.getpid(), None):
        with suppress(OSError), validator:
            validator.kill()


def _serve() -> None:
    """Answers until standard input closes, which it does however the parent ends."""
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    # Half of Great Expectations' loading time goes on SQL, cloud stores, charts and statistical tests.
    sys.modules.update(dict.fromkeys(("sqlalchemy", "boto3", "botocore")))  # It takes these to be absent.
    with loading_libraries(), deferring("altair", "scipy.stats"):
        from expectations.runner import run_expectations
    while True:
        pickle.dump(run_expectations(*pickle.load(sys.stdin.buffer)), answers)
        answers.flush()


if __name__ == "__main__":
    _serve()
