"""Whether a header names the dataset's quantity, another quantity, or only a site."""

import re
from functools import cache

from data_lake.sources.table.input_table import InputTable
from data_lake.sources.table.parsing import words
from data_lake.sources.units import METRES_PER_FOOT, Unit, any_unit, without_unit, written_unit

HEIGHT = re.compile(
    r"[\s_@(\[,-]*(?:at |in )?(?<![\d.])(\d{1,3}(?:\.\d)?) ?m(?![a-z/\d])[)\]]?", re.IGNORECASE
)
# As masts' loggers write it: "Anem_80.00m", "Spd80mN", "80 metres" or "262 ft".
MAST_HEIGHT = re.compile(
    r"[\s_@(\[,-]*(?<![\d.])(\d{1,3}(?:\.\d+)?) ?"
    r"(?:m(?=[A-Z]|agl)(?:agl)?|(?i:m|met(?:er|re)s?|(ft|feet))(?![A-Za-z/\d]))[)\]]?"
)
_COMPONENT = re.compile(r"(?:wind[ _]?)?([uv])(?:wind)?[ _]?(\d\d\d?)[ _]?m?", re.IGNORECASE)
_SPEED = re.compile(r"(?<![a-z])(?:w?spd|ws|(?:wind ?)?speed|anem(?:ometer)?)", re.IGNORECASE)
_DIRECTION = re.compile(r"(w?dir|ch\d+_vane)[\d_ ]", re.IGNORECASE)
_STATISTIC = re.compile(r"(?i:(?<![a-z])(?:sd|ti|min|max))(?![a-z])|S[Dd]$|Min|Max|(?i:std|gust)")
_ON_A_SLOPE = re.compile(r"\bG\w?\(i\)|\b[1-9]\d ?(?:°|deg)(?! ?[CFNSEW])|POA|GTI|(?i:clear[ _-]?sky)")
# Components and extremes come in the same unit as the reading itself.
_RELATIVES = {"wind": {"u", "v", "t", "d", "dd", "min", "max"}, "temperature": {"min", "max", "tmin", "tmax"}}
_VAGUE = words.vocabulary("vague_quantity")
_FILLER = words.vocabulary("quantity_filler")
_GENERIC = words.vocabulary("value")
_QUANTITIES = frozenset[str]().union(*words.OWN_QUANTITY.values())
_TECHNICAL = _QUANTITIES | words.NEVER_A_READING | words.QUALIFIERS
_NEUTRAL = words.vocabulary("neutral")
_OUT, _IN = (re.compile(words.FACTS["directions"][way]) for way in ("out", "in"))
# The register's number in OBIS, or the sign after its letter.
_OUT_BY_CODE = re.compile(r"(?<![\d.])2\.(8|29)\.\d|\b[AP]-(?!\w)|(?<!\w)-[AP]\b")
_WITHIN_WORDS = re.compile("status|temperat|humid|feuchte")


def roles_of(table: InputTable, headers: dict[int, str]) -> dict[int, str]:
    """Each column as "own" (this kind of reading), "other", "doubtful" or "plain" (its header is silent)."""
    kind = table.kind
    roles = {column: _role(header, kind) for column, header in headers.items()}
    for column in [c for c in roles if roles[c] == "doubtful" and opposite_flow(headers[c], kind)]:
        # "Oak export" beside "Oak" is a flow, but "Injection moulding" beside "Oak" is a site.
        rest = _core(headers[column], None) - opposite_flow(headers[column], kind) - _TECHNICAL
        others = [header for c, header in headers.items() if c != column]
        if any(is_site_name(h, kind) for h in others) and not any(rest & words.words(h) for h in others):
            roles[column] = _role(headers[column], kind, sees_flows=False)
    letters = [c for c, header in headers.items() if roles[c] != "plain" and _is_only_a_letter(header, kind)]
    # Among codes such as A, B, C or NE, ND, SD, none is the name of a quantity.
    codes = [column for column, header in headers.items() if len(header) <= 2]
    if sum(roles[column] == "plain" for column in codes) * 2 > len(codes) > 2:
        roles |= dict.fromkeys(codes, "plain")
    # Nor is a letter, where nothing else in the table speaks of quantities.
    if all(role == "plain" for column, role in roles.items() if column not in letters):
        roles |= dict.fromkeys(letters, "plain")
    names = {_core(header, header_unit(header, kind)) for header in headers.values()}
    forecasts = (c for c in headers if roles[c] != "other" and _may_be_forecast(headers[c], kind, names))
    roles |= dict.fromkeys(forecasts, "doubtful")
    if kind == "generation" and any("ac" in core and core & words.OWN_QUANTITY[kind] for core in names):
        # A PV plant's DC output is the same energy again, before the inverter.
        roles |= {column: "other" for column, header in headers.items() if "dc" in words.words(header)}
    if "own" not in roles.values():
        roles |= {column: "own" for column, header in headers.items() if _GENERIC.names(header)}
    if {"delivered", "received"} <= frozenset[str]().union(*names):
        # Which of the two is the load depends on whether the utility or the customer speaks.
        roles |= {c: "doubtful" for c, header in headers.items() if "received" in words.words(header)}
    if len(codes := [c for c in roles if roles[c] == "plain" and _holds_codes(table.sample(c))]) < len(roles):
        roles |= dict.fromkeys(codes, "doubtful")
    if kind != "wind":
        return roles
    paired = [column for _, *pair in component_pairs(headers) for column in pair]
    return roles | dict.fromkeys([*_components(table, headers), *paired], "other")


def _holds_codes(sample: list[str]) -> bool:
    """Whether a column holds nothing but a few of the digits 0 to 3, as quality codes do."""
    return len(sample) >= 24 and {"0"} < set(sample) <= {"0", "1", "2", "3"}


