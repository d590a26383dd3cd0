"""The settings of each part of a microgrid."""

import math
import re
from typing import Annotated, Any, Self

from pydantic import AfterValidator, Field, ValidatorFunctionWrapHandler, WrapValidator, model_validator

from models.common.plausible import COST_PER_KW, EMISSIONS, PRICE_PER_KWH, SIZE_KW, SIZE_KWH, Plausible
from models.common.settings import Settings, dataset_of
from models.common.units import HOURS_PER_DAY, KWH_PER_MWH, MINUTES_PER_DAY
from models.finance.terms import Growth, Purchase
from models.plants.turbine_settings import TurbineSettings
from models.system import battery_settings
from models.system.battery_settings import Rated, Share, Years
from models.system.settings import Amount, Efficiency
from models.utility_tariff.settings import TariffReference

LONGEST_OUTAGE_HOURS = 336
DIESEL_GJ_PER_LITRE = 0.036
FUEL_LIMITS = ("max_fuel_gj_per_year", "max_fuel_litres_per_year", "fuel_on_site_gj", "fuel_on_site_litres")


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


ClockHour = Annotated[float, Field(ge=0, le=24, strict=True)]
ONE_DAY = AfterValidator(_fits_a_day)
Price = Annotated[
    float | Annotated[tuple[float, ...], ONE_DAY] | Annotated[str, dataset_of("price")],
    _either("a price, a day of 24, 48 or 96 prices from midnight, or the name of a price dataset"),
]
Temperature = Annotated[
    Annotated[float, Field(ge=-60, le=60)] | Annotated[str, dataset_of("temperature")],
    _either("degrees Celsius from -60 to 60, or the name of a temperature dataset"),
]


Intensity = Annotated[
    Amount | Annotated[str, dataset_of("carbon")], _either("kg for each kWh, or the name of a carbon dataset")
]


class Extendable(Rated):
    """A part of which the site may have some already."""

    existing_kw: Annotated[Amount, SIZE_KW] = 0
    """What is there already. It costs nothing, and the sizes count it. Without a price, nothing is added to it."""

    @model_validator(mode="before")
    @classmethod
    def _nothing_is_added_without_a_price(cls, given: Any) -> Any:
        price = "cost_per_kwh" if "cost_per_kwh" in cls.model_fields else "capital_cost_per_kw"
        if not isinstance(given, dict) or price in given or not given.get("existing_kw"):
            return given
        if sizes := [key for key in given if re.fullmatch("(size|min|max)_kwh?", key)]:
            raise ValueError(f"{sizes[0]} needs {price}, the price of adding to what exists")
        most = {f"max_{unit}": given[key] for unit in ("kw", "kwh") if (key := f"existing_{unit}") in given}
        return given | most | {price: 0}

    @model_validator(mode="after")
    def _sizes_count_what_exists(self) -> Self:
        if self.existing_kw > super().range_kw[1]:
            raise ValueError("size_kw and max_kw count what exists, so they cannot be below existing_kw")
        return self

    @property
    def range_kw(self) -> tuple[float, float]:
        least, most = super().range_kw
        return max(least, self.existing_kw), most


class Battery(Extendable, battery_settings.Battery):
    existing_kwh: Annotated[Amount, SIZE_KWH] = 0
    """The nameplate energy that is there already."""
    exports: bool = False
    """Whether it may sell to the grid. By default it only serves the load."""

    @model_validator(mode="after")
    def _what_exists_is_whole(self) -> Self:
        if bool(self.existing_kw) != bool(self.existing_kwh):
            raise ValueError("give both existing_kw and existing_kwh")
        if self.existing_kwh > self.range_kwh[1]:
            raise ValueError("size_kwh and max_kwh count what exists, so they cannot be below existing_kwh")
        return self

    @property
    def range_kwh(self) -> tuple[float, float]:
        least, most = super().range_kwh
        return max(least, self.existing_kwh), most


class Equipment(Purchase, Extendable):
    capital_cost_per_kw: Annotated[Amount, COST_PER_KW]
    """The cost of building. It may be left out beside `existing_kw`."""
    life_years: Years | None = None
    """The time after which it is replaced. By default the project's life."""


class Plant(Equipment):
    variable_cost_per_mwh: Annotated[Amount, Plausible(0.2, 1000, {"money per kWh": 1e3}, "money")] = 0
    """Upkeep on the energy generated."""
    tariff_per_kwh: Annotated[Amount, PRICE_PER_KWH] = 0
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
    heat_rate_gj_per_mwh: Annotated[
        Amount, Plausible(3.6, 50, {"GJ per kWh": 1e3, "kJ per kWh": 1e-3, "Btu per kWh": 1.055e-3})
    ] = 0
    """Fuel burnt for the energy generated at full load: 3.6 over the efficiency."""
    fuel_price_per_gj: Annotated[
        Amount, Plausible(0.2, 300, {"money per MJ": 1e3, "money per kWh": 1 / 3.6e-3}, "money")
    ] = 0
    """The price of fuel in the first year."""
    max_fuel_gj_per_year: Amount | None = None
    """The fuel on hand in each year."""
    fuel_litres_per_kwh: Annotated[Amount | None, Plausible(0.1, 2, {"litres per MWh": 1e-3})] = None
    """In place of `heat_rate_gj_per_mwh`. A diesel set burns about 0.27 at full load."""
    fuel_price_per_litre: Annotated[
        Amount | None, Plausible(0, 20, {"cents": 1e-2, "money per 1,000 litres": 1e-3}, "money")
    ] = None
    """In place of `fuel_price_per_gj`."""
    max_fuel_litres_per_year: Amount | None = None
    """In place of `max_fuel_gj_per_year`."""
    fuel_on_site_gj: Amount | None = None
    """The fuel that is stored when an outage starts. By default only the yearly limit bounds it."""
    fuel_on_site_litres: Amount | None = None
    """In place of `fuel_on_site_gj`."""
    standby: bool = False
    """Whether it runs only while the grid is down."""
    fuel_gj_per_litre: float | None = Field(default=None, gt=0, le=0.1)
    """The fuel's energy. By default diesel's 0.036, if any setting is in litres."""
    fuel_price_growth: float = Field(default=0, ge=-0.2, le=0.2)
    """The yearly rise in the price of fuel, as a fraction."""
    emissions_kg_per_kwh: Annotated[Amount, EMISSIONS] = 0
    """CO₂ given off for the energy generated at full load. It follows the fuel burnt."""
    unit_kw: Annotated[float | None, Plausible(0.002, 20, SIZE_KW.slips, "peak")] = Field(default=None, gt=0)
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
        elif not math.isclose(self.existing_kw, self.unit_kw * round(self.existing_kw / self.unit_kw)):
            raise ValueError(f"existing_kw is no whole number of sets of unit_kw = {self.unit_kw:g}")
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

    def full_load_kwh(self, gj: float | None, litres: float | None) -> float:
        """The energy that an amount of fuel gives at full load. An amount that is not given is unlimited."""
        if litres is not None:
            gj = litres * (self.gj_per_litre or 0)
        return math.inf if gj is None else gj / self.gj_per_kwh


