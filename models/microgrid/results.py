"""An operation as the tables of its sizes and its dispatch."""

from dataclasses import dataclass
from itertools import accumulate

import numpy as np
import pandas as pd

from models.microgrid.parts import EXPORT_BUS, GRID, LOAD, LOAD_BUS, Store
from models.microgrid.system import Microgrid
from models.microgrid.tables import DISPATCH, FLOWS, STORAGE
from models.solvers.highs import Vector
from models.system.operation import Operation


@dataclass(frozen=True)
class Dispatch:
    """The rows of `results.microgrid_sizes`, `_dispatch`, `_flows`, `_storage` and `_flexible_loads`."""

    sizes: pd.DataFrame
    dispatch: pd.DataFrame
    flows: pd.DataFrame
    storage: pd.DataFrame
    flexible_loads: pd.DataFrame

    def by_source(self, column: str) -> Vector:
        """Sources × steps."""
        return self.flows[column].to_numpy(float).reshape(len(self.dispatch), -1).T

    def by_store(self, column: str) -> Vector:
        """Stores × steps."""
        return self.storage[column].to_numpy(float).reshape(len(self.dispatch), -1).T

    def per_year(self, column: str) -> Vector:
        """Each source's kWh a year, from a column of kW."""
        return self.by_source(column) @ self.dispatch["hours_per_year"].to_numpy()

    def residuals(self, site: Microgrid) -> dict[str, Vector]:
        """By how much the tables fail to add up, for the audit."""
        flow, total = self.by_source, self.dispatch
        to_ac, to_dc = np.array([(source.to_ac, source.to_dc) for source in site.sources.values()]).T[
            :, :, None
        ]
        used = (flow("direct_kw") + flow("to_grid_kw") - flow("battery_to_grid_kw")) / to_ac + flow(
            "to_battery_kw"
        ) / to_dc
        delivery = np.array([store.delivery_efficiency for store in site.stores.values()])
        residuals = {
            "load": total.eval("direct_kw + from_battery_kw + unserved_kw - load_kw").to_numpy(),
            "conversion losses": used + flow("dumped_kw") - flow("generated_kw"),
            "charge by source": flow("to_battery_kw").sum(axis=0) - self.by_store("charge_kw").sum(axis=0),
            "content by source": flow("stored_kwh").sum(axis=0) - self.by_store("stored_kwh").sum(axis=0),
            "discharge by source": (flow("from_battery_kw") + flow("battery_to_grid_kw")).sum(axis=0)
            - delivery @ self.by_store("discharge_kw"),
        }
        if site.meter:
            residuals["one meter"] = np.minimum(
                total["to_grid_kw"].to_numpy(), flow("generated_kw")[list(site.sources).index(GRID)]
            )
        return residuals


def dispatch_of(operation: Operation, site: Microgrid) -> Dispatch:
    flows, steps = _flows(operation, site), site.steps

    def by_name(key: str, names: list[str], columns: dict[str, Vector]) -> pd.DataFrame:
        rows = steps.loc[steps.index.repeat(len(names)), ["period", "hour", "time"]].reset_index(drop=True)
        labels = pd.array(names * len(steps), dtype="str")
        return rows.assign(**{key: labels}, **{name: flow.T.ravel() for name, flow in columns.items()})

    running = [operation.flows.get((name, "running"), np.full(len(steps), np.nan)) for name in site.sources]
    storage = {
        column: np.reshape([operation.flow(name, flow) for name in site.stores], (-1, len(steps)))
        for column, flow in {
            "charge_kw": "charge",
            "discharge_kw": "discharge",
            "stored_kwh": "stored",
        }.items()
    }
    flexible = [operation.flow(name, "power") for name in site.early_kw]
    totals = {name: flow.sum(axis=0) for name, flow in flows.items()}
    given, drawn = operation.of_others(LOAD_BUS, [*site.sources, *site.stores, LOAD])
    totals |= {"direct_kw": totals["direct_kw"] + given, "load_kw": site.load_kw + drawn}
    in_kwh = [store.energy for store in site.stores.values()]
    sizes = [(name, size, "kWh" if name in in_kwh else "kW") for name, size in operation.sizes.items()]
    return Dispatch(
        pd.DataFrame(sizes, columns=["component", "size", "unit"]),
        steps.assign(unserved_kw=operation.flow(LOAD, "unserved"), **totals)[DISPATCH.column_names],
        by_name("source", list(site.sources), flows | {"running_sets": np.array(running)})[
            FLOWS.column_names
        ],
        by_name("storage", list(site.stores), storage)[STORAGE.column_names],
        by_name("load", list(site.early_kw), {"power_kw": np.array(flexible)}),
    )


