"""The settings of a `capacity_expansion` study."""

from collections.abc import Iterable, Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, TypeAdapter, model_validator

from models.common.plausible import (
    COST_PER_KW,
    COST_PER_KW_YEAR,
    DEMAND_TWH,
    EMISSIONS_MT,
    GDP,
    PRICE_PER_MWH,
    UNSERVED_PER_MWH,
)
from models.common.settings import Settings, dataset_of

Year = Annotated[int, Field(ge=1800, le=2200)]
Positive = Annotated[float, Field(gt=0, strict=True, allow_inf_nan=False)]
Amount = Annotated[float, Field(ge=0, strict=True)]
History = Annotated[str, dataset_of("history")]
Share = Annotated[float, Field(gt=0, le=1, strict=True)]

MOST_TECHNOLOGY_YEARS = 2000
"""Beyond this, one solve by Ipopt can outlast the default time limit."""

CURVE_PARAMETERS = {
    "logistic": ("ceiling_mw", "rate", "midpoint_year"),
    "gompertz": ("ceiling_mw", "rate", "midpoint_year"),
    "bass": ("ceiling_mw", "innovation", "imitation", "start_year"),
    "pearl": ("ceiling_mw", "rate", "shape", "start_year"),
}


class SeriesSettings(Settings):
    """Yearly figures taken from a `history` dataset: a series' `value`, or else its `installed_mw`."""

    series: str
    """The series' name, in the dataset's `technology` column."""
    dataset: History | None = None
    """The dataset that holds the series. The default is the study's `history`."""
    growth_rate: float | None = Field(None, gt=-1, le=1)
    """Yearly growth after the series' last year, such as 0.04. Without it the series must cover the plan."""


_BY_YEAR = TypeAdapter(Annotated[dict[Year, Positive], Field(min_length=1)])


def _by_year_or_series(value: Any) -> Any:
    """Pick the form by its keys, so that a mistake is reported once and not once for each form."""
    if isinstance(value, SeriesSettings):
        return value
    if not isinstance(value, Mapping):
        raise ValueError(
            'give a table of years, { 2025 = 100, 2035 = 150 }, or a series, { series = "name" }'
        )
    if not value or any(str(key).isdigit() for key in value):
        return _BY_YEAR.validate_python(value)
    return SeriesSettings.model_validate(value)


def _share_or_shares(value: Any) -> Any:
    form: Any = dict[Year, Share] if isinstance(value, Mapping) else Share
    return TypeAdapter(form).validate_python(value)


Yearly = Annotated[dict[int, float] | SeriesSettings, BeforeValidator(_by_year_or_series)]


class LearningSettings(Settings):
    """How the cost of building falls with experience. What is left out is fitted to the history."""

    initial_cost_per_kw: Annotated[float | None, COST_PER_KW] = Field(None, gt=0)
    """The cost at the starting capacity. The default follows `start_from`."""
    start_from: Literal["curve", "last_cost"] = "curve"
    """Whether a starting cost that is not typed is the fitted curve's, or carries on from the last recorded."""
    floor_cost_per_kw: Annotated[float | None, COST_PER_KW] = Field(None, ge=0)
    """The part of the cost that never falls. The default is 0: a history cannot identify it."""
    rate: float | None = Field(None, gt=-1, lt=1)
    """The fall in the cost above the floor at each doubling of capacity, such as 0.2. Negative if it rises."""
    lag_years: int = Field(1, ge=0, le=10)
    """How long capacity takes to lower the cost."""
    world_mw: Yearly | None = None
    """World capacity by year, typed or as a series. If given, cost follows it and not the plan's own
    building."""
    cost_volatility: float | None = Field(None, gt=0, le=1)
    """The standard deviation of a year's surprise in log cost, such as 0.1, for the forecast intervals. The
    default is fitted if the history has three years of cost."""

    @model_validator(mode="after")
    def _makes_sense(self) -> Self:
        if self.initial_cost_per_kw is not None and (self.floor_cost_per_kw or 0) > self.initial_cost_per_kw:
            raise ValueError("floor_cost_per_kw is above initial_cost_per_kw; lower it")
        return self


