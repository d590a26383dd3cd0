"""The model's inputs as plain numbers, and the arithmetic of a plan. Arrays are technologies × years.

`built_mw` is all that was ever built, `initial_mw` included, and drives learning. `installed_mw` is what is
in service at a year's end.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from models.capacity_expansion.hourly.operator import Operator
from models.common.units import HOURS_PER_YEAR, KW_PER_MW

Array = NDArray[np.float64]
OVERBUILD = 2
"""New plants that wear out within the plan may come to this multiple of what would meet every target alone.

Only overbuilding for the sake of learning could gain from more, and the bound needs a finite limit.
"""


class Decisions(NamedTuple):
    built_mw: Array
    idle_mw: Array
    """Capacity in service that is not run, to save fuel or emissions."""


@dataclass(frozen=True, kw_only=True)
class Technology:
    """One technology. Its arrays have a value for each year of the plan."""

    name: str
    initial_mw: float
    initial_cost_per_kw: float
    floor_cost_per_kw: float
    learning_rate: float
    lag_years: int
    known_experience: Array
    """Experience over its starting value where no decision affects it, and NaN elsewhere."""
    potential_mw: Array
    """Infinite if there is no limit."""
    target_mw: Array
    """NaN in a year with no target."""
    retirements_mw: Array
    """Of the starting capacity."""
    potential_is_fitted: bool = False
    life_years: int | None = None
    max_added_mw: float = np.inf
    capacity_factor: float = 0.0
    fixed_cost_per_kw_year: float = 0.0
    fuel_cost_per_mwh: float = 0.0
    emissions_t_per_mwh: float = 0.0

    @property
    def exponent(self) -> float:
        return float(np.log2(1 - self.learning_rate))

    @property
    def mwh_per_mw(self) -> float:
        return self.capacity_factor * HOURS_PER_YEAR

    @property
    def burns_fuel(self) -> bool:
        return self.fuel_cost_per_mwh > 0 or self.emissions_t_per_mwh > 0

    @property
    def wears_out(self) -> bool:
        """True if a plant that the plan builds can retire within it."""
        return (self.life_years or np.inf) < len(self.target_mw)

    @cached_property
    def existing_mw(self) -> Array:
        """What is left of the starting capacity."""
        return np.maximum(self.initial_mw - self.retirements_mw.cumsum(), 0)

    def cost_per_kw(self, experience: Any) -> Any:
        """The learning curve, at an experience (a number, array or Pyomo expression) that starts from 1."""
        learnable = self.initial_cost_per_kw - self.floor_cost_per_kw
        return self.floor_cost_per_kw + learnable * experience**self.exponent

    def unit_costs_per_kw(self, built_mw: Array) -> Array:
        experience = self.known_experience.copy()
        years = np.flatnonzero(np.isnan(experience))
        experience[years] = built_mw[years - self.lag_years] / self.initial_mw
        return self.cost_per_kw(experience)

    def added_mw(self, built_mw: Array) -> Array:
        return np.diff(built_mw, prepend=self.initial_mw)

    def spending(self, built_mw: Array) -> Array:
        return self.added_mw(built_mw) * KW_PER_MW * self.unit_costs_per_kw(built_mw)

    def built_a_life_ago(self, built_mw: Any, year: int) -> Any:
        """`built_mw` as it stood `life_years` before: what was added since is still in service."""
        if self.life_years is None or year < self.life_years:
            return self.initial_mw
        return built_mw[year - self.life_years]

    def installed_mw(self, built_mw: Array) -> Array:
        earlier_mw = [self.built_a_life_ago(built_mw, year) for year in range(len(built_mw))]
        return built_mw - (earlier_mw - self.existing_mw)

    def least_built_mw(self) -> Array:
        """The path that meets the technology's own targets as late as it can."""
        built_mw = np.full(len(self.target_mw), self.initial_mw, dtype=float)
        for year, new_mw in enumerate(self.target_mw - self.existing_mw):
            built_mw[year:] = np.fmax(built_mw[year], self.built_a_life_ago(built_mw, year) + new_mw)
        for year in reversed(range(1, len(built_mw))):
            built_mw[year - 1] = max(built_mw[year - 1], built_mw[year] - self.max_added_mw)
        return built_mw

    def most_built_mw(self, most_new_mw: float) -> Array:
        """The fastest path within the potential, `max_added_mw` and a limit on new plants in service."""
        built_mw, before_mw = np.empty(len(self.target_mw)), self.initial_mw
        for year, new_mw in enumerate(np.minimum(self.potential_mw - self.existing_mw, most_new_mw)):
            before_mw = min(before_mw + self.max_added_mw, self.built_a_life_ago(built_mw, year) + new_mw)
            built_mw[year] = before_mw
        return built_mw


