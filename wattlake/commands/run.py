"""`wattlake run`."""

import atexit
import gc
import os
import signal
import sys
import threading
from argparse import Namespace

from flows.project.load import load_project
from flows.runtime.launch import launch
from wattlake.terminal import complain, progress, show

GRACE_S = 3


def _interrupt(number: int, frame: object) -> None:
    """A solver in a thread cannot be interrupted, and need not be waited for: the lake is safe against a kill."""
    deadline = threading.Timer(GRACE_S, os._exit, [128 + number])
    deadline.daemon = True
    deadline.start()
    print("Stopping. The last published version stays whole.", file=sys.stderr)
    raise KeyboardInterrupt


def main(arguments: Namespace) -> int:
    atexit.register(gc.freeze)  # Or a last search for garbage holds up the exit by half a second.
    previous = signal.signal(signal.SIGINT, _interrupt)
    try:
        return _run(arguments)
    finally:
        signal.signal(signal.SIGINT, previous)


def _run(arguments: Namespace) -> int:
    summary = launch(
        load_project(arguments.project, arguments.lake), arguments.study, arguments.force, progress
    )
    show(summary.lines())
    if summary.problems:
        complain(summary.failure())
    return summary.exit_status
