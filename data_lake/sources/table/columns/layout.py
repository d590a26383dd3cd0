"""Decides the role of each column of a time series table, before its rows are read."""

import re
from dataclasses import dataclass, field, replace
from itertools import groupby

import pyarrow as pa
import pyarrow.compute as pc

from data_lake.sources.table.columns.roles import HEIGHT
from data_lake.sources.table.columns.time_columns import find_time_columns, hour_columns
from data_lake.sources.table.columns.value_columns import ValueColumn, choose_columns, describe, is_identifier
from data_lake.sources.table.header import NUMBER, TEXT, cell_type
from data_lake.sources.table.input_table import InputTable
from data_lake.sources.table.parsing import words
from data_lake.sources.table.parsing.cells import as_text, listed
from data_lake.sources.table.times.stamps import TimeColumns
from data_lake.sources.units import BRACKETS, find_unit, parse_unit

_HEIGHT = words.vocabulary("height")
_UNIT = words.Vocabulary(words.UNIT | {"value"})
_ROW_KIND = words.vocabulary("row_kind")
_CURRENCY = words.vocabulary("currency")
_MEASURE = words.vocabulary("measure")


@dataclass(frozen=True)
class ColumnLayout:
    time: TimeColumns
    values: list[ValueColumn]
    site: int | None = None
    height: int | None = None
    hours: dict[int, str] = field(default_factory=dict)
    """Where a row is a day: the columns that are its hours. `values` then has one entry, for them all."""
    currency: str | None = None

    @property
    def value_indices(self) -> list[int]:
        return list(self.hours) or [column.index for column in self.values]

    @property
    def north_indices(self) -> list[int]:
        return [column.north for column in self.values if column.north is not None]

    @property
    def keys(self) -> list[int]:
        return [column for column in (self.site, self.height) if column is not None]


def find_layout(table: InputTable) -> ColumnLayout:
    # An archive's member that lacks these columns is passed over, whatever else is odd about it.
    for name in table.settings.columns or ():
        table.column(name, "columns")
    time = find_time_columns(table)
    hours = (
        hour_columns(table, time.all())
        if time.date and time.clock is None and not table.settings.columns
        else {}
    )
    hours = {} if hours and _several_times_a_day(table, time) else hours
    site = _site_column(table, [*time.all(), *hours])
    height = _height_column(table) if table.settings.kind == "wind" else None
    taken = [column for column in (*time.all(), site, height) if column is not None]
    unit, currency = _constant(table, _UNIT, "units", site), _constant(table, _CURRENCY, "currencies", site)
    if not table.settings.site_column:
        _constant(table, _MEASURE, "quantities", site)
    _refuse_forecast_rows(table, taken)
    if site is not None:
        _check_one_row_each(table, site, taken)
    if hours:
        table.understood.append("a row for each day, with a column for each interval")
        first = next(iter(hours))
        unit = unit or next(
            (part for name in table.names for part in BRACKETS.findall(name) if parse_unit(part)), None
        )
        values = [replace(describe(table, {first: ""}, unit)[0], site=table.settings.kind)]
    else:
        values = describe(table, choose_columns(table, taken), unit)
    values = _at_heights(table, values) if table.settings.kind == "wind" and height is None else values
    _check_sites(table, values, site)
    return ColumnLayout(time, values, site, height, hours, currency)


def _height_column(table: InputTable) -> int | None:
    """Columns called "m" or "10m" hold readings, and not heights."""
    named = (column for column in table.named(_HEIGHT) if words.words(table.names[column]) != {"m"})
    return next((column for column in named if not re.search(r"\d", table.names[column])), None)


def _several_times_a_day(table: InputTable, time: TimeColumns) -> bool:
    stamps = table.sample(time.date[0])
    return (
        len(
            {match[0] for text in stamps if (match := re.search(r"[ T]\d\d?:\d\d|[.,]\d+e0$|^\d{10,}", text))}
        )
        > 1
    )


