"""The settings of a `microgrid` study."""

from collections.abc import Iterator
from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import Field, field_validator, model_validator

from models.common.plausible import CARBON_PRICE, UNSERVED_PER_KWH, Plausible
from models.common.settings import Settings, dataset_of
from models.common.units import KWH_PER_MWH
from models.finance.terms import Interest, Terms
from models.microgrid.components import (
    ONE_DAY,
    Battery,
    Equipment,
    FlexibleLoad,
    Generator,
    Grid,
    Outage,
    Plant,
    Pv,
    Reserve,
    Wind,
    require_dataset,
)
from models.system.settings import Amount, Efficiency, LimitSettings

RESERVED_NAMES = ("pv", "wind", "biomass", "grid", "battery", "battery_energy", "battery_power", "unserved")
_NAMED_TABLES = ("pv_arrays", "wind_sites", "generators", "storage", "flexible_loads")
Part = TypeVar("Part", bound=Settings)


def _named(name: str, first: Part | None, others: dict[str, Part]) -> dict[str, Part]:
    return ({name: first} if first else {}) | dict(sorted(others.items()))


class Pattern(Settings):
    share: float = Field(gt=0, le=1)
    """The share of days that have this weather."""
    irradiance_wm2: Annotated[tuple[Annotated[float, Field(ge=0, le=2000)], ...], ONE_DAY]
    """Mean irradiance on the panels through the day from midnight: 24, 48 or 96 values."""


