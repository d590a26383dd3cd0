"""How far Benders decomposition moves from its best point, which keeps it from swinging between extremes.

The master moves the sizes within a trust region (Linderoth and Wright, 2003), and the next point lies between the
best one and the master's (the in-out method of Ben-Ameur and Neto, 2007). With integer columns no such point
exists, so the region is narrow instead.
"""

import numpy as np

from models.solvers.highs import Vector

NARROW_RADIUS, WIDE_RADIUS = 0.3, 3.0
"""The share by which the master may move a size. Short moves keep the blocks' bases useful."""
IN_OUT_STEP = 0.3
"""The share of the way from the best point to the master's."""
GOOD_GAIN = 0.7
"""A step that gains this share of what the master promised is followed by one twice as long."""


class Steps:
    def __init__(self, sizes: int, *, has_integers: bool) -> None:
        self._first_radius = NARROW_RADIUS if has_integers else WIDE_RADIUS
        self.radius = np.full(sizes, self._first_radius)
        self.is_at_edge = np.zeros(sizes, bool)
        """Which sizes the master last put at the top of the region."""
        self.has_improved = False
        self._step, self._promised = IN_OUT_STEP, np.inf

    def between(self, best: Vector, proposed: Vector, promised_gain: float) -> Vector:
        self._promised = self._step * promised_gain
        return best + self._step * (proposed - best)

    def learn(self, gain: float) -> None:
        """Adapt to how much better than the best the last point was."""
        self.has_improved = gain > 0
        if gain > GOOD_GAIN * self._promised:
            self._step = min(2 * self._step, 1)
        elif not self.has_improved:
            self._step = IN_OUT_STEP
        self.radius = np.where(self.is_at_edge & self.has_improved, self.radius * 1.5, self._first_radius)
