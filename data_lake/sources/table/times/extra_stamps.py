"""Extra rows between the regular stamps, as when a market dispatches again within five minutes."""

from dataclasses import dataclass

import numpy as np

from data_lake.sources.arrays import Flags, Floats, Rows
from data_lake.sources.table.times.zones import Seconds

# At the edge of a file, a stamp this near the grid is a logger's drift.
_DRIFT_SECONDS = 30


@dataclass(frozen=True)
class ExtraStamps:
    rows: Rows
    into: Rows
    """The regular row whose interval holds each extra row."""
    shares: Floats
    """The part of that interval that each extra row covers."""

    def merged(self, values: Floats, amounts: Flags) -> Floats:
        """Fold the extra rows into the regular ones: a sum in columns of `amounts`, else a time-weighted mean."""
        extra, result = values[self.rows], np.array(values)
        changes = np.where(amounts, extra, self.shares[:, None] * (extra - values[self.into]))
        np.add.at(result, self.into, changes)
        return result


def find_extra_stamps(wall: Seconds, *, ends: bool) -> ExtraStamps | None:
    """Find rows that split an interval of a complete regular grid at some odd second."""
    if len(wall) < 3 or np.array_equal(wall // 60 * 60, wall):
        return None
    steps, counts = np.unique(np.abs(np.diff(wall)), return_counts=True)
    step = int(steps[counts.argmax()])
    if step < 120 or step % 60 or (on_grid := wall % step == 0).mean() <= 0.5:
        return None
    # Ordered so that each extra row follows the regular row that it belongs to.
    order = np.arange(len(wall))[:: -1 if ends == (wall[-1] > wall[0]) else 1]
    time, regular = (-wall if ends else wall)[order], np.flatnonzero(on_grid[order])
    off = np.flatnonzero(~on_grid[order])
    off = off[off > regular[0]]
    after = np.searchsorted(regular, off)
    own, following = regular[after - 1], regular[np.minimum(after, len(regular) - 1)]
    elapsed = time[off] - time[own]
    is_closed = np.where(
        after < len(regular),
        np.isin(time[following] - time[own] - step, (0, 3600, -3600)),
        elapsed < step - _DRIFT_SECONDS,
    )
    inside = is_closed & (elapsed > 0) & (elapsed < step)
    off, own = off[inside], own[inside]
    if not (time[off] % 60).any():
        return None
    until = np.where(np.isin(off + 1, off), time[np.minimum(off + 1, len(time) - 1)], time[own] + step)
    return ExtraStamps(order[off], order[own], (until - time[off]) / step)
