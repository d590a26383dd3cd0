"""Check a supply plan: its balances over the whole record, and the Pyomo constraints through its worst lull."""

import numpy as np
import pyomo.environ as pyo

from models.common.outcome import Audit
from models.solvers.audit import max_violation
from models.wind_portfolio.supply import model as models
from models.wind_portfolio.supply.results import annual_cost, worst_lull
from models.wind_portfolio.supply.solve import SupplyPlan

SAMPLED_STEPS = 400


def audit(plan: SupplyPlan, problem: str, gap: float, paid_share: float | None = None) -> Audit:
    """`paid_share` is the share of backup that the solver was told to allow and pay for, if any."""
    assert plan.optimum is not None
    inputs, claim = plan.inputs, plan.optimum
    sizing = _sizing_model_at(plan)
    if paid_share is not None:
        sizing.backup_share.bounds = 0, paid_share
    sizing_violation = max_violation(sizing)
    sizing.backup_share.set_value(max(plan.backup_share, paid_share or 0), skip_validation=True)
    cost, scale = pyo.value(sizing.annual_cost), max(claim.cost, 1)
    violations = (
        sizing_violation,
        _balance_violation(plan),
        max_violation(_dispatch_model_at(plan)),
        abs(cost - claim.cost) / scale,
        (cost - claim.bound) / scale - gap,
        (claim.bound - cost) / scale,
    )
    return Audit(
        problem=problem,
        solver=claim.solver,
        status="optimal",
        objective=annual_cost(plan) if paid_share is None else cost * inputs.cost_unit,
        bound=claim.bound * inputs.cost_unit,
        max_violation=float(max(violations)),
    )


def _sizing_model_at(plan: SupplyPlan) -> pyo.ConcreteModel:
    model, sizes, unit_mw = models.sizing_model(plan.inputs), plan.sizes, plan.inputs.mean_demand_mw
    model.capacity.set_values(dict(enumerate((sizes.capacity_mw / unit_mw).tolist())), skip_validation=True)
    model.storage_energy.set_value(sizes.storage_mwh / unit_mw, skip_validation=True)
    model.storage_power.set_value(sizes.storage_mw / unit_mw, skip_validation=True)
    model.backup_share.set_value(plan.backup_share, skip_validation=True)
    return model


def _dispatch_model_at(plan: SupplyPlan) -> pyo.ConcreteModel:
    inputs, flows, model = plan.inputs, plan.dispatch, pyo.ConcreteModel()
    first = max(worst_lull(plan).start - SAMPLED_STEPS // 2, 0)
    rows = slice(first, first + SAMPLED_STEPS)
    models.add_dispatch(model, inputs, flows.generation[rows].tolist().__getitem__, rows)
    model.store.carried_over[model.steps.last()].deactivate()  # The cycle closes only over the whole record.
    model.store.energy.set_value(plan.sizes.storage_mwh / inputs.mean_demand_mw)
    model.store.power.set_value(plan.sizes.storage_mw / inputs.mean_demand_mw)
    for variable in (
        model.store.charge,
        model.store.discharge,
        model.store.stored,
        model.release,
        model.backup,
    ):
        values = getattr(flows, variable.local_name)[rows]
        variable.set_values(dict(enumerate(values.tolist())), skip_validation=True)
    return model


def _balance_violation(plan: SupplyPlan) -> float:
    inputs, flows, unit_mw = plan.inputs, plan.dispatch, plan.inputs.mean_demand_mw
    hours, storage = inputs.output.hours, inputs.settings.storage
    given = flows.generation + flows.discharge + flows.release + flows.backup
    gained = hours * ((storage.round_trip_efficiency if storage else 1) * flows.charge - flows.discharge)
    released = np.bincount(inputs.output.periods, hours * flows.release)
    breaches = (
        np.abs(given - flows.charge - flows.curtailed - inputs.demand),
        np.abs(flows.stored + gained - np.roll(flows.stored, -1)),
        flows.stored - plan.sizes.storage_mwh / unit_mw,
        np.maximum(flows.charge, flows.discharge) - plan.sizes.storage_mw / unit_mw,
        (released - inputs.reservoir_budgets) / np.maximum(inputs.reservoir_budgets, 1),
    )
    return float(np.concatenate(breaches).max())
