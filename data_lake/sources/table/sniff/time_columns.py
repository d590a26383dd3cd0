"""Finds the time columns, and the zone and stamp position that their headers state."""

import datetime
import re
from collections import defaultdict
from dataclasses import replace
from itertools import pairwise

from data_lake.sources.errors import NoReadings, ReadError
from data_lake.sources.table.input_table import InputTable
from data_lake.sources.table.parsing import words
from data_lake.sources.table.parsing.cell_types import CLOCK, EMPTY, NUMBER, STAMP, TEXT
from data_lake.sources.table.parsing.dates import is_stamp
from data_lake.sources.table.parsing.numbers import is_number
from data_lake.sources.table.sniff.time_settings import given_time_columns
from data_lake.sources.table.times.date_order import ORDER_NAMES, find_order
from data_lake.sources.table.times.stamps import TimeColumns
from data_lake.sources.table.times.zones import suffix_offset, zone_in
from data_lake.sources.units import BRACKETS

_NOT_OF_THE_READING = words.vocabulary("publication")
_CALENDAR = ((words.YEAR, 2299), (words.MONTH, 12), (words.DAY, 31))
_HOUR_OR_TIME = words.Vocabulary(words.HOUR | words.TIME | words.PERIOD)
# Any time but midnight, which spreadsheets append to plain dates.
_TIME_OF_DAY = re.compile(
    r"(?<![:+\d-])(?!0?0:00|12:00(?::00)? ?[aA])\d\d?[ABab]?[:h]\d|^\d{8}T?(?!0+$)\d+$"
    r"|\d{4} +\d\d?(?:$|\.\d| ?-| ?[AaPp][Mm])|-\d\d[T ](?!00)\d\d|[1-9]0?[时時시]"
)
# "Period ending 31 March" and "End of period: 2024-03-31" date the report, and not its stamps.
_NO_DATE = r"\b(?![^\w|]*(?:\| )?(?:\w+ )?\d)"
_DECLARES_ZONE = re.compile(r"time.?zone|zeitzone|times? (are )?in", re.IGNORECASE)
_INTERVAL = r"(?:the |each |an? )?(?:\w+ing |time )?(?:hour|interval|period|time ?step)"
_SAID_IN_TITLES = {
    # Campbell's loggers stamp a record when they store it.
    "end": rf"\b(?:(?:hour|interval|period)[ -]end(?:ing|ed)?|end[ -]of[ -]{_INTERVAL}){_NO_DATE}|^TOA5\b",
    "middle": rf"\b(?:middle|cent(?:er|re)) of {_INTERVAL}{_NO_DATE}",
    "start": rf"\b(?:(?:hour|interval|period)[ -]beginning|(?:start|beginning) of {_INTERVAL}){_NO_DATE}",
}


def find_time_columns(table: InputTable) -> TimeColumns:
    found = given_time_columns(table)
    if found and (found.clock is not None or not found.date or re.search("%[HI]", found.format or "")):
        return found
    if not found:
        date, end = _date_columns(table)
        found = TimeColumns(date, end=end)
    if table.settings.start and not found.start:
        if not found.date:
            return _without_year(table)
        raise table.error(
            f"the table has its own dates, and start is for one that has none. Remove start {table.section}."
        )
    if not found.date:
        raise _no_dates(table)
    return _with_other_columns(table, found)


def _with_other_columns(table: InputTable, found: TimeColumns) -> TimeColumns:
    taken = {*found.date, found.end, *table.given("site_column"), *table.given("columns")}
    free = [column for column in table.columns if column not in taken]
    found = replace(found, flag=_flag_column(table, free))
    if len(found.date) == 1 and not found.format and _has_times_of_day(table, found.date[0]):
        return found
    return _with_time_of_day(table, found, free)


def _without_year(table: InputTable) -> TimeColumns:
    """Use columns of the month and the day if there are both; otherwise the rows follow each other."""
    month, day = (_calendar_columns(table, *part) for part in _CALENDAR[1:])
    if not (month and day and all(text.isdigit() for text in table.sample(month[0])[:1])):
        return TimeColumns((), start=table.settings.start)
    found = TimeColumns((month[0], day[0]), format="%m %d", start=table.settings.start)
    return _with_other_columns(table, found)


def _calendar_columns(table: InputTable, vocabulary: words.Vocabulary, most: int) -> list[int]:
    """A short header such as "DD" names a part of the date only if its values could be one."""
    named = table.named(vocabulary)
    return [c for c in named if len(table.names[c]) > 2 or all(1 <= n <= most for n in _numbers(table, c))]


def _numbers(table: InputTable, column: int) -> list[float]:
    texts = (re.fullmatch(r"(-?\d+(?:[.,]\d+)?)(?:e0)?", text) for text in table.sample(column))
    return [float(match[1].replace(",", ".")) for match in texts if match]


