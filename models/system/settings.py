"""The settings that every study of a system shares."""

import math
from typing import Annotated, Self

from pydantic import Field, model_validator

from models.common.plausible import COST_PER_KW, COST_PER_KW_YEAR, COST_PER_KWH_YEAR, EXISTING_MW, Plausible
from models.common.settings import Settings

Weight = Annotated[float, Field(strict=True)]
Amount = Annotated[float, Field(ge=0)]
Efficiency = Annotated[float, Field(gt=0, le=1)]


class Buildable(Settings):
    """What a plant, a store and a line have in common."""

    existing_mw: Annotated[Amount, EXISTING_MW] = 0
    """What is there already. It costs nothing."""
    max_mw: Amount | None = None
    """The most that there may be, with what exists. Set it to `existing_mw` to allow nothing new."""
    cost_per_kw_year: Annotated[Amount, COST_PER_KW_YEAR] = 0
    """The yearly cost of each kW that is added. Beside a capital cost, it is the upkeep."""
    capital_cost_per_kw: Annotated[Amount, COST_PER_KW] = 0
    """The cost of building, which is spread over `life_years` at the study's `discount_rate`."""
    life_years: float | None = Field(default=None, ge=1, le=200)
    """How long it lasts."""

    @property
    def capital_keys(self) -> list[str]:
        return self.changed(*(key for key in type(self).model_fields if "capital_cost" in key))

    @model_validator(mode="after")
    def _can_be_built(self) -> Self:
        if self.capital_keys and self.life_years is None:
            raise ValueError(f"{self.capital_keys[0]} needs life_years")
        if self.life_years and not self.capital_keys:
            raise ValueError("life_years has no effect without a capital cost")
        for unit in ("mw", "mwh"):
            existing, most = getattr(self, f"existing_{unit}", None), getattr(self, f"max_{unit}", None)
            if isinstance(existing, int | float) and isinstance(most, int | float) and existing > most:
                raise ValueError(
                    f"max_{unit} ({most:g}) counts what exists, so it cannot be below existing_{unit}"
                )
        return self


class StorageSettings(Buildable):
    """Its rating in MW bounds both what it draws and what it delivers."""

    cost_per_kwh_year: Annotated[Amount, COST_PER_KWH_YEAR] = 0
    """The yearly cost of each kWh that it can hold."""
    capital_cost_per_kwh: Annotated[Amount, Plausible(0, 5000, {"money per MWh": 1e-3}, "money")] = 0
    """The cost of building that."""
    charge_cost_per_kw_year: Annotated[Amount | None, COST_PER_KW_YEAR] = None
    """With this, charging has a rating of its own, such as an electrolyser's."""
    charge_capital_cost_per_kw: Annotated[Amount | None, COST_PER_KW] = None
    """The cost of building that rating."""
    round_trip_efficiency: Efficiency = 1
    """The share of the energy drawn that comes back. The loss falls on charging."""
    charge_efficiency: Efficiency = 1
    """In its place: the share of the energy drawn that is stored."""
    discharge_efficiency: Efficiency = 1
    """With that: the share of the energy given up that is delivered."""
    hours: float | None = Field(default=None, gt=0)
    """If given, it holds this times its rating."""
    existing_mwh: Annotated[Amount | None, Plausible(0, 2, {"kWh": 1e-3}, "peak")] = None
    """The energy that it can hold already. By default `hours` times `existing_mw`."""
    max_mwh: Amount | None = None
    """The most that it may hold, with what exists."""

    @model_validator(mode="after")
    def _efficiency_is_given_once(self) -> Self:
        one_way = self.changed("charge_efficiency", "discharge_efficiency")
        if one_way and self.changed("round_trip_efficiency"):
            raise ValueError("give round_trip_efficiency, or else charge_efficiency and discharge_efficiency")
        return self

    @model_validator(mode="after")
    def _hours_suit_the_sizes(self) -> Self:
        most_mwh = self.hours * self.max_mw if self.hours and self.max_mw is not None else math.inf
        if (self.existing_mwh or 0) > most_mwh * 1.000001:
            raise ValueError("existing_mwh is above hours times max_mw; remove hours, or mend a size")
        return self


class LimitSettings(Settings):
    sizes: dict[str, Weight] = {}
    """Weights on total sizes in the study's unit, kW or MW, by component: such as { pv = 6.5 } for m² of roof."""
    energy: dict[str, Weight] = {}
    """Weights on a year's output in kWh or MWh, by component."""
    at_least: float | None = None
    """The least that the weighted sum may be."""
    at_most: float | None = None
    """The most that it may be."""

    @model_validator(mode="after")
    def _bounds_something(self) -> Self:
        if not any([*self.sizes.values(), *self.energy.values()]):
            raise ValueError("give a weight in sizes or in energy, such as sizes = { pv = 1 }")
        if self.at_least is None and self.at_most is None:
            raise ValueError("give at_least, at_most or both")
        if self.at_least is not None and self.at_most is not None and self.at_least > self.at_most:
            raise ValueError(f"at_least ({self.at_least:g}) is above at_most ({self.at_most:g})")
        return self
