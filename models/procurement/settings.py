"""The settings of a `procurement` study."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from models.common.calendar.zone_names import is_time_zone
from models.common.plausible import DEMAND_RATE, PRICE_PER_KWH, SIZE_KW, Plausible
from models.common.settings import Settings, dataset_of, one_of
from models.plants.turbine_settings import TurbineSettings
from models.procurement.tariff_zones import ZoneSettings, zone_of_slots
from models.system.settings import LimitSettings, StorageSettings
from models.utility_tariff.settings import TariffReference

UTILITY = "utility"
Load = Annotated[str, dataset_of("load")]
Prices = Annotated[str, dataset_of("price")]
Carbon = Annotated[str, dataset_of("carbon")]
Share = Annotated[float, Field(ge=0, le=1, strict=True)]
Resource = Annotated[str, dataset_of("generation", "wind", "flow")]


class PlantSettings(TurbineSettings):
    kind: Literal["biomass", "wind", "hydro", "solar"]
    """Only biomass has a cost curve and a fuel stock."""
    capacity_kw: Annotated[float | None, SIZE_KW] = Field(default=None, ge=0)
    """The most that the plant sends out to these consumers."""
    max_kw: Annotated[float | None, SIZE_KW] = Field(default=None, ge=0)
    """In place of `capacity_kw`: the most that is on offer. The study chooses how much to sign."""
    min_kw: float = Field(default=0, ge=0)
    """With `max_kw`: the least that must be signed."""
    cost_per_kwh: Annotated[float, PRICE_PER_KWH] = Field(ge=0)
    """The price of energy sent out: B in A·P² + B·P + C."""
    contract: Literal["on_demand", "as_produced", "financial"] = "on_demand"
    """The plant is paid for what is taken, or for all that it can send out, used or not. A `financial` contract
    delivers nothing: on all of that output, the consumers pay `cost_per_kwh` less the market price."""
    quadratic_per_kw2_h: float = Field(default=0, ge=0)
    """A in the biomass cost curve."""
    fixed_per_h: float = Field(default=0, ge=0)
    """C in the biomass cost curve. It is due in every hour that the plant is available, bought from or not."""
    cost_curve: Literal["pair", "plant"] = "pair"
    """Whether the curve applies to each consumer's purchase, as in the paper, or to the plant's total."""
    wheeling_per_kwh: Annotated[float, PRICE_PER_KWH] = Field(default=0, ge=0)
    """The network's charge on energy sent out."""
    wheeling_loss_share: float = Field(default=0, ge=0, lt=1)
    """The share of energy sent out that does not reach the consumer, such as 0.05."""
    availability: Annotated[
        Share | Resource, one_of("give a share from 0 to 1, or the name of a dataset")
    ] = 1
    """The share of capacity on offer: a number from 0 to 1, or a `generation`, `wind` or `flow` dataset."""
    site: str | None = None
    """The plant's site, in those of its datasets that have several."""
    min_flow_m3s: float = Field(default=0, ge=0)
    """The plant is off while the river's flow is below this."""
    design_flow_m3s: float | None = Field(default=None, gt=0)
    """If given, output grows with the flow above the minimum, and is full when that surplus reaches this."""
    voltage: Annotated[str, dataset_of("voltage")] | None = None
    """Voltage readings at the plant. It is off while they are outside `voltage_band_pu`."""
    voltage_band_pu: tuple[float, float] = (0.95, 1.05)
    """The lowest and highest voltage at which the plant runs."""
    fuel_stock_t: float | None = Field(default=None, ge=0)
    """Fuel in store at the start. It runs down as the plant burns it. By default fuel is no limit."""
    fuel_kg_per_kwh: Annotated[
        float | None, Plausible(0.1, 10, {"tonnes per kWh": 1e3, "kg per MWh": 1e-3})
    ] = Field(default=None, gt=0)
    """Fuel burnt for each kWh sent out."""
    min_fuel_stock_t: float = Field(default=0, ge=0)
    """The reserve, which is never burnt."""
    fuel_delivery_t_per_month: float = Field(default=0, ge=0)
    """Fuel that arrives at the start of each calendar month after the first."""

    @field_validator("voltage_band_pu")
    @classmethod
    def _band_per_unit(cls, band: tuple[float, float]) -> tuple[float, float]:
        if not 0 <= band[0] < band[1] <= 2:
            raise ValueError("give [lowest, highest] as shares of the nominal voltage, such as [0.95, 1.05]")
        return band

    @property
    def most_kw(self) -> float:
        return self.max_kw or self.capacity_kw or 0.0

    @model_validator(mode="after")
    def _has_one_size(self) -> Self:
        if (self.capacity_kw is None) == (self.max_kw is None):
            raise ValueError("give either capacity_kw, or max_kw for the study to choose the size")
        if self.max_kw is not None and self.min_kw > self.max_kw:
            raise ValueError(f"min_kw ({self.min_kw:g}) is above max_kw ({self.max_kw:g})")
        return self

    @model_validator(mode="after")
    def _nothing_is_ignored(self) -> Self:
        has_data = isinstance(self.availability, str)
        curve = ("quadratic_per_kw2_h", "fixed_per_h", "cost_curve")
        fuel = ("fuel_kg_per_kwh", "min_fuel_stock_t", "fuel_delivery_t_per_month")
        needs = (
            ((*curve, "fuel_stock_t"), self.kind == "biomass", 'kind = "biomass"'),
            (("quadratic_per_kw2_h", "fuel_stock_t"), self.contract == "on_demand", 'contract = "on_demand"'),
            (
                ("wheeling_per_kwh", "wheeling_loss_share"),
                self.contract != "financial",
                "a physical contract",
            ),
            (("min_kw",), self.max_kw is not None, "max_kw"),
            (("fixed_per_h",), self.max_kw is None, "capacity_kw"),
            (fuel, self.fuel_stock_t is not None, "fuel_stock_t"),
            (("fuel_stock_t",), self.fuel_kg_per_kwh is not None, "fuel_kg_per_kwh"),
            (("voltage_band_pu",), self.voltage is not None, "a voltage dataset"),
            (("site",), has_data or self.voltage is not None, "an availability or voltage dataset"),
        )
        faults = [
            f"{key} needs {need}" for keys, met, need in needs if not met for key in self.changed(*keys)
        ]
        if faults:
            raise ValueError("; ".join(faults))
        return self


