"""A meter's register, which looks like a load but is the sum of all the energy so far."""

import numpy as np
from numpy.typing import NDArray

REMEDY = "is a running total, and not the energy of each interval. Subtract each reading from the next."
_LEAST_RISES = 20
_GLANCE_ROWS = 64


def find_running_total(times: NDArray[np.datetime64], values: NDArray[np.floating]) -> int | None:
    """The first column that climbs for a day or more, and never falls."""
    first = np.diff(values[:_GLANCE_ROWS][np.argsort(times[:_GLANCE_ROWS])], axis=0)
    suspects = np.flatnonzero(~(first < 0).any(axis=0))
    order = np.argsort(times, kind="stable") if len(suspects) else suspects
    return next((int(column) for column in suspects if _climbs(times[order], values[order, column])), None)


def _climbs(times: NDArray[np.datetime64], values: NDArray[np.floating]) -> bool:
    held = ~np.isnan(values)
    steps, days = np.diff(values[held]), np.diff(times[held]) / np.timedelta64(1, "D")
    rising = (steps > 0) & (days > 0)
    rates = steps[rising] / days[rising]
    if (steps < 0).any() or len(rates) < _LEAST_RISES:
        return False
    # Monthly demand may well grow without a pause, and an even ramp was planned rather than metered.
    is_even = any(each.min() > 0.8 * each.max() for each in (rates, steps[rising]))
    return bool(days.sum() >= 1 and np.median(days) <= 1 and not is_even)
