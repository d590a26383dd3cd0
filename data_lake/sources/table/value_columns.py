"""Which columns hold the readings, with the site, unit and height of each."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

from data_lake.sources.table import words
from data_lake.sources.table.header import STAMP
from data_lake.sources.table.layout import Table
from data_lake.sources.table.running_totals import REMEDY
from data_lake.sources.units import (
    BRACKETS,
    EXAMPLES,
    Unit,
    any_unit,
    find_unit,
    parse_unit,
    without_unit,
)

CAPACITY_FACTOR = Unit("capacity factor", "ratio")
_HEIGHT = re.compile(
    r"[\s_@(\[,-]*(?:at |in )?(?<![\d.])(\d{1,3}(?:\.\d)?) ?m(?![a-z/\d])[)\]]?", re.IGNORECASE
)
_CALENDAR = (words.YEAR, words.MONTH, words.DAY, words.HOUR, words.MINUTE, words.PERIOD, words.TIME)
# Components and extremes come in the same unit as the reading itself.
_RELATIVES = {"wind": {"u", "v", "t", "d", "dd", "min", "max"}, "temperature": {"min", "max", "tmin", "tmax"}}
_REGISTER = words.Vocabulary("reading register cumulative counter index zählerstand meterstand lectura")
_NOTES = words.Vocabulary("comment comments note notes remark remarks bemerkung kommentar")
# Too common in the names of places and plants to say what a column measures.
_VAGUE = words.Vocabulary(
    "wind solar global air net power energy last q t ff spot factor capacity horizontal"
)


@dataclass(frozen=True)
class ValueColumn:
    index: int
    site: str
    unit: Unit
    height_m: float | None = None


def choose_columns(table: Table, taken: Sequence[int]) -> dict[int, str]:
    """The columns to read, each with the name that its site takes."""
    if table.settings.columns:
        return {table.column(name, "columns"): name for name in table.settings.columns}
    free = [
        c
        for c in range(len(table.names))
        if c not in taken and c not in table.filters and table.types[c] != STAMP
    ]
    numeric = table.numeric([column for column in free if not _is_bookkeeping(table, column)])
    named = [column for column in numeric if table.names[column]]
    if named and (unnamed := [column for column in numeric if column > named[0] and column not in named]):
        raise table.error(
            f"{table.labels(unnamed)} has numbers but no header. Name it, or set columns {table.section}."
        )
    chosen = _of_this_kind(table, named or numeric)
    if left := [column for column in free if column not in chosen and table.names[column]]:
        table.understood.append(f"left out: {table.labels(left)}")
    return {column: table.label(column) for column in chosen}


def _is_bookkeeping(table: Table, column: int) -> bool:
    """A row counter, an identifier, a part of the date or a remark."""
    name, sample = table.names[column], table.sample(column)[:50]
    if not name:
        return STAMP in table.types[column:]
    if re.search(r"\d", name):
        return name.lower().startswith("unnamed")
    if words.IDENTIFIER.within(name) and _holds_codes(name, sample):
        return True
    if name == "#" or (words.words(name) and words.words(name) <= words.COUNTER):
        # "NO" may as well be Norway.
        return all(map(str.isdigit, sample[:-5] or sample[:1])) and len(set(sample)) == len(sample)
    return _NOTES.names(name) or (len(name) > 2 and any(vocabulary.names(name) for vocabulary in _CALENDAR))


def _holds_codes(name: str, sample: list[str]) -> bool:
    """ "ID" may as well be Idaho, whose readings vary."""
    digits = [text.strip('="').isdigit() for text in sample]
    ends_so = len(name) > 3 and words.IDENTIFIER.within(re.split(r"[ _-]", words.spaced(name))[-1])
    return bool(sample) and all(digits) and (ends_so or len(set(sample)) == 1) and not any_unit(name)


def _of_this_kind(table: Table, columns: list[int]) -> list[int]:
    kind = table.settings.kind
    headers = {column: header_of(table, column) for column in columns}
    roles = {column: _role(header, kind) for column, header in headers.items()}
    # Among codes such as A, B, C or NE, ND, SD, none is the name of a quantity.
    codes = [column for column in columns if len(headers[column]) <= 2]
    if sum(roles[column] == "plain" for column in codes) * 2 > len(codes) > 2:
        roles |= dict.fromkeys(codes, "plain")
    own, plain, doubtful = ([c for c in columns if roles[c] == role] for role in ("own", "plain", "doubtful"))
    rivals = [column for column in doubtful if any_unit(headers[column]) or len(plain) > 1]
    # A column with no unit, beside one that has it, is another quantity unless the settings give it one.
    if len(own) == 1 and any_unit(headers[own[0]]) and not (table.settings.unit or table.settings.units):
        plain, rivals = [], [column for column in rivals if any_unit(headers[column])]
    if kind == "load" and _is_a_balance(list(headers.values()), [headers[column] for column in own or plain]):
        rivals = own or plain
    if _is_given_twice([headers[column] for column in own], kind):
        rivals = own
    if (own and plain) or rivals or (doubtful and not own and not plain):
        raise table.error(
            f"it is not clear which of {table.labels(sorted(own + plain + doubtful))} hold {kind} readings. "
            f"Set columns {table.section}."
        )
    if not (own or plain):
        raise table.error(_why_none(table))
    return own or plain


def _is_a_balance(headers: list[str], chosen: list[str]) -> bool:
    """Beside wind and gas, a column that is not called a load may be pumping, trade or another fuel."""
    has_supply = any(words.SUPPLY.names(without_unit(header)) for header in headers)
    return has_supply and len(chosen) > 1 and not all(map(words.OWN_QUANTITY["load"].within, chosen))


def _is_given_twice(headers: list[str], kind: str) -> bool:
    """A meter's "Demand (kW)" and "Energy (kWh)" are one site, which must not count double."""
    generic = (header for header in headers if words.OWN_QUANTITY[kind].names(without_unit(header)))
    return len({unit.per_interval for header in generic if (unit := any_unit(header))}) > 1