@dataclass(frozen=True, kw_only=True)
class Inputs:
    """Technologies, and the yearly limits that tie them together. NaN marks a year with no such limit."""

    years: NDArray[np.int64]
    technologies: tuple[Technology, ...]
    discount_factor: float
    budget: Array
    share_mw: Array
    """The limit on all technologies' capacity together."""
    share_is_floor: bool
    energy_target_mwh: Array
    emissions_cap_t: Array
    operator: Operator | None = None
    """If the years are operated step by step, this has their output, fuel and caps, and the other fields have none."""

    def each(self, attribute: str) -> Array:
        """An attribute of every technology, with a row for each."""
        values = [getattr(technology, attribute) for technology in self.technologies]
        return np.reshape(values, (len(values), -1))

    @cached_property
    def discounts(self) -> Array:
        return self.discount_factor ** np.arange(1.0, len(self.years) + 1)

    @cached_property
    def spending_weights(self) -> Array:
        """The discounts, less salvage: a plant with a life is charged its annuities within the plan only."""
        weights = np.tile(self.discounts, (len(self.technologies), 1))
        years_left = len(self.years) - np.arange(len(self.years))
        for weight, technology in zip(weights, self.technologies, strict=True):
            if life := technology.life_years:
                annuities = np.cumsum(self.discount_factor ** np.arange(life))
                weight *= annuities[np.minimum(years_left, life) - 1] / annuities[-1]
        return weights

    @cached_property
    def may_idle(self) -> NDArray[np.bool_]:
        """Plants that burn fuel may run less in years whose need for energy is stated."""
        return np.logical_and(self.each("burns_fuel"), ~np.isnan(self.energy_target_mwh))

    @cached_property
    def least_mw(self) -> Array:
        """A lower bound on `built_mw`: what each technology's own targets demand."""
        return np.array([technology.least_built_mw() for technology in self.technologies])

    @cached_property
    def certain_mw(self) -> Array:
        """A lower bound on `installed_mw`."""
        demanded_mw = np.fmax(self.each("target_mw"), self.each("existing_mw"))
        return np.where(self.each("wears_out"), demanded_mw, self.installed_mw(self.least_mw))

    @cached_property
    def enough_new_mw(self) -> Array:
        """For each technology, the new plants in service with which it would meet every joint target alone."""
        certain_mw, mwh_per_mw = self.certain_mw, self.each("mwh_per_mw")
        short_mw = self.share_mw - certain_mw.sum(axis=0) if self.share_is_floor else 0
        # Displacing fuel can pay, so only plants that burn none are counted on.
        certain_mwh, burns = certain_mw * mwh_per_mw, self.each("burns_fuel") > 0
        short_mwh = self.energy_target_mwh - (certain_mwh * ~burns).sum(axis=0) - certain_mwh * burns
        extra_mw = np.fmax(np.fmax(short_mwh / np.where(mwh_per_mw, mwh_per_mw, np.inf), short_mw), 0)
        enough_mw = (certain_mw + extra_mw - self.each("existing_mw")).max(axis=1).clip(0)
        return np.maximum(enough_mw, self.operator.ample_mw) if self.operator else enough_mw

    @cached_property
    def reachable_mw(self) -> Array:
        """The upper bound on `built_mw` that each technology's own limits set."""
        limits_mw = np.where(self.each("wears_out")[:, 0], OVERBUILD * self.enough_new_mw, np.inf)
        limits_mw = self.enough_new_mw if self.operator else limits_mw
        return np.array([t.most_built_mw(mw) for t, mw in zip(self.technologies, limits_mw, strict=True)])

    @cached_property
    def most_mw(self) -> Array:
        """No optimum builds more: cutting a path off where it is enough raises no year's costs."""
        enough_mw = self.each("initial_mw") + self.enough_new_mw[:, None]
        useful_mw = np.minimum(self.reachable_mw, enough_mw)
        most_mw = np.where(self.each("wears_out"), self.reachable_mw, useful_mw)
        return np.maximum(most_mw, self.least_mw)

    @cached_property
    def extra_mw(self) -> Array:
        """About how much each technology must build beyond its own targets to meet the joint ones alone."""
        lives = [max(len(self.years) / (t.life_years or np.inf), 1) for t in self.technologies]
        alone_mw = self.each("initial_mw")[:, 0] + self.enough_new_mw * lives
        return np.maximum(alone_mw - self.least_mw[:, -1], 0)

    @property
    def has_a_choice(self) -> bool:
        """True if a joint target leaves open which technology to build."""
        return len(self.technologies) > 1 and bool(self.extra_mw.max() > 1e-6 * self.units_mw.max())

    @cached_property
    def units_mw(self) -> Array:
        """Each technology's size, so that solvers see capacities near 1."""
        return np.maximum(self.most_mw[:, -1], 1e-3)

    @cached_property
    def emissions_unit_t(self) -> Array:
        """The size of each year's cap, which must stay above 0 for a cap of 0."""
        most_t = self.units_mw @ (self.each("mwh_per_mw") * self.each("emissions_t_per_mwh"))
        return np.maximum(self.emissions_cap_t, 0.05 * most_t + 1e-3)

    @cached_property
    def money_scale(self) -> float:
        """A cost near the optimum's in size, so that solvers see numbers near 1."""
        per_mw = KW_PER_MW * self.unit_costs_per_kw(self.most_mw).min(axis=1)
        if self.operator:
            # Building the mean demand at the dearest price is of the right order.
            return float(per_mw.max() * self.discounts @ self.operator.demand_mwh / HOURS_PER_YEAR / 5)
        # The last term keeps the scale above 0 when next to nothing is built.
        beyond_mw = self.extra_mw + 1e-3 * max(self.least_mw[:, -1].sum(), 1e-3)
        least_cost = self.cost(Decisions(self.least_mw, 0 * self.least_mw))
        return float(least_cost + min(beyond_mw * per_mw) * self.discounts[-1])

    def added_mw(self, built_mw: Array) -> Array:
        return np.diff(built_mw, prepend=self.each("initial_mw"))

    def installed_mw(self, built_mw: Array) -> Array:
        return np.array([t.installed_mw(path) for t, path in zip(self.technologies, built_mw, strict=True)])

    def unit_costs_per_kw(self, built_mw: Array) -> Array:
        pairs = zip(self.technologies, built_mw, strict=True)
        return np.array([technology.unit_costs_per_kw(path) for technology, path in pairs])

    def spending(self, built_mw: Array) -> Array:
        return np.array([t.spending(path) for t, path in zip(self.technologies, built_mw, strict=True)])

    def energy_mwh(self, plan: Decisions) -> Array:
        return (self.installed_mw(plan.built_mw) - plan.idle_mw) * self.each("mwh_per_mw")

    def emissions_t(self, plan: Decisions) -> Array:
        return self.energy_mwh(plan) * self.each("emissions_t_per_mwh")

    def running_costs(self, plan: Decisions) -> Array:
        fixed = self.installed_mw(plan.built_mw) * KW_PER_MW * self.each("fixed_cost_per_kw_year")
        return fixed + self.energy_mwh(plan) * self.each("fuel_cost_per_mwh")

    def cost(self, plan: Decisions) -> float:
        return self._cost_with(plan, Operator.costs)

    def cost_by_cuts(self, plan: Decisions) -> float:
        """The least that a plan can cost, by what is known so far of operating its years."""
        return self._cost_with(plan, Operator.least_costs)

    def _cost_with(self, plan: Decisions, operating_costs: Callable[[Operator, Array], Array]) -> float:
        investment = self.spending(plan.built_mw) * self.spending_weights
        cost = float(np.sum(investment + self.running_costs(plan) * self.discounts))
        if self.operator:
            cost += float(self.discounts @ operating_costs(self.operator, self.installed_mw(plan.built_mw)))
        return cost

    def at_potential(self, built_mw: Array) -> NDArray[np.bool_]:
        return self.installed_mw(built_mw) >= self.each("potential_mw") * (1 - 1e-5)
