"""The label and unit of each figure. A built-in model declares them as `FIGURES` in `models/NAME/figures.py`."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache
from importlib import import_module

from models.common.text import sentence_case

MONEY = "{money}"
"""In a unit, it stands for the study's currency."""
UNKNOWN_CURRENCY = "currency units"
FRACTION = "fraction"
"""The unit of a share or a rate: 0.25 is 25%."""
UNITS = {
    unit.lower(): unit for unit in ("kW", "MW", "GW", "kWh", "MWh", "GWh", "TWh", "kVA", "hours", "years")
}
WORDS = (
    UNITS | {word.lower(): word for word in ("Mt", "GJ", "PV", "GDP", "IRR", "DSCR", "NPV")} | {"om": "O&M"}
)
UNITS["share"] = FRACTION


def key_in_words(key: str) -> str:
    """Such as "battery cost per kWh" for `battery.cost_per_kwh`."""
    return re.sub("[a-z]+", lambda word: WORDS.get(word[0], word[0]), re.sub("[_.]", " ", key))


@dataclass(frozen=True)
class Figure:
    label: str
    unit: str = ""
    missing: str = ""
    """What a null means, if it is worth showing."""
    only_with: str = ""
    """Another figure, without which the report leaves this one out."""
    replaced_by: str | None = None
    """Another figure, with which the report leaves this one out."""
    part: str = ""
    """Which of the report's `PARTS` for the model shows it."""
    is_alias: bool = False
    """True for a second name of another figure, which the report shows only once."""

    @classmethod
    def from_name(cls, name: str) -> "Figure":
        """Read the label and unit from a name such as `diesel_kw`. One like `cost_per_kwh` does not give its unit."""
        if found := re.fullmatch(rf"(.+)(?<!_per)_({'|'.join(UNITS)})(_per_year)?", name):
            return cls(sentence_case(found[1]), UNITS[found[2]] + (" a year" if found[3] else ""))
        return cls(sentence_case(name))


@cache
def describe_figures(model: str, names: tuple[str, ...], currency: str | None) -> Mapping[str, Figure]:
    """Describe the named figures: first those that the model declares, in its order, then the rest by name."""
    declared: Mapping[str, Figure] = {}
    with suppress(ModuleNotFoundError):  # A user's study declares none.
        declared = import_module(f"models.{model}.figures").FIGURES if model.isidentifier() else {}
    known = {
        name: replace(figure, unit=figure.unit.replace(MONEY, currency or UNKNOWN_CURRENCY))
        for name, figure in declared.items()
        if name in names
    }
    return known | {name: Figure.from_name(name) for name in names if name not in known}
