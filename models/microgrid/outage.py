"""The rule that makes a site survive an outage, whenever it starts.

What the site would draw from its stores in an outage depends on the sizes and the weather, but not on when
the outage began. So a run of N starts shares one emergency dispatch of 2N - 1 steps, and each start needs the
deepest fall in the level of that dispatch over its own N steps. Running minima to the left and right of the
run's end give that (van Herk, 1992), so the model's size does not grow with N.

Where fuel is limited, the best use of it would depend on the start, so the shared dispatch is a cautious one.
"""

import math
from dataclasses import dataclass

import numpy as np

from models.common.units import HOURS_PER_YEAR
from models.microgrid.parts import GRID, Source, Store
from models.solvers.algebra import Expr
from models.solvers.highs import Indices, Vector
from models.system.component import Component
from models.system.model import Model
from models.system.timeline import Timeline


@dataclass(frozen=True)
class _Runs:
    """The emergency dispatches, end to end. Each array has a value for every step of every run."""

    step: Indices
    place: Indices
    """How many steps of its run come before."""
    starts: Indices
    """How many starts its run has. A cycle's last run may have fewer than N."""
    first: Indices

    @classmethod
    def of(cls, timeline: Timeline, steps_touched: int) -> "_Runs":
        length, runs = timeline.unbroken_steps, []
        for cycle in timeline.cycles:
            for first in range(0, len(cycle), length):
                starts = min(length, len(cycle) - first)
                place = np.arange(starts + steps_touched - 1)
                runs.append(
                    np.broadcast_arrays(cycle[(first + place) % len(cycle)], place, starts, cycle[first])
                )
        return cls(*np.hstack(runs))


@dataclass(frozen=True, kw_only=True)
class OutageRule(Component):
    """N is the timeline's `unbroken_steps`. The simulation in `replay/outages.py` checks the outcome."""

    hours: float
    critical_kw: Vector
    inverter: str | None
    inverter_efficiency: float

    def add_to(self, model: Model) -> None:
        runs, efficiency = _Runs.of(model.timeline, math.ceil(self._steps(model))), self.inverter_efficiency
        short_ac, spare_dc = model.series(self.critical_kw[runs.step]), model.series(np.zeros(len(runs.step)))
        for source in model.system.of_kind(Source):
            output = model.series(source.availability[runs.step]) * model.sizes[source.name]
            if source.is_dc:
                spare_dc += output
            elif math.isfinite(source.outage_kwh):
                short_ac -= self._add_tank(model, source, runs)
            elif source.name != GRID:
                short_ac -= output
        for store in model.system.of_kind(Store):
            spare_dc -= self._add_store(model, store, runs)
        # The inverter loses in both directions, and whichever row matches the direction binds.
        for factor in {efficiency, 1 / efficiency}:
            model.add_row(short_ac <= factor * spare_dc)
        if self.inverter:
            model.add_row(short_ac <= model.sizes[self.inverter])
            model.add_row(-spare_dc / efficiency <= model.sizes[self.inverter])

    def _steps(self, model: Model) -> float:
        return max(round(self.hours / model.timeline.hours[0], 9), 1e-9)

    def _add_level(self, model: Model, runs: _Runs) -> tuple[Expr, Expr, Expr]:
        """Add an amount of energy. Return it before and after each step, and its fall over each whole outage."""
        after, starts = model.variable(runs.first, least=-np.inf), np.flatnonzero(runs.place < runs.starts)
        before = model.series(1.0 * (runs.place > 0)) * model.at(np.arange(len(runs.step)) - 1, after)
        last = math.ceil(self._steps(model)) - 1
        part = self._steps(model) - last
        at_end = model.at(starts + last, (1 - part) * before + part * after)
        return before, after, model.at(starts, before) - at_end

    def _add_tank(self, model: Model, source: Source, runs: _Runs) -> Expr:
        """Return the output of a generator whose fuel can run out. Sets are as efficient as on the critical load."""
        output, (before, after, burnt) = model.variable(runs.first), self._add_level(model, runs)
        load_kw = self.critical_kw[runs.step].clip(1e-6, max(source.size.most, 1e-6))
        model.add_row(output <= model.sizes[source.name])
        per_kw = model.timeline.hours[0] * source.fuel_alone(load_kw).clip(min=load_kw) / load_kw
        model.add_row(before - after == model.series(per_kw) * output)
        if source.is_standby or math.isinf(source.max_kwh_per_year):
            model.add_row(burnt <= source.outage_kwh)
            return output
        held_back, by_year = model.variable(most=source.outage_kwh), model.timeline.by_year
        model.add_row(burnt <= held_back)
        share = model.series(by_year.sum(axis=1) / HOURS_PER_YEAR)
        model.add_row(
            model.sums(by_year, source.fuel_in(model)) <= share * (source.max_kwh_per_year - held_back)
        )
        return output

    def _add_store(self, model: Model, store: Store, runs: _Runs) -> Expr:
        """Return the DC power that it draws, which is negative if it gives. It self-discharges as if it were full."""
        draw, lowest = (model.variable(runs.first, least=-np.inf) for _ in range(2))
        index, hours, power = np.arange(len(runs.step)), model.timeline.hours[0], model.sizes[store.power]
        before, after, fall = self._add_level(model, runs)
        leak = (
            model.series((1 - store.kept_share(hours)) * store.usable_share[runs.step])
            * model.sizes[store.energy]
        )
        model.add_row(after - before + leak <= float(hours * store.charge_efficiency) * draw)
        model.add_row(after - before + leak <= float(hours / store.discharge_efficiency) * draw)
        model.add_row(draw <= power)
        model.add_row(-draw <= store.discharge_efficiency * power)
        model.add_row(lowest <= after)
        left, right = index[runs.place < runs.starts - 1], index[runs.place > runs.starts]
        model.add_row(model.at(np.r_[left, right], lowest) <= model.at(np.r_[left + 1, right - 1], lowest))
        starts, whole_steps = index[runs.place < runs.starts], int(self._steps(model))
        stored = model.at(runs.step[starts], model.flows[store.name, "stored"])
        for later in {0, whole_steps - 1} if whole_steps else ():
            model.add_row(model.at(starts, before) - model.at(starts + later, lowest) <= stored)
        if whole_steps < self._steps(model):
            model.add_row(fall <= stored)
        return draw
