"""Local clock times to UTC, through the hour that spring skips and the hour that autumn repeats."""

import numpy as np

from data_lake.sources.arrays import Flags, Rows
from data_lake.sources.errors import ReadError
from data_lake.sources.table.parsing.dates import DAY
from data_lake.sources.table.times.site_stamps import SiteStamps
from data_lake.sources.table.times.stamps import MARK_B, NO_OFFSET, any_true
from data_lake.sources.table.times.zones import Seconds, clock_changes, fixed_zone


def shown(wall: int | np.integer) -> str:
    return str(np.datetime64(int(wall), "s").astype("datetime64[m]")).replace("T", " ")


def to_utc(site: SiteStamps) -> tuple[Seconds, Flags]:
    """Each row's instant, and whether the row is kept."""
    wall, offset = site.stamps.wall, site.stamps.offset
    keep = np.ones(len(wall), dtype=bool)
    changes, offsets = clock_changes(site.zone, wall)
    instants = _through_changes(site, changes, offsets, keep) if len(changes) else wall - offsets[0]
    if site.stamps.has_offsets:
        instants = np.where(offset == NO_OFFSET, instants, wall - offset)
    return instants, keep


def _through_changes(site: SiteStamps, changes: Seconds, offsets: Seconds, keep: Flags) -> Seconds:
    wall = site.stamps.wall
    low = changes + np.minimum(offsets[:-1], offsets[1:])
    high = changes + np.maximum(offsets[:-1], offsets[1:])
    # An end stamp on the very edge of a change may be on either clock, so it counts as inside.
    stretch = np.searchsorted(np.column_stack([low, high + bool(site.ends)]).ravel(), wall, side="right")
    instants = wall - offsets[stretch >> 1]
    inside = np.flatnonzero(stretch & 1)
    mark = site.stamps.mark
    marks_summer = any_true(mark) and bool(mark[(stretch & 1 == 0) & ~site.blank].any())
    inside = inside[site.stamps.offset[inside] == NO_OFFSET]
    for change in map(int, np.unique(stretch[inside] >> 1)):
        rows = inside[stretch[inside] >> 1 == change]
        if offsets[change + 1] > offsets[change]:
            keep[_skipped(site, rows, low[change], high[change], offsets[change])] = False
            later = rows[wall[rows] == high[change]]
        else:
            later = _repeated(site, rows, low[change], high[change], marks_summer)
        instants[later] = wall[later] - offsets[change + 1]
    return instants


def _skipped(site: SiteStamps, rows: Rows, low: int, high: int, winter_offset: int) -> Rows:
    """Return the blank or padded rows in the hour that spring skips. A true reading there is an error."""
    wall = site.stamps.wall[rows]
    if site.ends:
        edges = rows[(wall == low) | (wall == high)]
        real = site.stamps.wall[edges[np.lexsort((-site.stamps.wall[edges], site.blank[edges]))[:1]]]
        if site.levels and site.cycle().is_padded(low + 1, high + 1):
            real = np.array([low])
        rows = rows[~np.isin(wall, real)]
    filled = rows[~site.blank[rows]]
    if (
        len(filled)
        and site.request.settings.skipped_hour != "drop"
        and not _is_padded(site, filled, low, high)
    ):
        raise _no_such_time(site, filled, low, high, winter_offset)
    if len(rows):
        what = f"the {'padded' if len(filled) else 'blank'} {shown(site.stamps.wall[rows[0]])}"
        site.repair(rows, f"{what} was dropped (clocks went forward)")
    return rows


def _is_padded(site: SiteStamps, filled: Rows, low: int, high: int) -> bool:
    if site.levels is None:
        return False
    cycle, wall = site.cycle(), site.stamps.wall[filled]
    is_padded = cycle.is_padded(wall.min(), wall.max() + 1)
    return is_padded and cycle.keeps_summer_time(low, high - low) is not False


