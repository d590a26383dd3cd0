"""The columns that describe each row: its site, its unit, its kind and its status."""

import re
from functools import partial
from itertools import filterfalse, groupby

import pyarrow as pa
import pyarrow.compute as pc

from data_lake.sources.table.input_table import InputTable
from data_lake.sources.table.parsing import words
from data_lake.sources.table.parsing.cell_types import NUMBER, STAMP, TEXT, cell_type
from data_lake.sources.table.parsing.cells import as_text, listed
from data_lake.sources.table.parsing.numbers import is_missing
from data_lake.sources.table.sniff.roles import is_other
from data_lake.sources.table.sniff.value_columns import is_identifier
from data_lake.sources.table.spec import Status
from data_lake.sources.units import find_unit, unit_within

_UNIT = words.Vocabulary(words.UNIT | {"value"})
_ROW_KIND = words.vocabulary("row_kind")
_ABOUT_FORECASTS = words.FORECAST | words.MAYBE_FORECAST | {"day", "intraday"}
_STATUS_JOINED = re.compile("status|read.?type|^(is.?)?(invalid|missing)$")
_STATUS_VALUES = words.vocabulary("status_value")


def site_column(table: InputTable, taken: list[int], hours: list[int]) -> int | None:
    """The column that the setting names, that is headed as sites are, or that tells repeated stamps apart."""
    if given := table.given("site_column"):
        return given[0]
    wanted = table.given("columns")
    free = [column for column in table.columns if column not in (*taken, *hours, *wanted)]
    named = [c for c in free if _is_about_sites(table, c, taken)]
    # A name is of more use than the number that goes with it.
    named = [c for c in named if not _has_a_name(table, c, named)]
    candidates = named or [c for c in free if _may_name_sites(table, c)]
    if len(wanted) > 1 and all(len(table.held(c)) == 1 for c in named) and not _repeats(table, taken):
        return None
    if len(named) == 1:
        _refuse_other_flows(table, named[0], among_sites=True)
        return named[0]
    if not named and not (candidates and _repeats(table, taken)):
        return None
    varied = [column for column in candidates if len(table.held(column)) > 1]
    varied = [column for column in varied if column not in table.filters] or varied
    for column in () if named else varied:
        labels = map(words.without_places, table.held(column))
        if any(words.is_forecast(text) or text.lower() in ("am", "pm") for text in labels):
            raise table.error(
                f'stamps repeat, and differ under "{table.label(column)}", which does not name sites. '
                f"Move AM and PM into the time's own cell, or keep one kind of row with where {table.section}."
            )
        _refuse_other_flows(table, column)
    if len(varied) > 1:
        raise table.choose("site_column", varied, "could each name the site")
    return varied[0] if varied else min(named, key=lambda c: words.fold(table.names[c]), default=None)


def _may_name_sites(table: InputTable, column: int) -> bool:
    is_remark = words.NEVER_A_READING.within(table.names[column]) or _is_status(table, column)
    return (table.types[column] == TEXT and not is_remark) or is_identifier(table, column)


def _refuse_other_flows(table: InputTable, column: int, *, among_sites: bool = False) -> None:
    """Rows labelled "Import" and "Export" are not two sites."""
    kind = table.kind
    others = partial(is_other, kind=kind, among_sites=among_sites)
    if column in table.filters or not any(map(others, set(table.sample(column)))):
        return
    held = sorted(table.held(column))
    if own := list(filterfalse(others, held)):
        fault = f'"{table.label(column)}" holds {listed(held)}, which are not all {kind} readings'
        raise table.choose_rows(fault, column, [own])


def _has_a_name(table: InputTable, column: int, named: list[int]) -> bool:
    own = words.words(table.names[column])
    return "id" in own and any(words.words(table.names[c]) == own - {"id"} | {"name"} for c in named)


def check_one_row_each(table: InputTable, site: int | None, taken: list[int]) -> None:
    """Refuse several rows for one site and time that differ in another label, such as a price component."""
    others = [c for c in table.of_type(TEXT) if c not in taken and c not in table.filters]
    rows = table.header.sample
    if not others or len(rows) <= 1.2 * len({tuple(row[c] for c in taken) for row in rows}):
        return
    if _repeats(table, taken) and (telling := [c for c in others if not _repeats(table, [*taken, c])]):
        whose = "the table" if site is None else f'each "{table.label(site)}"'
        fault = f"{whose} has several rows for one time, which differ under {table.labels(telling)}"
        series = _series_in(table, telling[0], taken)
        raise table.choose_rows(f"{fault}; if that names the sites, set site_column", telling[0], series)


def _series_in(table: InputTable, column: int, taken: list[int]) -> list[str | list[str]]:
    """The labels that make one series: alone or, as a meter's day and night registers do, by taking turns."""
    held = sorted(table.held(column))
    own = [text for text in held if not is_other(text, table.kind)] or held
    for group in (own, [text for text in own if text.split()[0] == own[0].split()[0]]):
        filters = (table.settings.where or {}) | {table.label(column): tuple(group)}
        if len(group) > 1 and not _repeats(table.where(filters), taken):
            return [group, *(text for text in own if text not in group)]
    return list(own)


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


