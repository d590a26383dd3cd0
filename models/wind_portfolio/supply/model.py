"""The linear program of least-cost supply.

Power is in units of the mean demand, energy in hours of it, and money in `SupplyInputs.cost_unit`.
Put a new limit on what is built in `sizing_model`, and one on operation in `add_dispatch`.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import pyomo.environ as pyo

from models.common.storage import add_storage
from models.common.units import HOURS_PER_YEAR, KW_PER_MW, KWH_PER_MWH
from models.wind_portfolio.supply.inputs import SupplyInputs


def supply_model(inputs: SupplyInputs) -> pyo.ConcreteModel:
    """The whole problem: sizes and dispatch together."""
    model = sizing_model(inputs)
    factors = np.concatenate([values for _, values in inputs.output], dtype=float) * inputs.delivered_per_mw

    def generation(step: int) -> Any:
        return sum(factor * model.capacity[site] for site, factor in enumerate(factors[step].tolist()))

    add_dispatch(model, inputs, generation)
    model.same_energy = pyo.Constraint(expr=model.store.energy == model.storage_energy)
    model.same_power = pyo.Constraint(expr=model.store.power == model.storage_power)
    model.pays_for_backup = pyo.Constraint(expr=model.backup_used <= model.backup_share)
    return model


def sizing_model(inputs: SupplyInputs) -> pyo.ConcreteModel:
    """What is built, the backup's share of demand, and their yearly cost. Existing farms are already paid for."""
    settings, limits, unit_mw = inputs.settings, inputs.capacities, inputs.mean_demand_mw
    existing, most = (limits.existing_mw / unit_mw).tolist(), (limits.site_limits_mw / unit_mw).tolist()
    model = pyo.ConcreteModel()
    model.sites = pyo.Set(initialize=range(len(existing)))
    model.regions = pyo.Set(initialize=range(len(limits.members)))
    model.capacity = pyo.Var(model.sites, bounds=lambda _, site: (existing[site], most[site]))
    model.storage_energy = pyo.Var(bounds=(0, None if settings.storage else 0))
    model.storage_power = pyo.Var(bounds=(0, None if settings.storage else 0))
    model.backup_share = pyo.Var(bounds=(0, settings.max_backup_share))

    @model.Constraint(model.regions)
    def within_region_limit(model: pyo.ConcreteModel, region: int) -> Any:
        built = sum(model.capacity[site] for site in np.flatnonzero(limits.members[region]).tolist())
        return built <= float(limits.region_limits_mw[region]) / unit_mw

    @model.Objective(sense=pyo.minimize)
    def annual_cost(model: pyo.ConcreteModel) -> Any:
        costs = inputs.cost_per_mw_year.tolist()
        cost = sum(costs[site] * (model.capacity[site] - existing[site]) for site in model.sites)
        cost += settings.backup_per_mwh * HOURS_PER_YEAR * model.backup_share
        if storage := settings.storage:
            cost += storage.cost_per_kwh_year * KWH_PER_MWH * model.storage_energy
            cost += storage.cost_per_kw_year * KW_PER_MW * model.storage_power
        return cost * (unit_mw / inputs.cost_unit)

    return model


def add_dispatch(
    model: pyo.ConcreteModel,
    inputs: SupplyInputs,
    generation: Callable[[int], Any],
    rows: slice = slice(None),
) -> None:
    """Meet demand in each interval of `rows`. Any surplus is curtailed."""
    storage, reservoir = inputs.settings.storage, inputs.settings.reservoir
    hours, demand = inputs.output.hours[rows].tolist(), inputs.demand[rows].tolist()
    weights, periods = inputs.weights[rows].tolist(), inputs.output.periods[rows]
    model.steps = pyo.Set(initialize=range(len(hours)))
    model.periods = pyo.Set(initialize=np.unique(periods).tolist())
    model.backup = pyo.Var(model.steps, within=pyo.NonNegativeReals)
    model.release = pyo.Var(
        model.steps, bounds=(0, reservoir.power_mw / inputs.mean_demand_mw if reservoir else 0)
    )
    model.backup_used = pyo.Expression(expr=sum(weights[step] * model.backup[step] for step in model.steps))
    model.store = store = pyo.Block()
    efficiency = storage.round_trip_efficiency if storage else 1
    add_storage(
        store, model.steps, hours=hours, following=[*range(1, len(hours)), 0], charge_efficiency=efficiency
    )

    @model.Constraint(model.steps)
    def meets_demand(model: pyo.ConcreteModel, step: int) -> Any:
        flexible = store.discharge[step] - store.charge[step] + model.release[step] + model.backup[step]
        return generation(step) + flexible >= demand[step]

    @model.Constraint(model.periods)
    def within_reservoir_budget(model: pyo.ConcreteModel, period: int) -> Any:
        released = sum(
            hours[step] * model.release[step] for step in np.flatnonzero(periods == period).tolist()
        )
        return released <= float(inputs.reservoir_budgets[period])
