"""The settings of a `wind_portfolio` study."""

from typing import Annotated, Any, Literal, Self, get_args

from pydantic import Field, field_validator, model_validator

from models.common.plausible import COST_PER_KW_YEAR, COST_PER_KWH_YEAR, PEAK_PRICE_PER_MWH
from models.common.settings import Month, Settings, dataset_of, one_of
from models.plants.turbine_settings import TurbineSettings
from models.system.settings import LimitSettings

Policy = Literal["max_output", "min_variability", "mean_variance", "firm_profit"]
POLICIES: tuple[Policy, ...] = get_args(Policy)
Share = Annotated[float, Field(ge=0, le=1)]
Target = Annotated[float, Field(ge=0, strict=True)]
Megawatts = Annotated[float, Field(ge=0, strict=True)]
BySite = Annotated[
    str | dict[str, Megawatts] | None,
    one_of('give a column of the table of sites, such as "capacity_mw", or { SITE = MW }, each 0 or more'),
]
OR_COLUMN = one_of("give a number above 0, or the name of a column of the table of sites")
THESIS_TURBINE_KW = 2000


class StorageSettings(Settings):
    cost_per_kwh_year: Annotated[float, COST_PER_KWH_YEAR] = Field(gt=0)
    """The yearly cost of each kWh that it can hold."""
    cost_per_kw_year: Annotated[float, COST_PER_KW_YEAR] = Field(ge=0)
    """The yearly cost of each kW, which bounds both what is drawn and what is delivered."""
    round_trip_efficiency: float = Field(gt=0, le=1)
    """The share of the energy drawn that comes back. The loss falls on charging."""


class ReservoirSettings(Settings):
    power_mw: float = Field(gt=0)
    """The most that it can give at once."""
    energy_mwh_per_year: float = Field(ge=0)
    """What it may give in each 12 months, whenever that is most useful."""


class SupplySettings(Settings):
    demand: Annotated[str, dataset_of("load")]
    """The dataset of demand. Its sites are added up."""
    cost_per_kw_year: Annotated[Annotated[float, Field(gt=0, strict=True)] | str, OR_COLUMN, COST_PER_KW_YEAR]
    """The yearly cost of a kW of new capacity, with its capital: a number, or a column of the table of sites."""
    backup_per_mwh: Annotated[float, PEAK_PRICE_PER_MWH] = Field(ge=0)
    """The cost of each MWh that is still short."""
    max_backup_share: Share | None = None
    """The largest share of the demand's energy that backup may give."""
    storage: StorageSettings | None = None
    """Storage that may be built. The study chooses its energy and its power."""
    reservoir: ReservoirSettings | None = None
    """An existing hydro reservoir. It costs nothing, and counts as renewable."""
    limits: dict[str, LimitSettings] = {}
    """Your own limits by name, on sites, on `wind` for all of them, on `storage` or on `reservoir`."""
    renewable_shares: tuple[Share, ...] = (0.5, 0.7, 0.8, 0.9, 0.95, 0.99)
    """The shares at which to find the least cost, for `results.wind_supply_curve`; `[]` for none."""
    gap: float = Field(default=1e-5, ge=1e-6, le=0.1)
    """Stop when the cost is proven to be within this share of the least."""
    currency: str | None = None
    """A label for the costs, such as "GBP"."""


