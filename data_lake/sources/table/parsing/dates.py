"""One date or one clock time, from its text. Nothing here depends on the machine's locale."""

import re
from dataclasses import dataclass
from datetime import UTC, date, datetime
from functools import lru_cache

from data_lake.sources.table.parsing.words import FACTS, fold, vocabulary

ORDERS = ("dmy", "mdy", "ymd")
HOUR = 3600
DAY = 86_400
EPOCH = date(1970, 1, 1).toordinal()

_FILLERS = vocabulary("date_filler")


def _month_prefixes() -> dict[str, int]:
    months: dict[str, set[int]] = {}
    for month, names in enumerate(FACTS["months"], 1):
        for name in fold(names).split():
            for length in range(3, len(name) + 1):
                months.setdefault(name[:length], set()).add(month)
    return {prefix: found.pop() for prefix, found in months.items() if len(found) == 1}


MONTHS = _month_prefixes()


@lru_cache(maxsize=1 << 16)
def date_readings(text: str) -> dict[str, int]:
    """The days since 1970 that a date means under each order that can read it. Empty if it is no date."""
    if len(text) > 48 or re.search(r"[^\w\s.,/'()-]", plain := fold(text)):
        return {}
    parts = [part for part in re.findall(r"[0-9]+|[^\W0-9_]+", plain) if part not in _FILLERS]
    figures = [part for part in parts if part.isascii() and part.isdigit()]
    names = [part for part in parts if part not in figures]
    if not names:
        fields = _numeric_fields(figures, plain)
    elif len(names) == 1 and names[0] in MONTHS:
        fields = _named_fields(figures, str(MONTHS[names[0]]), month_first=parts[0] == names[0])
    else:
        return {}
    readings = {order: _days(*ymd) for order, ymd in fields.items()}
    return {order: days for order, days in readings.items() if days is not None}


def _numeric_fields(figures: list[str], text: str) -> dict[str, tuple[str, ...]]:
    lengths = tuple(map(len, figures))
    if lengths == (8,) and text.isdigit():
        return dict.fromkeys(ORDERS, (text[:4], text[4:6], text[6:])) if text[:2] in ("19", "20") else {}
    if re.fullmatch(r"\d{4}([-/m]\d\d|年\d\d?月)|\d\d/\d{4}", text):
        return dict.fromkeys(ORDERS, (*sorted(figures, key=len, reverse=True), "1"))
    if len(figures) != 3 or "," in text.strip(", ").split(" ")[-1] or (" " in text and lengths[1] > 2):
        return {}
    first, second, third = figures
    if len(first) == 4:
        return dict.fromkeys(ORDERS, (first, second, third))
    return {"dmy": (third, second, first), "mdy": (third, first, second), "ymd": (first, second, third)}


def _named_fields(figures: list[str], month: str, *, month_first: bool) -> dict[str, tuple[str, ...]]:
    if len(figures) == 1 and len(figures[0]) == 4:
        return dict.fromkeys(ORDERS, (figures[0], month, "1"))
    if len(figures) != 2:
        return {}
    day, year = sorted(figures, key=lambda figure: len(figure) == 4)
    fields: dict[str, tuple[str, ...]] = dict.fromkeys(ORDERS, (year, month, day))
    return fields if len(year) == 4 or month_first else fields | {"ymd": (day, month, year)}


def _days(year: str, month: str, day: str) -> int | None:
    if len(year) not in (2, 4) or len(month) > 2 or len(day) > 2:
        return None
    full_year = int(year) + (0 if len(year) == 4 else 2000 if int(year) < 69 else 1900)
    try:
        return date(full_year, int(month), int(day)).toordinal() - EPOCH if 1700 < full_year < 2300 else None
    except ValueError:
        return None


@dataclass(frozen=True)
class TimeOfDay:
    seconds: int = 0
    suffix: str = ""
    """What follows the time, in capitals: an offset, a zone's abbreviation or the mark of a repeated hour."""


_CLOCK = re.compile(
    r"(?P<before>上午|下午|午前|午後|오전|오후)? ?(?P<hour>\d\d?)(?P<letter>[abx*])?"
    r"(?: ?[:.h时時시] ?(?P<minute>\d\d?)?[分분]?(?:[:.](?P<second>\d\d?(?:[.,]\d+)?))?)?"
    r" ?(?:(?P<half>[ap])\.? ?m\b\.?|uhr\b|hrs?\b|h\b)?"
    r" ?\(?(?P<suffix>(?:utc|gmt)? ?[-+]\d\d?(?::?\d\d)?|[a-z]{1,5}|\*)?\)?(?: ?\[[\w/+-]+\]| utc)?"
)
_COMPACT_CLOCK = re.compile(r"^(\d?\d)(\d\d)(\d\d)?(?=$|z|[-+])")
_AFTERNOON = ("p", "下午", "午後", "오후")