def height_in(header: str) -> float | None:
    """The height in metres that a header states."""
    if match := HEIGHT.search(header):
        return float(match[1])
    match = MAST_HEIGHT.search(header)
    return round(float(match[1]) * (METRES_PER_FOOT if match[2] else 1), 2) if match else None


def component_pairs(headers: dict[int, str]) -> list[tuple[float, int, int]]:
    """The height and the two columns of each pair of wind components, such as "U100" and "V100"."""
    matches = {column: _COMPONENT.fullmatch(without_unit(header)) for column, header in headers.items()}
    found = {(match[1].lower(), float(match[2])): column for column, match in matches.items() if match}
    heights_m = sorted(height for axis, height in found if axis == "u" and ("v", height) in found)
    return [(height, found["u", height], found["v", height]) for height in heights_m]


def is_off_horizontal(header: str) -> bool:
    """Whether a header names sunlight other than the global horizontal, such as that on the panels' plane."""
    name = words.without_places(header)
    said = words.words(name) & words.NOT_HORIZONTAL
    if words.words(name) & {"horizontal", "ghi"}:
        said -= {"plane", "array", "module"}
    return bool(said or _ON_A_SLOPE.search(name)) or (not name.isascii() and "斜" in name)


def _may_be_forecast(header: str, kind: str, names: set[frozenset[str]]) -> bool:
    core = _core(header, header_unit(header, kind))
    # A day-ahead price is a true price.
    marks = core & words.MAYBE_FORECAST - ({"ahead", "da"} if kind == "price" else set())
    rest = core - marks - {"day"}
    names_quantity = bool(rest) and (rest in names or bool(rest & words.OWN_QUANTITY[kind]))
    return bool(marks) and (core == {"day", "ahead"} or names_quantity)


def header_unit(header: str, kind: str) -> Unit | None:
    """A unit that is written as one, or that stands in a header about a quantity, as in "% of capacity"."""
    if (unit := any_unit(header)) is None or (kind == "carbon" and unit.label.lower() == "co2"):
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


def _role(header: str, kind: str, *, sees_flows: bool = True) -> str:
    unit, own, name = header_unit(header, kind), words.OWN_QUANTITY[kind], _name(header)
    core = _core(header, unit)
    if (
        (unit and not unit.measures(kind))
        or words.is_forecast(name)
        or (kind == "irradiance" and is_off_horizontal(header))
        or (kind == "load" and _OUT_BY_CODE.search(header))
        or core & _RELATIVES.get(kind, set())
        or (kind in words.BESIDE and _is_beside(core, kind))
    ):
        return "other"
    if kind == "wind" and height_in(header) is not None:
        if (_SPEED.search(header) and _STATISTIC.search(header)) or _DIRECTION.match(header):
            return "other"
        if _SPEED.search(header) and not words.NEVER_A_READING.within(name):
            return "own"
    foreign = (opposite_flow(name, kind) if sees_flows else set()) | (core & words.STATUS)
    foreign |= {word for word in core - own if _WITHIN_WORDS.search(word) and kind != "temperature"}
    names_other = _others(kind).within(name) and not (own - _VAGUE) & core
    if foreign or names_other or words.NEVER_A_READING.within(name):
        rest = {word for word in core - foreign if len(word) > 1}
        return "other" if rest <= _TECHNICAL | _NEUTRAL else "doubtful"
    if not unit and written_unit(header):
        return "doubtful"
    return "own" if unit or (core and core <= own) else "plain"


def is_other(label: str, kind: str, *, among_sites: bool = False) -> bool:
    """Whether a row's label names another quantity, or the opposite flow. A site's name must say nothing else."""
    signs = (len(label) > 2 and _role(label, kind) == "other", bool(opposite_flow(label, kind)))
    return all(signs) if among_sites else any(signs)


def opposite_flow(header: str, kind: str) -> set[str]:
    """The words that name exports beside a load, or imports beside generation. A net flow names both."""
    own, opposite = (_IN, _OUT) if kind == "load" else (_OUT, _IN)
    said = words.words(words.without_places(header))
    if kind not in ("load", "generation") or any(map(own.search, said)):
        return set()
    return set(filter(opposite.search, said))


def _is_beside(core: frozenset[str], kind: str) -> bool:
    return bool(core & words.BESIDE[kind]) and core <= words.BESIDE[kind] | {"power", "energy"}


@cache
def _others(kind: str) -> words.Vocabulary:
    return words.Vocabulary(_QUANTITIES - words.OWN_QUANTITY[kind] - _VAGUE)


def _is_only_a_letter(header: str, kind: str) -> bool:
    """Whether a header's role depends on one letter, as in "T1" or "Block D". A lone T or Q is a symbol."""
    is_symbol = header in {"temperature": ("T",), "flow": ("Q", "q")}.get(kind, ())
    rest = re.sub(r"(?<![^\W\d_])[a-zA-Z](?![^\W\d_])", "", header)
    return not (is_symbol or HEIGHT.search(header) or any_unit(header)) and _role(rest, kind) == "plain"


def _components(table: InputTable, headers: dict[int, str]) -> list[int]:
    """Columns u and v are the wind's components if they give a height, go below zero or are all there is."""
    pair = [c for c, header in headers.items() if re.fullmatch(r"[uv][ _]?(\d\d+)?", header.lower())]
    if len({headers[column][0].lower() for column in pair}) < 2:
        return []
    is_signed = any(re.match(r"[-−]\d", text) for column in pair for text in table.sample(column))
    return pair if is_signed or len(pair) == len(headers) or any(len(headers[c]) > 1 for c in pair) else []
