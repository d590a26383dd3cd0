"""A helper: another process, which calls functions for this one and ends with it."""

import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from queue import SimpleQueue
from typing import Any, TypeVar

from data_lake.processes import module_command

Done = TypeVar("Done")


class Helper:
    """It takes one call at a time. A call that fails in any way stops it, so that the caller can do the work."""

    def __init__(self, module: str) -> None:
        """Run as a program, the module loads what the calls will need, and then calls `answer_calls`."""
        pipe = subprocess.PIPE
        self.process = subprocess.Popen(
            module_command(module), stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL
        )

    def call(self, function: Callable[..., Done], *arguments: Any) -> Done:
        assert self.process.stdin and self.process.stdout
        try:
            pickle.dump(pickle.dumps((function, arguments)), self.process.stdin)
            self.process.stdin.flush()
            return pickle.load(self.process.stdout)
        except BaseException:
            self.stop()  # A late answer would be taken for the next call's.
            raise

    def stop(self) -> None:
        self.process.kill()
        with suppress(OSError, ValueError), self.process:
            pass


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