def _repeats(table: InputTable, columns: list[int]) -> bool:
    """Whether stamps come more than once as a rule, and not only in the autumn's repeated hour."""
    if not columns:
        return False
    seen, count = [], 0
    for cells in table.chunks(columns):
        keys = pc.binary_join_element_wise(*(as_text(cells[column]) for column in columns), "|")
        seen.append(pc.unique(keys))
        count += len(cells)
        if len(cells) > 1.2 * len(seen[-1]):
            return True
    return count > 1.2 * pc.count_distinct(pa.chunked_array(seen, pa.string())).as_py()


def constant(table: InputTable, name: str, what: str, site: int | None) -> str | None:
    """What the column that a vocabulary names holds, which must be the same in every row."""
    texts = [column for column in table.of_type(TEXT) if column != site]
    for column in table.named(words.vocabulary(name), texts):
        return next(iter(_only_value(table, column, what)), None)
    return None


def stated_units(table: InputTable, site: int | None) -> dict[int, str]:
    """The unit that a column of units gives each other column. Of several, each is for the column before it."""
    texts = [column for column in table.of_type(TEXT) if column != site]
    found = [c for c in texts if _UNIT.names(table.names[c]) or _holds_units(table, c)]
    found = [column for column in found if any(map(unit_within, table.held(column)))]
    units = {column - 1: unit_within(_only_value(table, column, "units")[0]) for column in found}
    if len(units) > 1 and all(table.types[column] == NUMBER for column in units):
        return units
    return dict.fromkeys(table.columns, units[min(units)]) if units else {}


def _only_value(table: InputTable, column: int, what: str) -> list[str]:
    held = {words.fold(text): text for text in sorted(table.held(column)) if not is_missing(text)}
    likeliest = sorted(held.values(), key=lambda text: (not find_unit(text, table.kind), text))
    if len(held) > 1:
        fault = f'"{table.label(column)}" holds several {what}: {listed(likeliest)}'
        raise table.choose_rows(fault, column, likeliest)
    return likeliest


def _holds_units(table: InputTable, column: int) -> bool:
    """Whether a column under any header states units of the dataset's kind. One letter may be a flag."""
    units = [unit_within(text) for text in set(table.sample(column)[:20]) if not is_missing(text)]
    return bool(units) and all(len(unit) > 1 and find_unit(unit, table.kind) for unit in units)


def refuse_forecast_rows(table: InputTable, taken: list[int]) -> None:
    """Rows that a label marks as forecasts are read only if `where` asks for them."""
    for column in table.of_type(TEXT):
        if column in taken or column in table.filters:
            continue
        shows_forecasts = any(map(words.is_forecast, set(table.sample(column)[:50])))
        if not (shows_forecasts or words.words(table.names[column]) & _ROW_KIND):
            continue
        held, label = sorted(table.held(column)), table.label(column)
        # "Scheduled outage" is a remark on a true reading.
        allowed = (_ABOUT_FORECASTS | words.OWN_QUANTITY[table.kind]) - {"scheduled"}
        if forecasts := [text for text in held if words.is_forecast(text) and words.words(text) <= allowed]:
            actual = [text for text in held if text not in forecasts]
            fault = f'some rows are forecasts: "{label}" holds {listed(held)}'
            raise table.choose_rows(fault, column, [actual or held])


def find_statuses(table: InputTable, values: set[int], taken: list[int]) -> list[Status]:
    """Each column of statuses is for the column that it names; or else for all, unless each has its own beside it."""
    free = [c for c, kind in enumerate(table.types) if c not in taken and kind != STAMP]
    found = [column for column in free if column not in values and _is_status(table, column)]
    numbers = [c for c in free if c in values or (table.types[c] == NUMBER and c not in found)]
    before = {column: [c for c in numbers if c < column][-1:] for column in found}
    are_paired = len(set(map(tuple, before.values()))) > 1
    statuses = []
    for column in found:
        name = _tokens(table.names[column])
        named = [c for c in numbers if name - words.STATUS and name - words.STATUS <= _tokens(table.names[c])]
        owners = named if len(named) == 1 else before[column] if are_paired else values
        given = [mark for mark in table.settings.missing or () if cell_type(str(mark)) == TEXT]
        flags = "no" if "valid" in name else "yes" if name & {"invalid", "missing"} else "invalid"
        marks = [*words.FACTS["invalid"], *words.FACTS[flags], *given]
        statuses.append(Status(column, frozenset(owners), frozenset(map(words.fold, marks))))
    return [status for status in statuses if status.values.intersection(values)]


def _is_status(table: InputTable, column: int) -> bool:
    name, sample = words.without_places(table.names[column]), set(map(words.fold, table.sample(column)))
    is_named = words.STATUS.within(name) or bool(_STATUS_JOINED.search(words.fold(name)))
    return is_named or (bool(sample) and sample <= _STATUS_VALUES)


def _tokens(header: str) -> set[str]:
    return {*words.words(header), *re.findall(r"\d+", header)}
