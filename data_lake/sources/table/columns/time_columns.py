"""Finds the time columns, and the zone and stamp position that their headers state."""

import re
from dataclasses import replace

from data_lake.sources.table.header import CLOCK, EMPTY, NUMBER, STAMP, TEXT
from data_lake.sources.table.input_table import InputTable
from data_lake.sources.table.parsing import words
from data_lake.sources.table.parsing.dates import is_stamp, parse_clock_range
from data_lake.sources.table.times.stamps import TimeColumns
from data_lake.sources.table.times.zones import suffix_offset, zone_in
from data_lake.sources.units import BRACKETS

_NOT_OF_THE_READING = words.Vocabulary(
    "created update updated modified published publish publication issued issue retrieved exported run "
    "lastchanged changed"
)
_HOUR_OR_TIME = words.Vocabulary(" ".join(words.HOUR | words.TIME | words.PERIOD))
# Any time but midnight, which spreadsheets append to plain dates.
_TIME_OF_DAY = re.compile(
    r"(?<![:+\d-])(?!0?0:00|12:00(?::00)? ?[aA])\d\d?[ABab]?[:h]\d|^\d{8}T?(?!0+$)\d+$"
    r"|\d{4} +\d\d?(?:$|\.\d| ?-| ?[AaPp][Mm])|-\d\d[T ](?!00)\d\d|[1-9]0?[时時시]"
)
_HOUR_HEADER = re.compile(r"(?:(?:h|he|hr|hour|sp|p|[^\W\d]{4,8})[ _.-]?)?(\d.{0,18})", re.IGNORECASE)


def find_time_columns(table: InputTable) -> TimeColumns:
    date, end = _date_columns(table)
    site = table.settings.site_column and table.column(table.settings.site_column, "site_column")
    free = [column for column in range(len(table.names)) if column not in (*date, end, site)]
    found = TimeColumns(date, end=end, flag=_flag_column(table, free))
    if len(date) == 1 and _has_times_of_day(table, date[0]):
        return found
    return _with_time_of_day(table, found, free)


def _date_columns(table: InputTable) -> tuple[tuple[int, ...], int | None]:
    """The date or stamp, and the stamp that ends the same interval."""
    stamps = [
        c
        for c, kind in enumerate(table.types)
        if kind == STAMP and not _NOT_OF_THE_READING.within(table.names[c])
    ]
    if table.settings.time_column:
        chosen = table.column(table.settings.time_column, "time_column")
        if table.types[chosen] in (STAMP, TEXT, EMPTY) or _holds_serials(table, chosen):
            return (chosen,), _end_of(table, chosen, stamps)
    # Beside true stamps, 45000 under "Data Centre" is a reading.
    about_time = words.TIME.names if stamps else words.TIME.within
    stamps += [c for c, name in enumerate(table.names) if about_time(name) and _holds_serials(table, c)]
    if stamps:
        chosen = _best_stamp(table, stamps)
        return (chosen,), _end_of(table, chosen, stamps)
    year, month, day = (table.named(vocabulary) for vocabulary in (words.YEAR, words.MONTH, words.DAY))
    if year and month:
        return (year[0], month[0], *day[:1]), None
    raise table.error(_why_no_dates(table))


def _why_no_dates(table: InputTable) -> str:
    if not table.header.sample:
        return "the table has no rows of data. Download or save it again."
    if sum(map(is_stamp, table.names)) > 1:
        return "the stamps run across the header. Transpose the table, so that each stamp has a row."
    if table.named(words.YEAR):
        return (
            f'the table gives years but no dates. For yearly figures, set kind = "history" {table.section}.'
        )
    return (
        f"no column holds dates with a year; the columns are {table.labels()}. "
        f"Give each row its date, or set time_column {table.section}."
    )


def _holds_serials(table: InputTable, column: int) -> bool:
    pattern = r"[2-7]\d{4}([.,]\d+(e0)?)?|\d{9,10}(\.0)?|\d{12,13}"
    sample = table.sample(column)[:5]
    return table.types[column] == NUMBER and all(re.fullmatch(pattern, text) for text in sample)


def _best_stamp(table: InputTable, stamps: list[int]) -> int:
    """Of several: one with a time of day, then one that gives its zone, then a start before an end."""

    def rank(column: int) -> tuple[bool, ...]:
        name, first = table.names[column], "".join(table.sample(column)[:1])
        in_utc = zone_in(name) == "UTC" or first.endswith("Z")
        zoned = in_utc or bool(zone_in(name) or re.search(r":\d\d ?[-+]\d\d:?\d\d$", first))
        worded = not first.isdigit() or words.TIME.within(name)
        return worded, _has_times_of_day(table, column), zoned, not words.END.within(name), in_utc

    best = [column for column in stamps if rank(column) == max(map(rank, stamps))]
    if len({tuple(table.sample(column)) for column in best}) > 1:
        raise table.error(
            f"{table.labels(best)} all hold stamps. Set time_column to one of them {table.section}."
        )
    return best[0]


def _end_of(table: InputTable, start: int, candidates: list[int]) -> int | None:
    def rest(column: int) -> frozenset[str]:
        return words.words(table.names[column]) - words.START - words.END

    ends = [
        c for c in candidates if c != start and words.END.within(table.names[c]) and rest(c) == rest(start)
    ]
    return ends[0] if len(ends) == 1 and not words.END.within(table.names[start]) else None


def _has_times_of_day(table: InputTable, column: int) -> bool:
    if table.types[column] == NUMBER:
        return any(re.search(r"[.,]\d*[1-9]|\d{9}", text) for text in table.sample(column))
    return any(_TIME_OF_DAY.search(text) for text in table.sample(column))


