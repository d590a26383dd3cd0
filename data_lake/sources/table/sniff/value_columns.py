"""Which columns hold the readings, with the site, unit and height of each."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

from data_lake.sources import units
from data_lake.sources.errors import NoReadings
from data_lake.sources.table.input_table import InputTable
from data_lake.sources.table.parsing import words
from data_lake.sources.table.parsing.cell_types import NUMBER, STAMP, cell_type
from data_lake.sources.table.sniff.roles import (
    HEIGHT,
    MAST_HEIGHT,
    component_pairs,
    header_unit,
    height_in,
    is_off_horizontal,
    is_site_name,
    opposite_flow,
    roles_of,
)
from data_lake.sources.table.spec import ValueColumn
from data_lake.sources.units import BRACKETS, EXAMPLES, Unit, any_unit, find_unit, parse_unit, without_unit

CAPACITY_FACTOR = Unit("capacity factor", "ratio")
_CALENDAR = (words.YEAR, words.MONTH, words.DAY, words.MINUTE, words.PERIOD)
_REGISTER = words.vocabulary("register")
_IDENTIFIER = re.compile(
    r"(?i)(?:\w\w[ _]?id|code|number|num|(?:[ _]|(?-i:(?<=[a-z])(?=N)))n[or]\.?|^stn|^station|^usaf|^wban|^wmo|^recno)$"
)
_SURE_IDENTIFIER = re.compile(
    r"(?i)(?:zone|site|stations?|meter|node|region|plant|turbine|asset|device|sensor|logger|location|farm|unit|"
    r"customer|building)[ _]?(?:id|code|number|num|no|nr)|stn|usaf|wban"
)
_VOLTS_REMEDY = 'Divide by the nominal voltage: for 230 V, set columns and units = { NAME = "1/230 pu" }.'
# "Capacity (MW): 5" describes the plant, and not its readings.
_PLANT_SIZE = re.compile(r"(?i)(capacity|rated|peak).*\W\d+(?!\d*\))")
_UNIT_IN_TITLE = re.compile(
    r"(?i)(?:\b(?:in|en|units?|einheit|unité|unidad)\b|单位|単位)[\s:：=]*([^\s,;)]+)"
)
_NOTES = words.vocabulary("notes")


def choose_columns(table: InputTable, taken: Sequence[int], stated: Mapping[int, str]) -> dict[int, str]:
    """The columns to read, each with the name that its site takes."""
    if table.settings.columns:
        return {table.column(name, "columns"): name for name in table.settings.columns}
    free = [c for c in table.columns if c not in taken and c not in table.filters and table.types[c] != STAMP]
    numeric = table.numeric([column for column in free if not is_auxiliary(table, column)])
    named = [column for column in numeric if table.names[column]]
    if named and (unnamed := [column for column in numeric if column > named[0] and not table.names[column]]):
        raise table.error(
            f"{table.labels(unnamed)} has numbers but no header. Name it, or set columns {table.section}."
        ).asking("columns", [table.label(column) for column in named], examples=True)
    roles = roles_of(table, {column: header_of(table, column) for column in named or numeric})
    if len(set(stated.values())) > 1:
        roles |= {c: "other" for c in roles if c in stated and not find_unit(stated[c], table.kind)}
    pairs = component_pairs({c: table.names[c] for c in roles}) if table.kind == "wind" else []
    if pairs and "own" not in roles.values():
        chosen = [column for _, *pair in pairs for column in pair]
    else:
        chosen = _columns_of_kind(table, roles)
    _note_left_out(table, [c for c in sorted({*free} - {*chosen}) if table.names[c]], chosen, roles)
    return {column: table.label(column) for column in chosen}


def _note_left_out(table: InputTable, left: list[int], chosen: list[int], roles: dict[int, str]) -> None:
    """Note the columns left out, as a repair if one of them may have been a site."""
    if left:
        table.understood.append(f"left out: {table.labels(left)}")
    among_sites = any(is_site_name(table.names[column], table.kind) for column in chosen)
    numbers = [column for column in left if NUMBER in map(cell_type, table.sample(column))]
    if lost := [
        c
        for c in numbers
        if (among_sites and (c in roles or not table.settings.start))
        or roles.get(c) == "plain"
        or opposite_flow(table.names[c], table.kind)
    ]:
        table.repairs.append(
            f"left out, as not {table.kind} readings: {table.labels(lost)}; set columns to choose otherwise"
        )


def is_auxiliary(table: InputTable, column: int) -> bool:
    """A row counter, an identifier, a part of the date or a remark."""
    name, sample = table.names[column], table.sample(column)[:50]
    if not name:
        return STAMP in table.types[column:] or (column == 0 < len(table.names) - 1 and _counts_up(sample))
    if re.search(r"\d", name):
        return bool(re.fullmatch(r"unnamed: ?\d.*", name, re.IGNORECASE))
    if (words.IDENTIFIER.within(name) and _holds_codes(name, sample)) or is_identifier(table, column):
        return True
    if name == "#" or (words.words(name) and words.words(name) <= words.COUNTER):
        return _counts_rows(table, column)
    is_whole = not any(re.search(r"[.,]\d*[1-9]", text) for text in sample)
    vocabularies = (words.HOUR, words.TIME, *(_CALENDAR if is_whole else ()))
    names_time = len(name) > 2 and any(vocabulary.names(name) for vocabulary in vocabularies)
    return names_time or _NOTES.names(name)


def is_identifier(table: InputTable, column: int) -> bool:
    """Whether a column such as "ZONEID" holds whole numbers that stay put, count up or come round again."""
    sample = table.sample(column)
    if not (sample and all(map(str.isdecimal, sample))):
        return False
    if min(map(len, sample)) > 9 and len(set(sample)) * 2 < len(sample) and not any_unit(table.names[column]):
        return True  # A meter's number, under any header.
    if not _IDENTIFIER.search(table.names[column]):
        return False
    stays_put = len(sample) > 2 and len(set(sample)) == 1 and int(sample[0]) > 0
    return bool(_SURE_IDENTIFIER.fullmatch(table.names[column])) or _counts_up(sample) or stays_put


def _counts_up(sample: list[str]) -> bool:
    numbers = [int(text) for text in sample[:50] if text.isdecimal()]
    return len(numbers) > 2 and numbers == list(range(numbers[0], numbers[0] + len(numbers)))


def _counts_rows(table: InputTable, column: int) -> bool:
    """Whether a column is a row counter, judged by its values, since "NO" may also be Norway."""
    sample = table.sample(column)[:50]
    if not all(map(str.isdecimal, sample[:-5] or sample[:1])) or len(set(sample)) < len(sample):
        return False
    numbers = [int(text) for text in sample if text.isdecimal()]
    in_order = numbers in (sorted(numbers), sorted(numbers, reverse=True))
    if in_order or table.names[column] not in ("NO", "ID", "N", "n"):
        return True
    held = {int(text) for text in table.held(column) if text.isdecimal()}
    return min(held, default=0) <= 1 and max(held, default=0) <= len(held)


def _holds_codes(name: str, sample: list[str]) -> bool:
    """Whether a column holds identifiers, judged by its values, since "ID" may also be Idaho."""
    digits = [text.strip('="').isdigit() for text in sample]
    ends_so = len(name) > 3 and words.IDENTIFIER.within(re.split(r"[ _-]", words.spaced(name))[-1])
    return bool(sample) and all(digits) and (ends_so or len(set(sample)) == 1) and not any_unit(name)


def _columns_of_kind(table: InputTable, roles: dict[int, str]) -> list[int]:
    kind = table.kind
    headers = {column: header_of(table, column) for column in roles}
    stated = {column: header_unit(header, kind) for column, header in headers.items()}
    own, plain, doubtful = ([c for c in roles if roles[c] == role] for role in ("own", "plain", "doubtful"))
    rivals = [c for c in doubtful if stated[c] or len(plain) > 1 or (plain and _is_proper_name(headers[c]))]
    if len(own) == 1 and _stands_alone(table, stated[own[0]]):
        plain, rivals = [], [column for column in rivals if stated[column]]
    if kind == "load" and _is_energy_balance(list(headers.values()), [headers[c] for c in own or plain]):
        rivals = own or plain
    if _is_given_twice([headers[column] for column in own], kind):
        rivals = own
    if (own and plain) or rivals or (doubtful and not own and not plain):
        raise table.error(
            f"it is not clear which of {table.labels(sorted(own + plain + doubtful))} hold {kind} readings. "
            f"Set columns {table.section}."
        ).asking("columns", [table.label(column) for column in own or plain or doubtful][:10], examples=True)
    if not (own or plain):
        raise table.error(_why_none(table), NoReadings)
    return own or plain


def _is_proper_name(header: str) -> bool:
    return " " in header and header.istitle()


def _stands_alone(table: InputTable, unit: Unit | None) -> bool:
    """Whether columns without a unit can be ignored, given that one column has this unit."""
    settings = table.settings
    if unit is None or settings.unit or settings.units:
        return False
    return settings.kind != "generation" or unit.is_power


def _is_energy_balance(headers: list[str], chosen: list[str]) -> bool:
    """Whether the table lists supply too, so that an unlabelled column may be pumping, trade or a fuel."""
    has_supply = any(words.SUPPLY.names(without_unit(header)) for header in headers)
    return has_supply and len(chosen) > 1 and not all(map(words.OWN_QUANTITY["load"].within, chosen))


def _is_given_twice(headers: list[str], kind: str) -> bool:
    """A meter's "Demand (kW)" and "Energy (kWh)" are one site, which must not count double."""
    generic = (header for header in headers if words.OWN_QUANTITY[kind].names(without_unit(header)))
    return len({unit.per_interval for header in generic if (unit := any_unit(header))}) > 1