class StudySettings(TurbineSettings):
    wind: Annotated[str, dataset_of("wind", "generation")]
    """The dataset of wind speeds, or of capacity factors, at the candidate sites."""

    months: tuple[Month, ...] = Field(default=tuple(range(1, 13)), min_length=1)
    """The local calendar months in which the turbines run, such as a windy season."""
    max_altitude_m: float | None = None
    """Leave out sites on higher ground than this."""
    min_mean_mw: float = Field(default=0, ge=0)
    """Leave out sites where a turbine's mean output is lower than this."""
    regions: tuple[str, ...] | None = Field(default=None, min_length=1)
    """Keep only the sites in these regions."""
    exclude_sites: tuple[str, ...] = ()
    """Sites to leave out, such as one whose record is short."""

    max_share: float = Field(default=1, gt=0, le=1)
    """The largest share of capacity at any one site."""
    site_caps: dict[str, Share] = Field(default_factory=dict)
    """The largest share at each named site, in place of `max_share`."""
    region_caps: dict[str, Share] = Field(default_factory=dict)
    """The largest share in each named region."""

    site_limits_mw: BySite = None
    """The most that each site can hold: a column of the table of sites, or MW by site."""
    region_limits_mw: dict[str, Megawatts] = Field(default_factory=dict)
    """The most that each named region can hold."""
    existing_mw: BySite = None
    """Farms that already stand: a column of the table of sites, or MW by site. Totals and limits include them."""

    supply: SupplySettings | None = None
    """Also find the sites, storage and backup that serve a demand at the least yearly cost."""

    targets_mw: tuple[Target, ...] | None = Field(default=None, min_length=1)
    """The frontier's mean outputs for one turbine. By default 16, from the steadiest to the best mean."""
    shrinkage: Share = 0
    """The share by which the optimiser shrinks covariances between sites toward 0, to curb overfitting."""

    policies: tuple[Policy, ...] = POLICIES
    """The policies to run. The recommendation and the regional portfolios rest on `firm_profit`."""
    mean_weight: float = Field(default=0.5, ge=0)
    """α, the weight of output in `mean_variance`."""
    variability_weight: float | None = Field(default=None, ge=0)
    """β, the weight of variability in `mean_variance`. By default 2 MW over the nameplate."""
    firm_mw: float | None = Field(default=None, ge=0)
    """The output promised for one turbine, in `firm_profit`. By default a quarter of the nameplate."""
    price: float = Field(default=1, gt=0)
    """What a MWh earns, in `firm_profit`. Only its ratio to the penalty moves the optimum."""
    shortfall_penalty: float = Field(default=5, ge=0)
    """What each MWh short of `firm_mw` costs, in the unit of `price`."""
    gradient_start: Literal["equal", "markowitz"] = "equal"
    """The gradient method starts from equal shares, or from the steadiest shares that match their mean."""
    gradient_scale: float | None = Field(default=None, gt=0)
    """The factor on the gradient method's steps. By default 0.001, for a price of 1, scaled from 2 MW."""
    gradient_passes: int = Field(default=1, ge=1, le=1000)
    """How many times the gradient method goes through the record."""

    region_weights: dict[str, Annotated[float, Field(ge=0)]] = Field(default_factory=dict)
    """Weights by which to combine the regions' own portfolios. They are scaled to sum to 1."""
    total_capacity_mw: float | None = Field(default=None, gt=0)
    """The capacity that the portfolios share out. It turns shares into MW, and limits in MW into shares."""
    transmission_loss_share: float = Field(default=0, ge=0, lt=1)
    """The share of yearly energy that the grid loses."""
    lull_capacity_factor: float = Field(default=0.1, gt=0, le=1)
    """A lull lasts while output stays below this share of the nameplate."""
    holdout_years: tuple[int, ...] | None = None
    """The years hidden from the backtest's fit; `[]` for no backtest. By default the record's last fifth."""

    simulate: tuple[str, ...] = ()
    """The sites or portfolios, such as "recommended", for which to fit an ARMA model and simulate a year."""
    arma_max_order: int = Field(default=3, ge=1, le=8)
    """The largest n of ARMA(n, n - 1) to try."""
    simulation_runs: int = Field(default=1, ge=1, le=100)
    """How many years to simulate for each."""
    seed: int = Field(default=0, ge=0)
    """The seed of the simulation."""

    solver: Literal["auto", "pyomo", "fast"] = "auto"
    """Solve the Pyomo models, or use the fast methods that are tested against them. `auto` picks by size."""
    time_limit_s: float = Field(default=3600, gt=0)
    """The time for the whole scenario, building included. A search then gives its best answer and the gap."""

    @property
    def size_ratio(self) -> float:
        """The nameplate over the thesis's 2 MW. The study first sets `rated_kw` to the turbine's."""
        return (self.rated_kw or THESIS_TURBINE_KW) / THESIS_TURBINE_KW

    @property
    def promised_mw(self) -> float:
        return 0.5 * self.size_ratio if self.firm_mw is None else self.firm_mw

    @property
    def keys_in_mw(self) -> list[str]:
        """The limits in MW that are set."""
        return [key for key in ("site_limits_mw", "region_limits_mw", "existing_mw") if getattr(self, key)]

    @field_validator("months", "targets_mw", "holdout_years", "simulate")
    @classmethod
    def _each_once_in_order(cls, values: tuple[Any, ...] | None) -> tuple[Any, ...] | None:
        return values and tuple(sorted(set(values)))

    @field_validator("policies")
    @classmethod
    def _in_the_usual_order(cls, policies: tuple[Policy, ...]) -> tuple[Policy, ...]:
        return tuple(policy for policy in POLICIES if policy in policies)

    @model_validator(mode="after")
    def _settings_can_apply(self) -> Self:
        if self.region_weights and "firm_profit" not in self.policies:
            raise ValueError('region_weights combines portfolios that need "firm_profit" among the policies')
        if self.region_weights and not any(self.region_weights.values()):
            raise ValueError("region_weights needs a weight above 0")
        if self.keys_in_mw and not (self.total_capacity_mw or self.supply):
            raise ValueError(f"{self.keys_in_mw[0]} needs total_capacity_mw, to turn MW into shares")
        return self
