"""A helper: another process, which calls functions for this one and ends with it."""

import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from queue import SimpleQueue
from typing import Any, TypeVar

from models.common.processes import module_command

Item = TypeVar("Item")
Done = TypeVar("Done")

HAS_SECOND_CORE = (os.cpu_count() or 1) > 1


class Helper:
    """It takes one call at a time. A call that fails in any way stops it, so that the caller can do the work."""

    def __init__(self, module: str = __name__) -> None:
        """Run as a program, the module loads what the calls will need, and then calls `answer_calls`."""
        pipe = subprocess.PIPE
        self.process = subprocess.Popen(
            module_command(module), stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL
        )

    def call(self, function: Callable[..., Done], *arguments: Any) -> Done:
        try:
            self.send(function, *arguments)
            return self.receive()
        except BaseException:
            self.stop()  # A late answer would be taken for the next call's.
            raise

    def send(self, function: Callable, *arguments: Any) -> None:
        assert self.process.stdin
        pickle.dump(pickle.dumps((function, arguments)), self.process.stdin)
        self.process.stdin.flush()

    def receive(self) -> Any:
        assert self.process.stdout
        return pickle.load(self.process.stdout)

    def stop(self) -> None:
        self.process.kill()
        with suppress(OSError, ValueError), self.process:
            pass


def map_on_two_cores(function: Callable[[Item], Done], items: Sequence[Item]) -> list[Done]:
    """For a function that holds Python's lock. A helper takes every other item, so put like sizes together."""
    if len(items) < 2 or not HAS_SECOND_CORE:
        return _mapped(function, items)
    done: list[Any] = [None] * len(items)
    helper = Helper()
    try:
        with suppress(OSError):
            helper.send(_mapped, function, items[1::2])
        done[::2] = _mapped(function, items[::2])
        try:
            done[1::2] = helper.receive()
        except (EOFError, pickle.UnpicklingError):
            done[1::2] = _mapped(function, items[1::2])
    finally:
        helper.stop()
    return done


def _mapped(function: Callable[[Item], Done], items: Sequence[Item]) -> list[Done]:
    return list(map(function, items))


def answer_calls() -> None:
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    calls: SimpleQueue[bytes] = SimpleQueue()

    def listen() -> None:
        """Standard input closes however the parent ends, and a call may then have hours to go."""
        with suppress(Exception), os.fdopen(os.dup(sys.stdin.fileno()), "rb") as requests:
            while True:
                calls.put(pickle.load(requests))
        os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    while True:
        function, arguments = pickle.loads(calls.get())
        pickle.dump(function(*arguments), answers)
        answers.flush()


if __name__ == "__main__":
    answer_calls()
