"""The length of each interval, from the spacing of the stamps."""

import numpy as np

from data_lake.sources.table.parsing.dates import DAY
from data_lake.sources.table.times.zones import Seconds

# So many equal steps in a row are a resolution. Fewer, longer than those around them, are gaps.
RUN = 12


def interval_seconds(instants: Seconds, *, ends: bool) -> Seconds:
    """Infer each interval's length from stamps in any order. A single stamp gets 0."""
    steps = np.diff(instants)
    if len(steps) and steps[0] and (steps == steps[0]).all():
        return np.full(len(instants), abs(steps[0]))
    ordered, back = np.unique(-instants if ends else instants, return_inverse=True)
    return _lengths(np.diff(ordered))[back] if len(ordered) > 1 else np.zeros_like(instants)


def _lengths(steps: Seconds) -> Seconds:
    """Give each interval the time to the next stamp, capped at the surrounding resolution."""
    starts = np.flatnonzero(np.diff(steps, prepend=0))
    counts = np.diff(starts, append=len(steps))
    settled = np.repeat((counts >= RUN) | ((counts >= 3) & (counts * 4 >= len(steps))), counts)
    if not settled.any():
        sizes, tally = np.unique(steps, return_counts=True)
        usual = sizes[tally.argmax()] if (sizes % sizes[0]).any() else sizes[0]
        return np.append(np.minimum(steps, usual), usual)
    known = np.flatnonzero(settled)
    latest = np.cumsum(settled) - 1
    before, after = steps[known[np.maximum(latest, 0)]], steps[known[np.minimum(latest + 1, len(known) - 1)]]
    usual = np.where((steps % before != 0) & (steps % after == 0), after, before)
    long_day = (usual == DAY) & (steps == DAY + 3600)
    lengths = np.where(long_day, steps, np.minimum(steps, usual))
    return np.append(lengths, usual[-1] if usual[-1] == DAY else lengths[-1])


def calendar_bounds(walls: Seconds, *, ends: bool) -> tuple[Seconds, Seconds] | None:
    """Where readings are daily or longer, the clock times at which each begins and ends."""
    if ((walls[:100] - walls[0]) % DAY).any() or ((walls - walls[0]) % DAY).any():
        return None
    days = (walls // DAY).astype("datetime64[D]")
    months = days.astype("datetime64[M]")
    if len(np.unique(days)) < 2:
        return None
    on_first, on_last = (days == months).all(), (days + 1 == months + 1).all()
    if not (on_first or on_last):
        lengths = interval_seconds(walls, ends=ends)
        return (walls - lengths, walls) if ends else (walls, walls + lengths)
    # The last day of a month stands for that month, whichever end the stamps are said to mark.
    ends = bool(ends or on_last)
    edges = months + 1 if on_last else months
    lengths = interval_seconds(edges.view(np.int64), ends=ends)
    first, last = (edges - lengths, edges) if ends else (edges, edges + lengths)
    return first.astype("datetime64[s]").view(np.int64), last.astype("datetime64[s]").view(np.int64)
