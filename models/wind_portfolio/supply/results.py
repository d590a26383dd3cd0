"""Supply plans, laid out as the rows of the published tables."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from models.common.units import HOURS_PER_YEAR
from models.system.operation import Operation
from models.wind_portfolio.derive.performance import spells
from models.wind_portfolio.supply.inputs import SupplyInputs
from models.wind_portfolio.supply.system import BUS, CURTAILMENT, DEMAND, RESERVOIR, SITES, STORAGE

NEGLIGIBLE_MW = 1e-6
FLOWS = {
    "generation_mw": (SITES, "output"),
    "curtailed_mw": (CURTAILMENT, "power"),
    "charge_mw": (STORAGE, "charge"),
    "discharge_mw": (STORAGE, "discharge"),
    "reservoir_mw": (RESERVOIR, "output"),
    "backup_mw": (DEMAND, "unserved"),
    "stored_mwh": (STORAGE, "stored"),
}


@dataclass(frozen=True)
class SupplyPlan:
    """A build, operated through a record."""

    inputs: SupplyInputs
    operation: Operation

    @cached_property
    def dispatch(self) -> pd.DataFrame:
        output, operation = self.inputs.output, self.operation
        table = pd.DataFrame({column: operation.flow(*flow) for column, flow in FLOWS.items()})
        given, drawn = operation.of_others(BUS, [name for name, _ in FLOWS.values()])
        table["generation_mw"] += given
        table.insert(0, "demand_mw", self.inputs.demand_mw + drawn)
        return table.assign(time=output.times.tz_convert("UTC"), hours=output.hours)

    @property
    def imbalance_mw(self) -> np.ndarray:
        """By how much the table fails to add up, for the audit."""
        given = self.dispatch[["generation_mw", "discharge_mw", "reservoir_mw", "backup_mw"]].sum(axis=1)
        return (given - self.dispatch[["demand_mw", "charge_mw", "curtailed_mw"]].sum(axis=1)).to_numpy()

    def yearly_mwh(self, column: str) -> float:
        return float(self.inputs.weights @ self.dispatch[column]) * HOURS_PER_YEAR

    @property
    def backup_share(self) -> float:
        return self.yearly_mwh("backup_mw") / self.yearly_mwh("demand_mw")

    @property
    def building_cost(self) -> float:
        """The yearly cost of everything but backup."""
        return sum(cost for (name, _), cost in self.operation.costs.items() if name != DEMAND)

    @property
    def annual_cost(self) -> float:
        return self.building_cost + self.inputs.settings.backup_per_mwh * self.yearly_mwh("backup_mw")


def summary_table(plan: SupplyPlan) -> pd.DataFrame:
    inputs, costs, hours = plan.inputs, plan.operation.costs, plan.inputs.output.hours
    capacity_mw = plan.operation.sizes[SITES]
    short_mw = plan.dispatch.eval("demand_mw - generation_mw").to_numpy()
    lull, uses = _worst_lull(short_mw, inputs), ("demand", "curtailed", "reservoir", "backup")
    row = {
        **_scores(plan),
        "sites_cost": costs[SITES, "fixed"],
        "storage_cost": plan.operation.cost_of(f"{STORAGE}_energy", f"{STORAGE}_power"),
        "backup_cost": costs[DEMAND, "penalty"],
        # Rounding must not leave the bound above the cost.
        "bound": min(plan.operation.proof.bound, plan.annual_cost),
        "currency": inputs.settings.currency,
        "hours": hours.sum(),
        "sites": int(np.count_nonzero(capacity_mw)),
        "new_capacity_mw": (capacity_mw - inputs.capacities.existing_mw).sum(),
        **{f"{use}_mwh_per_year": plan.yearly_mwh(f"{use}_mw") for use in uses},
        "peak_backup_mw": plan.dispatch["backup_mw"].max(),
        "lull_hours": hours[lull].sum(),
        "lull_shortfall_mwh": hours[lull] @ short_mw[lull],
    }
    start = inputs.output.times[lull.start] if lull.stop else None
    return pd.DataFrame([row]).assign(lull_start=pd.to_datetime([start], utc=True))


def _worst_lull(short_mw: np.ndarray, inputs: SupplyInputs) -> slice:
    """The unbroken spell, of those in which the sites give less than the demand, that lacks the most energy."""
    is_short = short_mw > NEGLIGIBLE_MW
    if not len(firsts := spells(is_short, inputs.output)):
        return slice(0, 0)
    worst = np.add.reduceat(inputs.output.hours * short_mw * is_short, firsts).argmax()
    return slice(int(firsts[worst]), int(firsts[worst] + np.add.reduceat(is_short, firsts, dtype=int)[worst]))


def site_table(plan: SupplyPlan) -> pd.DataFrame:
    capacity_mw, limits = plan.operation.sizes[SITES], plan.inputs.capacities
    columns = {
        "site": plan.inputs.output.sites,
        "capacity_mw": capacity_mw,
        "new_capacity_mw": capacity_mw - limits.existing_mw,
        "limit_mw": np.where(np.isfinite(limits.site_limits_mw), limits.site_limits_mw, np.nan),
    }
    return pd.DataFrame(columns)[capacity_mw > 0].reset_index(drop=True)


def curve_table(plans: Mapping[float, SupplyPlan | None]) -> pd.DataFrame:
    rows = [
        {"target_share": share}
        | ({"status": "optimal", **_scores(plan)} if plan else {"status": "unreachable"})
        for share, plan in plans.items()
    ]
    table = pd.DataFrame(rows, columns=["target_share", "status", *SCORES])
    return table.astype(dict.fromkeys(SCORES, float))


def backtest_table(plans: Mapping[str, SupplyPlan]) -> pd.DataFrame:
    rows = [
        {"period": period, "hours": plan.inputs.output.hours.sum(), **_scores(plan)}
        for period, plan in plans.items()
    ]
    return pd.DataFrame(rows)


SCORES = ("annual_cost", "cost_per_mwh", "renewable_share", "capacity_mw", "storage_mwh", "storage_mw")


def _scores(plan: SupplyPlan) -> dict[str, Any]:
    sizes = plan.operation.sizes
    return {
        "annual_cost": plan.annual_cost,
        "cost_per_mwh": plan.annual_cost / plan.yearly_mwh("demand_mw"),
        "renewable_share": 1 - plan.backup_share,
        "capacity_mw": sizes[SITES].sum(),
        "storage_mwh": sizes[f"{STORAGE}_energy"],
        "storage_mw": sizes[f"{STORAGE}_power"],
    }
