"""ENTSO-E's areas: the code in XML, the name in CSV files, and the local time zone."""

from datetime import datetime
from typing import NamedTuple

from data_lake.sources.facts import load_facts

QUARTER_HOUR_MARKET = datetime(2025, 9, 30, 22)
"""When, in UTC, the coupled day-ahead auction went from hours to quarter hours."""


class Area(NamedTuple):
    name: str
    code: str
    timezone: str


AREAS = tuple(Area(name, **area) for name, area in load_facts("bidding_zones").items())
_KNOWN = {label.upper(): area for area in AREAS for label in (area.name, area.code)}


def find_area(label: str) -> Area | None:
    """By its name or its code."""
    return _KNOWN.get(label.upper())