def _date_columns(table: InputTable) -> tuple[tuple[int, ...], int | None]:
    """The date or stamp, and the stamp that ends the same interval."""
    stamps = [c for c in table.of_type(STAMP) if not _NOT_OF_THE_READING.within(table.names[c])]
    for chosen in table.given("time_column"):
        if table.types[chosen] in (STAMP, TEXT, EMPTY) or _holds_serials(table, chosen):
            return (chosen,), _end_of(table, chosen, stamps)
    # Beside true stamps, 45000 under "Data Centre" is a reading.
    about_time = words.TIME.names if stamps else words.TIME.within
    serials = [c for c, name in enumerate(table.names) if about_time(name) and _holds_serials(table, c)]
    stamps += [column for column in serials if not stamps or len(table.names[column]) > 2]
    if stamps:
        chosen = _best_stamp(table, stamps)
        return (chosen,), _end_of(table, chosen, stamps)
    year, month, day = (_calendar_columns(table, *part) for part in _CALENDAR)
    if year and month:
        return (year[0], month[0], *day[:1]), None
    return (), None


def _no_dates(table: InputTable) -> ReadError:
    if not table.header.sample:
        return table.no_rows()
    if sum(map(is_stamp, table.names)) > 1:
        return table.error(
            "the stamps run across the header. Transpose the table, so that each stamp has a row."
        )
    lists_days = any(words.words(name) & {"doy", "julian", "jday"} for name in table.names)
    if table.named(words.YEAR) and not (lists_days or table.named(words.DAY)):
        return table.error(
            f'the table gives years but no dates. For yearly figures, set kind = "history" {table.section}.',
            NoReadings,
        ).asking("kind", "history")
    error = table.error(
        f"no column holds dates that Wattlake can read; the columns are {table.labels()}. If some do, set "
        f"time_column and time_format {table.section}. If the rows have no dates or no year, set start to their "
        "first day. If these are not the column names, set header_row.",
        NoReadings,
    )
    last = table.header.sample[-1].cells[:-1][:2]
    has_years = any(re.match(r"\D*(19|20)\d\d|.*\D(19|20)\d\d\b", text) for text in last)
    return error if has_years else error.asking("start", datetime.date(2019, 1, 1), examples=True)


def _holds_serials(table: InputTable, column: int) -> bool:
    pattern = r"[2-7]\d{4}([.,]\d+(e0)?)?|\d{9,10}(\.0)?|\d{12,13}"
    sample = table.sample(column)[:5]
    return table.types[column] == NUMBER and all(re.fullmatch(pattern, text) for text in sample)


def _best_stamp(table: InputTable, stamps: list[int]) -> int:
    """Choose among stamp columns: prefer a time of day, then a stated zone, then a start to an end."""

    def rank(column: int) -> tuple[bool, ...]:
        name, first = table.names[column], "".join(table.sample(column)[:1])
        in_utc = zone_in(name) == "UTC" or first.endswith("Z")
        zoned = in_utc or bool(zone_in(name) or re.search(r":\d\d ?[-+]\d\d:?\d\d$", first))
        worded = not first.isdigit() or words.TIME.within(name)
        return worded, _has_times_of_day(table, column), zoned, not words.END.within(name), in_utc

    best = [column for column in stamps if rank(column) == max(map(rank, stamps))]
    if len({tuple(table.sample(column)) for column in best}) > 1:
        raise table.choose("time_column", best, "all hold stamps")
    return best[0]


def _end_of(table: InputTable, start: int, candidates: list[int]) -> int | None:
    def rest(column: int) -> frozenset[str]:
        return words.words(table.names[column]) - words.START - words.END

    ends = [c for c in table.mentioning(words.END, candidates) if c != start and rest(c) == rest(start)]
    return ends[0] if len(ends) == 1 and not words.END.within(table.names[start]) else None


def _has_times_of_day(table: InputTable, column: int) -> bool:
    if table.types[column] == NUMBER:
        return any(re.search(r"[.,]\d*[1-9]|\d{9}", text) for text in table.sample(column))
    return any(_TIME_OF_DAY.search(text) for text in table.sample(column))


