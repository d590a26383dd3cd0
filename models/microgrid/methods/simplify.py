"""Choose the simplest of the designs that cost the same.

A linear model is indifferent to waste that is free, such as passing spare sunshine through the battery.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from models.microgrid.design import Design, generated_kw, ratio
from models.microgrid.inputs import ENERGY, GRID, POWER, SizingInputs


def simplify(design: Design, inputs: SizingInputs, breach: Callable[[Design], float]) -> Design:
    """Remove idle circulation and idle capacity, unless that would `breach` a constraint of the model."""
    design = _without_noise(design, inputs)
    tolerance = max(2 * breach(design), 1e-7)
    for change in (_without_cycling, _without_round_trips, _without_idle_charge, _without_idle_capacity):
        if breach(simpler := change(design, inputs)) <= tolerance:
            design = simpler
    return design


def _without_noise(design: Design, inputs: SizingInputs) -> Design:
    noise_kw = 1e-10 * inputs.load_kw.max()
    flows = {name: value for name, value in vars(design).items() if isinstance(value, np.ndarray)}
    cleaned: dict[str, Any] = {name: np.where(flow > noise_kw, flow, 0.0) for name, flow in flows.items()}
    return replace(design, **cleaned)


def _without_cycling(design: Design, inputs: SizingInputs) -> Design:
    """Send straight to the load whatever enters and leaves the battery in one step."""
    gain = inputs.battery.charge_efficiency * design.to_battery.sum(axis=0)
    passing = np.minimum(gain, design.discharge)
    diverted = design.to_battery * ratio(passing, gain)
    arriving = diverted * inputs.battery.charge_efficiency * inputs.delivery_efficiency
    return replace(
        design,
        to_load=design.to_load + arriving,
        to_battery=design.to_battery - diverted,
        discharge=design.discharge - passing,
    )


def _without_round_trips(design: Design, inputs: SizingInputs) -> Design:
    """Use exports in place of imports wherever that loses nothing."""
    if not design.to_grid.any():
        return design
    grid = list(inputs.sources).index(GRID)
    margin = inputs.export_price_per_kwh - inputs.sources[GRID].cost_per_kwh
    to_load, to_battery, to_grid = design.to_load.copy(), design.to_battery.copy(), design.to_grid.copy()
    for plant in np.flatnonzero(to_grid.any(axis=1)):
        for flow, conversion in ((to_load, 1.0), (to_battery, inputs.inverter_efficiency)):
            kept = np.minimum(to_grid[plant], flow[grid] / conversion) * (margin <= 0)
            to_grid[plant] -= kept
            flow[plant] += kept * conversion
            flow[grid] -= kept * conversion
    return _without_noise(replace(design, to_load=to_load, to_battery=to_battery, to_grid=to_grid), inputs)


def _without_idle_charge(design: Design, inputs: SizingInputs) -> Design:
    stored = design.stored.copy()
    for cycle in inputs.cycles:
        stored[cycle] -= stored[cycle].min()
    return replace(design, stored=stored)


def _without_idle_capacity(design: Design, inputs: SizingInputs) -> Design:
    """Shrink to what is used any size that costs nothing."""
    flows = zip(inputs.sources.items(), generated_kw(design, inputs), strict=True)
    used = {name: ratio(output, source.capacity_factor).max() for (name, source), output in flows}
    used[GRID] = max(used.get(GRID, 0), design.to_grid.sum(axis=0).max())
    used[ENERGY] = design.stored.max() / inputs.battery.depth_of_discharge
    used[POWER] = max(design.to_battery.sum(axis=0).max(), design.discharge.max())
    sizes = {
        name: float(np.clip(design.sizes[name] if size.cost else used[name], size.least, size.most)) + 0.0
        for name, size in inputs.sizes.items()
    }
    return replace(design, sizes=sizes)