_FUEL_KEYS = {
    "heat_rate_gj_per_mwh": "fuel_litres_per_kwh",
    "fuel_price_per_gj": "fuel_price_per_litre",
    "max_fuel_gj_per_year": "max_fuel_litres_per_year",
    "fuel_on_site_gj": "fuel_on_site_litres",
}


class Grid(Extendable):
    """A connection, whose size bounds both imports and exports."""

    capital_cost_per_kw: Annotated[Amount, COST_PER_KW] = 0
    """The cost of connecting. Without it, the site is connected already."""
    tariff: TariffReference | None = None
    """The name of a table under `[tariffs]`, which bills the site's one meter."""
    power_factor: Efficiency = 1
    """For a tariff's charges by kVA, which is kW over this, with the new plant and without."""
    import_price_per_kwh: Annotated[Price | None, PRICE_PER_KWH] = None
    """A price, a day of prices from midnight, or a price dataset (per MWh). Under a `tariff`, its market prices."""
    import_price_site: str | None = None
    """The site in the dataset of import prices, if that has several."""
    export_price_per_kwh: Annotated[Price | None, PRICE_PER_KWH] = None
    """In the same forms. Without it, or a `tariff` that credits exports, nothing is exported."""
    export_price_site: str | None = None
    """The site in the dataset of export prices, if that has several."""
    max_export_kw: Annotated[Amount | None, SIZE_KW] = None
    """A limit on exports, if it is lower than the connection's size."""
    price_growth_rate: Growth = 0
    """The yearly growth of the whole bill, or of the prices of imports and exports."""
    emissions_kg_per_kwh: Annotated[Intensity, EMISSIONS] = 0
    """CO₂ given off for the energy imported: a constant, or a carbon dataset."""
    emissions_site: str | None = None
    """The site in the carbon dataset, if that has several."""

    @model_validator(mode="after")
    def _prices_are_complete(self) -> Self:
        if self.tariff is None and self.import_price_per_kwh is None:
            raise ValueError("give tariff or import_price_per_kwh")
        if self.tariff is None and self.changed("power_factor"):
            raise ValueError("power_factor has no effect without a tariff")
        require_dataset(self, emissions_site="emissions_kg_per_kwh")
        require_dataset(
            self, import_price_site="import_price_per_kwh", export_price_site="export_price_per_kwh"
        )
        return self


class FlexibleLoad(Settings):
    """A load that needs some energy in each day's window, at any time within it."""

    kwh_per_day: Annotated[Amount, SIZE_KWH]
    """The energy that it must get in each window."""
    max_kw: Annotated[float, SIZE_KW] = Field(gt=0)
    """The most that it can draw."""
    hours: tuple[ClockHour, ClockHour] = (0, 24)
    """The local hours at which the window opens and closes. [18, 7] crosses midnight."""

    @property
    def window_hours(self) -> float:
        return (self.hours[1] - self.hours[0]) % HOURS_PER_DAY or HOURS_PER_DAY

    @model_validator(mode="after")
    def _fits_its_window(self) -> Self:
        if self.kwh_per_day > (most_kwh := self.max_kw * self.window_hours) * (1 + 1e-12):
            raise ValueError(
                f"max_kw gives only {most_kwh:g} kWh in {self.window_hours:g} hours; "
                "raise it, widen hours, or lower kwh_per_day"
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
    critical_load: Annotated[str, dataset_of("load")] | None = None
    """A dataset of the load that must be served, in place of `critical_load_share`."""
    critical_load_site: str | None = None
    """The meter, if that dataset has several."""
    failure_share: dict[str, Share] = {}
    """By part: the chance that it is out of service or fails to start, such as { diesel = 0.015 }. For each set."""
    mean_hours_to_failure: dict[str, Annotated[float, Field(gt=0)]] = {}
    """By part: how long it works in an outage before it fails, on average, such as { diesel = 1100 }. For each set."""

    @property
    def failing_parts(self) -> list[str]:
        return sorted({*self.failure_share, *self.mean_hours_to_failure})

    @model_validator(mode="after")
    def _critical_load_is_given_once(self) -> Self:
        require_dataset(self, critical_load_site="critical_load")
        if self.critical_load and self.changed("critical_load_share"):
            raise ValueError("give only one of critical_load and critical_load_share")
        return self
