"""Run a design as a real controller would, one step at a time and with no knowledge of the future.

Sun and wind serve the load first, then storage, then generators and the grid from the cheapest up. Under load
following, a generator gives only what is missing, and only a surplus charges storage. Under cycle charging, a
generator that must run does so at full output, and goes on until storage reaches a set point; the grid keeps
storage full for whatever passes the connection's size. The rules follow Barley and Winn (1996).
"""

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from models.common.units import HOURS_PER_DAY, HOURS_PER_YEAR
from models.microgrid.parts import EXPORTS, GRID, LOAD, Source, Store, column_of
from models.microgrid.system import Microgrid
from models.solvers.highs import Indices, Vector
from models.system.operation import Operation

Rule = Literal["load_following", "cycle_charging"]
RULES: tuple[Rule, ...] = ("load_following", "cycle_charging")
SET_POINT = 0.8
"""The share of the usable energy at which cycle charging stops."""
WARM_UP_HOURS = 14 * HOURS_PER_DAY


def run_controller(sizes: Mapping[str, float], site: Microgrid, rule: Rule) -> Operation:
    """Storage starts each cycle with what a run through the cycle's end leaves in it, so no energy is free."""
    controller = _Controller(sizes, site, rule)
    storage_hours = sum(sizes[store.energy] for store in site.stores.values()) / site.load_kw.mean()
    warm_up = round(max(WARM_UP_HOURS, 20 * storage_hours) / site.timeline.hours[0]) if storage_hours else 0
    for cycle in site.timeline.cycles:
        controller.start()
        controller.run(
            cycle[np.arange(-min(warm_up, 14 * len(cycle)), 0) % len(cycle)], fuel_is_limited=False
        )
        for year in site.timeline.years:
            # Patterns come in no order, so there is no date on which their fuel runs out.
            controller.run(np.intersect1d(cycle, year), fuel_is_limited=site.is_chronological)
    early = {(name, "power"): power_kw for name, power_kw in site.early_kw.items()}
    return Operation(system=site, sizes=sizes, flows=controller.flows | early)


@dataclass(slots=True)
class _Plant:
    source: Source
    size_kw: float
    is_grid: bool
    fuel_left_kwh: float = math.inf
    running: int = 0
    capacity_kw: float = 0
    output_kw: float = 0


@dataclass(slots=True)
class _StoreState:
    store: Store
    power_kw: float
    usable_kwh: list[float]
    stored_kwh: float = 0


