"""Ctrl-C, SIGTERM and the loss of Prefect's server stop a run promptly."""

import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from tasks.support.failures import Stopped

GRACE_S = 5
FAULT_GRACE_S = 40
"""Time for Prefect to give up on its server, and for an alert."""
SIGNALS = (signal.SIGINT, signal.SIGTERM)

_is_fault = threading.Event()
_stops: list[Stopped] = []


def _exit_after(seconds: float, status: int) -> None:
    """A solver in a thread cannot be interrupted, and need not be waited for: the lake is safe against a kill."""
    # Threads that are cut off would each print a traceback.
    sys.unraisablehook, threading.excepthook = lambda _: None, lambda _: None
    deadline = threading.Timer(seconds, os._exit, [status])
    deadline.daemon = True
    deadline.start()


def _stop(number: int, frame: object) -> None:
    if _is_fault.is_set():
        _exit_after(FAULT_GRACE_S, 1)
    else:
        _exit_after(GRACE_S, 128 + number)
        print("Stopping. The last published version stays whole.", file=sys.stderr)
    _stops.append(Stopped(128 + number))
    raise _stops[-1]


@contextmanager
def stopping_on_signals() -> Iterator[None]:
    previous = {number: signal.signal(number, _stop) for number in SIGNALS}
    try:
        yield
    except BaseException as error:
        # A library that is interrupted may raise an error of its own instead.
        if (stop := error if isinstance(error, Stopped) else next(iter(_stops), None)) is None:
            raise
        _exit_after(2, stop.exit_status)
        previous = dict.fromkeys(SIGNALS, signal.SIG_IGN)
        raise stop from None
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)


@contextmanager
def stopping_on_fault(find_fault: Callable[[], str | None]) -> Iterator[None]:
    """Look for a fault every second. One that is found interrupts the main thread, and is the error to show."""
    is_over = threading.Event()

    def watch() -> None:
        # A signal that comes just as the main thread starts to wait does not wake it, so repeat until one does.
        while not is_over.wait(1) and not (_is_fault.is_set() and _stops):
            if find_fault():
                _is_fault.set()
                os.kill(os.getpid(), signal.SIGINT)
                if signal.getsignal(signal.SIGINT) is not _stop:  # No other handler says when it has run.
                    return

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield
    except BaseException:
        is_over.set()
        if fault := find_fault():
            raise Stopped(1, fault) from None
        raise
    finally:
        is_over.set()
