"""The settings of a `power_system` study."""

from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import Field, StrictFloat, field_validator, model_validator

from models.common.plausible import (
    CARBON_PRICE,
    COST_PER_KW,
    COST_PER_KW_YEAR,
    EMISSIONS,
    EMISSIONS_MT,
    EXISTING_MW,
    PRICE_PER_MWH,
    UNSERVED_PER_MWH,
)
from models.common.settings import Settings, dataset_of, one_of
from models.common.shared_tables import kind_named
from models.system.settings import Amount, Buildable, Efficiency, LimitSettings, StorageSettings

Share = Annotated[float, Field(ge=0, le=1)]
Generation = Annotated[str, dataset_of("generation")]
ByMonth = Annotated[tuple[StrictFloat, ...], Field(min_length=12, max_length=12)]
SHARE_OR_DATASET = one_of("give a share from 0 to 1, or the name of a generation dataset")
ONE_OR_TWELVE = one_of("give a number, or a list of twelve from January")
OR_COLUMN = one_of("give a number of 0 or more, or the name of a column of the table of sites")
BY_SITE = ("existing_mw", "max_mw", "cost_per_kw_year", "capital_cost_per_kw")


class PlantSettings(Buildable):
    region: str | None = None
    """A site of `demand`. For a choice of sites, by default each one's `region` in the table of sites."""
    kind: str | None = None
    """A label for tables and charts, such as "wind". By default it is read from the plant's name."""
    availability: Annotated[Share | Generation, SHARE_OR_DATASET] = 1
    """The share of its size that it can give, or a dataset of such. With many sites and no `site`, the plan chooses."""
    site: str | None = None
    """The plant's site in its dataset."""
    exclude_sites: tuple[str, ...] = ()
    """For a choice of sites, those to leave out."""
    existing_mw: Annotated[Amount | str, OR_COLUMN, EXISTING_MW] = 0  # type: ignore[assignment]
    """What is there already, free. For a choice of sites, this and the next three hold at each, or name a column."""
    max_mw: Annotated[Amount | str | None, OR_COLUMN] = None  # type: ignore[assignment]
    """The most that there may be, with what exists. Set it to `existing_mw` to allow nothing new."""
    cost_per_kw_year: Annotated[Amount | str, OR_COLUMN, COST_PER_KW_YEAR] = 0  # type: ignore[assignment]
    """The yearly cost of each kW that is added. Beside a capital cost, it is the upkeep."""
    capital_cost_per_kw: Annotated[Amount | str, OR_COLUMN, COST_PER_KW] = 0  # type: ignore[assignment]
    """The cost of building, which is spread over `life_years` at the study's `discount_rate`."""
    fuel_cost_per_mwh: Annotated[StrictFloat | ByMonth, ONE_OR_TWELVE, PRICE_PER_MWH] = 0
    """The running cost of its output: one number, or twelve from January."""
    emissions_t_per_mwh: Annotated[Amount, EMISSIONS] = 0
    """CO₂ given off."""
    min_load_share: Share = 0
    """The share of what is available that it must give."""
    renewable: bool | None = None
    """Whether it counts toward the renewable share. By default if it runs on a dataset and gives off no CO₂."""
    firm_share: Share | None = None
    """The share of its size that counts toward `reserve_margin`. By default `availability`, or 0 for a dataset."""
    inflow: Annotated[str, dataset_of("flow", "generation", "load")] | None = None
    """For a hydro plant, what reaches its reservoir: a river's flow, shares of `existing_mw`, or power."""
    reservoir_mwh: Amount = 0
    """The output that its reservoir can hold."""
    head_m: float | None = Field(default=None, gt=0)
    """The height through which the water falls, if `inflow` is a river's flow."""
    turbine_efficiency: Efficiency = 0.9
    """The share of the water's energy that becomes output."""

    @model_validator(mode="after")
    def _every_key_has_an_effect(self) -> Self:
        has_dataset = isinstance(self.availability, str)
        columns = [key for key in BY_SITE if isinstance(getattr(self, key), str)]
        of_fuel = ("availability", "fuel_cost_per_mwh", "emissions_t_per_mwh", "min_load_share")
        needs = (
            (("reservoir_mwh", "head_m"), self.inflow, "needs inflow"),
            (("turbine_efficiency",), self.head_m, "needs head_m"),
            (of_fuel, not self.inflow, "does not apply to a plant with inflow"),
            (("site",), has_dataset or self.inflow, "needs a dataset in availability or inflow"),
            (
                ("exclude_sites",),
                has_dataset and not self.site,
                "needs a dataset in availability, and no site",
            ),
            (
                columns,
                has_dataset,
                "names a column of the table of sites, and so needs a dataset in availability",
            ),
        )
        if faults := [f"{key} {need}" for keys, met, need in needs if not met for key in self.changed(*keys)]:
            raise ValueError("; ".join(faults))
        return self

    @property
    def is_renewable(self) -> bool:
        if self.renewable is not None:
            return self.renewable
        return bool(self.inflow or isinstance(self.availability, str)) and not self.emissions_t_per_mwh

    @property
    def firm(self) -> float:
        if self.firm_share is not None:
            return self.firm_share
        is_run_of_river = self.inflow and not self.reservoir_mwh
        return 0 if isinstance(self.availability, str) or is_run_of_river else self.availability

    def kind_of(self, name: str) -> str:
        return self.kind or ("hydro" if self.inflow else kind_named(name))