def _site_column(table: InputTable, taken: list[int]) -> int | None:
    """The column that the setting names, that is headed as sites are, or that tells repeated stamps apart."""
    if table.settings.site_column:
        return table.column(table.settings.site_column, "site_column")
    wanted = [table.column(name, "columns") for name in table.settings.columns or ()]
    free = [column for column in range(len(table.names)) if column not in (*taken, *wanted)]
    named = [c for c in free if _is_about_sites(table, c, taken)]
    # A name is of more use than the number that goes with it.
    named = [c for c in named if not _has_a_name(table, c, named)]
    candidates = named or [
        c
        for c in free
        if (table.types[c] == TEXT and not words.NEVER_A_READING.within(table.names[c]))
        or is_identifier(table, c)
    ]
    if (
        len(wanted) > 1
        and all(len(_distinct_texts(table, column)) == 1 for column in named)
        and not _repeats(table, taken)
    ):
        return None
    if len(named) == 1:
        return named[0]
    if not named and not (candidates and _repeats(table, taken)):
        return None
    varied = [
        column
        for column in candidates
        if column not in table.filters and len(_distinct_texts(table, column)) > 1
    ]
    for column in () if named else varied:
        labels = map(words.without_places, _distinct_texts(table, column))
        if any(words.is_forecast(text) or text.lower() in ("am", "pm") for text in labels):
            raise table.error(
                f'stamps repeat, and differ under "{table.label(column)}", which does not name sites. '
                f"Move AM and PM into the time's own cell, or keep one kind of row with where {table.section}."
            )
    if len(varied) > 1:
        raise table.error(
            f"{table.labels(varied)} could each name the site. Set site_column {table.section}."
        ).asking("site_column", *map(table.label, varied))
    return (
        varied[0] if varied else min(named, key=lambda column: words.fold(table.names[column]), default=None)
    )


def _has_a_name(table: InputTable, column: int, named: list[int]) -> bool:
    own = words.words(table.names[column])
    return "id" in own and any(words.words(table.names[c]) == own - {"id"} | {"name"} for c in named)


def _check_one_row_each(table: InputTable, site: int, taken: list[int]) -> None:
    """Refuse several rows for one site and time that differ in another label, such as a price component."""
    others = [c for c in table.text_columns() if c not in taken and c not in table.filters]
    rows = table.header.sample
    if not others or len(rows) <= 1.2 * len({tuple(row[c] for c in taken) for row in rows}):
        return
    if _repeats(table, taken) and (telling := [c for c in others if not _repeats(table, [*taken, c])]):
        example = (
            f'{{ "{table.label(telling[0])}" = "{min(_distinct_texts(table, telling[0]), default="")}" }}'
        )
        raise table.error(
            f'each "{table.label(site)}" has several rows for one time, which differ under {table.labels(telling)}. '
            f"Set site_column to what names the sites, or keep one kind of row with where = {example}, {table.section}."
        ).asking(
            "where", *({table.label(telling[0]): text} for text in sorted(_distinct_texts(table, telling[0])))
        )


def _is_about_sites(table: InputTable, column: int, taken: list[int]) -> bool:
    name = table.names[column]
    if re.search(r"\d", name) or not table.sample(column):
        return False
    if table.types[column] != NUMBER:
        return words.SITE.names(name) or words.fold(name) in ("name", "id")
    # "meter" may head readings as well as the meters' numbers.
    sample = table.sample(column)
    if not (words.SITE.names(name) and table.types.count(NUMBER) > 1):
        return False
    if not all(text.isdigit() for text in sample if cell_type(text) == NUMBER):
        return bool(words.words(name) & {"site", "station", "name", "id", "code"}) and _repeats(table, taken)
    # Where stamps do not repeat, a site's rows come together.
    runs = len(list(groupby(sample)))
    in_runs = runs == len(set(sample)) and runs * 2 <= max(2, len(sample)) and set(sample) != {"0"}
    return in_runs or _repeats(table, taken)


def _repeats(table: InputTable, taken: list[int]) -> bool:
    """Whether stamps come more than once as a rule, and not only in the autumn's repeated hour."""
    hours = hour_columns(table, []) if len(taken) > 8 else {}
    columns = [column for column in taken if column not in hours]
    if not columns:
        return False
    seen, count = [], 0
    for cells in table.chunks(columns):
        seen.append(
            pc.unique(pc.binary_join_element_wise(*(as_text(cells[column]) for column in columns), "|"))
        )
        count += len(cells)
        if len(cells) > 1.2 * len(seen[-1]):
            return True
    return count > 1.2 * pc.count_distinct(pa.chunked_array(seen, pa.string())).as_py()


def _distinct_texts(table: InputTable, column: int) -> set[str]:
    """A column's different texts, in the rows that hold a number."""
    beside = [c for c, kind in enumerate(table.types) if kind == NUMBER][:1]
    held = {text for cells in table.chunks([column, *beside]) for text in cells.distinct(column)[0]}
    return held - {"", *(row[column] for row in table.header.rows)}


