"""Ctrl-C and SIGTERM stop a run promptly, after it has told Prefect."""

import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

GRACE_S = 5
SIGNALS = (signal.SIGINT, signal.SIGTERM)


class Stopped(KeyboardInterrupt):
    def __init__(self, number: int) -> None:
        self.exit_status = 128 + number


def _stop(number: int, frame: object) -> None:
    """A solver in a thread cannot be interrupted, and need not be waited for: the lake is safe against a kill."""
    deadline = threading.Timer(GRACE_S, os._exit, [128 + number])
    deadline.daemon = True
    deadline.start()
    print("Stopping. The last published version stays whole.", file=sys.stderr)
    raise Stopped(number)


@contextmanager
def stopping_on_signals() -> Iterator[None]:
    previous = {number: signal.signal(number, _stop) for number in SIGNALS}
    try:
        yield
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
