"""A design as the tables of its sizes and its dispatch."""

from dataclasses import dataclass
from itertools import accumulate

import numpy as np
import pandas as pd

from models.microgrid.design import Design, Usage, by_store, dumped_kw, ratio, used_kw
from models.microgrid.inputs import WEATHER_BOUND, Inputs
from models.microgrid.tables import DISPATCH, FLOWS, STORAGE
from models.solvers.highs import Vector


@dataclass(frozen=True)
class Operation:
    """The rows of `results.microgrid_sizes`, `_dispatch`, `_flows` and `_storage`."""

    sizes: pd.DataFrame
    dispatch: pd.DataFrame
    flows: pd.DataFrame
    storage: pd.DataFrame

    @property
    def size_of(self) -> dict[str, float]:
        return dict(zip(self.sizes["component"], self.sizes["size"], strict=True))

    @property
    def usage(self) -> Usage:
        return Usage(
            sizes=self.size_of,
            generated=self.by_source("generated_kw"),
            running=np.nan_to_num(self.by_source("running_sets")),
            discharge=self.by_store("discharge_kw"),
            exported=self.dispatch["to_grid_kw"].to_numpy(),
            unserved=self.dispatch["unserved_kw"].to_numpy(),
        )

    def by_source(self, column: str) -> Vector:
        """Sources × steps."""
        return self.flows[column].to_numpy(float).reshape(len(self.dispatch), -1).T

    def by_store(self, column: str) -> Vector:
        """Stores × steps."""
        return self.storage[column].to_numpy(float).reshape(len(self.dispatch), -1).T

    def per_year(self, column: str) -> Vector:
        """Each source's kWh a year, from a column of kW."""
        return self.by_source(column) @ self.dispatch["hours_per_year"].to_numpy()


def operation_of(design: Design, inputs: Inputs) -> Operation:
    flows, steps = _flows(design, inputs), inputs.steps

    def by_name(key: str, names: list[str], columns: dict[str, Vector]) -> pd.DataFrame:
        rows = steps.loc[steps.index.repeat(len(names)), ["period", "hour", "time"]].reset_index(drop=True)
        labels = pd.array(names * len(steps), dtype="str")
        return rows.assign(**{key: labels}, **{name: flow.T.ravel() for name, flow in columns.items()})

    has_sets = [[name in inputs.sets] for name in inputs.sources]
    by_source = flows | {"running_sets": np.where(has_sets, design.running, np.nan)}
    storage = {
        "charge_kw": design.to_store.sum(axis=1),
        "discharge_kw": design.discharge,
        "stored_kwh": design.stored,
    }
    totals = {name: flow.sum(axis=0) for name, flow in flows.items()}
    in_kwh = [store.energy for store in inputs.stores.values()]
    sizes = [(name, design.sizes[name], "kWh" if name in in_kwh else "kW") for name in inputs.sizes]
    return Operation(
        pd.DataFrame(sizes, columns=["component", "size", "unit"]),
        steps.assign(unserved_kw=design.unserved, **totals)[DISPATCH.column_names],
        by_name("source", list(inputs.sources), by_source)[FLOWS.column_names],
        by_name("storage", list(inputs.stores), storage)[STORAGE.column_names],
    )


def _flows(design: Design, inputs: Inputs) -> dict[str, Vector]:
    used, dumped = used_kw(design, inputs), dumped_kw(design, inputs)
    stored, discharge = _stored_by_source(design, inputs)
    offered = [
        design.sizes[name] * source.capacity_factor * (name in WEATHER_BOUND)
        for name, source in inputs.sources.items()
    ]
    return {
        "generated_kw": used + dumped,
        "direct_kw": design.to_load,
        "from_battery_kw": (discharge * by_store(inputs, "delivery_efficiency")[:, None]).sum(axis=0),
        "to_battery_kw": design.to_store.sum(axis=0),
        "to_grid_kw": design.to_grid,
        "curtailed_kw": (offered - used).clip(min=0),
        "stored_kwh": stored.sum(axis=0),
        "dumped_kw": dumped,
    }


def _stored_by_source(design: Design, inputs: Inputs) -> tuple[Vector, Vector]:
    """Each store's content and discharge by source, if it gives up the mixture that it holds.

    Over a closed cycle each source gets back what it put in, so no choice of mixture changes the income.
    """
    all_gains = by_store(inputs, "charge_efficiency")[:, None] * design.to_store * inputs.hours
    stored, discharge = np.zeros_like(all_gains), np.zeros_like(all_gains)
    for store, gains in enumerate(all_gains):
        shares = gains.sum(axis=1) if gains.any() else np.ones(len(gains))
        for cycle in inputs.cycles:
            steps = np.roll(cycle, -int(design.stored[store, cycle].argmin()))
            content = design.stored[store, steps]
            drawn = ratio(design.discharge[store, steps] * inputs.hours[steps], content - content[0]).clip(
                max=1
            )
            for source, gain in enumerate(gains):
                moves = zip((1 - drawn).tolist(), gain[steps].tolist(), strict=True)
                running = accumulate(moves, lambda level, move: level * move[0] + move[1], initial=0.0)
                levels = np.fromiter(running, float, len(steps))
                stored[store, source, steps] = levels + content[0] * shares[source] / shares.sum()
                discharge[store, source, steps] = levels * drawn / inputs.hours[steps]
    return stored, discharge
