"""Run a design under the predictive controller.

It plans when the next day's prices are published, half a day later, and whenever imports pass a cap. Each recent day
is a scenario of the hours ahead. Flexible loads decide first, then each store, and generators and the grid last.
"""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from models.common.units import HOURS_PER_DAY, HOURS_PER_YEAR
from models.microgrid.parts import EXPORTS, GRID, LOAD, Source, Store
from models.microgrid.replay.predictive.knowledge import PUBLISHED_AT_HOUR, Knowledge
from models.microgrid.replay.predictive.peaks import RAISES, Peaks
from models.microgrid.replay.predictive.storage import Outlook, StorePlanner
from models.microgrid.replay.predictive.supply import SupplyCurve
from models.microgrid.system import Microgrid
from models.solvers.clock import require_time
from models.solvers.highs import Indices, Vector
from models.system.components.flexible_load import FlexibleLoad
from models.system.operation import Operation

PEAK_HOURS = 8
"""Limited fuel is spread over at least so long."""
REPLAN_SHARE = 0.02
"""Of the power that the controller can move: the excess over a cap after which it plans again."""


def run_predictive(sizes: Mapping[str, float], site: Microgrid) -> Operation:
    """It starts with empty stores and no history. A pattern is taken as a day that repeats."""
    flows: dict[tuple[str, str], Vector] = defaultdict(lambda: np.zeros(len(site.steps)))
    for cycle in site.timeline.cycles:
        repeats, shown = (1, 0) if site.is_chronological else (7, 4)
        controller = _Controller(Knowledge(site, dict(sizes), np.tile(cycle, repeats)))
        for key, flow in controller.run().items():
            flows[key][cycle] = flow[shown * len(cycle) :][: len(cycle)]
    return Operation(system=site, sizes=sizes, flows=dict(flows))


