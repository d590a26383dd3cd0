"""The settings of each part of a microgrid."""

import math
from typing import Annotated, Any, Self

from pydantic import AfterValidator, Field, ValidatorFunctionWrapHandler, WrapValidator, model_validator

from models.common.settings import Settings, dataset_of
from models.common.units import MINUTES_PER_DAY
from models.plants.turbine_settings import TurbineSettings


def _fits_a_day(values: tuple[float, ...]) -> tuple[float, ...]:
    if not values or len(values) % 24 or MINUTES_PER_DAY % len(values):
        raise ValueError(f"give one day from midnight, as 24, 48 or 96 values; this has {len(values)}")
    return values


def require_dataset(settings: Settings, **dataset_keys: str) -> None:
    """Refuse a key that picks a site if the key that it stands beside names no dataset."""
    for site_key, dataset_key in dataset_keys.items():
        if getattr(settings, site_key) is not None and not isinstance(getattr(settings, dataset_key), str):
            raise ValueError(f"{site_key} has no effect unless {dataset_key} names a dataset")


def _either(advice: str) -> WrapValidator:
    """One message for a setting that has several forms, in place of one for each form."""

    def check(value: Any, handler: ValidatorFunctionWrapHandler) -> Any:
        try:
            return handler(value)
        except ValueError:
            raise ValueError(f"give {advice}") from None

    return WrapValidator(check)


ONE_DAY = AfterValidator(_fits_a_day)
Amount = Annotated[float, Field(ge=0)]
Efficiency = Annotated[float, Field(gt=0, le=1)]
Years = Annotated[float, Field(ge=1, le=100)]
Price = Annotated[
    float | Annotated[tuple[float, ...], ONE_DAY] | Annotated[str, dataset_of("price")],
    _either("a price, a day of 24, 48 or 96 prices from midnight, or the name of a price dataset"),
]
Temperature = Annotated[
    Annotated[float, Field(ge=-60, le=60)] | Annotated[str, dataset_of("temperature")],
    _either("degrees Celsius from -60 to 60, or the name of a temperature dataset"),
]


class Rated(Settings):
    """Anything that is sized in kW."""

    fixed_cost_per_kw_year: Amount = 0
    """Yearly upkeep."""
    size_kw: Amount | None = None
    """A fixed size, which overrides `min_kw` and `max_kw`. A scenario can remove the part with 0."""
    min_kw: Amount = 0
    """The smallest size allowed."""
    max_kw: Amount | None = None
    """The largest size allowed."""

    @model_validator(mode="after")
    def _power_limits_in_order(self) -> Self:
        if self.max_kw is not None and self.min_kw > self.max_kw:
            raise ValueError(f"min_kw ({self.min_kw:g}) is above max_kw ({self.max_kw:g})")
        return self

    @property
    def range_kw(self) -> tuple[float, float]:
        return _size_range(self.size_kw, self.min_kw, self.max_kw)


class Plant(Rated):
    capital_cost_per_kw: Amount
    """The cost of building."""
    variable_cost_per_mwh: Amount = 0
    """Upkeep on the energy generated."""
    tariff_per_kwh: Amount = 0
    """What this plant's energy earns when it reaches the load, directly or through the battery."""
    life_years: Years | None = None
    """The time after which the plant is replaced. By default the project's life."""


class Pv(Plant):
    dataset: Annotated[str, dataset_of("generation")] | None = None
    """The panels' capacity factors, taken as DC, in place of the study's `irradiance`."""
    site: str | None = None
    """The site in `dataset`, if that has several."""
    tilt_deg: float | None = Field(default=None, ge=0, le=90)
    """The panels' angle from horizontal. It needs the irradiance site's `lat` and `lon`."""
    azimuth_deg: float | None = Field(default=None, ge=0, le=360)
    """The way tilted panels face, clockwise from north. By default toward the equator."""
    air_temperature_c: Temperature | None = None
    """A constant, or a temperature dataset. Without it, heat costs the panels nothing."""
    air_temperature_site: str | None = None
    """The site in the temperature dataset, if that has several."""
    temperature_coefficient_per_c: float = Field(default=-0.004, ge=-0.01, le=0)
    """The share by which output changes for each degree that the cells are above 25 °C."""

    @property
    def is_modelled(self) -> bool:
        return self.tilt_deg is not None or self.air_temperature_c is not None

    @model_validator(mode="after")
    def _every_key_has_an_effect(self) -> Self:
        require_dataset(self, site="dataset", air_temperature_site="air_temperature_c")
        if self.dataset and self.is_modelled:
            raise ValueError(
                "dataset already holds the panels' output; remove tilt_deg and air_temperature_c"
            )
        if self.azimuth_deg is not None and self.tilt_deg is None:
            raise ValueError("azimuth_deg has no effect on flat panels; give tilt_deg too")
        return self


