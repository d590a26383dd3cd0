"""The time limit, kept as a count of work so that reruns agree, with the clock as a backstop."""

import time

from models.solvers.clock import GRACE_S

WORK_PER_SECOND = 5e7
"""In transitions of the dynamic programme: about a quarter of one core's pace, so the count ends first."""


class Effort:
    def __init__(self, time_limit_s: float) -> None:
        self.work = 0
        self.timed_out = False
        """True if the clock cut something short, so that another run may end elsewhere."""
        self._limit_s, self._began = time_limit_s, time.monotonic()

    def seconds_left(self, *, grace: bool = False) -> float:
        return self._limit_s + grace * GRACE_S - (time.monotonic() - self._began)

    def is_spent(self, share: float = 1) -> bool:
        """True once `share` of the work is done, or the time is up."""
        if self.work > share * self._limit_s * WORK_PER_SECOND:
            return True
        self.timed_out |= self.seconds_left() <= 0
        return self.timed_out

    def grace_is_over(self) -> bool:
        over = self.seconds_left(grace=True) <= 0
        self.timed_out |= over
        return over
