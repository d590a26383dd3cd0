"""The settings of a `capacity_expansion` study."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, TypeAdapter, model_validator

from models.common.settings import Settings, dataset_of

Year = Annotated[int, Field(ge=1800, le=2200)]
Positive = Annotated[float, Field(gt=0, strict=True, allow_inf_nan=False)]
Megawatts = Annotated[float, Field(ge=0, strict=True)]
History = Annotated[str, dataset_of("history")]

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


Yearly = Annotated[dict[int, float] | SeriesSettings, BeforeValidator(_by_year_or_series)]


class LearningSettings(Settings):
    """How the cost of building falls with experience. What is left out is fitted to the history."""

    initial_cost_per_kw: float | None = Field(None, gt=0)
    """The cost at the starting capacity. The default is the fitted curve's value there."""
    floor_cost_per_kw: float | None = Field(None, ge=0)
    """The part of the cost that never falls. The default is 0, unless the rate is fitted and the history
    shows a floor."""
    rate: float | None = Field(None, gt=-1, lt=1)
    """The fall in the cost above the floor at each doubling of capacity, such as 0.2. Negative if it rises."""
    lag_years: int = Field(1, ge=0, le=10)
    """How long capacity takes to lower the cost."""
    world_mw: Yearly | None = None
    """World capacity by year, typed or as a series. If given, cost follows it and not the plan's own
    building."""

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


class TechnologySettings(Settings):
    """A technology. Its name finds its rows in the history."""

    initial_mw: float | None = Field(None, ge=0)
    """Capacity at the end of the year before `first_year`. The default is the history's latest by then."""
    learning: LearningSettings = LearningSettings.model_validate({})
    """The learning curve."""
    potential: PotentialSettings = PotentialSettings.model_validate({})
    """The diffusion curve that limits capacity."""
    targets_mw: dict[Year, Megawatts] = Field(default_factory=dict)
    """The least capacity at the end of each year named. Targets are not interpolated."""


class CurveSettings(Settings):
    """The settings that the fitted curves depend on."""

    history: History | None = None
    """The dataset of past capacity and cost, from which whatever a technology leaves out is fitted."""
    first_year: Year
    """The first year in which to build."""
    technologies: dict[str, TechnologySettings] = Field(min_length=1)
    """The technologies, by name."""


class StudySettings(CurveSettings):
    """How much of each technology should be built each year, when building makes it cheaper?"""

    last_year: Year
    """The last year in which to build."""
    currency: str | None = None
    """The label of all money. The default is the history's."""
    discount_factor: float = Field(1.0, ge=0.5, le=1)
    """What spending a year later is worth, such as 0.95: that is 1 / (1 + discount rate)."""
    investment_share_of_gdp: float | None = Field(None, gt=0, le=1)
    """The most that may be spent in a year, as a share of `gdp`."""
    gdp: Yearly | None = None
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
    """The seed of the starts."""
    max_gap: float = Field(1e-4, ge=1e-6, le=0.5)
    """A plan is called optimal once its cost is proved to be within this share of the least possible."""
    time_limit_s: float = Field(60, gt=0)
    """The most time to spend on the proof. After that, the best plan is given with its gap."""

    def for_curves(self) -> CurveSettings:
        """Without what only the plan needs, so that scenarios share one fit."""
        technologies = {
            name: technology.model_copy(update={"targets_mw": {}})
            for name, technology in self.technologies.items()
        }
        return CurveSettings(history=self.history, first_year=self.first_year, technologies=technologies)

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if problems := [*self._problems_with_years(), *self._problems_with_limits()]:
            raise ValueError("; ".join(problems))
        return self

    def _problems_with_years(self) -> list[str]:
        if not 0 <= self.last_year - self.first_year < 150:
            return ["last_year must be from 0 to 149 years after first_year"]
        return [
            f"technologies.{name}.targets_mw names {year}, outside the plan's years "
            f"{self.first_year} to {self.last_year}"
            for name, technology in self.technologies.items()
            for year in technology.targets_mw
            if not self.first_year <= year <= self.last_year
        ]

    def _problems_with_limits(self) -> list[str]:
        needs = {"investment_share_of_gdp": "gdp", "renewable_share": "system_capacity_mw"}
        problems = [
            f"{share} needs {whole}"
            for share, whole in needs.items()
            if getattr(self, share) is not None and getattr(self, whole) is None
        ]
        yearly = {whole: getattr(self, whole) for whole in needs.values()} | {
            f"technologies.{name}.learning.world_mw": technology.learning.world_mw
            for name, technology in self.technologies.items()
        }
        return problems + [
            f"{place} names a series, so give it a dataset or set history"
            for place, figures in yearly.items()
            if isinstance(figures, SeriesSettings) and not (figures.dataset or self.history)
        ]