class RegionalStorageSettings(StorageSettings):
    region: str | None = None
    """A site of `demand`."""
    firm_share: Share = 0
    """The share of its rating that counts toward `reserve_margin`."""


class LineSettings(Buildable):
    between: tuple[str, str]
    """Two regions. The line's size bounds what is sent either way."""
    loss_share: float = Field(default=0, ge=0, lt=1)
    """The share of what is sent that is lost."""

    @field_validator("between")
    @classmethod
    def _two_regions(cls, regions: tuple[str, str]) -> tuple[str, str]:
        if regions[0] == regions[1]:
            raise ValueError("give two different regions")
        return regions


class StudySettings(Settings):
    demand: Annotated[str, dataset_of("load")]
    """The dataset of demand. Each of its sites is a region."""
    unserved_price_per_mwh: Annotated[float | None, UNSERVED_PER_MWH] = Field(default=None, gt=0)
    """The cost of demand that is not served. Without it, all must be."""
    plants: dict[str, PlantSettings] = Field(min_length=1)
    """The plants that exist or may be built, by name."""
    storage: dict[str, RegionalStorageSettings] = {}
    """The stores, by name."""
    lines: dict[str, LineSettings] = {}
    """The lines between regions, by name."""
    emissions_cap_mt: Annotated[Amount | None, EMISSIONS_MT] = None
    """The most CO₂ in the mean year."""
    carbon_price_per_t: Annotated[Amount, CARBON_PRICE] = 0
    """A price on CO₂, which is part of the yearly cost."""
    min_renewable_share: Share = 0
    """The least share of the mean year's demand that is left after other plants' output and unserved demand."""
    reserve_margin: float | None = Field(default=None, ge=0, le=2)
    """Firm capacity must pass the whole system's peak demand by this share, such as 0.15."""
    limits: dict[str, LimitSettings] = {}
    """Your own limits by name."""
    discount_rate: float | None = Field(default=None, ge=0, le=0.5)
    """The real yearly rate at which capital costs are spread: 0.07 for 7%."""
    step_minutes: int | None = Field(default=None, ge=5, le=1440)
    """The length of a step. By default that of the finest demand or availability."""
    holdout_years: tuple[int, ...] | None = None
    """The weather years that the backtest leaves out. By default the last fifth; `[]` for no backtest."""
    currency: str | None = None
    """A label for the money."""
    gap: float = Field(default=1e-3, ge=1e-6, le=0.1)
    """Stop when the cost is proven to be within this share of the least."""
    time_limit_s: float = Field(default=3600, gt=0)
    """The time for the whole scenario, building included. A search then gives its best answer and the gap."""

    @field_validator("plants", "storage", "lines")
    @classmethod
    def _in_order_of_name(cls, parts: dict[str, Any]) -> dict[str, Any]:
        return dict(sorted(parts.items()))

    @model_validator(mode="after")
    def _parts_fit_together(self) -> Self:
        tables: list[Mapping[str, Buildable]] = [self.plants, self.storage, self.lines]
        parts = [part for table in tables for part in table.items()]
        names = [name for name, _ in parts]
        if twice := [name for name in names if names.count(name) > 1]:
            raise ValueError(f"{twice[0]} is the name of two parts; choose another name for one")
        if self.discount_rate is None and (built := [name for name, part in parts if part.capital_keys]):
            raise ValueError(f"{built[0]} has a capital cost, which needs the study's discount_rate")
        return self
