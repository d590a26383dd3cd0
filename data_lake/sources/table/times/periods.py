"""Hours and periods that are given as bare numbers: 0 to 23, 1 to 24 or 25, 1 to 48, 1 to 96, or 0030."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from data_lake.sources.arrays import Flags, Floats, Rows
from data_lake.sources.table.parsing.dates import DAY, HOUR
from data_lake.sources.table.times.clock_changes import shown
from data_lake.sources.table.times.site_stamps import SiteStamps
from data_lake.sources.table.times.stamps import FLAGGED
from data_lake.sources.table.times.zones import Seconds, first_instants

_LENGTHS = (3600, 1800, 900, 600, 300)


def numbers_to_clock(site: SiteStamps) -> None:
    """Turn the numbers into clock times. They also settle `ends` and `period_seconds`."""
    if not site.period_seconds and (minutes := site.request.settings.interval_minutes):
        site.period_seconds = minutes * 60
    stamps, number = site.stamps, site.stamps.number
    if (number < 0).any():
        raise site.origin.error(
            (number < 0).argmax(), "times of day are mixed with bare numbers. Use one form."
        )
    if (seconds := _as_times_of_day(site, number)) is not None:
        site.stamps = replace(stamps, wall=stamps.wall + seconds, closing=seconds == DAY)
        return
    from_zero = number.min() == 0
    if parts := int(stamps.part.max()):
        _check_parts(site, parts)
        number, from_zero = (number - (not from_zero)) * parts + stamps.part, False
        site.period_seconds, site.ends = HOUR // parts, True
    day_seconds = first_instants(site.zone, stamps.wall + DAY) - first_instants(site.zone, stamps.wall)
    count = number.astype(np.int64) + from_zero
    site.period_seconds = length = _length(site, count)
    if not from_zero:
        _take_as_ends(site, count * length, day_seconds)
    _place(site, count * length, day_seconds, shift=length * from_zero)


def _as_times_of_day(site: SiteStamps, number: Floats) -> NDArray[np.int64] | None:
    """Seconds of the day, if the numbers are times such as 0730, 7.30, 7.5 or Excel's 0.3125."""
    hundredths = np.round(number % 1 * 100)
    minutes: Floats
    if not hundredths.any():
        if number.max() <= 300 and not (number.max() >= 100 and (number % 5 == 0).all()):
            return None
        minutes, fits = number // 100 * 60 + number % 100, number % 100 < 60
    elif number.max() <= 1:
        minutes, fits = number * 1440, number >= 0
    elif np.isin(hundredths, (0, 50)).all() or hundredths.max() >= 60:
        minutes, fits = number * 60, number >= 0
    else:
        minutes, fits = number // 1 * 60 + hundredths, hundredths % 5 == 0
    if (wrong := ~fits | (minutes > 1440)).any():
        raise site.origin.error(
            wrong.argmax(), f"{number[wrong.argmax()]:g} is not a time of day. Write it as HH:MM."
        )
    return np.round(minutes).astype(np.int64) * 60


def _check_parts(site: SiteStamps, parts: int) -> None:
    number = site.stamps.number
    if parts not in (1, 2, 4, 6, 12) or (number.min() == 1 and number.max() < 23 and not site.ends):
        raise site.origin.error(
            0, "the hours and their intervals are too few to show how they are numbered. Give whole days."
        )


def _length(site: SiteStamps, count: NDArray[np.int64]) -> int:
    most = int(count.max())
    if site.period_seconds and most * site.period_seconds <= DAY + HOUR:
        return site.period_seconds
    for length in _LENGTHS:
        if most * length in (DAY - HOUR, DAY, DAY + HOUR):
            return length
    raise site.origin.error(
        count.argmax(),
        f"the periods of a day run to {site.stamps.number.max():g}, which does not show how long each is. "
        f"Mend the row, or set interval_minutes {site.request.section}.",
    ).asking("interval_minutes", 30, examples=True)


