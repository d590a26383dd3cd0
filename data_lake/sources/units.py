"""Units as headers spell them, and the conversion to the unit of each clean table."""

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from data_lake.sources.arrays import Floats, Wholes
from data_lake.sources.facts import load_facts
from data_lake.sources.limits import TABLE_COLUMNS
from models.common.units import KW_PER_MW, KWH_PER_MWH, MINUTES_PER_HOUR


@dataclass(frozen=True)
class Unit:
    label: str = field(compare=False)
    quantity: str
    factor: float = 1
    offset: float = 0
    per_interval: bool = False
    """An amount, such as kWh, which becomes a rate when divided by the interval's hours."""
    currency: str | None = field(default=None, compare=False)

    @property
    def is_power(self) -> bool:
        return self.quantity == "power"

    def measures(self, kind: str) -> bool:
        return self.quantity in QUANTITIES[kind]

    def convert(self, values: Floats, minutes: Wholes) -> Floats:
        """One column, or rows × sites, in the clean table's unit."""
        if self.per_interval:
            return (values.T * (self.factor * MINUTES_PER_HOUR / np.asarray(minutes))).T
        if (self.factor, self.offset) == (1, 0):
            return values
        # Dividing by 100 gives the double nearest to the decimal; multiplying by 0.01 need not.
        scaled = values / (1 / self.factor) if self.factor < 1 else values * self.factor
        return scaled + self.offset


_FACTS = load_facts("units")
QUANTITIES: dict[str, list[str]] = _FACTS["quantities"]
EXAMPLES: dict[str, str] = _FACTS["examples"]
METRES_PER_FOOT = 0.3048
_KILOWATTS = {"": 1e-3, "k": 1.0, "m": float(KW_PER_MW), "g": 1e6, "t": 1e9}
_KILOGRAMS = {"g": 1e-3, "kg": 1.0, "t|tonnes?": 1e3, "lbs?": 0.45359237}
_SCALES: dict[str, float] = _FACTS["scales"]
_OTHER_CODES = "|".join(_FACTS["other_currency_codes"].split())
_MONEY: dict[str, tuple[str | None, float]] = {
    **{code: (code.upper(), 1) for code in _FACTS["currency_codes"].split()},
    **{
        sign: (code, worth)
        for code, signs in _FACTS["currency_signs"].items()
        for sign, worth in signs.items()
    },
    **{sign: (None, worth) for sign, worth in _FACTS["shared_signs"].items()},
}


def _any_of(words: dict) -> str:
    return "|".join(map(re.escape, sorted(words, key=len, reverse=True)))


_SCALE = rf"(?:(?:x ?)?(?<![\d_])(?P<scale>{_any_of(_SCALES)})\.?[ _]?)?"
_CASH = (
    rf"{_SCALE}(?P<money>{_any_of(_MONEY)})\.?(?:[ _]?\d{{4}})?"
    rf"(?:[ _](?P<then>{_any_of(_SCALES)})|[ _](?P<cents>cents?|ct))?"
)
_PREFIX = "(?P<prefix>[kmgt]?)"
_AREA = r"(?:/m2|[ ._·]?m-2|_?m2)"
_HOURS = {"h": 1.0, "hr": 1.0, "hour": 1.0, "d": 24.0, "day": 24.0, "hh": 0.5, "15min": 0.25, "30min": 0.5}
_SPAN = rf"(?:/(?P<span>{_any_of(_HOURS)}))?"


class _Spelling(NamedTuple):
    """A pattern for a unit. See `simple_units` in `assets/units.toml`."""

    pattern: str
    quantity: str
    factor: float = 1
    offset: float = 0
    per: float = 1
    short: bool = False


