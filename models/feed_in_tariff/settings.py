"""The settings of a `feed_in_tariff` study."""

import math
from collections.abc import Iterator
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from models.common.plausible import COST_PER_KW, COST_PER_KW_YEAR, PEAK_PRICE_PER_MWH, PRICE_PER_MWH, SIZE_KW
from models.common.settings import Settings, dataset_of, one_of
from models.finance.terms import Growth, Interest, Terms
from models.plants.turbine_settings import LARGEST_CAPACITY_FACTOR, TurbineSettings
from models.system.battery_settings import Battery

MOST_JOINT_STATES = 10_000
LARGEST_PREMIUM = 20


def _not_true_or_false(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("give a number")
    return value


Number = Annotated[float, BeforeValidator(_not_true_or_false)]
NonNegative = Annotated[Number, Field(ge=0)]
Premium = Annotated[float, Field(ge=0, le=LARGEST_PREMIUM)]
LoanYears = Annotated[float, Field(ge=1, le=100, strict=True)] | Literal["payback"]
PriceIndex = Annotated[str, dataset_of("history")] | dict[int, Annotated[Number, Field(gt=0)]]

ALTERNATIVES = (
    ("prices", "price_states"),
    ("generation", "generation_states_kw"),
    ("load", "load_states_kw", "load_kw"),
    ("price_index", "inflation_rate", "first_year", "later_prices"),
)
NEEDS = {
    "price_site": "prices",
    "inflation_rate": "prices",
    "price_index": "prices",
    "price_index_series": "price_index",
    "generation_site": "generation",
    "generation_probabilities": "generation_states_kw",
    "load_site": "load",
    "load_scale": "load",
    "load_probabilities": "load_states_kw",
} | dict.fromkeys(TurbineSettings.model_fields, "generation")


class PriceStates(Settings):
    levels_per_mwh: Annotated[tuple[Number, ...], PEAK_PRICE_PER_MWH] = Field(min_length=2)
    """The low price, then the peak prices from lowest to highest."""
    peak_days: tuple[NonNegative, ...]
    """How many days reach each peak price. Only the proportions matter."""

    @model_validator(mode="after")
    def _a_count_for_each_peak(self) -> Self:
        peaks = list(self.levels_per_mwh[1:])
        if len(self.peak_days) != len(peaks) or not any(self.peak_days):
            raise ValueError(
                f"peak_days needs {len(peaks)} numbers, not all 0: one for each of levels_per_mwh after the "
                "first, which is the low price"
            )
        if peaks != sorted(peaks):
            raise ValueError("list levels_per_mwh as the low price, then the peaks from lowest to highest")
        return self


class Degression(Settings):
    final_premium_low: Premium
    """The level to which `premium_low` falls, along a parabola that starts flat, and then keeps."""
    years: int = Field(ge=2, le=100)
    """The year in which it reaches that level."""


class Design(Settings):
    basis: Literal["history", "markov"] = "history"
    """Where payback, risk, windfall and public cost are judged. History needs datasets of prices and generation."""
    max_payback_years: float | None = Field(default=None, gt=0)
    """The longest discounted payback: the equity's on history, and the paper's on the Markov model."""
    max_risk: float | None = Field(default=None, ge=0.001, le=1)
    """The highest chance that 30 days fall short, in any year of the loan."""
    min_dscr: float | None = Field(default=None, gt=0)
    """The least ratio of benefit less upkeep to debt service, in any year of the loan."""
    min_irr: Interest | None = None
    """The least return on equity after tax: 0.08 for 8%."""
    max_windfall: float | None = Field(default=None, ge=0)
    """The highest windfall: profit as a share of present cost, after `windfall_price_rise`."""
    max_premium_low: Premium = Field(default=2, gt=0)
    """The highest `premium_low` to try. A fixed price is tried up to this share above the one given."""
    max_premium_high: Premium = 1
    """The highest `premium_high` to try."""
    grid_points: tuple[Annotated[int, Field(ge=2, le=201)], Annotated[int, Field(ge=2, le=201)]] = (41, 21)
    """How many values of the low and of the high premium are published. The optimum may lie between them."""


class PlantTerms(Terms):
    debt_sized_on: Literal["p50", "p90"] = "p50"
    """The benefit to which `debt_dscr` applies: the expected one, or that which 90% of the years on record exceed."""


class PlantBattery(Battery):
    """A battery that shares the plant's connection. Its efficiencies include any inverter."""

    self_discharge_per_day: float = Field(default=0, ge=0, le=0.03)
    """The share of its usable content that it loses in a day of standing."""
    own_meter: bool = False
    """If true, it buys and sells at market prices while the plant keeps its tariff. By default both earn the tariff."""
    charges_from_grid: bool = False
    """If true, it may import as much as `max_export_kw`. It then has its own meter."""
    prices_known_ahead: bool = True
    """Whether a schedule knows the next day's prices, as after an auction. Set false for real-time prices."""

    @property
    def is_metered_apart(self) -> bool:
        return self.own_meter or self.charges_from_grid


class StateSettings(TurbineSettings):
    """All that the states of price, generation and load depend on."""

    prices: Annotated[str, dataset_of("price")] | None = None
    """The dataset to which the price states are fitted."""
    price_site: str | None = None
    """The market region, if the dataset has several."""
    first_year: int | None = Field(default=None, ge=1800, le=2200)
    """The calendar year of project year 1. With it, each project year takes its own year of `prices`."""
    later_prices: dict[Annotated[int, Field(ge=2, le=100)], Annotated[str, dataset_of("price")]] = {}
    """Datasets for later project years, such as `{ 11 = "system_2040" }`. `prices` is then that of year 1."""
    price_states: PriceStates | None = None
    """Price states, typed in."""
    exposure: float = Field(default=0.5, ge=0.01, le=0.99)
    """The share of each day that is spent at its peak price."""
    peak_states: int = Field(default=9, ge=1, le=50)
    """How many peak states to fit."""
    inflation_rate: Interest | None = None
    """The yearly rate by which to deflate `prices`."""
    price_index: PriceIndex | None = None
    """The index by which to deflate `prices`: a history dataset, or a table such as `{ 2012 = 101.2 }`."""
    price_index_series: str | None = None
    """The index's name in the history dataset, if that has several series."""
    price_base_year: int | None = Field(default=None, ge=1800, le=2200)
    """The year to whose money prices are deflated. By default their first."""

    capacity_kw: float = Field(gt=0)
    """The plant's nameplate, to which costs and a `generation` dataset are scaled."""
    generation: Annotated[str, dataset_of("generation", "wind")] | None = None
    """The dataset to which the generation states are fitted. Wind goes through `turbine`."""
    generation_site: str | None = None
    """The plant's site, if the dataset has several."""
    generation_states: int = Field(default=10, ge=1, le=50)
    """How many generation states to fit."""
    generation_states_kw: tuple[NonNegative, ...] | None = Field(default=None, min_length=1)
    """Generation states, typed in."""
    generation_probabilities: tuple[NonNegative, ...] | None = None
    """The probability of each of `generation_states_kw`. By default they are equally likely."""
    load_kw: float | None = Field(default=None, ge=0)
    """A constant load behind the meter. By default there is no load."""
    load: Annotated[str, dataset_of("load")] | None = None
    """The dataset to which the load states are fitted."""
    load_site: str | None = None
    """The meter, if the dataset has several."""
    load_scale: float = Field(default=1, gt=0)
    """A factor on the `load` dataset, for borrowing the shape of a larger or smaller load."""
    load_states: int = Field(default=5, ge=1, le=50)
    """How many load states to fit."""
    load_states_kw: tuple[NonNegative, ...] | None = Field(default=None, min_length=1)
    """Load states, typed in."""
    load_probabilities: tuple[NonNegative, ...] | None = None
    """The probability of each of `load_states_kw`. By default they are equally likely."""
    changes_per_day: float = Field(default=24, gt=0)
    """How often typed-in generation or load changes state. It sets rates and durations, not money or risk."""


class StudySettings(StateSettings):
    metering: Literal["net", "gross"] = "net"
    """Net sells the surplus and buys the shortfall. Gross sells all generation and buys all load."""
    premium_low: Premium = 0
    """The share added to the market price of a sale outside the high states: 0.53 for 53%."""
    premium_high: Premium = 0
    """The share added in the high states."""
    high_states: int = Field(default=3, ge=0)
    """How many of the top price states earn `premium_high`."""
    degression: Degression | None = None
    """A gradual fall in `premium_low`."""
    price_floor_per_mwh: Annotated[float | None, PRICE_PER_MWH] = None
    """The least that a sale earns, premium included."""
    price_cap_per_mwh: Annotated[float | None, PRICE_PER_MWH] = None
    """The most that a sale earns, even when the market pays more. With an equal floor, a contract for difference."""
    fixed_price_per_mwh: Annotated[float | None, PRICE_PER_MWH] = Field(default=None, gt=0)
    """What every sale earns. It replaces the premiums, their degression, the floor and the cap."""
    indexation_rate: Growth = 0
    """The yearly growth of the fixed price, floor and cap after year 1, as for a strike price indexed to inflation."""
    premium_at_negative_prices: bool = True
    """If false, a sale at a negative market price earns just that price: no premium, floor or fixed price."""
    support_years: int | None = Field(default=None, ge=1, le=100)
    """How long the tariff lasts, after which the plant earns the market price. By default its whole life."""
    curtail_at_negative_prices: bool = False
    """If true, the plant stops whenever a sale would earn less than nothing. The paper's method ignores this."""
    max_export_kw: Annotated[float | None, SIZE_KW] = Field(default=None, gt=0)
    """The limit of the connection or the inverter. Output above it is lost, unless a battery takes it."""
    battery: PlantBattery | None = None
    """A battery, whose sizes are chosen unless they are fixed."""

    capital_cost_per_kw: Annotated[float, COST_PER_KW] = Field(gt=0)
    """The cost of building, paid at the start."""
    om_cost_per_kw_year: Annotated[float, COST_PER_KW_YEAR] = Field(default=0, ge=0)
    """Upkeep, paid at the end of each year."""
    life_years: int = Field(ge=1, le=100)
    """How long the plant runs."""
    discount_rate: Interest
    """The yearly rate at which the equity discounts: 0.02 for 2%. Give a real rate unless prices grow."""
    price_growth_rate: Growth = 0
    """The yearly growth of market prices after year 1. A fixed price, floor or cap follows `indexation_rate`."""
    generation_growth_rate: Growth = 0
    """The yearly growth of generation after year 1, at no cost. Negative for an ageing plant."""
    loan_years: Annotated[LoanYears, one_of('give a number of years from 1 to 100, or "payback"')] = 20
    """The length of the loan, or "payback" to tie it to the discounted payback (at most the plant's life)."""
    loan_rate: Interest | None = None
    """The loan's yearly interest, by default the discount rate. The paper's method charges a twelfth each month."""
    finance: PlantTerms = PlantTerms()
    """Tax, incentives and debt, for the investor's view. By default the plant is all equity, and untaxed."""
    windfall_price_rise: float = Field(default=0.5, ge=0, le=100)
    """The unexpected rise of prices in the high states under which the windfall is measured."""
    design: Design | None = None
    """Limits within which to find the tariff that costs the public least."""
    currency: str | None = None
    """A label for money. By default that of `prices`."""

    @property
    def capital(self) -> float:
        return self.capacity_kw * self.capital_cost_per_kw

    @property
    def upkeep(self) -> float:
        return self.capacity_kw * self.om_cost_per_kw_year

    @property
    def interest_rate(self) -> float:
        return self.discount_rate if self.loan_rate is None else self.loan_rate

    def growth(self, rate: float) -> list[float]:
        """The factor on a price that grows, in each year."""
        return self.finance.growth(rate, self.life_years)

    @property
    def has_strike(self) -> bool:
        return bool(self.changed("fixed_price_per_mwh", "price_floor_per_mwh", "price_cap_per_mwh"))

    @property
    def has_debt(self) -> bool:
        return self.finance.has_debt

    @property
    def has_loan(self) -> bool:
        """Whether the investor's view has a risk: that of the debt, or of the paper's loan if a design limits it."""
        return self.has_debt or (self.design is not None and self.design.max_risk is not None)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if problems := [*self._source_problems(), *self._state_problems(), *self._tariff_problems()]:
            raise ValueError("; ".join(problems))
        return self

    def _source_problems(self) -> Iterator[str]:
        for fitted, typed in ALTERNATIVES[:2]:
            if not self.changed(fitted, typed):
                yield f"name a dataset in {fitted}, or type in {typed}"
        for keys in ALTERNATIVES:
            if len(given := self.changed(*keys)) > 1:
                yield f"give only one of {' and '.join(given)}"
        for key, needed in NEEDS.items():
            if self.changed(key) and not self.changed(needed):
                yield f"{key} has no effect without {needed}: add that, or remove {key}"
        for key in self.changed("battery", "first_year", "later_prices"):
            if not (self.prices and self.generation) or (
                key == "battery" and len(self.load_states_kw or ()) > 1
            ):
                yield f"{key} needs the order of time, which typed-in states lack: name datasets in their place"
            if self.design and self.design.basis == "markov":
                yield f"the paper's method knows no {key}: remove design.basis"
        if self.price_base_year and self.price_index is None and self.inflation_rate is None:
            yield "price_base_year has no effect without price_index or inflation_rate: add one"

    def _state_problems(self) -> Iterator[str]:
        for name in ("generation", "load"):
            levels, shares = getattr(self, f"{name}_states_kw"), getattr(self, f"{name}_probabilities")
            if levels and shares is not None and len(shares) != len(levels):
                yield f"{name}_probabilities needs {len(levels)} numbers, one for each of {name}_states_kw"
            elif levels and shares and not math.isclose(sum(shares), 1, abs_tol=1e-4):
                yield f"{name}_probabilities add up to {sum(shares):g}: make them add up to 1"
        highest = max(self.generation_states_kw or [0])
        if highest > LARGEST_CAPACITY_FACTOR * self.capacity_kw:
            yield f"generation_states_kw reaches {highest:g}, above capacity_kw: give both in kW"
        if (count := self._joint_states()) > MOST_JOINT_STATES:
            yield f"price × generation × load states come to {count:,}: use at most {MOST_JOINT_STATES:,}"

    def _joint_states(self) -> int:
        prices = len(self.price_states.levels_per_mwh) if self.price_states else self.peak_states + 1
        generation = self.generation_states if self.generation else len(self.generation_states_kw or [0])
        return prices * generation * (self.load_states if self.load else len(self.load_states_kw or [0]))

    def _tariff_problems(self) -> Iterator[str]:
        floor, cap = self.price_floor_per_mwh, self.price_cap_per_mwh
        if floor is not None and cap is not None and floor > cap:
            yield "price_floor_per_mwh is above price_cap_per_mwh: lower the floor or raise the cap"
        if self.indexation_rate and not self.has_strike:
            yield "indexation_rate has no effect without a fixed price, a floor or a cap: add one, or remove it"
        if self.design and (self.design.max_payback_years or 0) > self.life_years:
            yield "design.max_payback_years is longer than life_years: the plant must pay back while it runs"
        if self.design and self.design.min_dscr and not self.has_debt:
            yield "design.min_dscr needs a loan: set finance.debt_share or finance.debt_dscr"
        if self.finance.changed("debt_sized_on") and not self.finance.debt_dscr:
            yield "finance.debt_sized_on has no effect without finance.debt_dscr: add that, or remove it"
        if self.has_debt and self.loan_years not in range(1, self.life_years + 1):
            yield (
                f"with debt, loan_years must be a whole number up to life_years, {self.life_years}, "
                f"but it is {self.loan_years}"
            )
