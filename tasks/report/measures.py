"""How a study's figures are named and written for people."""

import math
from dataclasses import dataclass, replace

from models.common.text import rounded

UNITS = {
    "mw": "MW",
    "kw": "kW",
    "mwh": "MWh",
    "kwh": "kWh",
    "kva": "kVA",
    "hours": "h",
    "years": "years",
    "share": "%",
}
UNKNOWN_CURRENCY = "currency units"


@dataclass(frozen=True)
class Measure:
    label: str
    unit: str = ""
    """`{money}` stands for the currency. With "%", values are shares of 1."""
    missing: str = ""
    """What a null means, if it is worth showing."""
    only_with: str = ""
    """Another figure, without which this one is not shown."""

    @classmethod
    def from_name(cls, name: str) -> "Measure":
        """For a figure that its study's module does not describe."""
        stem, _, suffix = name.rpartition("_")
        label, unit = (
            (stem, UNITS[suffix]) if stem and suffix in UNITS and not stem.endswith("_per") else (name, "")
        )
        return cls(sentence_case(label), unit)

    def in_currency(self, money: str) -> "Measure":
        return replace(self, unit=self.unit.format(money=money))

    def number(self, value: float | None) -> str:
        if value is None or not math.isfinite(value):
            return self.missing or "–"
        return percent(value) if self.unit == "%" else rounded(value, minus="−")

    @property
    def written_unit(self) -> str:
        return "" if self.unit == "%" else self.unit


def percent(share: float) -> str:
    if abs(share) < 1e-3:
        return "0%" if abs(share) < 1e-9 else "<0.1%" if share > 0 else ">−0.1%"
    return f"{share:,.1%}".replace(".0%", "%").replace("-", "−")


def sentence_case(name: str) -> str:
    return name[:1].upper() + name[1:].replace("_", " ")