class StudySettings(Settings):
    load: Annotated[str, dataset_of("load")] | None = None
    """The load dataset. Give this or `load_profile_kw`."""
    load_site: str | None = None
    """The meter, if the dataset has several."""
    load_profile_kw: Annotated[tuple[Amount, ...], ONE_DAY] | None = None
    """The load of every day, from local midnight: 24, 48 or 96 values."""
    houses: float = Field(default=1, gt=0)
    """The number by which the load is multiplied."""
    load_growth: float = Field(default=0, ge=0, le=0.2)
    """The yearly rise in the load after the first year, as a fraction."""
    irradiance: Annotated[str, dataset_of("irradiance")] | None = None
    """The irradiance dataset."""
    irradiance_site: str | None = None
    """The panels' site, if the dataset has several."""
    periods: Literal["patterns", "chronological"] | None = None
    """Size on typical days, or on the whole series. By default on `patterns` if some are typed in."""
    patterns: dict[str, Pattern] = Field(default_factory=dict)
    """Weather patterns by name. If there are none, they are clustered from the datasets."""
    pattern_count: int = Field(default=8, ge=1, le=366)
    """The number of clustered patterns, besides the darkest, the calmest and the peak day."""
    step_minutes: Literal[1, 2, 3, 4, 5, 6, 10, 12, 15, 20, 30, 60] | None = None
    """The length of a step. By default that of the finest input, and at most an hour."""
    objective: Literal["max_profit", "min_cost"] = "max_profit"
    """Lifetime tariff income less all costs, or the costs alone."""
    life_years: int = Field(default=25, ge=1, le=100)
    """The project's life."""
    discount_rate: float = Field(default=0, ge=0, le=0.5)
    """The yearly rate, as a fraction: 0.08 for 8%. With tax, this and every rate of growth should be nominal."""
    finance: Terms = Terms()
    """Tax, incentives and debt. By default there are none."""
    loan_rate: Interest | None = None
    """The loan's yearly interest. By default the discount rate."""
    loan_years: int | None = Field(default=None, ge=1, le=100)
    """The length of the loan. By default 20 years, or the project's life if that is shorter."""
    currency: str | None = None
    """A label for the money. By default that of the price datasets."""
    inverter_efficiency: Efficiency = 0.9
    """The share that survives each conversion between DC and AC."""
    max_unserved_share: float | None = Field(default=None, ge=0, le=1)
    """The share of each year's load that may go unserved. By default none, or any if it has a price."""
    unserved_price_per_kwh: Annotated[float | None, UNSERVED_PER_KWH] = Field(default=None, gt=0)
    """The cost of load that goes unserved."""
    carbon_price_per_t: Annotated[Amount, CARBON_PRICE] = 0
    """The cost of each tonne of CO₂ from fuel and imports."""
    emissions_cap_t: Annotated[Amount | None, Plausible(0, 30, {"kg": 1e-3}, "peak")] = None
    """The most CO₂ from fuel and imports in any year."""
    min_renewable_share: float = Field(default=0, ge=0, le=1)
    """The share of each year's load that sun, wind and biomass must serve, directly or through storage."""
    flexible_loads: dict[str, FlexibleLoad] = Field(default_factory=dict)
    """Loads by name, such as `vans`, whose timing is chosen. They come on top of `load`."""
    pv: Pv | None = None
    """Solar panels."""
    pv_arrays: dict[str, Pv] = Field(default_factory=dict)
    """Other arrays by name, such as `east` or `carport`."""
    wind: Wind | None = None
    """Wind turbines."""
    wind_sites: dict[str, Wind] = Field(default_factory=dict)
    """Other turbines by name."""
    biomass: Generator | None = None
    """A biomass plant."""
    generators: dict[str, Generator] = Field(default_factory=dict)
    """Other fuelled plants by name, such as `diesel`."""
    grid: Grid | None = None
    """A connection to the grid."""
    battery: Battery | None = None
    """A battery."""
    storage: dict[str, Battery] = Field(default_factory=dict)
    """Other kinds of storage by name, such as `flow` or `hydrogen`."""
    inverter: Equipment | None = None
    """The converter between the DC side (panels and storage) and the AC side. By default free and unlimited."""
    reserve: Reserve | None = None
    """Operating reserve."""
    outage: Outage | None = None
    """What a site on the grid must survive."""
    limits: dict[str, LimitSettings] = {}
    """Your own limits by name, such as a roof's area or a budget."""
    time_limit_s: float = Field(default=3600, gt=0)
    """The time for the whole scenario, building included. A search then gives its best answer and the gap."""

    @property
    def uses_patterns(self) -> bool:
        return self.periods == "patterns" or (self.periods is None and bool(self.patterns))

    @property
    def uses_typed_patterns(self) -> bool:
        return self.uses_patterns and bool(self.patterns)

    @property
    def allowed_unserved_share(self) -> float:
        if self.max_unserved_share is None:
            return 1.0 if self.unserved_price_per_kwh else 0.0
        return self.max_unserved_share

    @property
    def interest_rate(self) -> float:
        return self.discount_rate if self.loan_rate is None else self.loan_rate

    @property
    def debt_years(self) -> int:
        return self.loan_years or min(20, self.life_years)

    @property
    def arrays(self) -> dict[str, Pv]:
        return _named("pv", self.pv, self.pv_arrays)

    @property
    def turbines(self) -> dict[str, Wind]:
        return _named("wind", self.wind, self.wind_sites)

    @property
    def fuelled(self) -> dict[str, Generator]:
        return _named("biomass", self.biomass, self.generators)

    @property
    def sources(self) -> dict[str, Plant | Grid]:
        """Everything that can supply energy, in the order in which it is published."""
        return {**self.arrays, **self.turbines, **self.fuelled, **_named("grid", self.grid, {})}

    @property
    def stores(self) -> dict[str, Battery]:
        return _named("battery", self.battery, self.storage)

    @property
    def pays_tariffs(self) -> bool:
        return self.objective == "max_profit" and any(
            getattr(p, "tariff_per_kwh", 0) for p in self.sources.values()
        )

    def is_renewable(self, source: str) -> bool:
        return source != "grid" and source not in self.generators

    def earns_production_credit(self, source: str) -> bool:
        """The study's own credit is for new renewable plant. Any other plant needs one in its own `finance`."""
        part = self.sources[source]
        if not isinstance(part, Plant):
            return False
        if part.finance and part.finance.production_credit_per_mwh is not None:
            return part.finance.production_credit_per_mwh > 0
        is_new = part.range_kw[1] > part.existing_kw
        return bool(self.finance.production_credit_per_mwh) and self.is_renewable(source) and is_new

    def as_used(self) -> dict[str, Any]:
        """The values that stand in for settings which are left out, or are given in litres."""
        used: dict[str, Any] = {"max_unserved_share": self.allowed_unserved_share, "generators": {}}
        if self.finance.has_debt:
            used |= {"loan_rate": self.interest_rate, "loan_years": self.debt_years}
        for name, part in {**self.sources, "inverter": self.inverter}.items():
            if isinstance(part, Equipment):
                values = {"life_years": part.life_years or self.life_years}
                if isinstance(part, Generator) and part.gj_per_kwh:
                    values["heat_rate_gj_per_mwh"] = part.gj_per_kwh * KWH_PER_MWH
                    values["fuel_price_per_gj"] = part.fuel_cost_per_kwh / part.gj_per_kwh
                table = self.table_of(name).removesuffix(name).rstrip(".")
                (used.setdefault(table, {}) if table else used)[name] = values
        return used

    def table_of(self, part: str) -> str:
        """Where a part is set in the project file."""
        return next((f"{table}.{part}" for table in _NAMED_TABLES if part in getattr(self, table)), part)

    @field_validator("patterns")
    @classmethod
    def _shares_make_a_whole(cls, patterns: dict[str, Pattern]) -> dict[str, Pattern]:
        total = sum(pattern.share for pattern in patterns.values())
        if patterns and abs(total - 1) > 1e-6:
            raise ValueError(f"the shares add up to {total:.7g}; make them add up to 1")
        return patterns

    @field_validator(*_NAMED_TABLES)
    @classmethod
    def _names_are_free(cls, parts: dict[str, Settings]) -> dict[str, Settings]:
        if taken := [name for name in parts if name in RESERVED_NAMES]:
            raise ValueError(f"{taken[0]} is the name of another part; choose another name")
        return parts

    @model_validator(mode="after")
    def _parts_fit_together(self) -> Self:
        require_dataset(self, load_site="load", irradiance_site="irradiance")
        if faults := [
            message for is_fault, message in (*self._faults(), *self._faults_of_parts()) if is_fault
        ]:
            raise ValueError("; ".join(faults))
        return self

    def _faults(self) -> list[tuple[bool, str]]:
        typed, arrays = self.uses_typed_patterns, self.arrays.values()
        names = [name for table in _NAMED_TABLES for name in getattr(self, table)]
        names += ["inverter"] if self.inverter else []
        names += [f"{name}_{size}" for name in self.storage for size in ("energy", "power")]
        twice = next((name for name in names if names.count(name) > 1), None)
        return [
            (twice is not None, f"{twice} is the name of two parts; choose another name for one"),
            (bool(self.outage and not self.grid), "outage is a failure of the grid, and there is no grid"),
            (
                bool(self.grid and self.grid.tariff) and self.uses_patterns,
                'grid.tariff bills calendar months, which patterns lack: set periods = "chronological"',
            ),
            ((self.load is None) == (self.load_profile_kw is None), "give either load or load_profile_kw"),
            (not self.sources, "nothing supplies the load: add pv, wind, biomass, generators or grid"),
            (
                typed and bool(self.turbines or any(pv.is_modelled for pv in arrays)),
                "typed patterns have no dates, which wind, tilt_deg and air_temperature_c need: "
                'remove the patterns to cluster them from the data, or set periods = "chronological"',
            ),
            (
                bool(arrays and self.irradiance) and all(pv.dataset for pv in arrays),
                "give only one of irradiance and pv.dataset",
            ),
            (self.debt_years > self.life_years, f"loan_years is above life_years, {self.life_years}"),
        ]

    def _faults_of_parts(self) -> Iterator[tuple[bool, str]]:
        for name, pv in self.arrays.items():
            yield (
                not (self.uses_typed_patterns or self.irradiance or pv.dataset),
                f"{name} needs an irradiance dataset, a generation dataset in {self.table_of(name)}.dataset, "
                'or typed patterns with periods = "patterns"',
            )
        for name, generator in self.fuelled.items():
            for key in generator.changed("standby", "fuel_on_site_gj", "fuel_on_site_litres"):
                yield not self.grid, f"{self.table_of(name)}.{key} is for outages, and there is no grid"
        for name, part in self.sources.items():
            yield (
                self.earns_production_credit(name) and 0 < part.existing_kw < part.range_kw[1],
                f"a production credit cannot tell the old part of {name} from the new: make them two parts",
            )
        for name, store in self.stores.items():
            yield store.exports and not self.grid, f"{self.table_of(name)}.exports needs a grid"
            for key in store.changed("exports", "self_discharge_per_day"):
                yield (
                    self.pays_tariffs,
                    f"with {self.table_of(name)}.{key}, not all that is stored reaches the load and earns "
                    'tariff_per_kwh: set objective = "min_cost"',
                )
        known = [name for name in (*self.sources, *self.stores) if name != "grid"]
        for name in self.outage.failing_parts if self.outage else ():
            yield name not in known, f"outage gives a failure rate to {name}, which is no plant or store here"
