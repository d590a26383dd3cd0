"""Inequalities that every design with whole sets obeys, and that stop a relaxation from running part of a set.

They are mixed-integer rounding cuts (Nemhauser and Wolsey, 1990) on each step's load and reserve.
"""

import math
from typing import Any

import numpy as np
import pyomo.environ as pyo

from models.microgrid.inputs import WEATHER_BOUND, Inputs

LEAST_FRACTION = 1e-3


def add_cuts(model: Any, inputs: Inputs) -> None:
    model.cuts = pyo.ConstraintList()
    plants = [name for name in inputs.sources if name not in inputs.sets]
    # A supply with a known limit can be taken off the load in full, which gives a sharper cut.
    most_kw = {
        name: inputs.sizes[name].most * source.to_ac * source.capacity_factor
        for name, source in inputs.sources.items()
        if name in WEATHER_BOUND and math.isfinite(inputs.sizes[name].most)
    }
    weather_kw = sum(most_kw.values(), np.zeros(len(inputs.steps))).tolist()
    firm_weather_kw = sum(
        (inputs.sources[name].firm_share * kw for name, kw in most_kw.items()), 0 * inputs.load_kw
    )
    stores_kw = sum(
        kind.delivery_efficiency * inputs.sizes[kind.power].most for kind in inputs.stores.values()
    )
    reserve_share = 1 + (inputs.reserve.load_share if inputs.reserve else 0)
    only_limited = all(name in most_kw for name in plants) and math.isfinite(stores_kw)
    for step, load_kw in enumerate(inputs.load_kw.tolist()):
        unlimited = model.unserved[step] + sum(
            model.to_load[name, step] for name in plants if name not in most_kw
        )
        limited = sum(model.to_load[name, step] for name in most_kw)
        stores = model.from_stores[step]
        _round(model, inputs, step, unlimited + limited + stores, load_kw)
        if weather_kw[step]:
            _round(model, inputs, step, unlimited + stores, load_kw - weather_kw[step])
        if 0 < stores_kw < math.inf:
            _round(model, inputs, step, unlimited, load_kw - weather_kw[step] - stores_kw)
        if inputs.reserve:
            _round(model, inputs, step, model.ready_besides_sets[step], reserve_share * load_kw)
        if inputs.reserve and only_limited:
            short_kw = reserve_share * load_kw - float(firm_weather_kw[step]) - stores_kw
            _round(model, inputs, step, reserve_share * model.unserved[step], short_kw)
    for name, kind in inputs.stores.items():
        store, hours, usable = model.store[name], inputs.hours.tolist(), kind.usable_share.tolist()
        for step, following in enumerate(inputs.following.tolist()):
            # A store that only charges or only discharges in a step has room for the whole of either.
            given_kwh = hours[step] * store.discharge[step]
            model.cuts.add(given_kwh - store.stored[step] <= 0)
            model.cuts.add(given_kwh + store.stored[following] - usable[step] * store.energy <= 0)


def _round(model: Any, inputs: Inputs, step: int, other: Any, needed_kw: float) -> None:
    """Round `running capacity + other >= needed_kw`, where `other` is never negative, by each size of set."""
    for unit_kw in {source.unit_kw for source in inputs.sets.values()}:
        whole, fraction = divmod(needed_kw / unit_kw, 1)
        if whole >= 0 and LEAST_FRACTION < fraction < 1 - LEAST_FRACTION:
            parts = {name: divmod(source.unit_kw / unit_kw, 1) for name, source in inputs.sets.items()}
            running = sum(
                unit_kw * (fraction * units + min(rest, fraction)) * model.running[name, step]
                for name, (units, rest) in parts.items()
            )
            model.cuts.add(running + other >= unit_kw * fraction * (whole + 1))