def _flows(operation: Operation, site: Microgrid) -> dict[str, Vector]:
    """Each column as sources × steps."""

    def of_sources(flow: str) -> Vector:
        return np.array([operation.flow(name, flow) for name in site.sources])

    def arriving(bus: str) -> Vector:
        nothing = np.zeros(len(site.steps))
        return np.array([operation.accounts[name].injections.get(bus, nothing) for name in site.sources])

    generated = of_sources("output")
    charged, stored, delivered, exported = np.zeros((4, *generated.shape))
    for store in site.stores.values():
        content, discharge = _stored_by_source(operation, store, charge := arriving(store.from_bus))
        charged, stored = charged + charge, stored + content
        output = store.delivery_efficiency * discharge
        sold = operation.flow(store.name, "exported") * output / output.sum(axis=0).clip(min=1e-12)
        delivered, exported = delivered + (output - sold).clip(min=0), exported + sold
    offered = [
        operation.sizes[name] * source.availability if source.is_weather_bound else 0 * source.availability
        for name, source in site.sources.items()
    ]
    return {
        "generated_kw": generated,
        "direct_kw": arriving(LOAD_BUS),
        "from_battery_kw": delivered,
        "to_battery_kw": charged,
        "to_grid_kw": arriving(EXPORT_BUS) + exported,
        "battery_to_grid_kw": exported,
        "curtailed_kw": (offered - generated).clip(min=0),
        "stored_kwh": stored,
        "dumped_kw": of_sources("dumped"),
    }


def _stored_by_source(operation: Operation, store: Store, charge_kw: Vector) -> tuple[Vector, Vector]:
    """A store's content and discharge by source, if it gives up the mixture that it holds.

    Over a closed cycle each source gets back what it put in, so no choice of mixture changes the income.
    """
    timeline, level = operation.system.timeline, operation.flow(store.name, "stored")
    gains = store.charge_efficiency * charge_kw * timeline.hours
    stored, discharge = np.zeros((2, *gains.shape))
    shares = gains.sum(axis=1) if gains.any() else np.ones(len(gains))
    for cycle in timeline.cycles:
        steps = np.roll(cycle, -int(level[cycle].argmin()))
        given_kwh = (operation.flow(store.name, "discharge") * timeline.hours)[steps]
        leaving_kwh = given_kwh + ((1 - store.kept_share(timeline.hours)) * level)[steps]
        held_kwh = level[steps] - level[steps[0]] + gains[:, steps].sum(axis=0)
        given, leaving = (
            np.divide(kwh, held_kwh, out=np.zeros(len(steps)), where=held_kwh > 0).clip(max=1)
            for kwh in (given_kwh, leaving_kwh)
        )
        for source, gain in enumerate(gains):
            moves = zip(gain[steps].tolist(), (1 - leaving).tolist(), strict=True)
            running = accumulate(moves, lambda held, move: (held + move[0]) * move[1], initial=0.0)
            levels = np.fromiter(running, float, len(steps))
            stored[source, steps] = levels + level[steps[0]] * shares[source] / shares.sum()
            discharge[source, steps] = (levels + gain[steps]) * given / timeline.hours[steps]
    return stored, discharge
