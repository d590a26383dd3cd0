"""The thesis's projected stochastic gradient: one step for each interval of the record, in order."""

from collections.abc import Callable
from functools import partial
from itertools import pairwise

import numpy as np

from models.wind_portfolio.capped_climb import capped_climb
from models.wind_portfolio.climb import climb
from models.wind_portfolio.limits import Limits
from models.wind_portfolio.objective import Objective
from models.wind_portfolio.output import Output

LAST_STEP = 0.02
SETTLED = 2000
"""From this step on, the rule gives `LAST_STEP` to the last digit."""
CHECKPOINTS = 20


def mcclain_steps(numbers: np.ndarray) -> np.ndarray:
    """Steps 0, 1, ... of McClain's rule, a ← a / (1 + a - 0.02) from a = 1, in closed form."""
    steps, early = np.full(len(numbers), LAST_STEP), numbers < SETTLED
    steps[early] /= 1 - (1 - LAST_STEP) ** (numbers[early] + 1.0)
    return steps


def follow_gradient(
    output: Output, objective: Objective, limits: Limits, *, start: np.ndarray, scale: float, passes: int
) -> dict[int, np.ndarray]:
    """The shares after some numbers of steps, from none to all. A step is scaled by its interval's hours."""
    take_steps, count = _climb_within(limits), len(output.hours)
    marks = sorted({round(mark) for mark in np.linspace(0, count * passes, CHECKPOINTS + 1)})
    shares, terms, first_hour = start.astype(float), tuple(objective), output.blocks[0].load()[:1]
    # A step of no length only brings the start within the limits.
    take_steps(first_hour, np.ones(1), np.zeros(1), terms, shares.copy(), shares)
    path = {0: shares.copy()}
    for done in range(0, count * passes, count):
        steps = scale * mcclain_steps(done + np.arange(count)) * output.hours
        expected = first_hour[0].astype(float)
        for rows, values in output:
            stops = [mark - done for mark in marks if rows.start < mark - done < rows.stop]
            for first, last in pairwise([rows.start, *stops, rows.stop]):
                part = values[first - rows.start : last - rows.start]
                take_steps(part, output.hours[first:last], steps[first:last], terms, expected, shares)
                if done + last in marks:
                    path[done + last] = shares.copy()
    return path


def _climb_within(limits: Limits) -> Callable[..., None]:
    binding = limits.members @ limits.site_caps > limits.region_caps
    if not binding.any() and limits.site_caps.min() >= 1:
        return climb
    regions, sites = np.nonzero(limits.members[binding])
    starts = np.searchsorted(regions, np.arange(binding.sum() + 1))
    caps = limits.site_caps, np.ascontiguousarray(sites), starts, limits.region_caps[binding]
    return partial(capped_climb, caps)
