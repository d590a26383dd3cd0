"""A solver's answer with its bound, and the time limit on finding it."""

import time
from dataclasses import dataclass

import numpy as np

from models.solvers.clock import TimeLimitError, deadline_after
from models.wind_portfolio.methods.limits import Limits


@dataclass(frozen=True, kw_only=True)
class Optimum:
    shares: np.ndarray
    limits: Limits
    objective: float
    bound: float
    """No shares within the limits do better than this."""
    solver: str
    status: str = "optimal"


class Deadline:
    def __init__(self, problem: str, seconds: float) -> None:
        self._problem, self._end = problem, deadline_after(seconds)

    def check(self) -> None:
        if time.monotonic() > self._end:
            raise TimeLimitError(
                f"The optimum of {self._problem} was not proven in the time allowed. "
                "Raise time_limit_s, or leave out poor sites with min_mean_mw."
            )