def _why_none(table: Table) -> str:
    kind, columns = table.settings.kind, f"the columns are {table.labels()}"
    if kind == "voltage":
        return f"no column is in per unit or %; {columns}. Divide by the nominal voltage."
    return f"no column holds {kind} readings; {columns}. Check kind, or set columns {table.section}."


def _role(header: str, kind: str) -> str:
    """Whether a header says that its column holds this kind of reading, says that it does not, or is silent."""
    unit, own = any_unit(header), words.OWN_QUANTITY[kind]
    name = _HEIGHT.sub(" ", without_unit(header))
    core = words.words(name) - words.words(unit.label if unit else "") - {"mean", "avg", "actual", "total"}
    if (
        (unit and not unit.measures(kind))
        or words.FORECAST.within(name)
        or core & _RELATIVES.get(kind, set())
        or (kind in words.BESIDE and _is_beside(core, kind))
    ):
        return "other"
    others = _other_quantities(kind)
    if words.NEVER_A_READING.within(name) or (others.within(name) and not (own - _VAGUE) & core):
        return (
            "other"
            if core <= words.NEVER_A_READING | others | own | _VAGUE | words.QUALIFIERS
            else "doubtful"
        )
    return "own" if unit or (core and core <= own) else "plain"


def _is_beside(core: frozenset[str], kind: str) -> bool:
    return bool(core & words.BESIDE[kind]) and core <= words.BESIDE[kind] | {"power", "energy"}


@cache
def _other_quantities(kind: str) -> words.Vocabulary:
    every = frozenset[str]().union(*words.OWN_QUANTITY.values())
    return words.Vocabulary(" ".join(every - words.OWN_QUANTITY[kind] - _VAGUE))


def header_of(table: Table, column: int) -> str:
    """A column's name, with any unit that its cells carry."""
    suffix = table.suffix(column)
    return f"{table.names[column]} [{suffix}]" if suffix else table.names[column]


