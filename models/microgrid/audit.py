"""Every constraint, recomputed from the published sizes and dispatch."""

import numpy as np

from models.common.outcome import Audit
from models.common.units import HOURS_PER_YEAR
from models.microgrid.design import Design, by_source, by_store, full_load_kw
from models.microgrid.inputs import GRID, Inputs
from models.microgrid.results import Operation

Breaches = dict[str, np.ndarray]
"""By how many kW or kWh each rule is broken. What is negative is not a breach."""


def audit(
    name: str, design: Design, operation: Operation, inputs: Inputs, *, objective: float, sign: int = 1
) -> Audit:
    """`objective` is the net cost in the published tables, and `sign` is -1 to publish it as a profit.

    It must be the solver's and no better than the bound.
    Without whole sets or a non-convex tariff, it must also reach the bound.
    """
    gap = objective - design.bound
    drift = max(abs(objective - design.objective), abs(gap) if design.is_convex and not inputs.sets else -gap)
    scale = max(abs(objective), inputs.typical_cost)
    return Audit(
        problem=name,
        solver=design.solver,
        status="optimal" if gap <= 1e-6 * scale else "feasible",
        objective=sign * objective,
        bound=sign * design.bound,
        max_violation=float(np.max([drift / scale, *violations(operation, inputs).values()])),
    )


def violations(operation: Operation, inputs: Inputs) -> dict[str, float]:
    """The largest breach of each rule, relative to the peak load."""
    breaches: Breaches = {}
    for rules in (_supply, _sets, _storage, _reserve, _limits):
        breaches |= rules(operation, inputs)
    return {
        rule: float(np.max(breach, initial=0) / inputs.load_kw.max()) for rule, breach in breaches.items()
    }


def _available_kw(operation: Operation, inputs: Inputs) -> np.ndarray:
    return np.array(
        [
            source.unit_kw * running if source.unit_kw else operation.size_of[name] * source.capacity_factor
            for (name, source), running in zip(inputs.sources.items(), operation.usage.running, strict=True)
        ]
    )


def _supply(operation: Operation, inputs: Inputs) -> Breaches:
    flow, is_dc = operation.by_source, by_source(inputs, "is_dc")
    served = (flow("direct_kw") + flow("from_battery_kw")).sum(axis=0)
    as_ac, for_storage = (
        flow("direct_kw") + flow("to_grid_kw"),
        flow("to_battery_kw") / by_source(inputs, "to_dc"),
    )
    converted = (np.where(is_dc, as_ac, for_storage) + flow("from_battery_kw")).sum(axis=0)
    used = as_ac / by_source(inputs, "to_ac") + for_storage
    return {
        "energy balance": abs(served + operation.dispatch["unserved_kw"].to_numpy() - inputs.load_kw),
        "conversion losses": abs(used + flow("dumped_kw") - flow("generated_kw")),
        "plant sizes": flow("generated_kw") + flow("curtailed_kw") - _available_kw(operation, inputs),
        "inverter size": converted - inputs.inverter_kw(operation.size_of),
        "no negative flow": -np.nan_to_num(operation.flows.select_dtypes("number").to_numpy(float)),
    }


def _sets(operation: Operation, inputs: Inputs) -> Breaches:
    unit_kw, running = by_source(inputs, "unit_kw"), operation.usage.running
    sizes = np.array([[operation.size_of[name]] for name in inputs.sources])
    counts = np.c_[running, np.divide(sizes, unit_kw, out=np.zeros_like(sizes), where=unit_kw > 0)]
    return {
        "whole sets": unit_kw * abs(counts - counts.round()),
        "sets built": unit_kw * running - sizes,
        "minimum load": by_source(inputs, "min_load_share") * unit_kw * running - operation.usage.generated,
    }


def _storage(operation: Operation, inputs: Inputs) -> Breaches:
    stored, charge, discharge = map(operation.by_store, ("stored_kwh", "charge_kw", "discharge_kw"))
    gain_kwh = inputs.hours * (by_store(inputs, "charge_efficiency") * charge - discharge)
    usable_kwh = [store.usable_share * operation.size_of[store.energy] for store in inputs.stores.values()]
    by_stores = {"stored_kwh": stored, "to_battery_kw": charge}
    by_stores["from_battery_kw"] = by_store(inputs, "delivery_efficiency") * discharge
    return {
        "closed cycle": abs(stored + gain_kwh - stored[:, inputs.following]),
        "usable energy": np.r_[stored - np.reshape(usable_kwh, stored.shape), -stored],
        "battery power": np.maximum(charge, discharge) - _power_kw(operation, inputs),
        "no charging and discharging at once": np.minimum(charge, discharge),
        "no discharging at a negative import price": discharge[:, ~inputs.may_discharge],
        "storage by source": abs(
            np.array(
                [operation.by_source(name).sum(axis=0) - flow.sum(axis=0) for name, flow in by_stores.items()]
            )
        ),
    }


def _power_kw(operation: Operation, inputs: Inputs) -> np.ndarray:
    return np.reshape([operation.size_of[store.power] for store in inputs.stores.values()], (-1, 1))


def _reserve(operation: Operation, inputs: Inputs) -> Breaches:
    if inputs.reserve is None:
        return {}
    is_dc = by_source(inputs, "is_dc")
    firm = _available_kw(operation, inputs) * by_source(inputs, "to_ac") * by_source(inputs, "firm_share")
    stores = np.minimum(_power_kw(operation, inputs), operation.by_store("stored_kwh") / inputs.hours)
    from_dc = (firm * is_dc).sum(axis=0) + (stores * by_store(inputs, "delivery_efficiency")).sum(axis=0)
    ready = (firm * (1 - is_dc)).sum(axis=0) + from_dc.clip(max=inputs.inverter_kw(operation.size_of))
    return {"reserve": (1 + inputs.reserve.load_share) * (inputs.load_kw - operation.usage.unserved) - ready}


def _limits(operation: Operation, inputs: Inputs) -> Breaches:
    def yearly_mean(power_kw: np.ndarray) -> np.ndarray:
        weights = inputs.hours_per_year
        return np.array([np.average(power_kw[..., year], -1, weights[year]) for year in inputs.years])

    usage = operation.usage
    sizes = np.array(
        [(size.least, operation.size_of[name], size.most) for name, size in inputs.sizes.items()]
    )
    burnt_kw = np.array(list(map(full_load_kw, inputs.sources.values(), usage.generated, usage.running)))
    exported = operation.by_source("to_grid_kw").sum(axis=0)
    breaches = {
        "size limits": -np.diff(sizes),
        "fuel": yearly_mean(burnt_kw - by_source(inputs, "max_kwh_per_year") / HOURS_PER_YEAR),
        "unserved share": yearly_mean(usage.unserved - inputs.max_unserved_share * inputs.load_kw),
        "exports": exported - min(operation.size_of.get(GRID, 0), inputs.max_export_kw),
    }
    if inputs.billed_years:
        breaches["one meter"] = np.minimum(exported, usage.generated[list(inputs.sources).index(GRID)])
    return breaches