# The most specific first.
_SPELLINGS = [
    _Spelling(rf"{_CASH}[/_ ]{_PREFIX}wh", "price", KWH_PER_MWH),
    _Spelling(rf"{_CASH}[/_ ]{_PREFIX}wp?", "cost"),
    _Spelling(rf"(?P<code>{_OTHER_CODES})/{_PREFIX}wh", "price", KWH_PER_MWH),
    _Spelling(rf"(?P<code>{_OTHER_CODES})/{_PREFIX}wp?", "cost"),
    _Spelling(
        rf"(?:^|(?<=price)|(?<=preis)|(?<=prix)|(?<=precio)|(?<=cost))/{_PREFIX}wh", "price", KWH_PER_MWH
    ),
    _Spelling(rf"(?:^|(?<=cost)|(?<=capex)|(?<=price))/{_PREFIX}wp?", "cost"),
    *(
        _Spelling(rf"(?:{mass})(?:[ _.]?co2[ _-]?(?:eq?)?[/_ ]|/){_PREFIX}wh", "intensity", kilograms)
        for mass, kilograms in _KILOGRAMS.items()
    ),
    _Spelling(rf"{_PREFIX}w(?P<amount>h)?{_AREA}{_SPAN}", "irradiance", 1e3),
    _Spelling(rf"{_PREFIX}(?P<amount>j){_AREA}{_SPAN}", "irradiance", 1e3 / 3600),
    _Spelling(rf"(?P<amount>j)/cm2{_SPAN}", "irradiance", 1e4 / 3600),
    _Spelling(r"(?P<same>[kmg]?w)(?P<amount>h)?/(?P=same)p?", "ratio"),
    _Spelling(rf"{_SCALE}(?P<prefix>[kmgt])w(?:(?P<amount>h){_SPAN}|p)?", "power"),
    _Spelling(rf"{_SCALE}(?P<prefix>)w(?P<amount>h){_SPAN}", "power"),
    *(_Spelling(**unit) for unit in _FACTS["simple_units"]),
]
_WHOLE = [(re.compile(each.pattern), each) for each in _SPELLINGS]
_WITHIN = [
    (re.compile(rf"(?:(?<![a-z/])|(?=[/%°]))(?:{each.pattern})(?![a-z0-9/])"), each)
    for each in _SPELLINGS
    if not each.short
]
BRACKETS = re.compile(r"[(\[{（]([^()\[\]{}（）]*)[)\]}）]")
_SHORT_ENDING = re.compile(
    "|".join(
        rf"(?:{quantity})(?:[ _]?\d+ ?m)?[_ /](?:in )?({unit})$"
        for quantity, unit in _FACTS["short_endings"].items()
    )
    + r"|\bin ([a-z]{1,3})$"
)
# Spellings that are also words, initials or punctuation in the names of places.
_ALSO_IN_NAMES = re.compile(
    r"[%°]|percent|pct|fraction|knots?|kelvin|celsius|fahrenheit|volt|amp|degrees"
    r"|mm|hz|kv|cfs|mps|mph|[kmgt]w|wh|[a-z]+ [kmgt]?wp?"
)
# Each header of a wide table is looked at several times.
_cached = lru_cache(maxsize=2 * TABLE_COLUMNS)
_FRACTION = re.compile(r"(?<![\d.,])(?:0[.,](0*)1 ?|1/1(0*)0 ?|tenths(?: of(?: an?)?)? )$")


@_cached
def setting_unit(text: str) -> Unit | None:
    """Parse a `unit` setting, which may have any multiplier and any currency code: "0.1 m/s", "XYZ/MWh"."""
    if unit := parse_unit(text):
        return unit
    if (code := re.fullmatch(r"([A-Z]{3})(/.+)", text)) and (unit := parse_unit(code[2])):
        return replace(unit, label=text, currency=code[1]) if unit.quantity in ("price", "cost") else None
    match = re.fullmatch(r"(-?\d*\.?\d+(?:e-?\d\d?)?)(?:/([1-9]\d*))? ?[x*×]? ?(\D.*)", text.strip())
    if match and float(match[1]) and (unit := parse_unit(match[3])):
        return replace(unit, label=text, factor=unit.factor * float(match[1]) / int(match[2] or 1))
    return None


def _in_fractions(unit: Unit, before: str) -> Unit:
    """Scale a unit that follows "0.1" or "1/10". Before a power, such a figure is a plant's size."""
    if not (match := _FRACTION.search(before)) or (unit.is_power and not unit.per_interval):
        return unit
    divisor = 10 ** (1 + len(match[1] or match[2] or ""))
    return replace(unit, label=f"{1 / divisor:g} {unit.label}", factor=unit.factor / divisor)


@_cached
def parse_unit(text: str) -> Unit | None:
    """The unit that `text` is, with nothing else beside it but brackets."""
    plain = re.sub(r"^(?:in |(?:constant |real )?(?:19|20)\d\d )", "", _plain(text).strip("()[]{} "))
    for pattern, spelling in _WHOLE:
        if match := pattern.fullmatch(plain):
            return _unit(match, text.strip("()[]{} "), spelling)
    if (parts := re.fullmatch(r"(0[.,]0*1 |1/10+ )(\D.*)", plain)) and (unit := parse_unit(parts[2])):
        scaled = _in_fractions(unit, parts[1])
        return None if scaled is unit else replace(scaled, label=text.strip("()[]{} "))
    return None


@_cached
def any_unit(header: str) -> Unit | None:
    """The unit that a header names, whatever it measures."""
    return next(_units_in(header), None)


@_cached
def written_unit(header: str) -> Unit | None:
    """The unit in a header that may be a site's name, as "Kelvin Grove" is: only one that is written as a unit."""
    return next(_units_in(header, strictly=True), None)


def find_unit(text: str, kind: str) -> Unit | None:
    """The unit in a header or a setting, if it is one that `kind` can be given in."""
    unit = parse_unit(text) or any_unit(text)
    return unit if unit and unit.measures(kind) else None


