"""Time zones as tables of their clock changes, and as headers and stamps name them."""

import re
from datetime import datetime
from functools import lru_cache
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from data_lake.sources.arrays import Wholes
from data_lake.sources.facts import load_facts
from data_lake.sources.table.parsing.dates import DAY
from data_lake.sources.table.parsing.words import spaced
from models.common.calendar.zone_names import is_time_zone

Seconds = NDArray[np.int64]

_BLOCK = 256 * DAY
_FACTS = load_facts("time_zones")
_ABBREVIATIONS: dict[str, float] = _FACTS["abbreviations"]
_COMMON_ZONES: list[str] = _FACTS["common"]


def clock_changes(zone: str, times: Seconds) -> tuple[Seconds, Seconds]:
    """The instants at which a zone's offset changes around `times`, and the offsets before, between and after."""
    first, last = (int(times.min()) - 2 * DAY) // _BLOCK, (int(times.max()) + 2 * DAY) // _BLOCK
    changes = [change for block in range(first, last + 1) for change in _changes_in(zone, block)]
    offsets = [_offset(zone, instant) for instant in (first * _BLOCK, *changes)]
    return np.array(changes, dtype=np.int64), np.array(offsets, dtype=np.int64)


def offsets_at(zone: str, instants: Seconds) -> Seconds:
    changes, offsets = clock_changes(zone, instants)
    return offsets[np.searchsorted(changes, instants, side="right")]


def first_instants(zone: str, walls: Seconds) -> Seconds:
    """Convert wall times to UTC, taking the earlier offset where a time is repeated or skipped."""
    changes, offsets = clock_changes(zone, walls)
    later_walls = changes + np.maximum(offsets[:-1], offsets[1:])
    return walls - offsets[np.searchsorted(later_walls, walls, side="right")]


def _offset(zone: str, instant: int) -> int:
    offset = datetime.fromtimestamp(instant, ZoneInfo(zone)).utcoffset()
    return int(offset.total_seconds()) if offset else 0


@lru_cache(maxsize=4096)
def _changes_in(zone: str, block: int) -> tuple[int, ...]:
    changes = []
    for low in range(block * _BLOCK, (block + 1) * _BLOCK, 4 * DAY):
        high, before = low + 4 * DAY, _offset(zone, low)
        if before != _offset(zone, high):
            while high - low > 1:
                middle = (low + high) // 2
                low, high = (middle, high) if _offset(zone, middle) == before else (low, middle)
            changes.append(high)
    return tuple(changes)


def suffix_offset(suffix: str, zone: str | None) -> int | None:
    """The offset in seconds that "+01:00" or "CEST" stands for. `zone` settles the likes of CST and IST."""
    if match := re.fullmatch(r"(?:UTC|GMT)?([-+])(\d\d?):?(\d\d)?", suffix):
        seconds = int(match[2]) * 3600 + int(match[3] or 0) * 60
        return (-seconds if match[1] == "-" else seconds) if seconds <= 14 * 3600 else None
    for month in (1, 7) if zone else ():
        moment = datetime(2020, month, 15, tzinfo=ZoneInfo(str(zone)))
        if moment.tzname() == suffix:
            return _offset(str(zone), int(moment.timestamp()))
    return int(_ABBREVIATIONS[suffix] * 3600) if suffix in _ABBREVIATIONS else None


def fixed_zone(offset: int) -> str | None:
    """The zone that keeps one offset all year. The signs of these names are the reverse of ISO's."""
    if offset % 3600:
        now = np.array([1_704_067_200, 1_719_792_000])
        return next((zone for zone in _COMMON_ZONES if (offsets_at(zone, now) == offset).all()), None)
    return f"Etc/GMT{-offset // 3600:+d}" if offset else "UTC"


def standard_offset(zone: str, wall: int) -> int:
    """The zone's offset outside summer time, in the year that follows `wall`."""
    return int(offsets_at(zone, wall + np.arange(0, 366, 30) * DAY).min())


def zones_with_summer_time(offset: int, wall: int) -> list[str]:
    """Common zones that have this standard offset, and change their clocks in the year that follows `wall`."""
    year = np.array([wall, wall + 365 * DAY])
    return [z for z in _COMMON_ZONES if len(clock_changes(z, year)[0]) and standard_offset(z, wall) == offset]


def zone_with(offsets: Wholes, instants: Seconds) -> str | None:
    """A zone whose clocks show just these offsets at these instants."""
    if offsets.min() == offsets.max() and (zone := fixed_zone(int(offsets[0]))):
        return zone
    return next((zone for zone in _COMMON_ZONES if (offsets_at(zone, instants) == offsets).all()), None)


def zone_in(header: str) -> str | None:
    """Return the zone that a header names unambiguously. A lone "CET" or "EST" may or may not include summer time."""
    for name in re.findall(r"[A-Z][a-z]+/[A-Za-z_/]+", header):
        if is_time_zone(name):
            return name
    text = re.sub(r"(?<=[a-z])(?=UTC|GMT|Utc)|_", " ", spaced(header)).upper().replace("−", "-")
    for pattern, zone in _FACTS["pairs"].items():
        if re.search(pattern, text):
            return zone
    match = re.search(r"\b(?:UTC|GMT)(?: ?([-+]) ?(\d\d?(?::?\d\d)?))?(?![A-Z\d])", text)
    offset = suffix_offset(match[1] + match[2], None) if match and match[1] else 0
    return fixed_zone(offset) if match and offset is not None else None
