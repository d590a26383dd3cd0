"""The part of the sizing model that makes a site survive an outage, whenever it starts.

What the site would draw from its stores in an outage depends on the sizes and the weather, but not on when
the outage began. So a run of N starts shares one emergency dispatch of 2N - 1 steps, and each start needs the
deepest fall in the level of that dispatch over its own N steps. Running minima to the left and right of the
run's end give that (van Herk, 1992), so the model's size does not grow with N.
"""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from models.microgrid.inputs import GRID, INVERTER, Inputs


def add_outage(model: Any, inputs: Inputs) -> None:
    length = inputs.outage_steps
    places = pyo.RangeSet(0, 2 * length)
    model.outage_places, model.outage = places, pyo.ConstraintList()
    model.outage_draw = pyo.Var(
        model.stores, places, model.steps, dense=False, doc="DC; negative if it gives"
    )
    model.outage_level = pyo.Var(model.stores, places, model.steps, dense=False, doc="As the place ends")
    model.outage_lowest = pyo.Var(model.stores, places, model.steps, dense=False)
    for cycle in inputs.cycles:
        for first in range(0, len(cycle), length):
            starts = cycle[first : first + length].tolist()
            steps = cycle[(first + np.arange(len(starts) + length - 1)) % len(cycle)].tolist()
            keys = [(place, starts[0]) for place in range(len(steps))]
            for key, step in zip(keys, steps, strict=True):
                _add_balance(model, inputs, key, step)
            for name in inputs.stores:
                _add_levels(model, inputs, name, keys, starts)


def _add_balance(model: Any, inputs: Inputs, key: tuple[int, int], step: int) -> None:
    plants = {name: source for name, source in inputs.sources.items() if name != GRID}
    output = {name: float(source.capacity_factor[step]) * model.size[name] for name, source in plants.items()}
    # A term in the grid's size keeps these expressions from being plain numbers.
    spare_dc = 0 * model.size[GRID] + sum(output[name] for name in plants if plants[name].is_dc)
    spare_dc -= sum(model.outage_draw[name, *key] for name in inputs.stores)
    short_ac = inputs.outage.critical_load_share * float(inputs.load_kw[step])
    short_ac -= sum(output[name] for name in plants if not plants[name].is_dc)
    efficiency = inputs.inverter_efficiency
    # The inverter loses in both directions, and whichever row matches the direction binds.
    for factor in {efficiency, 1 / efficiency}:
        model.outage.add(short_ac - factor * spare_dc <= 0)
    if inputs.has_inverter:
        model.outage.add(short_ac - model.size[INVERTER] <= 0)
        model.outage.add(-spare_dc / efficiency - model.size[INVERTER] <= 0)


def _add_levels(
    model: Any, inputs: Inputs, name: str, keys: list[tuple[int, int]], starts: list[int]
) -> None:
    kind, store, hours, add = inputs.stores[name], model.store[name], float(inputs.hours[0]), model.outage.add
    after = [model.outage_level[name, *key] for key in keys]
    before, lowest = [0, *after], [model.outage_lowest[name, *key] for key in keys]
    count, length = len(starts), len(keys) - len(starts) + 1
    for place, key in enumerate(keys):
        draw, gain = model.outage_draw[name, *key], after[place] - before[place]
        add(gain - hours * kind.charge_efficiency * draw <= 0)
        add(gain - hours / kind.discharge_efficiency * draw <= 0)
        add(draw - store.power <= 0)
        add(-draw - kind.discharge_efficiency * store.power <= 0)
        add(lowest[place] - after[place] <= 0)
        if place not in (count - 1, count):
            add(lowest[place] - lowest[place + 1 if place < count else place - 1] <= 0)
    for place, start in enumerate(starts):
        for end in {place, place + length - 1}:
            add(before[place] - lowest[end] - store.stored[start] <= 0)
