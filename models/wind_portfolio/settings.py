"""The settings of a `wind_portfolio` study."""

from typing import Annotated, Any, Literal, Self, get_args

from pydantic import Field, field_validator, model_validator

from models.common.settings import dataset_of
from models.plants.turbine_settings import TurbineSettings

Policy = Literal["max_output", "min_variability", "mean_variance", "firm_profit"]
POLICIES: tuple[Policy, ...] = get_args(Policy)
Share = Annotated[float, Field(ge=0, le=1)]
Month = Annotated[int, Field(ge=1, le=12, strict=True)]
Target = Annotated[float, Field(ge=0, strict=True)]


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

    targets_mw: tuple[Target, ...] | None = Field(default=None, min_length=1)
    """The frontier's mean outputs for one turbine. By default 16, from the steadiest to the best mean."""
    shrinkage: Share = 0
    """The share by which the optimiser shrinks covariances between sites toward 0, to curb overfitting."""

    policies: tuple[Policy, ...] = POLICIES
    """The policies to run. The recommendation and the regional portfolios rest on `firm_profit`."""
    mean_weight: float = Field(default=0.5, ge=0)
    """α, the weight of output in `mean_variance`."""
    variability_weight: float = Field(default=1, ge=0)
    """β, the weight of variability in `mean_variance`."""
    firm_mw: float = Field(default=0.5, ge=0)
    """The output promised for one turbine, in `firm_profit`."""
    price: float = Field(default=1, gt=0)
    """What a MWh earns, in `firm_profit`. Only its ratio to the penalty moves the optimum."""
    shortfall_penalty: float = Field(default=5, ge=0)
    """What each MWh short of `firm_mw` costs, in the unit of `price`."""
    gradient_start: Literal["equal", "markowitz"] = "equal"
    """The gradient method starts from equal shares, or from the steadiest shares that match their mean."""
    gradient_scale: float = Field(default=0.001, gt=0)
    """The factor on the gradient method's steps. The default suits a 2 MW turbine and a price of 1."""
    gradient_passes: int = Field(default=1, ge=1, le=1000)
    """How many times the gradient method goes through the record."""

    region_weights: dict[str, Annotated[float, Field(ge=0)]] = Field(default_factory=dict)
    """Weights by which to combine the regions' own portfolios. They are scaled to sum to 1."""
    total_capacity_mw: float | None = Field(default=None, gt=0)
    """The capacity to be built in all, for yearly energy."""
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
    time_limit_s: float = Field(default=600, gt=0)
    """How long any one optimum may take before the study fails."""

    @field_validator("months", "targets_mw", "holdout_years", "simulate")
    @classmethod
    def _each_once_in_order(cls, values: tuple[Any, ...] | None) -> tuple[Any, ...] | None:
        return values and tuple(sorted(set(values)))

    @field_validator("policies")
    @classmethod
    def _in_the_usual_order(cls, policies: tuple[Policy, ...]) -> tuple[Policy, ...]:
        return tuple(policy for policy in POLICIES if policy in policies)

    @model_validator(mode="after")
    def _weights_can_apply(self) -> Self:
        if self.region_weights and "firm_profit" not in self.policies:
            raise ValueError('region_weights combines portfolios that need "firm_profit" among the policies')
        if self.region_weights and not any(self.region_weights.values()):
            raise ValueError("region_weights needs a weight above 0")
        return self