class PotentialSettings(Settings):
    """The most that can stand in each year, as a diffusion curve. What is left out is fitted to the history."""

    curve: Literal["best", "logistic", "gompertz", "bass", "pearl", "none"] = "best"
    """`best` fits the logistic, Gompertz and Bass curves and takes the one with the least hindcast error.
    `none` sets no limit, as does `best` for a technology with neither a history nor a ceiling."""
    ceiling_mw: float | None = Field(None, gt=0)
    """The level at which the curve ends."""
    rate: float | None = Field(None, gt=0, le=10)
    """The yearly growth constant of a logistic, Gompertz or Pearl curve."""
    midpoint_year: float | None = Field(None, ge=1800, le=2400)
    """The year of fastest growth of a logistic or Gompertz curve."""
    innovation: float | None = Field(None, gt=0, le=10)
    """Bass's coefficient of innovation, p."""
    imitation: float | None = Field(None, ge=0, le=10)
    """Bass's coefficient of imitation, q."""
    shape: float | None = Field(None, gt=0)
    """A Pearl curve stands at `ceiling_mw / (1 + shape)` in its start year."""
    start_year: float | None = Field(None, ge=1800, le=2200)
    """Year zero of a Bass or Pearl curve. The default is the year before the history's first capacity."""

    @property
    def typed(self) -> dict[str, float]:
        return self.model_dump(exclude={"curve"}, exclude_none=True)

    @model_validator(mode="after")
    def _parameters_suit_the_curve(self) -> Self:
        allowed = CURVE_PARAMETERS.get(self.curve, ("ceiling_mw",))
        # A scenario can switch the limit off, though it cannot remove the base's parameters.
        if self.curve != "none" and (strays := [name for name in self.typed if name not in allowed]):
            raise ValueError(
                f'curve = "{self.curve}" takes only {", ".join(allowed)}; '
                f"remove {', '.join(strays)} or name another curve"
            )
        return self


class StoreSettings(Settings):
    hours: float = Field(gt=0)
    """How long it can deliver its full power."""
    round_trip_efficiency: Share
    """The share of the energy drawn that comes back. The loss falls on charging."""


class HourlySettings(Settings):
    demand: Annotated[str, dataset_of("load")]
    """The dataset of demand. Its sites are added up, and scaled to each year's `demand_twh`."""
    unserved_price_per_mwh: Annotated[Positive, UNSERVED_PER_MWH]
    """The cost of demand that is not served, which is also what gives way to the emissions cap."""
    step_minutes: int = Field(60, ge=5, le=1440)
    """The length of a step."""


class TechnologySettings(Settings):
    """A technology. Its name finds its rows in the history."""

    initial_mw: float | None = Field(None, ge=0)
    """Capacity at the end of the year before `first_year`. The default is the history's latest by then."""
    learning: LearningSettings = LearningSettings.model_validate({})
    """The learning curve."""
    potential: PotentialSettings = PotentialSettings.model_validate({})
    """The diffusion curve that limits capacity."""
    targets_mw: dict[Year, Amount] = Field(default_factory=dict)
    """The least capacity at the end of each year named. Targets are not interpolated."""
    capacity_factor: float | None = Field(None, gt=0, le=1)
    """Yearly energy as a share of running at full capacity. For a plant that burns fuel, the most it can give."""
    availability: Annotated[str, dataset_of("generation")] | None = None
    """With `hourly`, the dataset of its output in each step, which takes the place of `capacity_factor`."""
    site: str | None = None
    """Its site in that dataset."""
    storage: StoreSettings | None = None
    """With `hourly`, this makes it a store, whose costs are for each kW."""
    fixed_cost_per_kw_year: Annotated[float, COST_PER_KW_YEAR] = Field(0, ge=0)
    """Fixed O&M, paid on the capacity in service at each year's end."""
    fuel_cost_per_mwh: Annotated[float, PRICE_PER_MWH] = Field(0, ge=0)
    """Fuel and other variable costs, for each MWh generated."""
    emissions_t_per_mwh: float = Field(0, ge=0, le=10)
    """Tonnes emitted for each MWh generated."""
    max_added_mw: float | None = Field(None, ge=0)
    """The most that can be built in a year. With 0, the technology is only run."""
    life_years: int | None = Field(None, ge=1, le=200)
    """How many years a plant serves, counting the one in which it is built. The life left after `last_year` is
    credited as salvage."""
    retirements_mw: dict[Year, Amount] | None = None
    """How much of the starting capacity retires in each year named. The default is none, or, with `life_years`
    and a starting capacity from the history, each past year's additions at the end of their life."""

    @model_validator(mode="after")
    def _output_is_known(self) -> Self:
        of_fuel = self.changed("fuel_cost_per_mwh", "emissions_t_per_mwh")
        if self.storage and (keys := of_fuel + self.changed("availability", "capacity_factor")):
            raise ValueError(f"{keys[0]} does not apply to storage")
        if of_fuel and not (self.capacity_factor or self.availability):
            raise ValueError(f"{of_fuel[0]} needs a capacity_factor")
        if self.site and not self.availability:
            raise ValueError("site needs availability")
        return self


