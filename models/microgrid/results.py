"""A design as the tables of its sizes and its dispatch."""

from dataclasses import dataclass
from itertools import accumulate

import numpy as np
import pandas as pd

from models.microgrid.design import Design, generated_kw, ratio
from models.microgrid.inputs import ENERGY, NO_BATTERY, POWER, SizingInputs
from models.microgrid.tables import DISPATCH, FLOWS
from models.solvers.highs import Vector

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


def operation_of(design: Design, inputs: SizingInputs) -> Operation:
    flows, steps = _flows(design, inputs), inputs.steps
    dispatch = steps.assign(
        unserved_kw=design.unserved, **{name: flow.sum(axis=0) for name, flow in flows.items()}
    )
    by_source = steps.loc[steps.index.repeat(len(inputs.sources)), ["period", "hour", "time"]].assign(
        source=np.tile(list(inputs.sources), len(steps)),
        **{name: flow.T.ravel() for name, flow in flows.items()},
    )
    offered = list(inputs.sources if inputs.battery is NO_BATTERY else inputs.sizes)
    sizes = [(name, design.sizes[name], "kWh" if name == ENERGY else "kW") for name in offered]
    return Operation(
        pd.DataFrame(sizes, columns=["component", "size", "unit"]),
        dispatch[DISPATCH.column_names],
        by_source[FLOWS.column_names].reset_index(drop=True),
    )


def _flows(design: Design, inputs: SizingInputs) -> dict[str, np.ndarray]:
    generated = generated_kw(design, inputs)
    stored, discharge = _stored_by_source(design, inputs)
    offered = [
        design.sizes[name] * source.capacity_factor * (name in WEATHER_BOUND)
        for name, source in inputs.sources.items()
    ]
    return {
        "generated_kw": generated,
        "direct_kw": design.to_load,
        "from_battery_kw": discharge * inputs.delivery_efficiency,
        "to_battery_kw": design.to_battery,
        "to_grid_kw": design.to_grid,
        "curtailed_kw": (offered - generated).clip(min=0),
        "stored_kwh": stored,
    }


def _stored_by_source(design: Design, inputs: SizingInputs) -> tuple[Vector, Vector]:
    """The battery's content and discharge by source, if it gives up the mixture that it holds.

    Over a closed cycle each source gets back what it put in, so no choice of mixture changes the income.
    """
    gains = inputs.battery.charge_efficiency * design.to_battery * inputs.hours
    never_drawn = np.concatenate([np.full(len(cycle), design.stored[cycle].min()) for cycle in inputs.cycles])
    drawn = ratio(design.discharge * inputs.hours, design.stored - never_drawn).clip(max=1)
    stored = np.zeros_like(gains)
    for cycle in inputs.cycles:
        from_empty = np.roll(cycle, -int(design.stored[cycle].argmin()))
        for content, gain in zip(stored, gains, strict=True):
            moves = zip((1 - drawn[from_empty]).tolist(), gain[from_empty].tolist(), strict=True)
            levels = accumulate(moves, lambda level, move: level * move[0] + move[1], initial=0.0)
            content[from_empty] = np.fromiter(levels, float, len(cycle))
    shares = gains.sum(axis=1, keepdims=True) if gains.any() else np.ones((len(gains), 1))
    return stored + never_drawn * shares / shares.sum(), stored * drawn / inputs.hours