def _with_time_of_day(table: InputTable, found: TimeColumns, free: list[int]) -> TimeColumns:
    free = [column for column in free if table.types[column] != STAMP and table.sample(column)]
    candidates = free
    # "Hour 7" heads the readings of one hour, and not the hours.
    free = [c for c in free if not re.search(r"^\D{0,9}(?<![+-])\d", BRACKETS.sub("", table.names[c]))]
    free = [column for column in free if _may_count_the_day(table, column, found.date)]
    clocks = [column for column in free if table.types[column] == CLOCK and column != found.flag]
    hours, periods = table.named(words.HOUR, free), table.named(words.PERIOD, free)
    numbered = hours or periods or table.named(_HOUR_OR_TIME, free)
    numbered = numbered or [c for c in free if words.fold(table.names[c]) in ("he", "hb", "時刻コード")]
    for chosen in set(table.given("time_column")) & set(candidates):
        clocks, numbered = ([chosen], []) if chosen in clocks else ([], [chosen])
    if clocks:
        ends = table.mentioning(words.END, clocks)
        start, *others = sorted(clocks, key=lambda c: (c in ends, words.fold(table.names[c])))
        if others and others[-1] not in ends:
            raise table.choose("time_column", clocks, "all hold times")
        return replace(found, clock=start, end_clock=others[-1] if others else None)
    if not numbered:
        return found
    if minutes := _minute_columns(table, candidates, numbered[0]):
        return replace(found, clock=numbered[0], minute=minutes[0])
    if hours and periods and hours[0] != periods[0]:
        if all(text.isdigit() and int(text) <= 12 for text in table.sample(periods[0])):
            return replace(found, clock=hours[0], part=periods[0])
        return replace(found, clock=periods[0])
    return replace(found, clock=numbered[0])


def _may_count_the_day(table: InputTable, column: int, date: tuple[int, ...]) -> bool:
    """Whether a column's values bear out a header such as "H" or "SP", which may as well head readings."""
    name, rows = table.names[column], table.header.sample
    if table.types[column] != NUMBER or (words.TIME.within(name) and len(name) > 2):
        return True
    if not (_HOUR_OR_TIME.names(name) or words.fold(name) in ("he", "hb", "時刻コード")):
        return False
    days = defaultdict(set)
    for row in rows:
        if is_number(row[column]):
            days[tuple(row[c] for c in date)].add(row[column])
    if len(name) > 3 or not name.isascii():
        return not (len(days) == len(rows) > 2 and any(number % 1 for number in _numbers(table, column)))
    # Hours come back each day, and readings do not.
    fullest, every = max(map(len, days.values()), default=0), set().union(*days.values())
    is_hours = len(days) <= 2 and all(0 <= number <= 2400 for number in _numbers(table, column))
    return is_hours or (fullest > 1 and fullest >= 0.9 * len(every))


def _minute_columns(table: InputTable, free: list[int], hour: int) -> list[int]:
    """Under "Min" or "mm", values must be minutes in even steps, and not minima or millimetres."""
    named = table.named(words.MINUTE, free)
    named += [c for c in free if c == hour + 1 and table.names[c].lower() == "mm"]

    def counts_minutes(column: int) -> bool:
        held = sorted(set(_numbers(table, column)))
        steps = {later - earlier for earlier, later in pairwise(held)} or {60}
        is_short = len(set(table.sample(hour))) <= 2
        fills_hours = len(steps) == 1 and len(held) * min(steps) == 60
        is_even = fills_hours or is_short or all(number % 5 == 0 for number in held)
        return is_even and all(number in range(61) for number in held)

    return [column for column in named if len(table.names[column]) > 3 or counts_minutes(column)]


def _flag_column(table: InputTable, free: list[int]) -> int | None:
    for column in free:
        name, sample = table.names[column], table.sample(column)[:20]
        about_zones = re.search(r"time.?zone|^tz|offset|zeitzone", name, re.IGNORECASE)
        offsets = (suffix_offset(text.upper(), table.settings.timezone) for text in sample)
        gives_offsets = about_zones and sample and None not in offsets
        # "Fold Farm" has readings, where a flag has two values.
        is_flag = table.types[column] != NUMBER or all(re.fullmatch(r"-?[012](\.0+)?", t) for t in sample)
        if gives_offsets or (words.REPEAT_FLAG.within(words.without_places(name)) and is_flag):
            return column
    return None


def header_zone(table: InputTable, found: TimeColumns) -> str | None:
    """The zone that the time columns' headers name; or, with no setting, one that a title row declares."""
    named = (zone_in(table.names[column]) for column in (*found.date, found.clock) if column is not None)
    titles = (" ".join(row.cells) for row in table.header.titles if not table.settings.timezone)
    declared = (zone_in(text) for text in titles if _DECLARES_ZONE.search(text))
    return next(filter(None, (*named, *declared)), None)


def stamp_position(table: InputTable, found: TimeColumns) -> str | None:
    """Whether stamps mark the "start", "middle" or "end", by the settings, the header or a title."""
    if table.settings.stamps:
        return table.settings.stamps
    names = [table.names[column] for column in (*found.date, found.clock) if column is not None]
    starts, ends = (any(map(vocabulary.within, names)) for vocabulary in (words.START, words.END))
    if starts != ends:
        return "end" if ends else "start"
    titles = " | ".join(cell for row in table.header.titles for cell in row.cells)
    said = [point for point, pattern in _SAID_IN_TITLES.items() if re.search(pattern, titles, re.I)]
    return said[0] if len(said) == 1 else None


def date_order(table: InputTable, date: int) -> str:
    given = table.settings.date_order
    found = given or find_order(table.chunks([date]), date, table.section, table.names[date])
    table.understood.append(f"dates are {ORDER_NAMES[found]}")
    return found