class CurveSettings(Settings):
    """The settings that the fitted curves depend on."""

    history: History | list[History] | None = None
    """The dataset of past capacity and cost, or several, joined by technology and year. Whatever a technology
    leaves out is fitted to the years before `first_year`."""
    first_year: Year
    """The first year in which to build."""
    technologies: dict[str, TechnologySettings] = Field(min_length=1)
    """The technologies, by name."""

    @property
    def history_names(self) -> tuple[str, ...]:
        return (self.history,) if isinstance(self.history, str) else tuple(self.history or ())


class StudySettings(CurveSettings):
    """How much of each technology should be built each year, when building makes it cheaper?"""

    last_year: Year
    """The last year in which to build."""
    currency: str | None = None
    """The label of all money. The default is the history's."""
    discount_factor: float = Field(1.0, ge=0.5, le=1)
    """What spending a year later is worth, such as 0.95: that is 1 / (1 + discount rate)."""
    discount_rate: float | None = Field(None, ge=0, le=1)
    """The yearly discount rate, such as 0.05, in place of `discount_factor`."""
    energy_targets_twh: Annotated[dict[Year, Positive], DEMAND_TWH] = Field(default_factory=dict)
    """The least yearly energy of all technologies together, in each year named."""
    demand_twh: Annotated[Yearly | None, DEMAND_TWH] = None
    """Demand by year, typed or as a series, and interpolated linearly."""
    demand_share: Annotated[float | dict[int, float], BeforeValidator(_share_or_shares)] | None = None
    """The least share of `demand_twh` that all technologies together supply: one number for every year, or a
    table of the years in which it applies."""
    emissions_cap_mt: Annotated[dict[Year, Amount], EMISSIONS_MT] = Field(default_factory=dict)
    """The most that may be emitted in a year, in millions of tonnes. It applies from the first year named, is
    interpolated linearly, and stays level after the last."""
    hourly: HourlySettings | None = None
    """Operate every year of the plan step by step, in place of balancing its energy by the year."""
    investment_share_of_gdp: float | None = Field(None, gt=0, le=1)
    """The most that may be spent in a year, as a share of `gdp`."""
    gdp: Annotated[Yearly | None, GDP] = None
    """GDP by year in units of the currency, typed or as a series, and interpolated linearly."""
    renewable_share: float | None = Field(None, gt=0, le=1)
    """The technologies' joint share of `system_capacity_mw`."""
    share_rule: Literal["cap", "final_floor"] = "cap"
    """`cap` keeps the total under the share in every year. `final_floor` makes it reach the share in
    `last_year`."""
    system_capacity_mw: Yearly | None = None
    """The whole power system's capacity by year, typed or as a series, and interpolated linearly."""
    starts: int = Field(8, ge=1, le=1000)
    """How many spread starts the search gets, besides those that the proof of the bound suggests."""
    seed: int = Field(0, ge=0)
    """The seed of the starts and of the sampled futures."""
    max_gap: float = Field(1e-4, ge=1e-6, le=0.5)
    """A plan is called optimal once it is proved to be within this share of the least cost. With `hourly`, 0.01."""
    time_limit_s: float = Field(60, gt=0)
    """The most time for the search and the proof, after which the best plan is given. With `hourly`, 900."""

    @model_validator(mode="before")
    @classmethod
    def _defaults_of_hourly(cls, given: Any) -> Any:
        is_hourly = isinstance(given, Mapping) and given.get("hourly")
        return {"max_gap": 0.01, "time_limit_s": 900, **given} if is_hourly else given

    @property
    def yearly_discount(self) -> float:
        return self.discount_factor if self.discount_rate is None else 1 / (1 + self.discount_rate)

    def for_curves(self) -> CurveSettings:
        """Without what only the plan needs, so that scenarios share one fit."""
        fitted = ("initial_mw", "learning", "potential")
        technologies = {
            name: TechnologySettings.model_validate({key: getattr(technology, key) for key in fitted})
            for name, technology in self.technologies.items()
        }
        return CurveSettings(history=self.history, first_year=self.first_year, technologies=technologies)

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if problems := [
            *self._problems_with_years(),
            *self._problems_with_limits(),
            *self._problems_with_energy(),
            *self._problems_with_hours(),
        ]:
            raise ValueError("; ".join(problems))
        return self

    def _problems_with_years(self) -> list[str]:
        if not 0 <= self.last_year - self.first_year < 150:
            return ["last_year must be from 0 to 149 years after first_year"]
        years = self.last_year - self.first_year + 1
        if len(self.technologies) * years > MOST_TECHNOLOGY_YEARS:
            return [
                f"{len(self.technologies)} technologies over {years} years is beyond the limit of "
                f"{MOST_TECHNOLOGY_YEARS:,} technology-years; merge similar technologies, or bring last_year forward"
            ]
        named: dict[str, Iterable[int]] = {
            "energy_targets_twh": self.energy_targets_twh,
            "demand_share": self.demand_share if isinstance(self.demand_share, dict) else (),
        }
        for name, technology in self.technologies.items():
            named[f"technologies.{name}.targets_mw"] = technology.targets_mw
            # A fleet's schedule may run on past the plan.
            named[f"technologies.{name}.retirements_mw"] = [
                year for year in technology.retirements_mw or () if year < self.first_year
            ]
        return [
            f"{place} names {year}, outside the plan's years {self.first_year} to {self.last_year}"
            for place, given in named.items()
            for year in given
            if not self.first_year <= year <= self.last_year
        ]

    def _problems_with_energy(self) -> list[str]:
        problems = []
        unknown = [name for name, technology in self.technologies.items() if not technology.capacity_factor]
        if unknown and (self.energy_targets_twh or self.demand_share) and not self.hourly:
            problems.append(f"a target in energy needs a capacity_factor for {', '.join(unknown)}")
        if self.demand_twh and self.demand_share is None and not self.hourly:
            problems.append("demand_twh needs demand_share, which is 1 to meet all of it")
        if self.emissions_cap_mt and not any(each.emissions_t_per_mwh for each in self.technologies.values()):
            problems.append("emissions_cap_mt needs a technology with emissions_t_per_mwh")
        return problems

    def _problems_with_hours(self) -> list[str]:
        problems = []
        for name, technology in self.technologies.items():
            if (keys := technology.changed("availability", "storage")) and not self.hourly:
                problems.append(f"technologies.{name}.{keys[0]} needs hourly")
            if self.hourly and not (keys or technology.capacity_factor):
                problems.append(
                    f"with hourly, technologies.{name} needs availability, storage or capacity_factor"
                )
        shares = (
            self.demand_share.values() if isinstance(self.demand_share, dict) else [self.demand_share or 1]
        )
        if self.hourly and (self.energy_targets_twh or min(shares, default=1) < 1):
            problems.append(
                "with hourly the technologies serve the whole demand, so remove energy_targets_twh and demand_share, "
                "add the rest of the fleet as technologies, and limit it with emissions_cap_mt"
            )
        return problems

    def _problems_with_limits(self) -> list[str]:
        needs = {
            "investment_share_of_gdp": "gdp",
            "renewable_share": "system_capacity_mw",
            "demand_share": "demand_twh",
        }
        problems = [
            f"{share} needs {whole}"
            for share, whole in needs.items()
            if getattr(self, share) is not None and getattr(self, whole) is None
        ]
        if self.discount_rate is not None and self.discount_factor != 1:
            problems.append("give discount_rate or discount_factor, not both")
        yearly = {whole: getattr(self, whole) for whole in needs.values()} | {
            f"technologies.{name}.learning.world_mw": technology.learning.world_mw
            for name, technology in self.technologies.items()
        }
        return problems + [
            f"{place} names a series, so give it a dataset or set history"
            for place, figures in yearly.items()
            if isinstance(figures, SeriesSettings) and not (figures.dataset or self.history)
        ]
