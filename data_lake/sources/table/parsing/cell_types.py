"""What a cell holds, judged by its text alone."""

import re

from data_lake.sources.table.parsing.dates import O_CLOCK, is_stamp, parse_clock_range
from data_lake.sources.table.parsing.numbers import is_missing, is_number
from data_lake.sources.units import parse_unit

STAMP, NUMBER, CLOCK, TEXT, EMPTY = "stamp", "number", "clock", "text", "empty"


def cell_type(text: str) -> str:
    if is_missing(text):
        return EMPTY
    if is_number(text):
        return STAMP if len(text) in (8, 10, 12, 14) and text.isdigit() and is_stamp(text) else NUMBER
    if is_stamp(text):
        return STAMP
    if unit_suffix(text):
        return NUMBER
    is_clock = re.match(rf"(?:{O_CLOCK})?\d", text) and len(text) < 40 and parse_clock_range(text)
    return CLOCK if is_clock else TEXT


def is_figure(text: str) -> bool:
    return is_number(text) or is_stamp(text)


def unit_suffix(text: str) -> str | None:
    """The unit in a cell such as "12.5 kW" or "45%"."""
    match = re.fullmatch(r"([-+−]?\d[\d.,' ]*?) ?([^\d.,\s:]{2}.{0,9}|%|(?<= )W)", text)
    return match[2] if match and is_number(match[1]) and parse_unit(match[2]) else None
