"""The rule that makes a site survive an outage, whenever it starts.

What the site would draw from its stores in an outage depends on the sizes and the weather, but not on when
the outage began. So a run of N starts shares one emergency dispatch of 2N - 1 steps, and each start needs the
deepest fall in the level of that dispatch over its own N steps. Running minima to the left and right of the
run's end give that (van Herk, 1992), so the model's size does not grow with N.
"""

from dataclasses import dataclass

import numpy as np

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
    def of(cls, timeline: Timeline) -> "_Runs":
        length, runs = timeline.unbroken_steps, []
        for cycle in timeline.cycles:
            for first in range(0, len(cycle), length):
                starts = min(length, len(cycle) - first)
                place = np.arange(starts + length - 1)
                runs.append(
                    np.broadcast_arrays(cycle[(first + place) % len(cycle)], place, starts, cycle[first])
                )
        return cls(*np.hstack(runs))


@dataclass(frozen=True, kw_only=True)
class OutageRule(Component):
    """N is the timeline's `unbroken_steps`. The simulation in `replay/outages.py` checks the outcome."""

    critical_kw: Vector
    inverter: str | None
    inverter_efficiency: float

    def add_to(self, model: Model) -> None:
        runs, efficiency = _Runs.of(model.timeline), self.inverter_efficiency
        short_ac, spare_dc = model.series(self.critical_kw[runs.step]), model.series(np.zeros(len(runs.step)))
        for source in model.system.of_kind(Source):
            output = model.series(source.availability[runs.step]) * model.sizes[source.name]
            if source.is_dc:
                spare_dc += output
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

    def _add_store(self, model: Model, store: Store, runs: _Runs) -> Expr:
        """Return the DC power that it draws, which is negative if it gives."""
        draw, after, lowest = (model.variable(runs.first, least=-np.inf) for _ in range(3))
        index, hours, power = np.arange(len(runs.step)), model.timeline.hours[0], model.sizes[store.power]
        before = model.series(1.0 * (runs.place > 0)) * model.at(index - 1, after)
        model.add_row(after - before <= float(hours * store.charge_efficiency) * draw)
        model.add_row(after - before <= float(hours / store.discharge_efficiency) * draw)
        model.add_row(draw <= power)
        model.add_row(-draw <= store.discharge_efficiency * power)
        model.add_row(lowest <= after)
        left, right = index[runs.place < runs.starts - 1], index[runs.place > runs.starts]
        model.add_row(model.at(np.r_[left, right], lowest) <= model.at(np.r_[left + 1, right - 1], lowest))
        starts = index[runs.place < runs.starts]
        stored = model.at(runs.step[starts], model.flows[store.name, "stored"])
        for later in {0, model.timeline.unbroken_steps - 1}:
            model.add_row(model.at(starts, before) - model.at(starts + later, lowest) <= stored)
        return draw
