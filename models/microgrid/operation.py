"""A plan as the tables of its sizes and its dispatch."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from models.microgrid.plan import Plan, generated_kw, stored_by_source
from models.microgrid.problem import ENERGY, NO_BATTERY, POWER, Problem
from models.microgrid.tables import DISPATCH, FLOWS

WEATHER_BOUND = ("pv", "wind")


@dataclass(frozen=True)
class Operation:
    """The rows of `results.microgrid_sizes`, `_dispatch` and `_flows`."""

    sizes: pd.DataFrame
    dispatch: pd.DataFrame
    flows: pd.DataFrame

    @property
    def size_of(self) -> dict[str, float]:
        return {ENERGY: 0.0, POWER: 0.0} | dict(zip(self.sizes["component"], self.sizes["size"], strict=True))

    def by_source(self, column: str) -> np.ndarray:
        """Sources × steps."""
        return self.flows[column].to_numpy().reshape(len(self.dispatch), -1).T

    def per_year(self, column: str) -> np.ndarray:
        """Each source's kWh a year, from a column of kW."""
        return self.by_source(column) @ self.dispatch["hours_per_year"].to_numpy()


def operation_of(plan: Plan, problem: Problem) -> Operation:
    flows, steps = _flows(plan, problem), problem.steps
    dispatch = steps.assign(
        unserved_kw=plan.unserved, **{name: flow.sum(axis=0) for name, flow in flows.items()}
    )
    by_source = steps.loc[steps.index.repeat(len(problem.sources)), ["period", "hour", "time"]].assign(
        source=np.tile(list(problem.sources), len(steps)),
        **{name: flow.T.ravel() for name, flow in flows.items()},
    )
    offered = list(problem.sources if problem.battery is NO_BATTERY else problem.sizes)
    sizes = [(name, plan.sizes[name], "kWh" if name == ENERGY else "kW") for name in offered]
    return Operation(
        pd.DataFrame(sizes, columns=["component", "size", "unit"]),
        dispatch[DISPATCH.column_names],
        by_source[FLOWS.column_names].reset_index(drop=True),
    )


def _flows(plan: Plan, problem: Problem) -> dict[str, np.ndarray]:
    generated = generated_kw(plan, problem)
    stored, discharge = stored_by_source(plan, problem)
    offered = [
        plan.sizes[name] * source.capacity_factor * (name in WEATHER_BOUND)
        for name, source in problem.sources.items()
    ]
    return {
        "generated_kw": generated,
        "direct_kw": plan.to_load,
        "from_battery_kw": discharge * problem.delivery_efficiency,
        "to_battery_kw": plan.to_battery,
        "to_grid_kw": plan.to_grid,
        "curtailed_kw": (offered - generated).clip(min=0),
        "stored_kwh": stored,
    }