def describe(table: Table, chosen: dict[int, str], stated: str | None) -> list[ValueColumn]:
    """Each column's site, unit and height. `stated` is the unit that a column of units gives."""
    columns = []
    for index, name in chosen.items():
        header = f"{table.names[index]} [{stated}]" if stated else header_of(table, index)
        unit, site = unit_of(table, index, header), without_unit(name)
        if unit.per_interval and _is_register(table, index):
            raise table.error(f'"{table.label(index)}" {REMEDY}')
        if table.settings.kind == "wind" and (height := _HEIGHT.search(table.names[index])):
            columns.append(
                ValueColumn(index, _HEIGHT.sub("", site).strip(" _") or "wind", unit, float(height[1]))
            )
        else:
            columns.append(ValueColumn(index, site, unit))
    return columns


def _is_register(table: Table, column: int) -> bool:
    if not _REGISTER.within(table.names[column]):
        return False
    wholes = [int(digits) for text in table.sample(column) if (digits := re.sub(r"[.,]\d*$|\D", "", text))]
    return len(set(wholes)) > 5 and wholes in (sorted(wholes), sorted(wholes, reverse=True))


def unit_of(table: Table, column: int, header: str) -> Unit:
    """From the header or the settings, which must not disagree; or else from a title row."""
    kind, label = table.settings.kind, table.label(column)
    own, given = any_unit(header), declared_unit(table, column)
    if given and kind == "price" and table.settings.columns and label.upper() == "MW":
        # CAISO heads the figures of every report so, prices included.
        own = None
    if own and given and own != given and (own.measures(kind) or kind == "voltage"):
        raise table.error(
            f'"{label}" is in {own.label}, but the settings say {given.label}. Remove unit {table.section}.'
        )
    if own and not own.measures(kind):
        remedy = (
            "Divide by the nominal voltage."
            if kind == "voltage"
            else f"Check kind and columns {table.section}."
        )
        raise table.error(f'"{label}" is in {own.label}, which is not a unit of {kind}. {remedy}')
    unit = (own if own and (own.currency or not given) else given) or title_unit(table)
    if unit is None and kind != "generation":
        raise table.error(f'"{label}" has no unit. Set unit {table.section}, such as {EXAMPLES[kind]}.')
    origin = "the header" if own else "the settings" if given else "the title" if unit else "default"
    unit = unit or CAPACITY_FACTOR
    table.understood.append(f"{unit.label} {'by' if origin == 'default' else 'from'} {origin}")
    return unit


def declared_unit(table: Table, column: int | None) -> Unit | None:
    settings = table.settings
    by_column: dict[int | None, str] = {
        table.column(name, "units"): unit for name, unit in (settings.units or {}).items()
    }
    if not (text := by_column.get(column, settings.unit)):
        return None
    unit = parse_unit(text)
    if unit is None or not (unit.measures(settings.kind) or settings.kind == "history"):
        raise table.error(
            f'"{text}" is not a unit of {settings.kind}. '
            f"Set unit {table.section} to one such as {EXAMPLES[settings.kind]}."
        )
    return unit


def title_unit(table: Table) -> Unit | None:
    """The one unit that the title rows declare, as in "Load in MW" or "Unit: kWh"."""
    titles = [" ".join(row.cells) for row in table.header.titles]
    # "Capacity (MW): 5" describes the plant, and not its readings.
    text = "\n".join(
        title for title in titles if not re.search(r"(?i)(capacity|rated|peak).*\W\d+(?!\d*\))", title)
    )
    declared = re.findall(
        r"(?:\b(?:in|en|units?|einheit|unité|unidad)\b|单位|単位)[\s:：=]*([^\s,;)]+)", text, re.I
    )
    parts = [part.rstrip(".") for part in (*declared, *BRACKETS.findall(text))]
    units = {unit for part in parts if parse_unit(part) and (unit := find_unit(part, table.settings.kind))}
    return units.pop() if len(units) == 1 else None
