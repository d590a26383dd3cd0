"""Which point of its interval a weather file's timestamp marks."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from data_lake.sources.arrays import Times

Stamp = Literal["instant", "start", "centre", "end"]

_STAMPS: dict[Stamp, tuple[float, str]] = {
    "instant": (0, "instantaneous readings, each at its stamp"),
    "start": (0, "stamps mark the start of each interval"),
    "centre": (0.5, "stamps mark the middle of each interval"),
    "end": (1, "stamps mark the end of each interval"),
}


@dataclass(frozen=True)
class StampConvention:
    stamp: Stamp
    minutes: int | None = None
    """The length of an interval, where the format fixes it; otherwise the usual step between stamps."""

    def intervals(self, stamps: Times) -> tuple[Times, NDArray[np.int32]]:
        """The start and length of each stamp's interval."""
        minutes = np.full(stamps.size, self.minutes, np.int32) if self.minutes else steps_minutes(stamps)
        return stamps - (minutes * 60 * _STAMPS[self.stamp][0]).astype("timedelta64[s]"), minutes

    def __str__(self) -> str:
        return _STAMPS[self.stamp][1]


INSTANT = StampConvention("instant")
HOUR_STARTS = StampConvention("start", 60)
HOUR_ENDS = StampConvention("end", 60)


def steps_minutes(stamps: Times) -> NDArray[np.int32]:
    """Give each stamp the most common step, or less if the next stamp comes sooner."""
    distinct, position = np.unique(stamps.astype("datetime64[m]"), return_inverse=True)
    steps = np.diff(distinct).astype(np.int64)
    lengths, counts = np.unique(steps, return_counts=True)
    usual = lengths[counts.argmax()] if steps.size else 60
    return np.append(steps.clip(max=usual), usual).astype(np.int32)[position]
