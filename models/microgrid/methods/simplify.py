"""Choose the simplest of the designs that cost the same.

A linear model is indifferent to waste that is free, such as passing spare sunshine through the battery.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from models.microgrid.design import Design, by_source, by_store, ratio, used_kw
from models.microgrid.inputs import GRID, Inputs
from models.microgrid.methods.compiled import SizingProgram, Solution


def simplest_design(program: SizingProgram, solution: Solution) -> Design:
    """Remove idle circulation and idle capacity, unless that would break a constraint of the model."""

    def breach(design: Design) -> float:
        return program.program.largest_breach(program.values_of(design, solution))

    inputs = program.inputs
    design = _without_noise(program.design_of(solution), inputs)
    tolerance = max(2 * breach(design), 1e-7)
    for change in (_without_cycling, _without_round_trips, _without_idle_charge, _without_idle_sets):
        if breach(simpler := change(design, inputs)) <= tolerance:
            design = simpler
    for name, size in inputs.sizes.items():
        needed = (
            design.sizes[name] if size.cost else program.least_size(name, program.values_of(design, solution))
        )
        design = replace(
            design, sizes={**design.sizes, name: float(np.clip(needed, size.least, size.most)) + 0.0}
        )
    return design


def _without_noise(design: Design, inputs: Inputs) -> Design:
    noise_kw = min(1e-10 * inputs.load_kw.max(), 0.5)
    flows = {name: value for name, value in vars(design).items() if isinstance(value, np.ndarray)}
    cleaned: dict[str, Any] = {name: np.where(flow > noise_kw, flow, 0.0) for name, flow in flows.items()}
    return replace(design, **cleaned)


def _without_cycling(design: Design, inputs: Inputs) -> Design:
    """Send straight to the load whatever enters and leaves a store in one step."""
    charging = by_store(inputs, "charge_efficiency")
    gain = charging * design.to_store.sum(axis=1)
    passing = np.minimum(gain, design.discharge)
    diverted = design.to_store * ratio(passing, gain)[:, None]
    arriving = diverted * (charging * by_store(inputs, "delivery_efficiency"))[:, None]
    return replace(
        design,
        to_load=design.to_load + arriving.sum(axis=0),
        to_store=design.to_store - diverted,
        discharge=design.discharge - passing,
    )


def _without_round_trips(design: Design, inputs: Inputs) -> Design:
    """Use exports in place of imports: always behind one meter, and else wherever that loses nothing."""
    if not design.to_grid.any():
        return design
    grid = list(inputs.sources).index(GRID)
    is_free = (inputs.export_price_per_kwh <= inputs.sources[GRID].cost_per_kwh) | bool(inputs.billed_years)
    to_load, to_store, to_grid = design.to_load.copy(), design.to_store.copy(), design.to_grid.copy()
    for plant in np.flatnonzero(to_grid.any(axis=1)):
        for flow, conversion in [(to_load, 1.0), *((flow, inputs.inverter_efficiency) for flow in to_store)]:
            kept = np.minimum(to_grid[plant], flow[grid] / conversion) * is_free
            to_grid[plant] -= kept
            flow[plant] += kept * conversion
            flow[grid] -= kept * conversion
    return _without_noise(replace(design, to_load=to_load, to_store=to_store, to_grid=to_grid), inputs)


def _without_idle_charge(design: Design, inputs: Inputs) -> Design:
    stored = design.stored.copy()
    for cycle in inputs.cycles:
        stored[:, cycle] -= stored[:, cycle].min(axis=1, keepdims=True)
    return replace(design, stored=stored)


def _without_idle_sets(design: Design, inputs: Inputs) -> Design:
    """Stop the sets that run for nothing because that is free, and drop those that are free and never run."""
    units = np.broadcast_to(by_source(inputs, "unit_kw"), design.running.shape)
    running = np.minimum(design.running, np.ceil(ratio(used_kw(design, inputs), units) - 1e-7).clip(min=0))
    sizes = dict(design.sizes)
    for row, (name, source) in enumerate(inputs.sources.items()):
        if source.no_load_share and source.fuel_cost_per_kwh.any():
            running[row] = design.running[row]
        if source.unit_kw and not inputs.sizes[name].cost:
            sizes[name] = max(inputs.sizes[name].least, source.unit_kw * running[row].max())
    return replace(design, running=running, sizes=sizes)
