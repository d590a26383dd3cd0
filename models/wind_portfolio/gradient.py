"""The thesis's projected stochastic gradient: one step for each interval of the record, in order."""

from itertools import pairwise

import numpy as np

from models.wind_portfolio.kernels import Caps, climb
from models.wind_portfolio.limits import Limits
from models.wind_portfolio.objective import Objective
from models.wind_portfolio.output import Output

LAST_STEP = 0.02
CHECKPOINTS = 20


def mcclain_steps(numbers: np.ndarray) -> np.ndarray:
    """Steps 0, 1, ... of McClain's rule, a ← a / (1 + a - 0.02) from a = 1, in closed form."""
    return LAST_STEP / (1 - (1 - LAST_STEP) ** (numbers + 1.0))


def follow_gradient(
    output: Output, objective: Objective, limits: Limits, *, start: np.ndarray, scale: float, passes: int
) -> dict[int, np.ndarray]:
    """The shares after some numbers of steps, from none to all. A step is scaled by its interval's hours."""
    caps, count = _packed(limits), len(output.hours)
    marks = np.unique(np.linspace(0, count * passes, CHECKPOINTS + 1).round().astype(int))
    shares, terms, first_hour = start.astype(float), tuple(objective), output.blocks[0].load()[:1]
    climb(
        first_hour, np.ones(1), np.zeros(1), terms, caps, start.copy(), shares
    )  # only moves within the caps
    path = {0: shares.copy()}
    for done in range(0, count * passes, count):
        steps = scale * mcclain_steps(done + np.arange(count)) * output.hours
        expected = first_hour[0].astype(float)
        for rows, values in output:
            for first, last in pairwise(np.unique(np.clip(marks - done, rows.start, rows.stop))):
                part = values[first - rows.start : last - rows.start]
                climb(part, output.hours[first:last], steps[first:last], terms, caps, expected, shares)
                if done + last in marks:
                    path[int(done + last)] = shares.copy()
    return path


def _packed(limits: Limits) -> Caps:
    binding = limits.members @ limits.site_caps > limits.region_caps
    regions, sites = np.nonzero(limits.members[binding])
    starts = np.searchsorted(regions, np.arange(binding.sum() + 1))
    return limits.site_caps, np.ascontiguousarray(sites), starts, limits.region_caps[binding]