def _constant(table: InputTable, vocabulary: words.Vocabulary, what: str, site: int | None) -> str | None:
    """What a column such as "unit" holds, which must be the same in every row."""
    texts = [c for c in table.text_columns() if c != site]
    unnamed = [c for c in texts if vocabulary is _UNIT and _holds_units(table, c)]
    for column in table.named(vocabulary, texts) + unnamed:
        held = sorted({words.fold(text): text for text in sorted(_distinct_texts(table, column))}.values())
        if vocabulary is _UNIT and not any(map(_unit_in, held)):
            continue
        if len(held) > 1:
            raise table.error(
                f'"{table.label(column)}" holds several {what}: {listed(held)}. '
                f'Set where = {{ "{table.label(column)}" = "{held[0]}" }}, or the like, {table.section}.'
            ).asking("where", *({table.label(column): text} for text in held))
        return next((_unit_in(text) if vocabulary is _UNIT else text for text in held), None)
    return None


def _unit_in(text: str) -> str | None:
    """The unit in a cell such as "kWh" or "Consumption (kWh)"."""
    return next((part for part in (text, *BRACKETS.findall(text)) if parse_unit(part)), None)


def _holds_units(table: InputTable, column: int) -> bool:
    """Whether a column under any header states units of the dataset's kind. One letter may be a flag."""
    units = [_unit_in(text) or "" for text in set(table.sample(column)[:20])]
    return bool(units) and all(len(unit) > 1 and find_unit(unit, table.settings.kind) for unit in units)


def _refuse_forecast_rows(table: InputTable, taken: list[int]) -> None:
    """Rows that a label marks as forecasts are read only if `where` asks for them."""
    for column in table.text_columns():
        if column in taken or column in table.filters:
            continue
        if not (
            words.words(table.names[column]) & _ROW_KIND
            or any(map(words.is_forecast, set(table.sample(column)[:50])))
        ):
            continue
        held, label = sorted(_distinct_texts(table, column)), table.label(column)
        # "Scheduled outage" is a remark on a true reading.
        allowed = (
            words.FORECAST
            | words.MAYBE_FORECAST
            | words.OWN_QUANTITY[table.settings.kind]
            | {"day", "intraday"}
        )
        if forecasts := [
            text for text in held if words.is_forecast(text) and words.words(text) <= allowed - {"scheduled"}
        ]:
            actual = [text for text in held if text not in forecasts]
            raise table.error(
                f'some rows are forecasts: "{label}" holds {listed(held)}. '
                f'Choose the rows to read, as with where = {{ "{label}" = "{(actual or held)[0]}" }}, {table.section}.'
            ).asking("where", {label: actual or held}, examples=not actual)


def _at_heights(table: InputTable, values: list[ValueColumn]) -> list[ValueColumn]:
    wanted = table.settings.height_m
    if wanted is None:
        if unknown := [column.index for column in values if column.height_m is None]:
            raise table.error(
                f"{table.labels(unknown)} does not give its height. Set height_m {table.section}."
            ).asking("height_m", 100, examples=True)
        return values
    for column in () if table.settings.columns else values:
        numbered = re.fullmatch(r"(?i)(?:ws|w?spd|(?:wind[ _]?)?speed|wind)[ _]?([1-9]\d\d?)", column.site)
        if numbered and column.height_m is None and float(numbered[1]) != wanted:
            raise table.error(
                f'"{column.site}" may be the wind at {numbered[1]} m, and not at {wanted:g} m. '
                f"Set columns to those at that height {table.section}."
            )
    # A height that has stayed in a site's name is that site's own, and no choice among several.
    if own := [c for c in values if c.height_m not in (None, wanted) and HEIGHT.search(c.site)]:
        table.repairs.append(
            f"read at the height in the name, and not at {wanted:g} m: {table.labels([c.index for c in own])}"
        )
    if kept := [replace(column, height_m=wanted) for column in values if column.height_m in (None, wanted)]:
        sites = {column.site for column in kept + own}
        if lost := [column.index for column in values if column.site not in sites]:
            table.repairs.append(f"left out, as not at {wanted:g} m: {table.labels(lost)}")
        return kept + own
    heights = ", ".join(f"{height:g}" for height in sorted({column.height_m or 0 for column in values}))
    raise table.error(
        f"there is no wind at {wanted:g} m, only at {heights} m. Change height_m {table.section}."
    )


def _check_sites(table: InputTable, values: list[ValueColumn], site: int | None) -> None:
    seen: dict[tuple[str, float | None], int] = {}
    for column in values:
        other = seen.setdefault((column.site if site is None else "", column.height_m), column.index)
        if other != column.index and site is not None:
            raise table.error(
                f'"{table.label(site)}" names the sites, so only one of {table.labels([c.index for c in values])} '
                f"can hold their readings. Set columns to it {table.section}."
            ).asking("columns", *([table.label(each.index)] for each in values))
        if other != column.index:
            raise table.error(
                f'two columns are both called "{column.site}". Rename one, or set columns {table.section}.'
            )