def _with_time_of_day(table: InputTable, found: TimeColumns, free: list[int]) -> TimeColumns:
    free = [column for column in free if table.types[column] != STAMP and table.sample(column)]
    # "Hour 7" heads the readings of one hour, and not the hours.
    free = [
        column
        for column in free
        if not re.search(r"^\D{0,9}(?<![+-])\d", BRACKETS.sub("", table.names[column]))
    ]
    free = [column for column in free if not _holds_daily_readings(table, column, found.date)]
    clocks = [column for column in free if table.types[column] == CLOCK and column != found.flag]
    hours, periods = table.named(words.HOUR, free), table.named(words.PERIOD, free)
    numbered = hours or periods or table.named(_HOUR_OR_TIME, free)
    numbered = numbered or [c for c in free if words.fold(table.names[c]) in ("he", "hb", "時刻コード")]
    if (
        table.settings.time_column
        and (chosen := table.column(table.settings.time_column, "time_column")) in free
    ):
        clocks, numbered = ([chosen], []) if chosen in clocks else ([], [chosen])
    if clocks:
        start, *others = sorted(
            clocks, key=lambda c: (words.END.within(table.names[c]), words.fold(table.names[c]))
        )
        if others and not words.END.within(table.names[others[-1]]):
            raise table.error(
                f"{table.labels(clocks)} all hold times. Set time_column to one of them {table.section}."
            )
        return replace(found, clock=start, end_clock=others[-1] if others else None)
    if not numbered:
        return found
    if minutes := table.named(words.MINUTE, free):
        return replace(found, clock=numbered[0], minute=minutes[0])
    if hours and periods and hours[0] != periods[0]:
        if all(text.isdigit() and int(text) <= 12 for text in table.sample(periods[0])):
            return replace(found, clock=hours[0], part=periods[0])
        return replace(found, clock=periods[0])
    return replace(found, clock=numbered[0])


def _holds_daily_readings(table: InputTable, column: int, date: tuple[int, ...]) -> bool:
    """With a row for each day, fractions under "H" or "SP" are a site's readings, and not hours or periods."""
    if table.types[column] != NUMBER or words.TIME.within(table.names[column]):
        return False
    rows = table.header.sample
    once_a_day = len({tuple(row[c] for c in date) for row in rows}) == len(rows) > 2
    return once_a_day and any(re.search(r"[.,]\d*[1-9]", text) for text in table.sample(column))


def _flag_column(table: InputTable, free: list[int]) -> int | None:
    for column in free:
        name, sample = table.names[column], table.sample(column)[:20]
        about_zones = re.search(r"time.?zone|^tz|offset|zeitzone", name, re.IGNORECASE)
        gives_offsets = sample and all(
            suffix_offset(text.upper(), table.settings.timezone) is not None for text in sample
        )
        # "Fold Farm" has readings, where a flag has two values.
        is_flag = table.types[column] != NUMBER or all(re.fullmatch(r"-?[012](\.0+)?", t) for t in sample)
        if (words.REPEAT_FLAG.within(words.without_places(name)) and is_flag) or (
            about_zones and gives_offsets
        ):
            return column
    return None


def hour_columns(table: InputTable, taken: list[int]) -> dict[int, str]:
    """In a table with a row for each day, the columns that are its hours, each with its hour's label."""
    labels = {}
    for column, name in enumerate(table.names):
        match = _HOUR_HEADER.fullmatch(re.sub(r"\s*[(\[].*[)\]]$|(?<=^\d)\.1$|(?<=^\d\d)\.1$", "", name))
        if column not in taken and match and (match[1].isdigit() or parse_clock_range(match[1])):
            labels[column] = match[1]
    timed = any(":" in label for label in labels.values())
    whole_day = len(labels) in (*range(23, 27), *range(46, 51), *range(92, 101), 144, 288)
    return labels if (whole_day and not _are_sites(table, labels)) or (timed and len(labels) > 1) else {}


def _are_sites(table: InputTable, labels: dict[int, str]) -> bool:
    """Daily readings at 24 sites called "meter 1" to "meter 24" are not hours."""
    prefixes = {re.sub(r"[\W\d_].*", "", table.names[column]) for column in labels} - {""}
    numbers = sorted(int(label) for label in labels.values() if label.isdigit())
    in_run = not numbers or numbers[0] <= 1 or numbers[-1] in (2300, 2330, 2345, 2400)
    return not in_run or any(not _HOUR_OR_TIME.names(p) and p.lower() not in ("he", "p") for p in prefixes)


def header_zone(table: InputTable, found: TimeColumns) -> str | None:
    """The zone that the time columns' headers name; or, with no setting, one that a title row declares."""
    named = (zone_in(table.names[column]) for column in (*found.date, found.clock) if column is not None)
    titles = (" ".join(row.cells) for row in table.header.titles if not table.settings.timezone)
    declared = (
        zone_in(text) for text in titles if re.search(r"time.?zone|zeitzone|times? (are )?in", text, re.I)
    )
    return next(filter(None, (*named, *declared)), None)


def header_says_end(table: InputTable, found: TimeColumns) -> bool | None:
    names = [table.names[column] for column in (*found.date, found.clock) if column is not None]
    starts, ends = (any(map(vocabulary.within, names)) for vocabulary in (words.START, words.END))
    return ends if starts != ends else _title_says_end(table)


def _title_says_end(table: InputTable) -> bool | None:
    titles = " ".join(cell for row in table.header.titles for cell in row.cells)
    # "Period ending 31 March" dates the report, and not its stamps.
    said = r"\b(?:hour|interval|period)[ -]ending\b(?!\W*(?:\w+ )?\d)|\bend of (?:the |each )?(?:hour|interval)\b"
    return True if re.search(said, titles, re.IGNORECASE) else None
