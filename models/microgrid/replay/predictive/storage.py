"""Run a store by the marginal value of its content, as hydro planners run a reservoir by its water value.

For each scenario, dynamic programming finds the content at which one more kWh has each of a ladder of values. The
scenarios' values are averaged. In each step the store then moves until the price of power, at the load that is
measured, equals that mean.
"""

from dataclasses import dataclass

import numpy as np

from models.microgrid.parts import Store
from models.microgrid.replay.predictive.supply import PEAK_HOURS, SupplyCurve
from models.solvers.highs import Vector

LEVELS = 48
"""Of the state of charge, at which values are averaged."""
STRESS_FACTOR, STRESS_WEIGHT = 1.2, 0.015
"""A further scenario has this times the highest load of any. It makes a store keep a margin, but not raise a peak."""
PREMIUM_SHARE = 0.001
"""Of the demand charge: what a kWh in an empty store is worth against a peak that no scenario shows."""
MARGIN_SHARE = 0.2
"""Of its energy: the margin on a peak's need as steps get short, when one step with an empty store sets the bill."""
CHARGING_EXCESS_SHARE = 0.2
"""Of `scale_kw`: the most by which charging may pass a cap."""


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
        moves, floors = self._moves_kwh(outlook, supply, values, wear), floors_kwh.clip(max=usable).tolist()

        # Steps × scenarios × values: the content after the step at which one more kWh has that value.
        levels = np.empty(moves[:, 1:].shape, np.float32)
        level = usable * (values < 0.99 * store.delivery_efficiency * supply.import_price.min())
        for row in range(len(moves) - 1, -1, -1):
            levels[row] = level = np.minimum(np.maximum(level, floors[row]), usable)
            level = (level - moves[row, 1:]) / kept

        if len(supply.caps_kw):
            is_peak = values > supply.demand_prices.min() / PEAK_HOURS + supply.import_price.max()
            needed = levels - np.array(floors, np.float32)[:, None, None]
            margin = np.minimum(needed, MARGIN_SHARE * (1 - self.hours) * usable)
            levels = np.minimum(levels + is_peak * margin, usable)

        # A scenario's value at a content is the sum of the ladder's rungs whose levels lie above it.
        demand_price = supply.demand_prices.max(initial=0)
        rungs = outlook.weights[:, :, None] * (STRESS_WEIGHT - 1) * np.diff(edges)
        stress = -STRESS_WEIGHT * np.diff(edges.clip(max=demand_price / 4 or np.inf))
        rungs = np.concatenate([rungs, np.broadcast_to(stress, (count, 1, len(values)))], axis=1)
        bins = (
            np.rint(levels[:count] * (LEVELS / usable)).astype(int)
            + (LEVELS + 1) * np.arange(count)[:, None, None]
        )
        by_level = np.bincount(bins.ravel(), rungs.ravel(), count * (LEVELS + 1)).reshape(count, -1)
        mean_values = by_level[:, :0:-1].cumsum(axis=1) + PREMIUM_SHARE * demand_price * np.linspace(
            0, 1, LEVELS
        )
        before = (mean_values[:, :, None] > values).mean(axis=1) * usable - moves[:count, 0]

        after = []
        for row in range(count):
            held = stored_kwh * kept
            move = float(np.interp(held, before[row], moves[row, 0]))
            after.append(stored_kwh := min(max(held + move, min(held, floors[row])), usable))
        return np.array(after)

    def _moves_kwh(self, outlook: Outlook, supply: SupplyCurve, values: Vector, wear: float) -> Vector:
        """Steps × cases × values: the best change in its content, if a stored kWh has that value."""
        store, efficiency = self.store, self.inverter_efficiency
        load_kw, ac_kw, dc_kw = (
            np.c_[cases, stress][:, :, None].astype(np.float32)
            for cases, stress in [
                (outlook.load_kw, STRESS_FACTOR * outlook.load_kw[:, 1:].max(axis=1)),
                (outlook.ac_kw, STRESS_FACTOR * outlook.ac_kw[:, 1:].max(axis=1)),
                (outlook.dc_kw, np.quantile(outlook.dc_kw[:, 1:], 0.3, axis=1)),
            ]
        )

        def short_dc_kw(prices: Vector, most_kw: Vector) -> Vector:
            """What storage should give to the DC side if power there has these prices."""
            inverting, rectifying = (
                np.minimum(supply.supplied_kw(prices * each), most_kw[:, None])[:, None].astype(np.float32)
                for each in (1 / efficiency, efficiency)
            )
            inverted = (ac_kw - inverting).clip(0, self.inverter_kw)
            return inverted / efficiency - (rectifying - ac_kw).clip(0, self.inverter_kw) * efficiency - dc_kw

        most_kw = (
            self.power_kw if store.exports else (load_kw / store.delivery_efficiency).clip(0, self.power_kw)
        )
        given_kw = short_dc_kw((values + wear) / store.discharge_efficiency, np.array([np.inf]))
        discharge = (given_kw / store.discharge_efficiency).clip(0, most_kw) * (supply.import_price >= 0)[
            :, None, None
        ]
        charging_kw = (
            supply.cap_kw + CHARGING_EXCESS_SHARE * supply.scale_kw + sum(kw for kw, _ in supply.generators)
        )
        charge = (-short_dc_kw(values * store.charge_efficiency, charging_kw)).clip(0, self.power_kw)
        return self.hours * (store.charge_efficiency * charge - discharge)