class _Controller:
    def __init__(self, known: Knowledge) -> None:
        site, sizes, count = known.site, known.sizes, len(known.steps)
        self.known, self.site, self.sizes, self.hours = known, site, sizes, known.hours
        self.efficiency, self.inverter_kw = site.settings.inverter_efficiency, site.inverter_kw(sizes)
        self.stores = [store for store in site.stores.values() if sizes[store.energy] and sizes[store.power]]
        self.loads = [load.within(known.steps) for load in site.of_kind(FlexibleLoad)]
        # One more than the steps, for what is stored after the last.
        self.flows: dict[tuple[str, str], Vector] = defaultdict(lambda: np.zeros(count + 1))
        self.scale_kw = sum(
            [*(sizes[s.power] for s in self.stores), *(each.most.max() for each in self.loads)]
        )
        self.peaks = Peaks(known, self.scale_kw)

    def run(self) -> dict[tuple[str, str], Vector]:
        known, now, count = self.known, 0, len(self.known.steps)
        plans = np.flatnonzero(np.diff((known.clock - PUBLISHED_AT_HOUR) // (HOURS_PER_DAY / 2)) > 0) + 1
        # Beyond the next plan, half a day is enough for a peak. Prices and flexible loads need a whole one.
        ahead = known.day if self.loads or not known.charges else known.day // 2
        for end in (*plans, count):
            require_time()
            while now < end:
                now = self._follow_plan(np.arange(now, min(end + ahead, count)), end - now)
        return self.flows

    def _follow_plan(self, steps: Indices, count: int) -> int:
        """Plan these steps, and run up to `count` of them. Return the step at which to plan again."""
        known, now, run = self.known, steps[0], steps[:count]
        cap_kw, risk = self.peaks.outlook(steps)
        supply = self._supply(steps, cap_kw)
        past, weather_shares, weights = known.scenarios(steps, now)
        cases = np.c_[steps, past]
        load_kw = known.loads_kw(cases)
        ac_weather_kw, dc_kw = known.weather_kw[:, cases] * np.r_[1, weather_shares]
        for load in self.loads:
            net_kw = load_kw - ac_weather_kw - self.efficiency * dc_kw
            self._run_flexible(load, steps, count, supply, net_kw, weights[0])
            load_kw = load_kw + self.flows[load.name, "power"][cases]
        outlook = Outlook(
            load_kw=load_kw, ac_kw=load_kw - ac_weather_kw, dc_kw=dc_kw, weights=weights[:count], risk=risk
        )
        for store in self.stores:
            self._run_store(store, run, outlook, supply, known.outage_kwh[past].max(axis=1))
            charge, discharge = (self.flows[store.name, flow][cases] for flow in ("charge", "discharge"))
            outlook = replace(
                outlook,
                load_kw=outlook.load_kw - (0 if store.exports else store.delivery_efficiency * discharge),
                dc_kw=outlook.dc_kw + store.discharge_efficiency * discharge - charge,
            )
        imports = self._settle(run, supply, outlook.ac_kw[:count, 0], outlook.dc_kw[:count, 0])
        passed = imports > supply.cap_kw[:count] + REPLAN_SHARE * self.scale_kw
        run = run[: passed.argmax() + 1] if passed.any() else run
        self.peaks.record(run, imports[: len(run)])
        return run[-1] + 1

    def _supply(self, steps: Indices, cap_kw: Vector) -> SupplyCurve:
        known, site, now = self.known, self.site, steps[0]
        import_price, export_price = known.prices(steps, now)
        return SupplyCurve(
            import_price=import_price,
            export_price=export_price,
            grid_kw=site.grid_kw(self.sizes),
            export_kw=min(site.grid_kw(self.sizes), site.most_export_kw),
            generators=[
                (min(self.sizes[source.name], self._fuel_left_kwh(source, now) / PEAK_HOURS), price)
                for source, price in known.generators
            ],
            cap_kw=cap_kw,
        )

    def _fuel_left_kwh(self, source: Source, now: int) -> float:
        """A yearly limit on fuel accrues evenly, a day in advance."""
        allowed = source.max_kwh_per_year * min(now + self.known.day, len(self.known.steps)) / HOURS_PER_YEAR
        used = (self.flows[source.name, flow][:now].sum() for flow in ("output", "running"))
        return max(0, allowed - source.fuel_burnt(*used)) * self.hours

    def _run_flexible(
        self,
        load: FlexibleLoad,
        steps: Indices,
        count: int,
        supply: SupplyCurve,
        net_kw: Vector,
        weights: Vector,
    ) -> None:
        """Draw what costs no more now than the rest would cost later in the window."""
        edges, most, power = supply.price_edges([1]), load.most[steps], self.flows[load.name, "power"]
        # Past the dearest price within the cap, an excess over the cap is spread evenly.
        excess_kw = np.r_[0 * edges[1:], self.scale_kw * RAISES[1::2]]
        prices = np.pad((edges[1:] + edges[:-1]) / 2, (0, len(RAISES[1::2])), mode="edge")
        supplied_kw = supply.supplied_kw(prices, supply.cap_kw[:, None] + excess_kw)
        offered = (supplied_kw[:, None] - net_kw[:, :, None]).clip(0, most[:, None, None])
        # A last price at which the load takes all that it can, and a first at which it takes nothing.
        now_kw, later_kw = (np.c_[0 * most, each, most] for each in (offered[:, 0], weights @ offered[:, 1:]))
        for window, energy in zip(load.windows, load.energy, strict=True):
            if window[-1] < steps[0] or window[0] >= steps[0] + count:
                continue
            rows = window[(window >= steps[0]) & (window <= steps[-1])] - steps[0]
            left = energy / self.hours - power[window[window < steps[0]]].sum()
            later = later_kw[rows].sum(axis=0) - later_kw[rows].cumsum(axis=0)
            for row, after in zip(rows[rows < count], later, strict=False):
                power[steps[row]] = np.interp(left, now_kw[row] + after, now_kw[row])
                left -= power[steps[row]]

    def _run_store(
        self, store: Store, run: Indices, outlook: Outlook, supply: SupplyCurve, outage_kwh: Vector
    ) -> None:
        now, energy_kwh, stored = run[0], self.sizes[store.energy], self.flows[store.name, "stored"]
        planner = StorePlanner(
            store=store,
            power_kw=self.sizes[store.power],
            usable_kwh=energy_kwh * store.usable_share[self.known.steps[now]],
            hours=self.hours,
            inverter_kw=self.inverter_kw,
            inverter_efficiency=self.efficiency,
        )
        cycles = self.flows[store.name, "discharge"][:now].sum() * HOURS_PER_YEAR / (now + 1) / energy_kwh
        wear = store.wear_cost * self.site.weight(store.name, "wear") * (cycles > store.free_cycles)
        share = energy_kwh / sum(self.sizes[each.energy] for each in self.stores)
        floors_kwh = share * np.append(outage_kwh[1:], outage_kwh[-1]) / store.delivery_efficiency
        stored[run + 1] = planner.run(stored[now], outlook, supply, floors_kwh, wear)
        gain_kw = (stored[run + 1] - store.kept_share(self.hours) * stored[run]) / self.hours
        self.flows[store.name, "charge"][run] = gain_kw.clip(min=0) / store.charge_efficiency
        self.flows[store.name, "discharge"][run] = (-gain_kw).clip(min=0)

    def _settle(self, run: Indices, supply: SupplyCurve, ac_kw: Vector, dc_kw: Vector) -> Vector:
        """Meet what is left from the generators and the grid, and sell or curtail any surplus. Return the imports."""
        known, flows, count = self.known, self.flows, len(run)
        import_price, export_price = supply.import_price[:count], supply.export_price[:count]
        inverted = np.minimum(self.efficiency * dc_kw, self.inverter_kw)
        need_kw = ac_kw - np.where(dc_kw > 0, inverted, dc_kw / self.efficiency)
        cap_kw = supply.cap_kw[:count].clip(max=supply.grid_kw)
        for source, price in known.generators:
            kept_kw = np.select([price < export_price, price < import_price], [-supply.export_kw, 0], cap_kw)
            output = (need_kw - kept_kw).clip(0, self.sizes[source.name])
            output *= self.hours * source.fuel_alone(output).cumsum() <= self._fuel_left_kwh(source, run[0])
            running = np.ceil(output / source.size.unit - 1e-6) if source.size.unit else 0 * output
            output = np.maximum(output, source.min_load_share * source.size.unit * running)
            flows[source.name, "output"][run], flows[source.name, "running"][run] = output, running
            need_kw = need_kw - output
        imports = need_kw.clip(0, supply.grid_kw)
        exports = (-need_kw).clip(0, supply.export_kw) * (export_price >= 0)
        unserved = need_kw - supply.grid_kw
        flows[LOAD, "unserved"][run] = np.where(unserved > 1e-5 * self.scale_kw, unserved, 0)
        offered = (known.load_kw - known.net_kw)[run]
        wasted = (-need_kw).clip(min=0) - exports + (self.efficiency * dc_kw - inverted)
        # Imports replace sun and wind where they are paid for, or where a second meter sells those for more.
        sells = (export_price > import_price.clip(min=0)) & (not self.site.meter)
        most_kw = np.where(sells, supply.export_kw - exports, np.where(import_price < 0, np.inf, 0))
        replaced = np.minimum(np.minimum(offered - wasted - exports, cap_kw - imports), most_kw).clip(min=0)
        used = (1 - (wasted + replaced * ~sells) / offered.clip(min=1e-9)).clip(0, 1)
        for name, source in self.site.sources.items():
            if source.is_weather_bound:
                flows[name, "output"][run] = used * self.sizes[name] * source.availability[known.steps[run]]
        flows[GRID, "output"][run], flows[EXPORTS, "power"][run] = (
            imports + replaced,
            exports + replaced * sells,
        )
        return imports + replaced
