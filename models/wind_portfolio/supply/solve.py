"""Find the least-cost build, and run a build through a record."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from models.common.units import HOURS_PER_YEAR
from models.solvers.highs import InfeasibleError
from models.solvers.highs_pyomo import solve_with_highs
from models.wind_portfolio.settings import StudySettings
from models.wind_portfolio.supply.cutting_planes import Build, SupplySearch
from models.wind_portfolio.supply.dispatch import Dispatch, Dispatcher, GreedyDispatch, dispatcher_for
from models.wind_portfolio.supply.inputs import SupplyInputs
from models.wind_portfolio.supply.model import supply_model


@dataclass(frozen=True)
class Sizes:
    capacity_mw: np.ndarray
    storage_mwh: float
    storage_mw: float


@dataclass(frozen=True)
class SupplyPlan:
    """A build, operated through a record with the least backup."""

    inputs: SupplyInputs
    sizes: Sizes
    dispatch: Dispatch
    optimum: Build | None = None
    """What a solver claims for it, if it was chosen on this record."""

    def yearly_mwh(self, flow: np.ndarray) -> float:
        return float(self.inputs.weights @ flow) * self.inputs.mean_demand_mw * HOURS_PER_YEAR

    @property
    def backup_share(self) -> float:
        return float(self.inputs.weights @ self.dispatch.backup)


@dataclass(frozen=True)
class SupplyPlanner:
    inputs: SupplyInputs
    settings: StudySettings

    def least_cost(self, gap: float, backup_share: float | None = None) -> SupplyPlan:
        """The cheapest plan; with `backup_share`, the cheapest build that needs no more backup than that."""
        build = (
            self._whole(backup_share)
            if self.settings.solver == "pyomo"
            else self._search.least_cost(gap, backup_share)
        )
        unit_mw, limits = self.inputs.mean_demand_mw, self.inputs.capacities
        capacity_mw = (build.capacity * unit_mw).round(9).clip(limits.existing_mw, limits.site_limits_mw)
        sizes = Sizes(
            capacity_mw, max(build.storage_energy, 0) * unit_mw, max(build.storage_power, 0) * unit_mw
        )
        return self.operate(sizes, build)

    def operate(self, sizes: Sizes, optimum: Build | None = None) -> SupplyPlan:
        unit_mw = self.inputs.mean_demand_mw
        generation = self.inputs.generation(sizes.capacity_mw / unit_mw)
        dispatch = self._dispatcher.dispatch(
            generation, sizes.storage_mwh / unit_mw, sizes.storage_mw / unit_mw
        )
        return SupplyPlan(self.inputs, sizes, dispatch, optimum)

    @cached_property
    def _dispatcher(self) -> Dispatcher:
        return dispatcher_for(self.inputs)

    @cached_property
    def _search(self) -> SupplySearch:
        inputs, time_limit_s = self.inputs, self.settings.time_limit_s
        search = SupplySearch(inputs, self._dispatcher, time_limit_s)
        if not isinstance(self._dispatcher, GreedyDispatch):
            # HiGHS is quick only between builds that are alike, so let the greedy rule get near first.
            with suppress(InfeasibleError):
                search.start_from(SupplySearch(inputs, GreedyDispatch(inputs), time_limit_s).least_cost(1e-3))
        return search

    def _whole(self, backup_share: float | None) -> Build:
        model = supply_model(self.inputs)
        if backup_share is not None:
            model.backup_share.bounds = backup_share, backup_share
        # An interval's weight is far below the default tolerance.
        options = {"dual_feasibility_tolerance": 1e-10}
        try:
            optimum = solve_with_highs(model, time_limit_s=self.settings.time_limit_s, options=options)
        except InfeasibleError:
            raise InfeasibleError(
                "No build within the limits meets supply.max_backup_share. Raise the cap or the sites' limits, "
                "or add storage."
            ) from None
        return Build(
            capacity=np.array([variable.value for variable in model.capacity.values()]),
            storage_energy=model.storage_energy.value,
            storage_power=model.storage_power.value,
            cost=optimum,
            bound=optimum,
            solver="highs",
        )