class StudySettings(Settings):
    load: tuple[Load, ...] = Field(min_length=1)
    """A `load` dataset, or a list of them. Each site is a consumer."""
    timezone: str | None = None
    """The clock of the tariff's hours and months. By default that of the load."""
    tariff: TariffReference | None = None
    """The name of the utility's `[tariffs.NAME]`. It takes the place of `energy_per_kwh`, `zones` and the like."""
    consumer_tariffs: dict[str, TariffReference] = {}
    """The tariff of each consumer that is not on `tariff`, such as { mill = "large" }."""
    exports: Literal["refuse", "ignore", "credit"] = "refuse"
    """Negative load is refused, or billed as zero. With "credit", it and the surplus of `as_produced` plants earn
    the tariff's export credit; otherwise that surplus is lost."""
    periods: Literal["chronological", "typical_days"] = "chronological"
    """Solve every interval, or one mean day for each calendar month."""
    years: tuple[Annotated[int, Field(ge=1900, le=2200, strict=True)], ...] = Field(default=(), max_length=40)
    """The calendar years to study, such as [2021, 2022, 2023]. A load or other series that lacks one is repeated
    from its own years. By default the dates are the load's."""
    days_per_month: float | None = Field(default=None, gt=0, le=31)
    """The days that a typical day stands for. By default those of its calendar month."""
    currency: str | None = None
    """A label for money. By default that of the price dataset."""
    energy_per_kwh: Annotated[float | None, PRICE_PER_KWH] = Field(default=None, ge=0)
    """The utility's base energy rate. It may be left out if `prices` or `tariff` is given."""
    prices: Prices | None = None
    """Market prices that the utility passes on, on top of `energy_per_kwh` or the tariff. No ratio applies."""
    export_prices: Prices | None = None
    """Market prices at which the surplus of `as_produced` plants is sold, unless they are negative. `financial`
    contracts settle at these, or else at `prices`."""
    price_site: str | None = None
    """The market region, in those of `prices` and `export_prices` that have several."""
    demand_per_kva_month: Annotated[float, DEMAND_RATE] = Field(default=0, ge=0)
    """The utility's base demand rate."""
    demand_charge: Literal["metered", "folded"] = "metered"
    """Charge each zone's highest kVA of the month, or fold the rate into every interval as the paper does."""
    power_factor: float = Field(default=1, gt=0, le=1)
    """kVA is kW over this."""
    zones: dict[str, ZoneSettings] = Field(default={"all_day": ZoneSettings()}, min_length=1)
    """The tariff's zones by name. They must cover every interval once."""
    plants: dict[str, PlantSettings] = Field(min_length=1)
    """The plants on offer, by name."""
    storage: dict[str, StorageSettings] = {}
    """Shared stores by name. They charge from the plants and serve the consumers."""
    discount_rate: float | None = Field(default=None, ge=0, le=0.5)
    """The yearly rate at which a store's capital cost is spread over its life: 0.07 for 7%."""
    max_plant_share: float = Field(default=1, ge=0, le=1)
    """The most of a consumer's load that the plants may serve in any interval."""
    min_renewable_share: float = Field(default=0, ge=0, le=1)
    """Hourly matching: the least of all the consumers' energy, over the whole period, that must reach them from the
    plants as it is used, directly or through storage."""
    min_annual_match_share: float = Field(default=0, ge=0, le=10)
    """Annual matching: the least ratio of the plants' energy that is paid for to the load, whenever it is made."""
    matching_curve: tuple[Share, ...] = Field(default=(), max_length=40)
    """Values of `min_renewable_share` to solve for as well, such as [0.6, 0.8, 0.9, 0.95]."""
    max_cvar: float | None = None
    """The most that the worst years may cost on average (their conditional value at risk), as a year's cost."""
    cvar_share: float = Field(default=0.2, gt=0, le=1)
    """The share of the years that count as the worst."""
    emissions_kg_per_kwh: Annotated[float, Field(ge=0, le=5, strict=True)] | Carbon | None = None
    """The CO₂ of the grid's power: a number, or a `carbon` dataset. The plants count as giving off none."""
    emissions_site: str | None = None
    """Its region, if that dataset has several."""
    limits: dict[str, LimitSettings] = {}
    """Your own limits by name, such as one on a plant's yearly output."""
    system_load: Load | None = None
    """The utility's system load, these consumers included, to show the effect on its peak and load factor."""
    wind_sensitivity: tuple[Annotated[float, Field(ge=0, strict=True)], ...] = ()
    """Multiples of the wind plants' availability to solve for as well, such as [0, 0.5, 1]."""
    solver: Literal["auto", "pyomo", "fast"] = "auto"
    """Solve with Ipopt (`pyomo`), or in independent parts with PIQP (`fast`). `auto` picks by size and tariff."""
    time_limit_s: float = Field(default=3600, gt=0)
    """The time for the whole scenario, building included. A search then gives its best answer and the gap."""

    @field_validator("load", mode="before")
    @classmethod
    def _one_or_several(cls, names: Any) -> Any:
        return names if isinstance(names, list | tuple) else (names,)

    @field_validator("timezone")
    @classmethod
    def _known_clock(cls, name: str | None) -> str | None:
        if name is not None and not is_time_zone(name):
            raise ValueError('give an IANA time zone, such as "Asia/Kolkata"')
        return name

    @field_validator("zones")
    @classmethod
    def _every_time_in_one_zone(cls, zones: dict[str, ZoneSettings]) -> dict[str, ZoneSettings]:
        zone_of_slots(zones)
        return dict(sorted(zones.items()))

    @field_validator("plants", "storage")
    @classmethod
    def _in_order_of_name(cls, suppliers: dict[str, Settings]) -> dict[str, Settings]:
        if UTILITY in suppliers:
            raise ValueError(f'"{UTILITY}" names the utility in the results; choose another name')
        return dict(sorted(suppliers.items()))

    @property
    def is_pooled(self) -> bool:
        """Whether the plants' power is pooled. Sizing and storage join the months, so the model must be small."""
        return bool(self.storage) or any(plant.max_kw is not None for plant in self.plants.values())

    @property
    def has_tariffs(self) -> bool:
        return self.tariff is not None or bool(self.consumer_tariffs)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        windows = [window for zone in self.zones.values() for window in zone.windows]
        is_typical = self.periods == "typical_days"
        of_zones = self.changed("energy_per_kwh", "demand_per_kva_month", "demand_charge", "zones")
        contracts = {plant.contract for plant in self.plants.values()}
        has_surplus, has_market = "as_produced" in contracts, self.prices or self.export_prices
        twice = sorted(self.plants.keys() & self.storage.keys())
        has_capital = any(store.capital_keys for store in self.storage.values())
        faults = {
            f"a tariff holds all the utility's rates: remove {', '.join(of_zones)}": self.has_tariffs
            and of_zones,
            'a tariff bills real days and peaks: use periods = "chronological"': self.has_tariffs
            and is_typical,
            'exports = "credit" needs a tariff': self.exports == "credit" and not self.has_tariffs,
            'a meter exports only once its load is served: with exports = "credit", remove max_plant_share': (
                self.exports == "credit" and has_surplus and self.max_plant_share < 1
            ),
            "price_site needs prices": self.price_site and not has_market,
            "a financial contract settles at market prices: give export_prices or prices": (
                "financial" in contracts and not has_market
            ),
            'export_prices needs a plant with contract = "as_produced" or "financial"': (
                self.export_prices and contracts == {"on_demand"}
            ),
            "a store's capital cost needs discount_rate": has_capital and self.discount_rate is None,
            "discount_rate has no effect without a store's capital cost": self.discount_rate
            and not has_capital,
            "max_cvar needs linear costs: remove quadratic_per_kw2_h": (
                self.max_cvar is not None and any(plant.quadratic_per_kw2_h for plant in self.plants.values())
            ),
            "emissions_site needs a dataset in emissions_kg_per_kwh": (
                self.emissions_site and not isinstance(self.emissions_kg_per_kwh, str)
            ),
            "matching_curve goes above max_plant_share: lower the first or raise the second": (
                max(self.matching_curve, default=0) > self.max_plant_share
            ),
            f"{', '.join(twice)} names both a plant and a store: rename one": twice,
            "load names a dataset twice": len(set(self.load)) < len(self.load),
            "give energy_per_kwh, prices, or both; or name a tariff": (
                self.energy_per_kwh is None and not self.prices and not self.has_tariffs
            ),
            "a zone's energy_ratio multiplies energy_per_kwh, not market prices: give it, or remove the ratio": (
                self.energy_per_kwh is None and any(zone.energy_ratio != 1 for zone in self.zones.values())
            ),
            'days_per_month needs periods = "typical_days"': self.days_per_month and not is_typical,
            'a typical day has no weekday: use periods = "chronological" with zones by weekday': (
                is_typical and any(len(set(window.weekdays)) < 7 for window in windows)
            ),
            "min_renewable_share is above max_plant_share: lower the first or raise the second": (
                self.min_renewable_share > self.max_plant_share
            ),
            'wind_sensitivity needs a plant of kind = "wind"': (
                self.wind_sensitivity and all(plant.kind != "wind" for plant in self.plants.values())
            ),
        }
        if any(faults.values()):
            raise ValueError("; ".join(fault for fault, found in faults.items() if found))
        return self
