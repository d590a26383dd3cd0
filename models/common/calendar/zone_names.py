"""Which names are time zones."""

from functools import cache
from zoneinfo import available_timezones

# Each listing opens some six hundred files.
_zone_names = cache(available_timezones)


def is_time_zone(name: str) -> bool:
    return name in _zone_names()
