"""The settings of a `microgrid` study."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from models.common.settings import Settings, dataset_of
from models.common.units import KWH_PER_MWH
from models.microgrid.components import (
    ONE_DAY,
    Equipment,
    Generator,
    Grid,
    Outage,
    Plant,
    Pv,
    Reserve,
    Wind,
    require_dataset,
)
from models.system.battery_settings import Battery
from models.system.settings import Amount, Efficiency, LimitSettings

RESERVED_NAMES = ("pv", "wind", "biomass", "grid", "battery", "battery_energy", "battery_power", "unserved")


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
    """The real yearly rate, as a fraction: 0.08 for 8%."""
    currency: str | None = None
    """A label for the money. By default that of the price datasets."""
    inverter_efficiency: Efficiency = 0.9
    """The share that survives each conversion between DC and AC."""
    max_unserved_share: float | None = Field(default=None, ge=0, le=1)
    """The share of each year's load that may go unserved. By default none, or any if it has a price."""
    unserved_price_per_kwh: float | None = Field(default=None, gt=0)
    """The cost of load that goes unserved."""
    pv: Pv | None = None
    """Solar panels."""
    wind: Wind | None = None
    """Wind turbines."""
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
    time_limit_s: float = Field(default=600, gt=0)
    """The time after which a solve gives up."""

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
    def fuelled(self) -> dict[str, Generator]:
        return ({"biomass": self.biomass} if self.biomass else {}) | dict(sorted(self.generators.items()))

    @property
    def sources(self) -> dict[str, Plant | Grid]:
        """Everything that can supply energy, in the order in which it is published."""
        parts = {"pv": self.pv, "wind": self.wind, **self.fuelled, "grid": self.grid}
        return {name: part for name, part in parts.items() if part is not None}

    @property
    def stores(self) -> dict[str, Battery]:
        return ({"battery": self.battery} if self.battery else {}) | dict(sorted(self.storage.items()))

    def as_used(self) -> dict[str, Any]:
        """The values that stand in for settings which are left out, or are given in litres."""
        used: dict[str, Any] = {"max_unserved_share": self.allowed_unserved_share, "generators": {}}
        for name, part in {**self.sources, "inverter": self.inverter}.items():
            if isinstance(part, Equipment):
                values = {"life_years": part.life_years or self.life_years}
                if isinstance(part, Generator) and part.gj_per_kwh:
                    values["heat_rate_gj_per_mwh"] = part.gj_per_kwh * KWH_PER_MWH
                    values["fuel_price_per_gj"] = part.fuel_cost_per_kwh / part.gj_per_kwh
                (used["generators"] if name in self.generators else used)[name] = values
        return used

    def table_of(self, part: str) -> str:
        """Where a part is set in the project file."""
        if part in self.generators:
            return f"generators.{part}"
        return f"storage.{part}" if part in self.storage else part

    @field_validator("patterns")
    @classmethod
    def _shares_make_a_whole(cls, patterns: dict[str, Pattern]) -> dict[str, Pattern]:
        total = sum(pattern.share for pattern in patterns.values())
        if patterns and abs(total - 1) > 1e-6:
            raise ValueError(f"the shares add up to {total:.7g}; make them add up to 1")
        return patterns

    @field_validator("generators", "storage")
    @classmethod
    def _names_are_free(cls, parts: dict[str, Settings]) -> dict[str, Settings]:
        if taken := [name for name in parts if name in RESERVED_NAMES]:
            raise ValueError(f"{taken[0]} is the name of another part; choose another name")
        return parts

    @model_validator(mode="after")
    def _parts_fit_together(self) -> Self:
        require_dataset(self, load_site="load", irradiance_site="irradiance")
        if faults := [message for is_fault, message in self._faults() if is_fault]:
            raise ValueError("; ".join(faults))
        return self

    def _faults(self) -> list[tuple[bool, str]]:
        typed, pv = self.uses_typed_patterns, self.pv
        names = [*self.generators, *self.storage, *(["inverter"] if self.inverter else [])]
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
            (
                not (self.pv or self.wind or self.fuelled or self.grid),
                "nothing supplies the load: add pv, wind, biomass, generators or grid",
            ),
            (
                pv is not None and not (typed or self.irradiance or pv.dataset),
                "pv needs an irradiance dataset, a generation dataset in pv.dataset, "
                'or typed patterns with periods = "patterns"',
            ),
            (
                typed and bool(self.wind or (pv and pv.is_modelled)),
                "typed patterns have no dates, which wind, tilt_deg and air_temperature_c need: "
                'remove the patterns to cluster them from the data, or set periods = "chronological"',
            ),
            (bool(pv and pv.dataset and self.irradiance), "give only one of irradiance and pv.dataset"),
        ]
