"""A study's time limit, which all its solves share.

At the limit, a search that has a design stops and gives it. Whatever else is unfinished has a short grace: a search
with no design yet, and the comparisons, which are left out if that is not enough.
"""

import math
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field, replace

from models.common.errors import SolveError

GRACE_S = 10.0


class TimeLimitError(SolveError):
    def __init__(
        self, message: str = "No answer was found within time_limit_s. Raise it, or study a shorter period."
    ) -> None:
        super().__init__(message)


@dataclass(frozen=True)
class Clock:
    """Its times are those of `time.monotonic`. Outside a study it never runs out."""

    stop: float = math.inf
    """When a search gives the best that it has."""
    deadline: float = math.inf
    needs_optimum: bool = False
    left_out: list[str] = field(default_factory=list)


_clock: ContextVar[Clock] = ContextVar("clock", default=Clock())  # noqa: B039 - nothing is left out of this one
clock = _clock.get


@contextmanager
def _using(new: Clock) -> Iterator[Clock]:
    token = _clock.set(new)
    try:
        yield new
    finally:
        _clock.reset(token)


def timing_study(time_limit_s: float) -> AbstractContextManager[Clock]:
    stop = time.monotonic() + time_limit_s
    return _using(Clock(stop, stop + GRACE_S))


def needing_optimum() -> AbstractContextManager[Clock]:
    """For a solve whose gap would not be shown. It goes on through the grace, and fails if that is not enough."""
    return _using(replace(clock(), stop=math.inf, needs_optimum=True))


@contextmanager
def unless_out_of_time(comparison: str) -> Iterator[None]:
    """For what the study can do without. A comparison with an unfinished search would mislead, so it is left out."""
    try:
        with needing_optimum():
            yield
    except TimeLimitError:
        if math.isinf(clock().deadline):
            raise
        clock().left_out.append(comparison)


def deadline_after(time_limit_s: float) -> float:
    """The study's deadline. A solve outside a study has the whole limit to itself, and no grace."""
    return clock().deadline if math.isfinite(clock().deadline) else time.monotonic() + time_limit_s


def is_time_to_stop() -> bool:
    return time.monotonic() > clock().stop


def require_time() -> None:
    """For long work that is no search, such as building a model."""
    if time.monotonic() > clock().deadline:
        raise TimeLimitError
