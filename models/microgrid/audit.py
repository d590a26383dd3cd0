"""Every constraint, recomputed from the published sizes and dispatch."""

import numpy as np

from models.common.outcome import Audit
from models.common.units import HOURS_PER_YEAR
from models.microgrid.design import Design
from models.microgrid.inputs import ENERGY, GRID, POWER, SizingInputs
from models.microgrid.results import Operation

Breaches = dict[str, np.ndarray]
"""By how many kW or kWh each rule is broken. What is negative is not a breach."""


def audit(
    name: str, design: Design, operation: Operation, inputs: SizingInputs, *, objective: float
) -> Audit:
    """`objective` is that of the published tables. It must be the solver's, and as good as its bound."""
    money = inputs.typical_cost_per_kwh * inputs.present_years * float(inputs.hours_per_year @ inputs.load_kw)
    drift = max(abs(objective - design.objective), abs(objective - design.bound)) / max(abs(objective), money)
    return Audit(
        problem=name,
        solver=design.solver,
        status="optimal",
        objective=objective,
        bound=design.bound,
        max_violation=float(np.max([drift, *violations(operation, inputs).values()])),
    )


def violations(operation: Operation, inputs: SizingInputs) -> dict[str, float]:
    """The largest breach of each rule, relative to the peak load."""
    breaches = _supply(operation, inputs) | _battery(operation, inputs) | _limits(operation, inputs)
    return {
        rule: float(np.max(breach, initial=0) / inputs.load_kw.max()) for rule, breach in breaches.items()
    }


def _supply(operation: Operation, inputs: SizingInputs) -> Breaches:
    flow, sources = operation.by_source, inputs.sources
    served = (flow("direct_kw") + flow("from_battery_kw")).sum(axis=0)
    to_ac, to_dc = np.array([(source.to_ac, source.to_dc) for source in sources.values()]).T[:, :, None]
    used = (flow("direct_kw") + flow("to_grid_kw")) / to_ac + flow("to_battery_kw") / to_dc
    available = np.array(
        [operation.size_of[name] * source.capacity_factor for name, source in sources.items()]
    )
    return {
        "energy balance": abs(served + operation.dispatch["unserved_kw"].to_numpy() - inputs.load_kw),
        "conversion losses": abs(used - flow("generated_kw")),
        "plant sizes": flow("generated_kw") + flow("curtailed_kw") - available,
        "no negative flow": -operation.flows.select_dtypes("number").to_numpy(),
    }


def _battery(operation: Operation, inputs: SizingInputs) -> Breaches:
    stored, charge = operation.by_source("stored_kwh"), operation.by_source("to_battery_kw")
    discharge = operation.by_source("from_battery_kw") / inputs.delivery_efficiency
    gain_kwh = inputs.hours * (inputs.battery.charge_efficiency * charge - discharge)
    charging, discharging = charge.sum(axis=0), discharge.sum(axis=0)
    return {
        "closed cycle": abs(stored + gain_kwh - stored[:, inputs.following]),
        "usable energy": stored.sum(axis=0) - inputs.battery.depth_of_discharge * operation.size_of[ENERGY],
        "battery power": np.maximum(charging, discharging) - operation.size_of[POWER],
        "no charging and discharging at once": np.minimum(charging, discharging),
        "no discharging at a negative import price": discharging[~inputs.may_discharge],
    }


def _limits(operation: Operation, inputs: SizingInputs) -> Breaches:
    def yearly_mean(power_kw: np.ndarray) -> np.ndarray:
        weights = inputs.hours_per_year
        return np.array([np.average(power_kw[..., year], -1, weights[year]) for year in inputs.years])

    sizes = np.array(
        [(size.least, operation.size_of[name], size.most) for name, size in inputs.sizes.items()]
    )
    fuel_kw = np.array([source.max_kwh_per_year for source in inputs.sources.values()]) / HOURS_PER_YEAR
    unserved = operation.dispatch["unserved_kw"].to_numpy()
    exported = operation.by_source("to_grid_kw").sum(axis=0)
    return {
        "size limits": -np.diff(sizes),
        "fuel": yearly_mean(operation.by_source("generated_kw")) - fuel_kw,
        "unserved share": yearly_mean(unserved - inputs.max_unserved_share * inputs.load_kw),
        "exports": exported - min(operation.size_of.get(GRID, 0), inputs.max_export_kw),
    }
