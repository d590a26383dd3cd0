"""The model's inputs as plain numbers. A plan is its installed capacity in MW, technologies × years."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from models.common.units import KW_PER_MW

Array = NDArray[np.float64]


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
    learning_rate_interval: tuple[float, float] | None = None

    @property
    def exponent(self) -> float:
        return float(np.log2(1 - self.learning_rate))

    def cost_per_kw(self, experience: Any) -> Any:
        """The learning curve, at an experience (a number, array or Pyomo expression) that starts from 1."""
        learnable = self.initial_cost_per_kw - self.floor_cost_per_kw
        return self.floor_cost_per_kw + learnable * experience**self.exponent

    def unit_costs_per_kw(self, installed_mw: Array) -> Array:
        experience = self.known_experience.copy()
        years = np.flatnonzero(np.isnan(experience))
        experience[years] = installed_mw[years - self.lag_years] / self.initial_mw
        return self.cost_per_kw(experience)

    def added_mw(self, installed_mw: Array) -> Array:
        return np.diff(installed_mw, prepend=self.initial_mw)

    def spending(self, installed_mw: Array) -> Array:
        return self.added_mw(installed_mw) * KW_PER_MW * self.unit_costs_per_kw(installed_mw)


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

    @cached_property
    def discounts(self) -> Array:
        return self.discount_factor ** np.arange(1.0, len(self.years) + 1)

    @cached_property
    def least_mw(self) -> Array:
        """What the targets alone demand: the plan that builds each target in its own year."""
        demanded = [np.fmax(technology.target_mw, technology.initial_mw) for technology in self.technologies]
        return np.maximum.accumulate(demanded, axis=1)

    @cached_property
    def shortfall_mw(self) -> float:
        """What a floor on the share demands beyond the targets."""
        shortfall = self.share_mw[-1] - self.least_mw[:, -1].sum()
        return float(np.fmax(shortfall, 0)) if self.share_is_floor else 0.0

    @cached_property
    def most_mw(self) -> Array:
        """No optimum needs more: cutting a path off at what could be demanded raises no year's spending."""
        potential_mw = [technology.potential_mw for technology in self.technologies]
        return np.minimum(potential_mw, self.least_mw[:, -1:] + self.shortfall_mw)

    @cached_property
    def units_mw(self) -> Array:
        """Each technology's size, so that solvers see capacities near 1."""
        return np.maximum(self.most_mw[:, -1], 1e-3)

    @cached_property
    def money_scale(self) -> float:
        """A cost near the optimum's in size, so that solvers see numbers near 1."""
        pairs = zip(self.technologies, self.most_mw, strict=True)
        per_mw = min(technology.unit_costs_per_kw(path).min() for technology, path in pairs) * KW_PER_MW
        # The last term keeps the scale above 0 when next to nothing is built.
        beyond_targets_mw = self.shortfall_mw + 1e-3 * max(self.least_mw[:, -1].sum(), 1e-3)
        return float(self.cost(self.least_mw) + beyond_targets_mw * per_mw * self.discounts[-1])

    def spending(self, plan: Array) -> Array:
        return np.array([tech.spending(path) for tech, path in zip(self.technologies, plan, strict=True)])

    def cost(self, plan: Array) -> float:
        return float(self.spending(plan).sum(axis=0) @ self.discounts)

    def rounded_to_limits(self, plan: Array, *, snap: float = 0.0) -> Array:
        """Move capacities within the share `snap` of a limit onto it, since Ipopt stops just short."""
        plan, snap_mw = plan.copy(), snap * plan
        for year in range(1, plan.shape[1] if snap else 0):
            idle = plan[:, year] - plan[:, year - 1] < snap_mw[:, year]
            plan[idle, year] = plan[idle, year - 1]
        for limit_mw in (self.most_mw, self.least_mw):
            plan = np.where(np.abs(plan - limit_mw) < snap_mw, limit_mw, plan)
        return np.maximum.accumulate(np.clip(plan, self.least_mw, self.most_mw), axis=1)