def unit_within(text: str) -> str:
    """The unit in a cell such as "kWh" or "Consumption (kWh)", as written; or nothing."""
    return next((part for part in (text, *BRACKETS.findall(text)) if parse_unit(part)), "")


def unit_examples(kind: str) -> list[str]:
    return re.findall('"(.+?)"', EXAMPLES[kind])


def find_scale(header: str) -> float:
    """The multiplier that a header such as "GDP (billion USD)" names in words."""
    words = re.findall(r"[a-zа-я]+|百万|[万萬亿億]", _plain(header))
    return next((_SCALES[word] for word in words if word in _SCALES), 1.0)


def find_currency(text: str) -> str | None:
    """The currency that a header names by its code or by a sign of its own."""
    words = re.findall(r"(?<![A-Z])[A-Z]{3}(?![A-Za-z])|[€£₹円]", text)
    return next((_MONEY[word.lower()][0] for word in words if word.lower() in _MONEY), None)


def without_unit(header: str) -> str:
    """Remove any bracketed unit from a header."""
    name = BRACKETS.sub(lambda match: " " if parse_unit(match[1]) else match[0], header)
    return " ".join(name.split()) or header


def _units_in(header: str, *, strictly: bool = False) -> Iterator[Unit]:
    # A header of one or two letters is more often a site's name than a unit.
    whole = [header] if len(header) > 2 or re.fullmatch(r"[kmg]w|%|°.|pu", header.lower()) else []
    for part in (*reversed(BRACKETS.findall(header)), *whole):
        if unit := parse_unit(part):
            yield unit
    plain = _plain(re.sub(r"(?<=[a-z]{2})(?=[kKMG]W)", " ", header))
    for pattern, spelling in _WITHIN:
        for match in pattern.finditer(plain):
            unit = _unit(match, _as_written(match[0], header), spelling)
            if not (_is_a_size(unit, plain, match) or (strictly and _is_in_a_name(unit, plain, match))):
                yield _in_fractions(unit, plain[: match.start()])
    if (ending := _SHORT_ENDING.search(plain)) and (unit := parse_unit(ending[ending.lastindex or 0])):
        yield replace(unit, label=_as_written(unit.label, header))


def _is_in_a_name(unit: Unit, plain: str, match: re.Match[str]) -> bool:
    """Whether a unit's spelling is likely part of a name: not in brackets, between underscores or last."""
    before, after = plain[: match.start()], plain[match.end() :]
    if not _ALSO_IN_NAMES.fullmatch(match[0]) or unit.label in ("kW", "kV", "Wh", "Hz"):
        return False
    if re.search(r"[(\[][^)\]]*$|_$", before) or after.startswith("_"):
        return False
    is_proper = unit.label.istitle() and len(unit.label) > 2
    return bool(after) or is_proper or unit.quantity == "cost" or (not before and unit.label.isupper())


def _is_a_size(unit: Unit, plain: str, match: re.Match[str]) -> bool:
    """In "Farm 50 MW" the figure is the plant's size, which says nothing of the unit of its readings."""
    after_figure = bool(re.search(r"\d ?$", plain[: match.start()]))
    in_brackets = bool(re.search(r"[(\[][^)\]]*$", plain[: match.start()]))
    if unit.is_power and not unit.per_interval:
        return after_figure or match[0].endswith("p") or match[0][0].isdigit()
    if unit.is_power:
        return after_figure if in_brackets else match[0][0].isdigit()
    return after_figure and unit.quantity in ("ratio", "other")


def _as_written(spelling: str, header: str) -> str:
    match = re.search(re.escape(spelling), header, re.IGNORECASE)
    return match[0] if match else spelling.replace("/", " per ", spelling.startswith("/")).strip()


@_cached
def _plain(text: str) -> str:
    text = unicodedata.normalize("NFKC", text.replace("º", "°")).casefold().strip()
    text = re.sub(r"^per[ _]", "/", text)
    for pattern, symbol in _FACTS["rewrites"].items():
        text = re.sub(pattern, symbol, text)
    return text


def _unit(match: re.Match[str], label: str, spelling: _Spelling) -> Unit:
    quantity, factor = spelling.quantity, spelling.factor / spelling.per
    parts = match.groupdict()
    currency, coin = _MONEY.get(parts.get("money") or "", ((parts.get("code") or "").upper() or None, 1))
    factor *= coin * _SCALES.get(parts.get("scale") or parts.get("then") or "", 1)
    factor /= (100 if parts.get("cents") else 1) * _HOURS.get(parts.get("span") or "", 1)
    if (prefix := parts.get("prefix")) is not None:
        is_divisor = quantity in ("price", "cost", "intensity")
        factor = factor / _KILOWATTS[prefix] if is_divisor else factor * _KILOWATTS[prefix]
    per_interval = bool(parts.get("amount") and not parts.get("span"))
    return Unit(label, quantity, factor, spelling.offset / spelling.per, per_interval, currency)
