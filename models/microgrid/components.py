"""The settings of each part of a microgrid."""

import math
from typing import Annotated, Any, Self

from pydantic import AfterValidator, Field, ValidatorFunctionWrapHandler, WrapValidator, model_validator

from models.common.settings import Settings, dataset_of
from models.common.units import KWH_PER_MWH, MINUTES_PER_DAY
from models.plants.turbine_settings import TurbineSettings
from models.system.battery_settings import Rated, Share, Years
from models.system.settings import Amount, Efficiency
from models.utility_tariff.settings import TariffReference

LONGEST_OUTAGE_HOURS = 336
DIESEL_GJ_PER_LITRE = 0.036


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
Price = Annotated[
    float | Annotated[tuple[float, ...], ONE_DAY] | Annotated[str, dataset_of("price")],
    _either("a price, a day of 24, 48 or 96 prices from midnight, or the name of a price dataset"),
]
Temperature = Annotated[
    Annotated[float, Field(ge=-60, le=60)] | Annotated[str, dataset_of("temperature")],
    _either("degrees Celsius from -60 to 60, or the name of a temperature dataset"),
]


class Equipment(Rated):
    capital_cost_per_kw: Amount
    """The cost of building."""
    life_years: Years | None = None
    """The time after which it is replaced. By default the project's life."""


class Plant(Equipment):
    variable_cost_per_mwh: Amount = 0
    """Upkeep on the energy generated."""
    tariff_per_kwh: Amount = 0
    """What this plant's energy earns when it reaches the load, directly or through the battery."""


class Pv(Plant):
    dataset: Annotated[str, dataset_of("generation")] | None = None
    """The panels' capacity factors, in place of `irradiance`: DC from a file, or AC if made `from` irradiance."""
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
    loss_factor: Share | None = None
    """The share of DC output lost to dirt, shade, wiring and faults. PVWatts takes 0.14. By default none."""
    degradation_per_year: float = Field(default=0, ge=0, le=0.05)
    """The share of output that the panels lose each year, such as 0.005."""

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
    """Fuel burnt for the energy generated at full load: 3.6 over the efficiency."""
    fuel_price_per_gj: Amount = 0
    """The price of fuel in the first year."""
    max_fuel_gj_per_year: Amount | None = None
    """The fuel on hand in each year."""
    fuel_litres_per_kwh: Amount | None = None
    """In place of `heat_rate_gj_per_mwh`. A diesel set burns about 0.27 at full load."""
    fuel_price_per_litre: Amount | None = None
    """In place of `fuel_price_per_gj`."""
    max_fuel_litres_per_year: Amount | None = None
    """In place of `max_fuel_gj_per_year`."""
    fuel_gj_per_litre: float | None = Field(default=None, gt=0, le=0.1)
    """The fuel's energy. By default diesel's 0.036, if any setting is in litres."""
    fuel_price_growth: float = Field(default=0, ge=-0.2, le=0.2)
    """The real yearly rise in the price of fuel, as a fraction."""
    emissions_kg_per_kwh: Amount = 0
    """CO₂ given off for the energy generated at full load. It follows the fuel burnt."""
    unit_kw: float | None = Field(default=None, gt=0)
    """The size of one set. With it the plant is a whole number of sets, each of which runs or stops."""
    min_load_share: float = Field(default=0, ge=0, le=1)
    """The least that a running set gives, as a share of `unit_kw`. A surplus is dumped."""
    no_load_fuel_share: Share = 0
    """The fuel that a running set burns at no load, as a share of that at full load. About 0.25 for diesel."""

    @model_validator(mode="after")
    def _fuel_is_given_once(self) -> Self:
        for in_gj, in_litres in _FUEL_KEYS.items():
            if len(self.changed(in_gj, in_litres)) > 1:
                raise ValueError(f"give only one of {in_gj} and {in_litres}")
        needing = self.changed(*list(_FUEL_KEYS)[1:], *list(_FUEL_KEYS.values())[1:], "no_load_fuel_share")
        if needing and not self.gj_per_kwh:
            raise ValueError(f"{needing[0]} needs heat_rate_gj_per_mwh or fuel_litres_per_kwh")
        if self.fuel_price_growth and not self.fuel_cost_per_kwh:
            raise ValueError("fuel_price_growth has no effect without a fuel price")
        return self

    @model_validator(mode="after")
    def _sets_are_whole(self) -> Self:
        if self.unit_kw is None:
            if keys := self.changed("min_load_share", "no_load_fuel_share"):
                raise ValueError(f"{keys[0]} is a share of one set; give the set's size as unit_kw")
        elif self.range_kw[0] > self.range_kw[1]:
            limits = (
                "between min_kw and max_kw"
                if self.size_kw is None
                else f"equal to size_kw ({self.size_kw:g})"
            )
            raise ValueError(f"no whole number of sets of unit_kw = {self.unit_kw:g} is {limits}")
        return self

    @property
    def range_kw(self) -> tuple[float, float]:
        least, most = super().range_kw
        if unit := self.unit_kw:
            least = unit * math.ceil(least / unit - 1e-9)
            most = most if math.isinf(most) else unit * math.floor(most / unit + 1e-9)
        return least, most

    @property
    def gj_per_litre(self) -> float | None:
        """None for a fuel that is not measured in litres."""
        return self.fuel_gj_per_litre or (DIESEL_GJ_PER_LITRE if self.changed(*_FUEL_KEYS.values()) else None)

    @property
    def gj_per_kwh(self) -> float:
        return self.heat_rate_gj_per_mwh / KWH_PER_MWH + (self.fuel_litres_per_kwh or 0) * (
            self.gj_per_litre or 0
        )

    @property
    def fuel_cost_per_kwh(self) -> float:
        return self.gj_per_kwh * (
            self.fuel_price_per_gj + (self.fuel_price_per_litre or 0) / (self.gj_per_litre or 1)
        )

    @property
    def max_kwh_per_year(self) -> float:
        """The fuel on hand, as the energy that it gives at full load."""
        if self.max_fuel_litres_per_year is not None:
            return self.max_fuel_litres_per_year * (self.gj_per_litre or 0) / self.gj_per_kwh
        return math.inf if self.max_fuel_gj_per_year is None else self.max_fuel_gj_per_year / self.gj_per_kwh


