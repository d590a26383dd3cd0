"""Whether a header names the dataset's quantity, another quantity, or only a site."""

import re
from functools import cache

from data_lake.sources.table.input_table import InputTable
from data_lake.sources.table.parsing import words
from data_lake.sources.units import Unit, any_unit, without_unit, written_unit

HEIGHT = re.compile(
    r"[\s_@(\[,-]*(?:at |in )?(?<![\d.])(\d{1,3}(?:\.\d)?) ?m(?![a-z/\d])[)\]]?", re.IGNORECASE
)
# Components and extremes come in the same unit as the reading itself.
_RELATIVES = {"wind": {"u", "v", "t", "d", "dd", "min", "max"}, "temperature": {"min", "max", "tmin", "tmax"}}
# Too common in the names of places and plants to say what a column measures.
_VAGUE = words.Vocabulary(
    "wind solar global air net power energy last q t ff spot factor capacity horizontal"
)
_FILLER = words.Vocabulary("mean avg actual total")
_GENERIC = words.Vocabulary("value values valeur valor valore wert")
_QUANTITIES = words.Vocabulary(" ".join(frozenset[str]().union(*words.OWN_QUANTITY.values())))
_TECHNICAL = _QUANTITIES | words.NEVER_A_READING | words.QUALIFIERS


def roles_of(table: InputTable, headers: dict[int, str]) -> dict[int, str]:
    """Each column as "own" (this kind of reading), "other", "doubtful" or "plain" (its header is silent)."""
    kind = table.settings.kind
    roles = {column: _role(header, kind) for column, header in headers.items()}
    letters = [c for c, header in headers.items() if roles[c] != "plain" and _is_only_a_letter(header, kind)]
    # Among codes such as A, B, C or NE, ND, SD, none is the name of a quantity.
    codes = [column for column, header in headers.items() if len(header) <= 2]
    if sum(roles[column] == "plain" for column in codes) * 2 > len(codes) > 2:
        roles |= dict.fromkeys(codes, "plain")
    # Nor is a letter, where nothing else in the table speaks of quantities.
    if all(role == "plain" for column, role in roles.items() if column not in letters):
        roles |= dict.fromkeys(letters, "plain")
    return roles | dict.fromkeys(_components(table, headers) if kind == "wind" else (), "other")


def header_unit(header: str, kind: str) -> Unit | None:
    """A unit that is written as one, or that stands in a header about a quantity, as in "% of capacity"."""
    if (unit := any_unit(header)) is None:
        return None
    core = _core(header, unit)
    if written := written_unit(header):
        is_label = len(written.label) == 1 and written.label.isalpha() and not written.measures(kind)
        # "Dogger Bank (C)" is not in Celsius.
        return None if is_label and not (core <= _TECHNICAL or (core & _TECHNICAL) - _VAGUE) else written
    is_own = unit.measures(kind) and bool(core & words.OWN_QUANTITY[kind] - _VAGUE)
    return unit if is_own or (_core(header, unit, fillers=True) and core <= _TECHNICAL) else None


def is_site_name(header: str, kind: str) -> bool:
    """Whether a header says more than what is measured, and in what unit."""
    unit = header_unit(header, kind)
    core = _core(header, unit)
    return not core <= words.OWN_QUANTITY[kind] | _GENERIC if core else bool(header) and unit is None


def _core(header: str, unit: Unit | None, *, fillers: bool = False) -> frozenset[str]:
    core = words.words(_name(header)) - words.words(unit.label if unit else "")
    return core if fillers else core - _FILLER


def _name(header: str) -> str:
    return words.without_places(HEIGHT.sub(" ", without_unit(header)))


def _role(header: str, kind: str) -> str:
    unit, own, name = header_unit(header, kind), words.OWN_QUANTITY[kind], _name(header)
    core = _core(header, unit)
    if (
        (unit and not unit.measures(kind))
        or words.FORECAST.within(name)
        or core & _RELATIVES.get(kind, set())
        or (kind in words.BESIDE and _is_beside(core, kind))
    ):
        return "other"
    if words.NEVER_A_READING.within(name) or (_others(kind).within(name) and not (own - _VAGUE) & core):
        return "other" if core <= _TECHNICAL else "doubtful"
    if not unit and written_unit(header):
        return "doubtful"
    return "own" if unit or (core and core <= own) else "plain"


def _is_beside(core: frozenset[str], kind: str) -> bool:
    return bool(core & words.BESIDE[kind]) and core <= words.BESIDE[kind] | {"power", "energy"}


@cache
def _others(kind: str) -> words.Vocabulary:
    return words.Vocabulary(" ".join(_QUANTITIES - words.OWN_QUANTITY[kind] - _VAGUE))


def _is_only_a_letter(header: str, kind: str) -> bool:
    """Whether a header's role depends on one letter, as in "T1" or "Block D". A lone T or Q is a symbol."""
    is_symbol = header in {"temperature": ("T",), "flow": ("Q", "q")}.get(kind, ())
    rest = re.sub(r"(?<![^\W\d_])[a-zA-Z](?![^\W\d_])", "", header)
    return not (is_symbol or HEIGHT.search(header) or any_unit(header)) and _role(rest, kind) == "plain"


def _components(table: InputTable, headers: dict[int, str]) -> list[int]:
    """Columns u and v are the wind's components if they give a height, go below zero or are all there is."""
    pair = [
        column for column, header in headers.items() if re.fullmatch(r"[uv][ _]?(\d\d+)?", header.lower())
    ]
    if len({headers[column][0].lower() for column in pair}) < 2:
        return []
    is_signed = any(
        text.startswith(("-", "−")) and text[1:2].isdigit() for c in pair for text in table.sample(c)
    )
    return pair if is_signed or len(pair) == len(headers) or any(len(headers[c]) > 1 for c in pair) else []
