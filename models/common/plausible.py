"""The range in which a setting is believable. Outside it a study is still solved, with a warning."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Literal

from pydantic import BaseModel

from models.common.text import plain_number

DEAREST = {
    **dict.fromkeys(["USD", "EUR", "GBP", "CHF", "CAD", "AUD", "NZD", "SGD", "$", "€", "£"], 1),
    **dict.fromkeys(["BRL", "CNY", "DKK", "NOK", "PLN", "SEK", "MXN", "ZAR"], 10),
    **dict.fromkeys(["INR", "JPY", "KES"], 100),
}
"""The factor on a price's upper end. In another currency it has none, and no currency moves its lower end."""


@dataclass(frozen=True, eq=False)
class Plausible:
    """Mark a setting with it: `Annotated[float, Plausible(0.1, 2, {"litres per MWh": 1e-3})]`. 0 always passes."""

    least: float
    most: float
    slips: Mapping[str, float]
    """The units that it is mistaken for, each with the factor that puts a value right."""
    scale: Literal["money", "peak"] | None = None
    """Whether the ends are in dollars or the like, or are multiples of the peak load or output, in kW."""

    def doubt(self, value: float, currency: str | None, peak_kw: float) -> str | None:
        least, most = self.least, self.most
        if self.scale == "peak":
            least, most = least * peak_kw, most * (peak_kw or math.inf)
        elif self.scale == "money":  # A longer label is such as "kEUR" or "million EUR".
            least *= len(currency or "") <= 3
            most *= DEAREST.get(str(currency).upper(), math.inf)
        if value <= 0 or least <= value <= most:
            return None
        side, end = ("below", least) if value < least else ("above", most)
        beside = f" for a peak of {peak_kw:,.0f} kW" * (self.scale == "peak")
        readings = " ".join(
            f"If it is in {unit}, write {plain_number(value * factor, 4)}."
            for unit, factor in self.slips.items()
            if least <= value * factor <= most
        )
        return f"is implausible{beside}: it is seldom {side} {plain_number(end, 2)}. {readings or 'Check its unit.'}"


COST_PER_KW = Plausible(10, 30_000, {"money per W, or millions per MW": 1e3, "money per MW": 1e-3}, "money")
COST_PER_KWH = Plausible(0.8, 5000, {"money per Wh": 1e3, "money per MWh": 1e-3}, "money")
COST_PER_KW_YEAR = Plausible(0.3, 3000, {"money per W a year": 1e3, "money per MW a year": 1e-3}, "money")
PRICE_PER_KWH = Plausible(0, 3, {"cents per kWh": 1e-2, "money per MWh": 1e-3}, "money")
PRICE_PER_MWH = Plausible(0.8, 3000, {"money per kWh": 1e3}, "money")
UNSERVED_PER_KWH = Plausible(0, 300, {"money per MWh": 1e-3}, "money")
UNSERVED_PER_MWH = Plausible(30, math.inf, {"money per kWh": 1e3}, "money")
CARBON_PRICE = Plausible(0.5, 5000, {"money per kg": 1e3}, "money")
EMISSIONS = Plausible(0, 3, {"g per kWh, or kg per MWh": 1e-3})
COST_PER_KWH_YEAR = Plausible(0, 500, {"money per MWh a year": 1e-3}, "money")
PEAK_PRICE_PER_MWH = Plausible(3, math.inf, {"money per kWh": 1e3}, "money")
DEMAND_RATE = Plausible(0, 500, {"money per MW": 1e-3}, "money")
GDP = Plausible(3e7, math.inf, {"millions": 1e6, "billions": 1e9, "trillions": 1e12}, "money")
DEMAND_TWH = Plausible(0, 1e5, {"GWh": 1e-3, "MWh": 1e-6})
SIZE_KW = Plausible(0.002, 100, {"MW": 1e3, "W": 1e-3}, "peak")
SIZE_KWH = Plausible(0.005, 500, {"MWh": 1e3, "Wh": 1e-3}, "peak")
EXISTING_MW = Plausible(0, 0.05, {"kW": 1e-3}, "peak")
EMISSIONS_MT = Plausible(0, 40_000, {"tonnes": 1e-6})


def implausible(
    value: object,
    currency: str | None = None,
    peak_kw: float = 0,
    recorded: Callable[[object], float] = lambda _: 0,
    key: str = "",
) -> Iterator[str]:
    """A warning for each setting in a tree that lies outside its range. Of several values, the largest is judged.

    For a setting that points into the data, `recorded` gives that value.
    """
    if isinstance(value, BaseModel):
        for name, field in type(value).model_fields.items():
            given = getattr(value, name)
            values = (
                given.values() if isinstance(given, Mapping) else given if type(given) is tuple else [given]
            )
            largest = max((one for one in values if isinstance(one, int | float)), default=0)
            for mark in field.metadata:
                if isinstance(mark, Plausible):
                    judged, source = (largest, "") if largest else (recorded(given), " in the data")
                    if doubt := mark.doubt(judged, currency, peak_kw):
                        yield f"{key}{name} = {plain_number(judged)}{source} {doubt}"
            yield from implausible(given, currency, peak_kw, recorded, f"{key}{name}.")
    elif isinstance(value, Mapping | tuple):
        for label, item in value.items() if isinstance(value, Mapping) else enumerate(value, 1):
            yield from implausible(item, currency, peak_kw, recorded, f"{key}{label}.")