def _no_such_time(site: SiteStamps, filled: Rows, low: int, high: int, winter_offset: int) -> ReadError:
    """Offer each way to read a time in the skipped hour that fits the rest of the file."""
    wall, section = site.stamps.wall[~site.blank], site.request.section
    time = shown(site.stamps.wall[filled[0]])
    fault = f"the time {time} does not exist in {site.zone} (clocks went forward)."
    later = wall[wall > low]
    jumps = bool(len(later)) and later.min() > high and (site.stamps.wall[filled] == low).all()
    if not site.ends and jumps and (wall > low - DAY).sum() > len(later) + 1:
        return site.origin.error(
            filled[0],
            f"{fault} The next stamp is {shown(later.min())}, so the stamps mark the ends of their intervals. "
            f'Set stamps = "end" {section}.',
        ).asking("stamps", "end")
    padded = f'If the file is in local time and only pads that hour, set skipped_hour = "drop" {section}.'
    if site.levels and _repeats_an_autumn_hour(site):
        error = site.origin.error(filled[0], f"{fault} It repeats an hour in autumn. {padded}")
        return error.asking("skipped_hour", "drop")
    zone = fixed_zone(int(winter_offset)) or "UTC"
    standard = f'If the file keeps standard time all year, set timezone = "{zone}" {section}.'
    if site.levels is None:
        return site.origin.error(filled[0], f"{fault} {standard}")
    evidence = {
        True: "Its daily cycle suggests local time.",
        False: "Its daily cycle suggests standard time.",
        None: "The readings do not show which, and the wrong one moves all summer by an hour.",
    }[site.cycle().keeps_summer_time(low, high - low)]
    error = site.origin.error(filled[0], f"{fault} {standard} {padded} {evidence}")
    return error.asking("timezone", zone).asking("skipped_hour", "drop")


def _repeats_an_autumn_hour(site: SiteStamps) -> bool:
    changes, offsets = clock_changes(site.zone, site.stamps.wall)
    back = np.diff(offsets) < 0
    wall, counts = np.unique(site.stamps.wall[~site.blank], return_counts=True)
    return any(
        (counts[abs(wall - change) <= 3600] > np.median(counts)).any()
        for change in (changes + offsets[1:])[back]
    )


def _repeated(site: SiteStamps, rows: Rows, low: int, high: int, marks_summer: bool) -> Rows:
    """The rows that belong to the second pass through the hour."""
    wall, mark = site.stamps.wall[rows], site.stamps.mark[rows]
    _, which, counts = np.unique(wall, return_inverse=True, return_counts=True)
    edge = bool(site.ends) & (counts[which] == 1) & ((wall == low) | (wall == high))
    if mark[~edge].any():
        second = mark == MARK_B if (mark == MARK_B).any() else (mark > 0) != marks_summer
    elif counts.max() > 1:
        second = _by_order(site, rows, low, high)
    else:
        second = np.full(len(rows), site.stamps.wall.min() >= low and site.stamps.wall.max() > high)
        if (wall > low).any() or not site.ends:
            season = "winter" if second[0] or edge.all() else "summer"
            what = f"{shown(wall[-1])} came twice but is given once; it was taken as {season} time"
            site.repair(rows[-1:], what)
    second[edge] = (wall[edge] == high) & (second[~edge].any() or edge.all())
    return rows[second]


def _by_order(site: SiteStamps, rows: Rows, low: int, high: int) -> Flags:
    runs = np.split(rows, np.flatnonzero(np.diff(rows) > 1) + 1)
    second = np.concatenate([_second_pass(site, run, low, high, alone=len(runs) == 1) for run in runs])
    taken = rows[second & ((site.stamps.wall[rows] < high) | (np.sum(site.stamps.wall[rows] == high) > 1))]
    time = shown(site.stamps.wall[taken[0]])
    site.repair(taken, f"the repeated {time} was taken as winter time, by the order of the rows")
    return second


def _second_pass(site: SiteStamps, run: Rows, low: int, high: int, *, alone: bool) -> Flags:
    direction = _direction(site, run, low, high)
    wall = site.stamps.wall[run][:: direction or 1]
    _, first, counts = np.unique(wall, return_index=True, return_counts=True)
    if not direction or counts.max() > 2 or (counts.max() < 2 and not alone):
        raise site.origin.error(
            run[0],
            f"the time {shown(site.stamps.wall[run[0]])} came twice in {site.zone} (clocks went back), and "
            "the order of the rows does not show which is which. Put the rows in order of time, or give "
            "the stamps their offsets.",
        )
    second = np.ones(len(run), dtype=bool)
    second[first] = False
    if len(back := np.flatnonzero(np.diff(wall) < 0)) == 1:
        second = np.arange(len(run)) > back[0]
    return second[::direction]


def _direction(site: SiteStamps, run: Rows, low: int, high: int) -> int:
    """1 if the rows around the repeated hour run forward in time, -1 if backward, and 0 if neither."""
    around = np.r_[max(run[0] - 3, 0) : run[0], run[-1] + 1 : min(run[-1] + 4, len(site.stamps.wall))]
    wall = site.stamps.wall[around]
    # Days may be listed in one direction and their hours in the other.
    same_day = (wall - bool(site.ends)) // DAY == (low + high) // 2 // DAY
    around, wall = around[same_day], wall[same_day]
    sides = (around < run[0]) == (wall < low)
    if (abs(wall - low) > 5 * 3600).any():
        return 0
    if sides.all() and (np.diff(wall) >= 0).all():
        return 1
    return -1 if not sides.any() and (np.diff(wall) <= 0).all() else 0
