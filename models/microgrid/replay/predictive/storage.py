"""Run a store by the marginal value of its content, as hydro planners run a reservoir by its water value.

For each scenario, dynamic programming finds the content at which one more kWh has each of a ladder of values. The
same recursion finds the content that holds each of a ladder of caps, and so a kWh's worth against a higher peak. The
scenarios' values are averaged. In each step the store then moves until the price of power, at the load that is
measured, equals that mean.
"""

from dataclasses import dataclass

import numpy as np

from models.microgrid.parts import Store
from models.microgrid.replay.predictive.peaks import PeakRisk
from models.microgrid.replay.predictive.supply import SupplyCurve
from models.solvers.highs import Vector

LEVELS = 48
"""Of the state of charge, at which values are averaged."""
PREMIUM_SHARE = 0.15
"""Of the dearest price: what a kWh in an empty store is worth against a peak that no scenario shows."""


@dataclass(frozen=True, kw_only=True)
class Outlook:
    """Steps × cases, in kW. The first case is what is measured as each step comes, and the rest are scenarios."""

    load_kw: Vector
    """What a store that does not export may serve."""
    ac_kw: Vector
    """The load, less the sun and wind on the AC side."""
    dc_kw: Vector
    """What the DC side has to spare."""
    weights: Vector
    """Of the scenarios, in each step that is to be run."""
    risk: PeakRisk | None


@dataclass(frozen=True, kw_only=True)
class StorePlanner:
    store: Store
    power_kw: float
    usable_kwh: float
    hours: float
    inverter_kw: float
    inverter_efficiency: float

    def run(
        self, stored_kwh: float, outlook: Outlook, supply: SupplyCurve, floors_kwh: Vector, wear: float
    ) -> Vector:
        """Return the content after each step that has weights. It does not discharge below the floors."""
        store, usable, count = self.store, self.usable_kwh, len(outlook.weights)
        both_ways = (
            np.array([1 / self.inverter_efficiency, self.inverter_efficiency]) / store.charge_efficiency
        )
        edges = supply.price_edges([store.delivery_efficiency, *both_ways], wear)[::-1]
        values, kept = (edges[1:] + edges[:-1]) / 2, store.kept_share(self.hours)
        risk, prices = outlook.risk, len(values)
        # A column for each value at the present cap, and then one for each cap of the ladder at the highest value.
        caps_kw = np.c_[supply.cap_kw[:, None] + 0 * values, risk.caps_kw if risk else outlook.ac_kw[:, :0]]
        values = np.append(values, np.full(caps_kw.shape[1] - prices, values[0]))
        moves = self._moves_kwh(outlook, supply, values, caps_kw, wear)
        floors, most = floors_kwh.clip(max=usable).tolist(), np.full(len(values), np.inf, np.float32)
        most[:prices] = usable

        # Steps × scenarios × columns: the content after the step that gives a kWh that value, or holds that cap.
        levels: np.ndarray = np.empty(moves[:, 1:].shape, np.float32)
        level = np.float32(usable) * (values < 0.99 * store.delivery_efficiency * supply.import_price.min())
        for row in range(len(moves) - 1, -1, -1):
            levels[row] = level = np.minimum(np.maximum(level, floors[row]), most)
            level = (level - moves[row, 1:]) / kept

        # Between two edges the move is constant, and at an edge it ends at the content that has that value.
        ends = self._contents_kwh(levels[:count], edges, outlook)
        steps = moves[:count, 0, :prices].repeat(2, axis=1)[:, 1:-1]
        starts, after = ends.repeat(2, axis=1) - steps, []
        for row in range(count):
            held = stored_kwh * kept
            content = held + float(np.interp(held, starts[row], steps[row]))
            if risk and (wanted := min(ends[row, 0], held + moves[row, 0, -1])) > content + 1e-6 * usable:
                ladder = levels[row, :, prices:]
                more_kw = risk.raise_kw(row, ladder, outlook.weights[row], content, wanted, self.hours)
                content = min(content + self.hours * more_kw, wanted)
            after.append(stored_kwh := min(max(content, min(held, floors[row])), usable))
        return np.array(after)

    def _contents_kwh(self, levels: Vector, edges: Vector, outlook: Outlook) -> Vector:
        """Steps × inner edges: the content up to which a kWh's mean value is above that edge."""
        count, usable, risk = len(levels), self.usable_kwh, outlook.risk
        # A scenario's value at a content is the sum of the rungs whose levels lie above it.
        rungs = np.empty(levels.shape)
        rungs[:, :, : len(edges) - 1] = -np.diff(edges)
        if risk:
            rungs[:, :, len(edges) - 1 :] = risk.rungs(levels[:, :, len(edges) - 1 :], self.hours)
        bins = np.rint(levels.clip(max=usable) * (LEVELS / usable)).astype(int)
        bins += (LEVELS + 1) * np.arange(count)[:, None, None]
        by_level = np.bincount(
            bins.ravel(), (outlook.weights[:, :, None] * rungs).ravel(), count * (LEVELS + 1)
        )
        mean_values = by_level.reshape(count, -1)[:, :0:-1].cumsum(axis=1)
        mean_values += bool(risk) * PREMIUM_SHARE * edges[1] * np.linspace(0, 1, LEVELS)
        return (mean_values[:, None] > edges[1:-1, None] * (1 + 1e-6)).sum(axis=2) * (usable / LEVELS)

    def _moves_kwh(
        self, outlook: Outlook, supply: SupplyCurve, values: Vector, caps_kw: Vector, wear: float
    ) -> Vector:
        """Steps × cases × columns: the best change in its content, if a stored kWh has that value."""
        store, efficiency = self.store, self.inverter_efficiency
        load_kw, ac_kw, dc_kw = (
            cases[:, :, None].astype(np.float32) for cases in (outlook.load_kw, outlook.ac_kw, outlook.dc_kw)
        )

        def short_dc_kw(prices: Vector) -> Vector:
            """What storage should give to the DC side if power there has these prices."""
            inverting, rectifying = (
                supply.supplied_kw(prices * each, caps_kw)[:, None].astype(np.float32)
                for each in (1 / efficiency, efficiency)
            )
            inverted = (ac_kw - inverting).clip(0, self.inverter_kw)
            return inverted / efficiency - (rectifying - ac_kw).clip(0, self.inverter_kw) * efficiency - dc_kw

        most_kw = (
            self.power_kw if store.exports else (load_kw / store.delivery_efficiency).clip(0, self.power_kw)
        )
        given_kw = short_dc_kw((values + wear) / store.discharge_efficiency)
        discharge = (given_kw / store.discharge_efficiency).clip(0, most_kw) * (supply.import_price >= 0)[
            :, None, None
        ]
        charge = (-short_dc_kw(values * store.charge_efficiency)).clip(0, self.power_kw)
        return self.hours * (store.charge_efficiency * charge - discharge)