def _why_none(table: InputTable) -> str:
    kind, columns = table.kind, f"the columns are {table.labels()}"
    if kind == "voltage":
        return f"no column is in per unit or %; {columns}. {_VOLTS_REMEDY}"
    if kind == "irradiance" and (tilted := [c for c in table.columns if is_off_horizontal(table.names[c])]):
        return (
            f"{table.labels(tilted)} is not global irradiance on a horizontal plane (GHI), which studies tilt "
            'themselves. Use a horizontal sensor, or the metered output of the panels as kind = "generation".'
        )
    return f"no column holds {kind} readings; {columns}. Check kind, or set columns {table.section}."


def header_of(table: InputTable, column: int) -> str:
    """A column's name, with any unit that its cells carry."""
    suffix = table.suffix(column)
    return f"{table.names[column]} [{suffix}]" if suffix else table.names[column]


def describe(
    table: InputTable, chosen: dict[int, str], stated: Mapping[int, str | None]
) -> list[ValueColumn]:
    """Each column's site, unit and height. `stated` holds the units that columns of units give."""
    columns, kind = [], table.kind
    pairs = component_pairs({index: table.names[index] for index in chosen}) if kind == "wind" else []
    paired = {column for _, *pair in pairs for column in pair}
    for index, name in chosen.items():
        unit = unit_of(table, index, _with_stated_unit(table, index, stated.get(index)))
        if kind == "irradiance" and is_off_horizontal(table.names[index]):
            table.repairs.append(
                f'"{name}" was read as horizontal irradiance, as columns asks, though its name says otherwise'
            )
        site = without_unit(name) if header_unit(name, kind) else " ".join(name.split())
        height_m = height_in(table.names[index]) if kind == "wind" else None
        is_register = unit.per_interval and _REGISTER.within(table.names[index])
        columns.append(ValueColumn(index, site, unit, height_m, may_be_register=is_register))
    speeds = []
    for height_m, east, north in pairs:
        table.understood.append(f"speed from the components {table.labels([east, north])}")
        unit = next(column.unit for column in columns if column.index == east)
        speeds.append(ValueColumn(east, "wind", unit, height_m, north))
    return speeds + _without_heights(table, [column for column in columns if column.index not in paired])