@lru_cache(maxsize=1 << 16)
def parse_clock(text: str) -> TimeOfDay | None:
    """A time of day up to 24:00, such as "7:30 pm", "07h30", "0730" or "02:00:00+01:00"."""
    text = _COMPACT_CLOCK.sub(lambda parts: ":".join(filter(None, parts.groups())), fold(text))
    if not (match := _CLOCK.fullmatch(text)):
        return None
    hour, minute = int(match["hour"]), int(match["minute"] or 0)
    second = round(float((match["second"] or "0").replace(",", ".")))
    if half := match["half"] or match["before"]:
        if hour > 12:
            return None
        hour = hour % 12 + 12 * (half in _AFTERNOON)
    seconds = hour * 3600 + minute * 60 + second
    if minute > 59 or second > 60 or seconds > DAY:
        return None
    return TimeOfDay(seconds, (match["suffix"] or match["letter"] or "").upper().replace(" ", ""))


O_CLOCK = r"(?i:kl|klo|godz|ore|um)\.? ?"
_DASH = r"\s*(?:[-–—~～]|to|bis|à)\s*"


@lru_cache(maxsize=1 << 16)
def parse_clock_range(text: str) -> tuple[TimeOfDay, int] | None:
    """A clock time, or a range such as "23 - 00", with its length in seconds (0 for a single time)."""
    text = re.sub(f"^{O_CLOCK}", "", text)
    single = parse_clock(text)
    for dash in re.finditer(_DASH, text):
        start, end = parse_clock(text[: dash.start()]), parse_clock(text[dash.end() :])
        # Both ends of a range are spelled alike: "10:00-11:00" is one, but "10:00:00-11:00" has an offset.
        if start and end and (not single or text.count(":", 0, dash.start()) == text.count(":", dash.end())):
            return TimeOfDay(start.seconds, start.suffix or end.suffix), (end.seconds - start.seconds) % DAY
    return (single, 0) if single else None


# The same pattern serves Python, for single cells, and Arrow, for columns.
_TIME = (
    r"(?:(?:上午|下午|午前|午後|오전|오후) ?)?\d\d?[ABXabx]?(?::\d|[hH]|时|時|시| ?[AaPp]\.?[Mm]| ?- ?\d\d?$)"
)
_NUMERIC_DATE = r"\d{8}|\d{1,4}[-./]\d\d?[-./]\d{1,4}\.?"
SPLITS = (
    rf"^(?P<date>{_NUMERIC_DATE})(?:(?:[ Tt_:,]+|-| - )(?:{O_CLOCK})?(?P<clock>\d.*))?$",
    r"^(?P<date>\d{8})(?P<clock>\d\d|\d{4}|\d{6})$",
    rf"^(?P<date>.*?\d.*?(?:[ ,T:]|日|일))(?P<clock>{_TIME}.*)$",
    r"^(?P<date>.*\d{4}.*?) (?P<clock>\d\d?\.\d\d(?:\.\d\d)?)$",
    r"^(?P<clock>\d\d?:\d\d(?::\d\d)?(?: ?[AaPp][Mm])?),? (?P<date>.*\d{4}.*)$",
    r"^(?P<date>.*)(?P<clock>)$",
)
FULL_RANGE = r"^(?P<start>.*?\d{4}.*?)(?: (?:-|–|—|to|bis) |~|/)(?P<end>\d{1,4}[-./]\d\d?[-./]\d{2,4}.*)$"


@lru_cache(maxsize=1 << 14)
def is_stamp(text: str) -> bool:
    """Whether a cell holds a date, alone or with a time or a range."""
    if not 6 <= len(text) <= 100:
        return False
    if full := re.match(FULL_RANGE, text):
        return is_stamp(full["start"]) and is_stamp(full["end"])
    match = next(match for pattern in SPLITS if (match := re.match(pattern, text, re.DOTALL)))
    return bool(date_readings(match["date"].rstrip(" ,T:")) and parse_clock_range(match["clock"] or "0:00"))


def parse_formatted(text: str, pattern: str, start: date | None) -> tuple[int, int | None, bool] | None:
    """Parse a stamp by a `strptime` pattern, to its wall seconds, its offset and whether it said 24:00.

    A date with no year is the first such day from `start` on.
    """
    if start and not has_year(pattern):
        first = (start.toordinal() - EPOCH) * DAY
        years = (start.year, start.year + 1)
        tries = (parse_formatted(f"{year} {text}", f"%Y {pattern}", None) for year in years)
        return next((found for found in tries if found and found[0] >= first), None)
    # `strptime` has no hour 24, so each "24" is tried as "00".
    closings = [f"{text[: m.start()]}00{text[m.end() :]}" for m in re.finditer("24", text)]
    for spelling in (text, *closings):
        try:
            moment = datetime.strptime(spelling, pattern)
        except ValueError:
            continue
        wall, closing = round(moment.replace(tzinfo=UTC).timestamp()), spelling != text
        if 1700 < moment.year < 2300 and not (closing and (wall % DAY or "%H" not in pattern)):
            offset = moment.utcoffset()
            return wall + DAY * closing, None if offset is None else int(offset.total_seconds()), closing
    return None


def has_year(pattern: str) -> bool:
    return bool(re.search("%[YyG]", pattern))
