"""How the report writes a study's figures."""

import math
from collections.abc import Collection
from dataclasses import dataclass

from models.common.figures import FRACTION, Figure, describe_figures
from models.common.text import rounded


@dataclass(frozen=True)
class Measure:
    label: str
    unit: str = ""
    """With "%", values are shares of 1."""
    missing: str = ""
    """What a null means, if it is worth showing."""
    part: str = ""

    @classmethod
    def of(cls, figure: Figure) -> "Measure":
        return cls(figure.label, "%" if figure.unit == FRACTION else figure.unit, figure.missing, figure.part)

    def number(self, value: float | None) -> str:
        if value is None or not math.isfinite(value):
            return self.missing or "–"
        return percent(value) if self.unit == "%" else rounded(value, minus="−")

    def with_unit(self, value: float | None) -> str:
        return (
            (self.missing or "none") if value is None else f"{self.number(value)} {self.written_unit}".strip()
        )

    @property
    def written_unit(self) -> str:
        return "" if self.unit == "%" else self.unit


def measures_of(model: str, names: Collection[str], currency: str) -> dict[str, Measure]:
    """Those of the named figures that the report shows, in the model's order."""
    return {
        name: Measure.of(figure)
        for name, figure in describe_figures(model, tuple(names), currency).items()
        if not figure.is_alias
        and figure.replaced_by not in names
        and (not figure.only_with or figure.only_with in names)
    }


def percent(share: float) -> str:
    if abs(share) < 1e-3:
        return "0%" if abs(share) < 1e-9 else "<0.1%" if share > 0 else ">−0.1%"
    return f"{share:,.1%}".replace(".0%", "%").replace("-", "−")
