"""Supply plans, laid out as the rows of the published tables."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from models.common.units import KW_PER_MW, KWH_PER_MWH
from models.wind_portfolio.derive.performance import spells
from models.wind_portfolio.supply.solve import SupplyPlan

NEGLIGIBLE_MW = 1e-6


def annual_costs(plan: SupplyPlan) -> dict[str, float]:
    inputs, sizes, storage = plan.inputs, plan.sizes, plan.inputs.settings.storage
    storage_cost = 0.0
    if storage:
        storage_cost += storage.cost_per_kwh_year * KWH_PER_MWH * sizes.storage_mwh
        storage_cost += storage.cost_per_kw_year * KW_PER_MW * sizes.storage_mw
    return {
        "sites_cost": float(inputs.cost_per_mw_year @ (sizes.capacity_mw - inputs.capacities.existing_mw)),
        "storage_cost": storage_cost,
        "backup_cost": inputs.settings.backup_per_mwh * plan.yearly_mwh(plan.dispatch.backup),
    }


def annual_cost(plan: SupplyPlan) -> float:
    return sum(annual_costs(plan).values())


def worst_lull(plan: SupplyPlan) -> slice:
    """The unbroken spell, of those in which the sites give less than the demand, that lacks the most energy."""
    short, output = plan.inputs.demand - plan.dispatch.generation, plan.inputs.output
    is_short = short * plan.inputs.mean_demand_mw > NEGLIGIBLE_MW
    if not len(firsts := spells(is_short, output)):
        return slice(0, 0)
    worst = np.add.reduceat(output.hours * short * is_short, firsts).argmax()
    return slice(int(firsts[worst]), int(firsts[worst] + np.add.reduceat(is_short, firsts, dtype=int)[worst]))


def summary_table(plan: SupplyPlan) -> pd.DataFrame:
    inputs, flows, lull = plan.inputs, plan.dispatch, worst_lull(plan)
    hours, unit_mw = inputs.output.hours, inputs.mean_demand_mw
    row = {
        **_scores(plan),
        **annual_costs(plan),
        "bound": _bound(plan),
        "currency": inputs.settings.currency,
        "hours": hours.sum(),
        "sites": int(np.count_nonzero(plan.sizes.capacity_mw)),
        "new_capacity_mw": (plan.sizes.capacity_mw - inputs.capacities.existing_mw).sum(),
        "demand_mwh_per_year": plan.yearly_mwh(inputs.demand),
        "curtailed_mwh_per_year": plan.yearly_mwh(flows.curtailed),
        "reservoir_mwh_per_year": plan.yearly_mwh(flows.release),
        "backup_mwh_per_year": plan.yearly_mwh(flows.backup),
        "peak_backup_mw": flows.backup.max() * unit_mw,
        "lull_hours": hours[lull].sum(),
        "lull_shortfall_mwh": hours[lull] @ (inputs.demand - flows.generation)[lull] * unit_mw,
    }
    start = inputs.output.times[lull.start] if lull.stop else None
    return pd.DataFrame([row]).assign(lull_start=pd.to_datetime([start], utc=True))


def site_table(plan: SupplyPlan) -> pd.DataFrame:
    capacity_mw, limits = plan.sizes.capacity_mw, plan.inputs.capacities
    columns = {
        "site": plan.inputs.output.sites,
        "capacity_mw": capacity_mw,
        "new_capacity_mw": capacity_mw - limits.existing_mw,
        "limit_mw": np.where(np.isfinite(limits.site_limits_mw), limits.site_limits_mw, np.nan),
    }
    return pd.DataFrame(columns)[capacity_mw > 0].reset_index(drop=True)


def dispatch_table(plan: SupplyPlan) -> pd.DataFrame:
    inputs, flows = plan.inputs, plan.dispatch
    columns = {
        "demand_mw": inputs.demand,
        "generation_mw": flows.generation,
        "curtailed_mw": flows.curtailed,
        "charge_mw": flows.charge,
        "discharge_mw": flows.discharge,
        "reservoir_mw": flows.release,
        "backup_mw": flows.backup,
        "stored_mwh": flows.stored,
    }
    table = pd.DataFrame(columns) * inputs.mean_demand_mw
    return table.assign(time=inputs.output.times.tz_convert("UTC"), hours=inputs.output.hours)


def curve_table(plans: Mapping[float, SupplyPlan | None]) -> pd.DataFrame:
    rows = [
        {"target_share": share}
        | ({"status": "optimal", **_scores(plan)} if plan else {"status": "unreachable"})
        for share, plan in plans.items()
    ]
    return pd.DataFrame(rows, columns=["target_share", "status", *SCORES]).astype(
        dict.fromkeys(SCORES, float)
    )


def backtest_table(plans: Mapping[str, SupplyPlan]) -> pd.DataFrame:
    rows = [
        {"period": period, "hours": plan.inputs.output.hours.sum(), **_scores(plan)}
        for period, plan in plans.items()
    ]
    return pd.DataFrame(rows)


SCORES = ("annual_cost", "cost_per_mwh", "renewable_share", "capacity_mw", "storage_mwh", "storage_mw")


def _scores(plan: SupplyPlan) -> dict[str, Any]:
    cost, sizes = annual_cost(plan), plan.sizes
    cost_per_mwh, renewable_share = cost / plan.yearly_mwh(plan.inputs.demand), 1 - plan.backup_share
    values = (
        cost,
        cost_per_mwh,
        renewable_share,
        sizes.capacity_mw.sum(),
        sizes.storage_mwh,
        sizes.storage_mw,
    )
    return dict(zip(SCORES, values, strict=True))


def _bound(plan: SupplyPlan) -> float:
    """Rounding must not leave the bound above the cost."""
    assert plan.optimum is not None
    return min(plan.optimum.bound * plan.inputs.cost_unit, annual_cost(plan))