_FUEL_KEYS = {
    "heat_rate_gj_per_mwh": "fuel_litres_per_kwh",
    "fuel_price_per_gj": "fuel_price_per_litre",
    "max_fuel_gj_per_year": "max_fuel_litres_per_year",
}


class Grid(Rated):
    """A connection, whose size bounds both imports and exports."""

    capital_cost_per_kw: Amount = 0
    """The cost of connecting."""
    tariff: TariffReference | None = None
    """The name of a table under `[tariffs]`, which bills the site's one meter."""
    power_factor: Efficiency = 1
    """For a tariff's charges by kVA, which is kW over this, with the new plant and without."""
    import_price_per_kwh: Price | None = None
    """A price, a day of prices from midnight, or a price dataset (per MWh). Under a `tariff`, its market prices."""
    import_price_site: str | None = None
    """The site in the dataset of import prices, if that has several."""
    export_price_per_kwh: Price | None = None
    """In the same forms. Without it, or a `tariff` that credits exports, nothing is exported."""
    export_price_site: str | None = None
    """The site in the dataset of export prices, if that has several."""
    max_export_kw: Amount | None = None
    """A limit on exports, if it is lower than the connection's size."""
    emissions_kg_per_kwh: Amount = 0
    """CO₂ given off for the energy imported."""

    @model_validator(mode="after")
    def _prices_are_complete(self) -> Self:
        if self.tariff is None and self.import_price_per_kwh is None:
            raise ValueError("give tariff or import_price_per_kwh")
        if self.tariff is None and self.changed("power_factor"):
            raise ValueError("power_factor has no effect without a tariff")
        require_dataset(
            self, import_price_site="import_price_per_kwh", export_price_site="export_price_per_kwh"
        )
        return self


class Reserve(Settings):
    """Spare capacity that must be running or in storage in every step."""

    load_share: float = Field(default=0, ge=0, le=5)
    """Against a sudden rise in load, as a share of the load."""
    pv_share: float = Field(default=0, ge=0, le=1)
    """Against cloud, as a share of the panels' output."""
    wind_share: float = Field(default=0, ge=0, le=1)
    """Against a lull, as a share of the turbines' output."""


class Outage(Settings):
    """A failure of the grid."""

    critical_load_share: Efficiency = 1
    """The share of the load that must be served during an outage."""
    min_hours: float = Field(default=0, ge=0, le=LONGEST_OUTAGE_HOURS)
    """Size the site to survive an outage this long, whenever it starts."""
