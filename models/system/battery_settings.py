"""The `battery` table of the studies that size in kW."""

import math
from typing import Annotated, Self

from pydantic import Field, model_validator

from models.common.plausible import COST_PER_KW, COST_PER_KW_YEAR, COST_PER_KWH, SIZE_KW, SIZE_KWH, Plausible
from models.common.settings import Settings
from models.finance.terms import Purchase
from models.system.settings import Amount, Efficiency

Share = Annotated[float, Field(ge=0, lt=1)]
Years = Annotated[float, Field(ge=1, le=100)]


class Rated(Settings):
    """Anything that is sized in kW."""

    fixed_cost_per_kw_year: Annotated[Amount, COST_PER_KW_YEAR] = 0
    """Yearly upkeep."""
    size_kw: Annotated[Amount | None, SIZE_KW] = None
    """A fixed size, which overrides `min_kw` and `max_kw`. A scenario can remove the part with 0."""
    min_kw: Annotated[Amount, SIZE_KW] = 0
    """The smallest size allowed."""
    max_kw: Annotated[Amount | None, Plausible(SIZE_KW.least, math.inf, {"MW": 1e3}, "peak")] = None
    """The largest size allowed."""

    @model_validator(mode="after")
    def _power_limits_in_order(self) -> Self:
        if self.max_kw is not None and self.min_kw > self.max_kw:
            raise ValueError(f"min_kw ({self.min_kw:g}) is above max_kw ({self.max_kw:g})")
        return self

    @property
    def range_kw(self) -> tuple[float, float]:
        return _size_range(self.size_kw, self.min_kw, self.max_kw)


class Battery(Purchase, Rated):
    """Its power is sized in kW and its nameplate energy in kWh."""

    cost_per_kwh: Annotated[Amount, COST_PER_KWH]
    """The cost of nameplate energy."""
    cost_per_kw: Annotated[Amount, COST_PER_KW] = 0
    """The cost of power."""
    charge_efficiency: Efficiency = 0.883
    """The share of the DC energy that enters which is stored."""
    discharge_efficiency: Efficiency = 0.883
    """The share of the energy given up which leaves as DC."""
    depth_of_discharge: Efficiency = 0.8
    """The share of the nameplate energy that can be used."""
    life_years: Years = 10
    """The time after which both the energy and the power part are replaced."""
    cycle_life: float | None = Field(default=None, ge=1)
    """Full cycles of the usable energy that wear it out. Use beyond that in `life_years` is paid for as wear."""
    fade_share: Share = 0
    """The share of its energy that it has lost at the end of its life, such as 0.2."""
    self_discharge_per_day: Share = 0
    """The share of its usable content that it loses in a day of standing."""
    hours: float | None = Field(default=None, gt=0)
    """Its duration: the nameplate energy is this times the power. By default the two are sized apart."""
    size_kwh: Annotated[Amount | None, SIZE_KWH] = None
    """A fixed nameplate energy, which overrides `min_kwh` and `max_kwh`."""
    min_kwh: Annotated[Amount, SIZE_KWH] = 0
    """The smallest nameplate energy allowed."""
    max_kwh: Annotated[Amount | None, SIZE_KWH] = None
    """The largest nameplate energy allowed."""

    @model_validator(mode="after")
    def _energy_limits_in_order(self) -> Self:
        if self.max_kwh is not None and self.min_kwh > self.max_kwh:
            raise ValueError(f"min_kwh ({self.min_kwh:g}) is above max_kwh ({self.max_kwh:g})")
        if self.hours:
            (least_kwh, most_kwh), (least_kw, most_kw) = self.range_kwh, self.range_kw
            if max(least_kwh, self.hours * least_kw) > min(most_kwh, self.hours * most_kw) * (1 + 1e-12):
                raise ValueError(f"no sizes within the limits in kW and kWh give hours = {self.hours:g}")
        return self

    @model_validator(mode="after")
    def _earns_no_production_credit(self) -> Self:
        if self.finance and self.finance.changed("production_credit_per_mwh", "production_credit_years"):
            raise ValueError("a store produces nothing; give the production credit to the plant")
        return self

    @property
    def range_kwh(self) -> tuple[float, float]:
        return _size_range(self.size_kwh, self.min_kwh, self.max_kwh)


def _size_range(fixed: float | None, least: float, most: float | None) -> tuple[float, float]:
    return (least, math.inf if most is None else most) if fixed is None else (fixed, fixed)