class Wind(Plant, TurbineSettings):
    dataset: Annotated[str, dataset_of("wind", "generation")]
    """Wind speeds, or a turbine's capacity factors."""
    site: str | None = None
    """The site in `dataset`, if that has several."""


class Generator(Plant):
    heat_rate_gj_per_mwh: Amount = 0
    """Fuel burnt for the energy generated: 3.6 over the efficiency."""
    fuel_price_per_gj: Amount = 0
    """The price of fuel. A litre of diesel holds about 0.036 GJ."""
    max_fuel_gj_per_year: Amount | None = None
    """The fuel on hand in each year."""
    emissions_kg_per_kwh: Amount = 0
    """CO₂ given off for the energy generated."""

    @model_validator(mode="after")
    def _fuel_needs_heat_rate(self) -> Self:
        if not self.heat_rate_gj_per_mwh and (
            self.fuel_price_per_gj or self.max_fuel_gj_per_year is not None
        ):
            raise ValueError("a fuel price or limit needs heat_rate_gj_per_mwh")
        return self


class Grid(Rated):
    """A connection, whose size bounds both imports and exports."""

    capital_cost_per_kw: Amount = 0
    """The cost of connecting."""
    import_price_per_kwh: Price
    """A price, a day of prices from local midnight, or a price dataset (whose prices are per MWh)."""
    import_price_site: str | None = None
    """The site in the dataset of import prices, if that has several."""
    export_price_per_kwh: Price | None = None
    """In the same forms. Without it, nothing is exported."""
    export_price_site: str | None = None
    """The site in the dataset of export prices, if that has several."""
    max_export_kw: Amount | None = None
    """A limit on exports, if it is lower than the connection's size."""
    emissions_kg_per_kwh: Amount = 0
    """CO₂ given off for the energy imported."""

    @model_validator(mode="after")
    def _sites_have_datasets(self) -> Self:
        require_dataset(
            self, import_price_site="import_price_per_kwh", export_price_site="export_price_per_kwh"
        )
        return self


class Battery(Rated):
    """Its power is sized in kW and its nameplate energy in kWh."""

    cost_per_kwh: Amount
    """The cost of nameplate energy."""
    cost_per_kw: Amount = 0
    """The cost of power."""
    charge_efficiency: Efficiency = 0.883
    """The share of the DC energy that enters which is stored."""
    discharge_efficiency: Efficiency = 0.883
    """The share of the energy given up which leaves as DC."""
    depth_of_discharge: Efficiency = 0.8
    """The share of the nameplate energy that can be used."""
    life_years: Years = 10
    """The time after which both the energy and the power part are replaced."""
    size_kwh: Amount | None = None
    """A fixed nameplate energy, which overrides `min_kwh` and `max_kwh`."""
    min_kwh: Amount = 0
    """The smallest nameplate energy allowed."""
    max_kwh: Amount | None = None
    """The largest nameplate energy allowed."""

    @model_validator(mode="after")
    def _energy_limits_in_order(self) -> Self:
        if self.max_kwh is not None and self.min_kwh > self.max_kwh:
            raise ValueError(f"min_kwh ({self.min_kwh:g}) is above max_kwh ({self.max_kwh:g})")
        return self

    @property
    def range_kwh(self) -> tuple[float, float]:
        return _size_range(self.size_kwh, self.min_kwh, self.max_kwh)


def _size_range(fixed: float | None, least: float, most: float | None) -> tuple[float, float]:
    return (least, math.inf if most is None else most) if fixed is None else (fixed, fixed)