def _take_as_ends(site: SiteStamps, elapsed: NDArray[np.int64], day_seconds: NDArray[np.int64]) -> None:
    if (elapsed >= np.minimum(day_seconds, DAY)).any() or site.period_seconds != HOUR:
        site.ends = True
    if site.ends is None:
        raise site.origin.error(
            0,
            "the hours hold neither 0 nor 24, so hour 1 could start at 01:00 or end then. "
            f'Set stamps = "start" or "end" {site.request.section}.',
        ).asking("stamps", "start", "end")
    if site.ends:
        minutes = (site.period_seconds or 0) // 60
        site.understood.append(f"periods of {minutes} minutes, numbered from 1 at midnight")


def _place(site: SiteStamps, elapsed: NDArray[np.int64], day_seconds: NDArray[np.int64], shift: int) -> None:
    """On the day of a clock change, numbers either follow the clock or count on from midnight."""
    stamps, day = site.stamps, site.stamps.wall
    surplus = elapsed > np.maximum(day_seconds, DAY)
    if (wrong := surplus & ~site.blank).any():
        row = wrong.argmax()
        raise site.origin.error(
            row,
            f"{shown(day[row])[:10]} has no period {stamps.number[row]:g} in {site.zone}. "
            f"Mend the row, or set timezone {site.request.section} to the file's own zone.",
        )
    counted, follows_clock = _counted_days(site, elapsed, day_seconds)
    wall, mark = day + elapsed - shift, np.array(stamps.mark)
    for long_day in np.unique(day[counted & (day_seconds > DAY)]):
        rows = np.flatnonzero((day == long_day) & ~surplus)
        rows = rows if elapsed[rows[0]] < elapsed[rows[-1]] else rows[::-1]
        extra = rows[elapsed[rows] > DAY]
        if len(twins := _repeated_by(rows, elapsed)):
            wall[extra], mark[extra], counted[rows] = wall[twins], FLAGGED, False
        elif follows_clock:
            raise site.origin.error(
                extra[0],
                "the spring day skips an hour's number, so hour 25 could be the repeated hour or the day's "
                "last. Give the repeated hour its own number twice, or use stamps with offsets.",
            )
    offset = np.where(counted, day - first_instants(site.zone, day), stamps.offset).astype(np.int32)
    site.stamps = replace(stamps, wall=wall, mark=mark, offset=offset)
    site.keep(~surplus & ~(counted & (elapsed > day_seconds)))


def _counted_days(site: SiteStamps, elapsed: Seconds, day_seconds: Seconds) -> tuple[Flags, bool]:
    """The rows that count on from midnight, and whether any spring day follows the clock instead."""
    day, counted, follows_clock = site.stamps.wall, np.zeros(len(elapsed), dtype=bool), False
    for each in np.unique(day[day_seconds != DAY]):
        rows = day == each
        held = elapsed[rows & ~site.blank]
        last, whole = held.max(initial=0), day_seconds[rows][0]
        counted[rows] = last > DAY if whole > DAY else last == whole and _has_no_hole(site, held)
        follows_clock |= bool(whole < DAY and last == DAY)
    return counted, follows_clock


def _has_no_hole(site: SiteStamps, elapsed: NDArray[np.int64]) -> bool:
    return bool((np.diff(np.unique(elapsed[elapsed <= 5 * HOUR])) <= (site.period_seconds or HOUR)).all())


def _repeated_by(rows: Rows, elapsed: NDArray[np.int64]) -> Rows:
    """In a day that runs 1, 2, 25, 3, 4, the rows that hour 25 repeats; else none."""
    extra = np.flatnonzero(elapsed[rows] > DAY)
    before = rows[: extra[0]]
    in_order = (np.diff(np.delete(elapsed[rows], extra)) > 0).all() and (np.diff(extra) == 1).all()
    is_early = len(before) >= len(extra) and HOUR < elapsed[before[-1]] <= 4 * HOUR
    return before[-len(extra) :] if in_order and is_early else rows[:0]
