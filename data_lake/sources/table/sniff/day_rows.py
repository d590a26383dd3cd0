"""Finds the intervals that run across the header, in a table with a row for each day."""

import re
from collections import defaultdict

from data_lake.sources.table.input_table import InputTable
from data_lake.sources.table.parsing import words
from data_lake.sources.table.parsing.cell_types import EMPTY, NUMBER
from data_lake.sources.table.parsing.dates import parse_clock_range
from data_lake.sources.table.sniff.roles import opposite_flow
from data_lake.sources.table.sniff.value_columns import is_auxiliary
from data_lake.sources.table.times.stamps import TimeColumns
from data_lake.sources.units import BRACKETS, any_unit, find_unit, parse_unit

INTERVALS_A_DAY = (24, 48, 96, 144, 288)
# With the intervals that a clock change adds or takes away.
_WHOLE_DAYS = (*range(23, 27), *range(46, 51), *range(92, 101), 144, 288)
# Words, a number or a time, and more words. pandas adds ".1" to a repeated name, and "DST" marks one.
_LABEL = re.compile(
    r"(\D*)(\d.*?)(?:\.1)?((?:[ _]*(?!dst|bis|c?es?t)[^\W\d_]{2,}(?<![ap]m))*)\.?", re.IGNORECASE
)
_QUARTER = re.compile(r"H(\d\d?)Q([1-4])", re.IGNORECASE)
_ABOUT_INTERVALS = (
    words.HOUR | words.TIME | words.PERIOD | words.QUALIFIERS | words.vocabulary("interval_label")
)


def hour_columns(table: InputTable, time: TimeColumns) -> tuple[dict[int, str], str | None]:
    """Each interval's column with its number or time of day, and any unit that their headers give."""
    settings = table.settings
    if settings.interval_minutes == 1440 or not is_daily(table, time):
        return {}, None
    free = [c for c in table.of_type(NUMBER, EMPTY) if c not in time.all()]
    groups = {about: run for about, run in _groups(table, free).items() if _are_intervals(table, about, run)}
    if settings.columns:
        free = table.given("columns")
        _refuse_part_of_day(table, free, list(groups.values()))
        groups = {about: labels for about, labels in groups.items() if set(labels) == set(free)}
    if len(groups) > 1:
        raise table.error(
            f"the header has {len(groups)} runs of intervals, from {table.labels([min(g) for g in groups.values()])}. "
            f"Set columns to all those of one run {table.section}."
        ).asking("columns", *([*map(table.label, labels)] for labels in groups.values()))
    for about, labels in groups.items():
        unit = find_unit(about, settings.kind)
        in_brackets = (part for name in table.names for part in BRACKETS.findall(name) if parse_unit(part))
        return labels, unit.label if unit else next(in_brackets, None)
    return _by_position(table, free), None


def is_daily(table: InputTable, time: TimeColumns) -> bool:
    if not time.date or time.clock is not None:
        return False
    matches = (re.search(r"[ T]\d\d?:\d\d|[.,]\d+e0$|^\d{10,}", text) for text in table.sample(time.date[0]))
    return len({match[0] for match in matches if match}) <= 1


def _groups(table: InputTable, columns: list[int]) -> dict[str, dict[int, str]]:
    """The numbers or times in the headers, grouped by the words and the unit around them."""
    groups: dict[str, dict[int, str]] = defaultdict(dict)
    for column in columns:
        name = table.names[column]
        match = _LABEL.fullmatch(_QUARTER.sub(_quarter_of_day, BRACKETS.sub("", name).strip()))
        if match and (match[2].isdigit() or parse_clock_range(match[2])):
            about = re.findall(r"[^\s_.-]+", f"{match[1]} {match[3]}")
            about += filter(parse_unit, BRACKETS.findall(name))
            groups[" ".join(about)][column] = match[2]
    return groups


def _quarter_of_day(match: re.Match[str]) -> str:
    return str(4 * (int(match[1]) - 1) + int(match[2]))


def _are_intervals(table: InputTable, about: str, labels: dict[int, str]) -> bool:
    """Daily readings at 24 sites called "meter 1" to "meter 24" are not hours, and nor are their statuses."""
    kind, unit = table.kind, any_unit(about)
    if (unit and not unit.measures(kind)) or words.STATUS.within(about) or opposite_flow(about, kind):
        return False
    if len(labels) > 1 and any(":" in label for label in labels.values()):
        return True
    numbers = sorted(int(label) for label in labels.values() if label.isdigit())
    in_run = not numbers or numbers[0] <= 1 or numbers[-1] in (2300, 2330, 2345, 2400)
    if len(labels) not in _WHOLE_DAYS or not in_run:
        return False
    has_site_column = any(not re.search(r"\d", table.names[column]) for column in table.named(words.SITE))
    known = _ABOUT_INTERVALS | words.OWN_QUANTITY[kind] | words.vocabulary("value")
    is_letter = kind == "load" and len(about) == 1 and len(labels) > 26
    return bool(unit) or has_site_column or is_letter or words.words(about) <= known


def _refuse_part_of_day(table: InputTable, chosen: list[int], groups: list[dict[int, str]]) -> None:
    is_energy = table.kind in ("load", "generation") and not table.settings.interval_minutes
    if is_energy and any(set(chosen) < set(labels) for labels in groups):
        raise table.error(
            f"{table.labels(chosen)} is only part of each day, whose intervals run across the header. "
            f"Remove columns {table.section}."
        )


def _by_position(table: InputTable, columns: list[int]) -> dict[int, str]:
    """Whatever their headers, the columns are the day's intervals if `interval_minutes` says so."""
    totals = table.named(words.TOTAL)
    columns = [c for c in columns if (table.sample(c) or table.names[c]) and c not in totals]
    count = 1440 / (table.settings.interval_minutes or 1)
    if count not in INTERVALS_A_DAY or len(columns) < count:
        return {}
    if len(columns) > count:
        columns = [column for column in columns if not is_auxiliary(table, column)]
    if len(columns) not in (count, count * 25 / 24):
        raise table.error(
            f"a day has {count:g} such intervals, but {len(columns)} columns hold numbers. "
            f"Set columns to the day's intervals, in order, {table.section}."
        )
    return {column: str(number) for number, column in enumerate(columns, 1)}