def _with_stated_unit(table: InputTable, column: int, stated: str | None) -> str:
    header, kind = header_of(table, column), table.kind
    if not stated:
        return header
    own, other = header_unit(header, kind), parse_unit(stated)
    if own and other and own.measures(kind) and own != other and not table.settings.units:
        raise table.error(
            f'"{header}" is in {own.label}, but its rows say {stated}. Set units to the true one {table.section}.'
        ).asking("units", *({table.label(column): text} for text in (stated, own.label)))
    return f"{table.names[column]} [{stated}]"


def _without_heights(table: InputTable, columns: list[ValueColumn]) -> list[ValueColumn]:
    """Remove heights from site names, except in a site's own name among others that have none."""
    everywhere = all(column.height_m is not None for column in columns)

    def bare(site: str) -> str:
        if HEIGHT.search(site) or table.settings.height_m:
            return HEIGHT.sub("", site).strip(" _") or "wind"
        # A mast's sensors are one site, whatever the logger's channels.
        return re.sub(r"^Ch\d+_", "", MAST_HEIGHT.sub("", site)).strip(" _") or "wind"

    return [
        replace(column, site=bare(column.site))
        if column.height_m is not None and (everywhere or not is_site_name(column.site, "wind"))
        else column
        for column in columns
    ]


