"""Decides the role of each column of a time series table, before its rows are read."""

import re
from dataclasses import replace
from functools import cache

from data_lake.sources.errors import keep_heights, needs_capacity, needs_column, one_currency
from data_lake.sources.table.input_table import InputTable
from data_lake.sources.table.parsing import words
from data_lake.sources.table.parsing.cells import listed
from data_lake.sources.table.sniff import labels, time_columns
from data_lake.sources.table.sniff.day_rows import INTERVALS_A_DAY, hour_columns, is_daily
from data_lake.sources.table.sniff.decimal import guess_decimal
from data_lake.sources.table.sniff.roles import HEIGHT
from data_lake.sources.table.sniff.value_columns import choose_columns, describe
from data_lake.sources.table.spec import TableSpec, ValueColumn
from data_lake.sources.units import find_currency

_HEIGHT = words.vocabulary("height")


def sniff(table: InputTable) -> TableSpec:
    # An archive's member that lacks these columns is passed over, whatever else is odd about it.
    table.given("columns")
    time = time_columns.find_time_columns(table)
    hours, unit = hour_columns(table, time)
    site = labels.site_column(table, time.all(), list(hours))
    height = _height_column(table) if table.kind == "wind" else None
    taken = [column for column in (*time.all(), site, height) if column is not None]
    units, currency = labels.stated_units(table, site), labels.constant(table, "currency", "currencies", site)
    if not table.settings.site_column:
        labels.constant(table, "measure", "quantities", site)
    labels.refuse_forecast_rows(table, taken)
    labels.check_one_row_each(table, site, taken)
    if hours:
        table.understood.append("a row for each day, with a column for each interval")
        first = next(iter(hours))
        values = [replace(describe(table, {first: ""}, {first: unit} | units)[0], site=table.kind)]
    else:
        values = describe(table, choose_columns(table, taken, units), units)
        if is_daily(table, time):
            _check_days_across(table, values, site)
    values = _at_heights(table, values) if table.kind == "wind" and height is None else values
    _check_sites(table, values, site)
    _check_capacity(table, values)
    if table.settings.cumulative and (rates := [c.index for c in values if not c.unit.per_interval]):
        raise table.error(
            f"cumulative is for energy, such as kWh, which {table.labels(rates)} is not in. "
            f"Set columns or units, or remove cumulative, {table.section}."
        )
    indices = list(hours) or [column.index for column in values]
    is_small = table.kind in ("wind", "temperature", "voltage") or values[0].unit.quantity == "ratio"
    return TableSpec(
        time=time,
        date_order=cache(lambda: time_columns.date_order(table, time.date[0])),
        zone=time_columns.header_zone(table, time),
        stamps=time_columns.stamp_position(table, time),
        numbers_hours=time.minute is None and time.clock in table.mentioning(words.HOUR),
        values=values,
        currency=_currency(table, values, currency),
        decimal=guess_decimal(table, indices, below_1000=is_small),
        site=site,
        height=height,
        hours=hours,
        statuses=labels.find_statuses(table, set(indices), taken),
    )


def _height_column(table: InputTable) -> int | None:
    """Columns called "m" or "10m" hold readings, and not heights."""
    named = (column for column in table.named(_HEIGHT) if words.words(table.names[column]) != {"m"})
    return next((column for column in named if not re.search(r"\d", table.names[column])), None)


def _check_days_across(table: InputTable, values: list[ValueColumn], site: int | None) -> None:
    """So many columns beside plain dates may be a day's intervals, under labels that do not show it."""
    if len(values) not in INTERVALS_A_DAY or table.settings.interval_minutes or table.settings.columns:
        return
    minutes = 1440 // len(values)
    remedy = f"if the {len(values)} columns are the intervals of each day, set interval_minutes = {minutes}"
    if site is not None or not any(table.names[column.index] for column in values):
        raise table.error(f"{remedy}; or else set columns, {table.section}.").asking(
            "interval_minutes", minutes
        )
    table.repairs.append(f"each column was read as a site; {remedy}")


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
        names = table.labels([column.index for column in own])
        table.repairs.append(f"read at the height in the name, and not at {wanted:g} m: {names}")
    keep_heights([column.height_m or wanted for column in values], table.file.name, table.request)
    kept = [replace(column, height_m=wanted) for column in values if column.height_m in (None, wanted)]
    sites = {column.site for column in kept + own}
    if lost := [column.index for column in values if column.site not in sites]:
        table.repairs.append(f"left out, as not at {wanted:g} m: {table.labels(lost)}")
    return kept + own


def _check_sites(table: InputTable, values: list[ValueColumn], site: int | None) -> None:
    seen: dict[tuple[str, float | None], int] = {}
    for column in values:
        other = seen.setdefault((column.site if site is None else "", column.height_m), column.index)
        if other != column.index and site is not None:
            names = [table.label(each.index) for each in values]
            fault = f'"{table.label(site)}" names the sites, so only one of {listed(names)} can hold their readings'
            raise needs_column(f"{table.file.name}: {fault}", names, table.request)
        if other != column.index:
            raise table.error(
                f'two columns are both called "{column.site}". Rename one, or set columns {table.section}.'
            )


def _check_capacity(table: InputTable, values: list[ValueColumn]) -> None:
    metered = [column for column in values if column.unit.is_power]
    if table.kind == "generation" and metered:
        if not table.settings.capacity_kw:
            raise needs_capacity(
                table.file.name, table.label(metered[0].index), metered[0].unit.label, table.request
            )
        table.understood.append(f"divided by {table.settings.capacity_kw:g} kW")
    elif table.settings.capacity_kw and table.kind == "generation":
        raise table.error(
            f'capacity_kw is set, but the readings are not power. Set unit, such as "kW", {table.section}.'
        ).asking("unit", "kW", "MW", "kWh", examples=True)


def _currency(table: InputTable, values: list[ValueColumn], stated: str | None) -> str | None:
    if table.kind != "price":
        return None
    headers = [_about_money(table.names[column.index]) for column in values]
    cells = [text for column in values for text in table.sample(column.index)[:3]]
    found = {column.unit.currency for column in values}
    found |= set(map(find_currency, [*headers, *cells, stated or ""]))
    code, given = one_currency(found, table.file.name, table.request), table.settings.currency
    if code and given and (find_currency(given.upper()) or given.upper()) != code:
        raise table.error(
            f"the prices are in {code}, but the settings say {given}. Remove currency {table.section}."
        )
    return code


def _about_money(header: str) -> str:
    """The part of a header that may name a currency. "RON" alone is a market, and "MAD River" a place."""
    if words.OWN_QUANTITY["price"].within(words.without_places(header)):
        return header
    return " ".join(re.findall(r"[(\[].*[)\]]|(?<=[ _,])[^ _,]+$|^[^ _]+(?=[_/])", header))