class _Controller:
    def __init__(self, sizes: Mapping[str, float], site: Microgrid, rule: Rule) -> None:
        self._site, self._hours = site, float(site.timeline.hours[0])
        self._efficiency, self._inverter_kw = site.settings.inverter_efficiency, site.inverter_kw(sizes)
        self._grid_kw = site.grid_kw(sizes)
        self._stores = [
            _StoreState(store, sizes[store.power], (sizes[store.energy] * store.usable_share).tolist())
            for store in sorted(
                site.stores.values(), key=lambda s: -s.charge_efficiency * s.delivery_efficiency
            )
            if sizes[store.energy] and sizes[store.power]
        ]
        self._cycles = rule == "cycle_charging" and bool(self._stores)
        self._plants = [
            _Plant(source, self._grid_kw if name == GRID and not self._cycles else sizes[name], name == GRID)
            for name, source in site.sources.items()
            if not (source.is_weather_bound or source.is_standby)
        ]
        prices = np.reshape(
            [site.merit_per_kwh(plant.source) for plant in self._plants], (-1, len(site.steps))
        )
        self._merit_order = np.argsort(prices, axis=0, kind="stable").T.tolist()
        self._weather = [
            (source, (sizes[name] * source.availability).tolist())
            for name, source in site.sources.items()
            if source.is_weather_bound
        ]
        firm_kw = sum(source.firm_share * source.to_ac * np.array(kw) for source, kw in self._weather)
        reserve = site.settings.reserve
        reserved_kw = (1 + reserve.load_share) * site.load_kw - firm_kw if reserve else 0 * site.load_kw
        self._reserved_kw, self._load_kw = reserved_kw.tolist(), site.unplanned_kw.tolist()
        export_kw = min(self._grid_kw, site.most_export_kw)
        self._export_kw = np.where(column_of(site.steps, "export_price_per_kwh", 0) >= 0, export_kw, 0)
        self._is_charging = False
        self.flows: dict[tuple[str, str], Vector] = defaultdict(lambda: np.zeros(len(site.steps)))

    def start(self) -> None:
        self._is_charging = False
        for state in self._stores:
            state.stored_kwh = 0

    def run(self, steps: Indices, *, fuel_is_limited: bool) -> None:
        """A generator stops once it has burnt these steps' share of its yearly fuel."""
        weights = self._site.timeline.hours_per_year[steps]
        share = float(weights.sum()) / HOURS_PER_YEAR if fuel_is_limited else math.inf
        for plant in self._plants:
            plant.fuel_left_kwh = (
                plant.source.max_kwh_per_year * share if plant.source.max_kwh_per_year else 0
            )
        for step, weight in zip(steps.tolist(), weights.tolist(), strict=True):
            self._step(step)
            for plant in self._plants:
                self.flows[plant.source.name, "output"][step] = plant.output_kw
                self.flows[plant.source.name, "running"][step] = plant.running
                plant.fuel_left_kwh -= weight * plant.source.fuel_burnt(plant.output_kw, plant.running)

    def _step(self, step: int) -> None:
        self._room_kw, need_kw = self._inverter_kw, self._load_kw[step]
        self._charging_kw = [state.power_kw for state in self._stores]
        for state in self._stores:
            state.stored_kwh *= state.store.kept_share(self._hours)
        spare_kw = []
        for source, output_kw in self._weather:
            given_kw = self._as_ac(source, output_kw[step], need_kw)
            need_kw -= given_kw
            spare_kw.append(output_kw[step] - given_kw / source.to_ac)
        plants = [self._plants[number] for number in self._merit_order[step]]
        need_kw = self._commit(plants, step, need_kw)
        short_kw = self._discharge(step, max(need_kw, 0))
        for plant in plants:
            if plant.is_grid:
                more_kw = min(short_kw, self._grid_kw - plant.output_kw)
                plant.output_kw, short_kw = plant.output_kw + more_kw, short_kw - more_kw
        self.flows[LOAD, "unserved"][step] = short_kw if short_kw > 1e-9 * self._load_kw[step] else 0
        self._charge(step, max(-need_kw, 0), is_dc=False)
        exported_kw = 0.0
        for (source, output_kw), left_kw in zip(self._weather, spare_kw, strict=True):
            left_kw -= self._charge(step, left_kw, is_dc=source.is_dc)
            sold_kw = self._as_ac(source, left_kw, self._export_kw[step] - exported_kw)
            exported_kw += sold_kw
            self.flows[source.name, "output"][step] = max(
                0, output_kw[step] - left_kw + sold_kw / source.to_ac
            )
        self.flows[EXPORTS, "power"][step] = exported_kw
        if self._cycles:
            for plant in plants if need_kw <= 0 else []:
                plant.output_kw += self._charge(step, plant.capacity_kw - plant.output_kw, is_dc=False)
            is_low = sum(s.stored_kwh - SET_POINT * s.usable_kwh[step] for s in self._stores) < -1e-9
            self._is_charging = is_low and any(plant.output_kw > 0 and not plant.is_grid for plant in plants)

    def _as_ac(self, source: Source, offered_kw: float, wanted_kw: float) -> float:
        if not source.is_dc:
            return min(offered_kw, wanted_kw)
        given_kw = min(offered_kw * source.to_ac, wanted_kw, self._room_kw)
        self._room_kw -= given_kw
        return given_kw

    def _commit(self, plants: list[_Plant], step: int, need_kw: float) -> float:
        """Start what storage cannot stand in for. Return the need that is left; a surplus is negative."""
        ready_kw = min(self._room_kw, sum(self._ready_kw(state) for state in self._stores))
        fuelled = [plant for plant in plants if plant.fuel_left_kwh > 0]
        unreserved_kw = (
            self._reserved_kw[step] - ready_kw - sum(p.size_kw for p in fuelled if not p.source.size.unit)
        )
        for plant in plants:
            source, size_kw = plant.source, plant.size_kw if plant.fuel_left_kwh > 0 else 0
            stays_on = self._cycles and (self._is_charging or plant.is_grid)
            wanted_kw = need_kw if stays_on else need_kw - ready_kw
            if source.size.unit:
                wanted_sets = math.ceil(max(wanted_kw, unreserved_kw, 0) / source.size.unit - 1e-9)
                plant.running = min(wanted_sets, round(size_kw / source.size.unit))
                plant.capacity_kw = plant.running * source.size.unit
                unreserved_kw -= plant.capacity_kw
            else:
                plant.capacity_kw = size_kw if wanted_kw > 1e-9 or plant.is_grid else 0
            least_kw = source.min_load_share * plant.capacity_kw if source.size.unit else 0
            plant.output_kw = min(plant.capacity_kw, max(need_kw if self._cycles else wanted_kw, least_kw))
            need_kw -= plant.output_kw
        return need_kw

    def _ready_kw(self, state: _StoreState) -> float:
        return state.store.delivery_efficiency * min(state.power_kw, state.stored_kwh / self._hours)

    def _discharge(self, step: int, need_kw: float) -> float:
        """Return the need that is left."""
        for state in self._stores:
            given_kw = min(need_kw, self._room_kw, self._ready_kw(state))
            self.flows[state.store.name, "discharge"][step] = drawn_kw = (
                given_kw / state.store.delivery_efficiency
            )
            state.stored_kwh = max(0, state.stored_kwh - drawn_kw * self._hours)
            need_kw, self._room_kw = need_kw - given_kw, self._room_kw - given_kw
        return need_kw

    def _charge(self, step: int, offered_kw: float, *, is_dc: bool) -> float:
        """Return how much of the offer storage takes."""
        if offered_kw <= 0:
            return 0
        to_dc, left_kw = (1, offered_kw) if is_dc else (self._efficiency, min(offered_kw, self._room_kw))
        taken_kw = 0.0
        for number, state in enumerate(self._stores):
            kwh_per_kw = state.store.charge_efficiency * self._hours
            room_kw = max(0, state.usable_kwh[step] - state.stored_kwh) / kwh_per_kw
            dc_kw = min((left_kw - taken_kw) * to_dc, self._charging_kw[number], room_kw)
            state.stored_kwh += dc_kw * kwh_per_kw
            self._charging_kw[number] -= dc_kw
            taken_kw += dc_kw / to_dc
        self._room_kw -= 0 if is_dc else taken_kw
        return taken_kw