def unit_of(table: InputTable, column: int, header: str) -> Unit:
    """From the header or the settings, which must not disagree; or else from a title row."""
    kind, label = table.kind, table.label(column)
    own, given = header_unit(header, kind), declared_unit(table, column)
    if kind == "load" and not (own or given):
        # With nothing else to go by, "MW North" is in MW.
        own = find_unit(header, kind)
    if given and kind == "price" and table.settings.columns and label.upper() == "MW":
        # CAISO heads the figures of every report so, prices included.
        own = None
    if own and given and own != given:
        is_refused = own.measures(kind) or kind == "voltage"
        own = against_settings(table, column, label, own, given, is_refused=is_refused)
    if own and not own.measures(kind):
        remedy = _VOLTS_REMEDY if kind == "voltage" else f"Check kind and columns {table.section}."
        raise table.error(f'"{label}" is in {own.label}, which is not a unit of {kind}. {remedy}')
    unit = (own if own and (own.currency or not given) else given) or title_unit(table)
    if unit is None and kind != "generation":
        raise table.error(
            f'"{label}" has no unit. Set unit {table.section}, such as {EXAMPLES[kind]}.'
        ).asking("unit", *units.unit_examples(kind), examples=True)
    origin = "the header" if own else "the settings" if given else "the title" if unit else "default"
    unit = unit or CAPACITY_FACTOR
    table.understood.append(f"{unit.label} {'by' if origin == 'default' else 'from'} {origin}")
    return unit


def against_settings(
    table: InputTable, column: int | None, label: str, own: Unit, given: Unit, *, is_refused: bool
) -> Unit | None:
    """A header's unit that the settings contradict. Only `units` overrules it, and then it is None."""
    if any(table.column(name, "units") == column for name in table.settings.units or ()):
        table.repairs.append(f'"{label}" was read in {given.label}, as units says, and not in {own.label}')
        return None
    if is_refused:
        raise table.error(
            f'"{label}" is in {own.label}, but the settings say {given.label}. Remove unit {table.section}; '
            f'or, if the header is wrong, set units = {{ "{label}" = "{given.label}" }}.'
        )
    return own


def declared_unit(table: InputTable, column: int | None) -> Unit | None:
    settings = table.settings
    by_column: dict = {table.column(name, "units"): unit for name, unit in (settings.units or {}).items()}
    if not (text := by_column.get(column, settings.unit)):
        return None
    unit = units.setting_unit(text)
    if unit is None or not (unit.measures(settings.kind) or settings.kind == "history"):
        raise table.error(
            f'"{text}" is not a unit of {settings.kind}. '
            f"Set unit {table.section} to one such as {EXAMPLES[settings.kind]}."
        )
    return unit


def title_unit(table: InputTable) -> Unit | None:
    """The one unit that the title rows declare, as in "Load in MW" or "Unit: kWh"."""
    titles = [" ".join(row.cells) for row in table.header.titles]
    text = "\n".join(title for title in titles if not _PLANT_SIZE.search(title))
    declared = _UNIT_IN_TITLE.findall(text)
    parts = [part.rstrip(".") for part in (*declared, *BRACKETS.findall(text))]
    found = {unit for part in parts if parse_unit(part) and (unit := find_unit(part, table.kind))}
    return found.pop() if len(found) == 1 else None
