"""Size a system whose generators come in whole units, to within 1% of a proven bound.

The bound comes from a relaxation in which units may run in fractions, and the design from rounding that hour
by hour. While a gap is left, three further methods are tried in turn.
"""

import heapq
import time
from contextlib import suppress
from dataclasses import replace

import numpy as np

from models.common.errors import SolveError
from models.solvers.clock import TimeLimitError, clock, is_time_to_stop
from models.solvers.diving import dive
from models.solvers.highs import InfeasibleError, LinearProgram, Solution, Vector, solve_whole
from models.solvers.rounding_cuts import Units, with_rounding_cuts
from models.system.components.generator import Generator
from models.system.components.storage import Storage
from models.system.solve.compiled import Program
from models.system.system import System

TARGET_GAP = 0.01
SEARCH_GAP = 3e-4
"""How closely each linear program is solved."""
WINDOW_HOURS, AHEAD_HOURS = 24, 12
MOST_LARGER_STORES, MOST_BRANCHES, MOST_NODES = 5, 12, 200
"""Counts, and not times, end the search, so that a rerun gives the same design."""


def relative_gap(objective: float, bound: float, system: System) -> float:
    """A profit can be near 0 while costs are large, so the gap is never judged against less than a tenth of them."""
    return max(0.0, objective - bound) / max(min(abs(objective), abs(bound)), 0.1 * system.typical_cost)


def commit_units(program: Program, deadline: float) -> Solution:
    search = _Search(program, deadline)
    with suppress(TimeLimitError):
        for improve in (
            search.round_relaxation,
            search.enlarge_storage,
            search.branch_on_sizes,
            search.branch_and_cut,
        ):
            if not search.is_within(search.bound):
                improve()
    is_late = time.monotonic() > min(deadline, clock().stop)
    if is_late and search.rough:
        search.keep(search.rough)
    if search.best is None:
        raise TimeLimitError
    status = "time_limit" if is_late and not search.is_within(search.bound) else "optimal"
    return replace(search.best, bound=min(search.bound, search.best.objective), status=status)


class _Search:
    """Sizes are in the program's scaled units, in which the mean demand is 1."""

    def __init__(self, program: Program, deadline: float) -> None:
        system, columns = program.system, program.columns
        self._program, self._deadline, plants = program, deadline, system.of_kind(Generator)
        self._units = [
            Units(
                running=columns[plant.name, "running"],
                flows=[columns[plant.name, f"to {bus}"] for bus in plant.outlets],
                size=plant.size.unit / system.mean_demand,
            )
            for plant in plants
            if plant.size.unit
        ]
        weather_bound = [plant for plant in plants if np.ptp(plant.availability) and not plant.size.unit]
        self._weather_sizes = [program.size_columns[plant.name].item() for plant in weather_bound]
        weather = [columns[plant.name, f"to {bus}"] for plant in weather_bound for bus in plant.outlets]
        stores = [columns[store.name, "discharge"] for store in system.of_kind(Storage)]
        self._limited_flows = [np.ravel(weather), np.ravel(weather + stores)]
        self._running = np.concatenate([plant.running for plant in self._units])
        self._root = self._with_cuts(program.stated)
        self.best: Solution | None = None
        self.rough: Solution | None = None
        """The first rounding that is feasible as it stands, for when there is no time to size around it."""
        self._relaxed = self._solve(self._root)
        self.bound = self._relaxed.bound

    def is_within(self, bound: float) -> bool:
        money, system = self._program.money, self._program.system
        gap = relative_gap(self.best.objective * money, bound * money, system) if self.best else np.inf
        return gap <= TARGET_GAP

    def round_relaxation(self) -> None:
        self._round(self._root, self._relaxed)

    def enlarge_storage(self) -> None:
        """Fractions of units need less storage than whole ones, so try more than the relaxation chose."""
        columns = self._program.size_columns
        stores = [np.r_[columns[s.energy], columns[s.power]] for s in self._program.system.of_kind(Storage)]
        unit, scale = max(plant.size for plant in self._units), 1.0
        for _ in range(MOST_LARGER_STORES if stores else 0):
            values = (self.best or self._relaxed).values
            store = max(stores, key=lambda store: values[store[0]])
            # A store must take a good part of a unit's output for an hour before it saves a start.
            more = np.maximum(np.array([0.1, 0.05]) * values[store], np.array([0.5, 0.15]) * unit)
            floors = np.minimum(values[store] + scale * more, self._root.upper[store])
            if np.allclose(floors, values[store], rtol=1e-9, atol=0):
                return
            larger = self._root.with_range(store, floors, self._root.upper[store])
            if not self._round(self._root, self._relax(larger)):
                scale /= 4
            if scale < 0.1 or self.is_within(self.bound):
                return

    def branch_on_sizes(self) -> None:
        """Split the ranges of the PV and wind sizes. The cuts are sharp only near a range's upper end."""
        stated = self._program.stated
        sizes = np.array([i for i in self._weather_sizes if stated.lower[i] < stated.upper[i]], int)
        if not len(sizes):
            return
        chosen = self._relaxed.values[sizes]
        pinned = self._relax(self._with_cuts(stated.with_range(sizes, chosen, chosen)))
        if pinned and not self.is_within(pinned.bound):
            return  # Not even the sharpest cuts would close the gap.
        nodes = [(self.bound, 0, stated, self._relaxed)]
        for branch in range(1, MOST_BRANCHES + 1):
            bound, _, node, relaxed = heapq.heappop(nodes)
            size = sizes[(node.upper - relaxed.values)[sizes].argmax()]
            middle = min((relaxed.values[size] + node.upper[size]) / 2, 1.2 * relaxed.values[size] + 0.1)
            for side, limits in enumerate([(node.lower[size], middle), (middle, node.upper[size])]):
                child = node.with_range(size, *limits)
                if (found := self._relax(program := self._with_cuts(child))) is not None:
                    heapq.heappush(nodes, (max(bound, found.bound), 2 * branch + side, child, found))
                    if not self.is_within(found.bound):
                        self._round(program, found)
            self.bound = nodes[0][0] if nodes else self.bound
            if not nodes or self.is_within(self.bound):
                return

    def branch_and_cut(self) -> None:
        """Hand the whole program to HiGHS, if it is small or nothing else has given a design."""
        if self.best and not self._program.is_one_block:
            return
        start, limit = (self.best.values, {"mip_max_nodes": MOST_NODES}) if self.best else (None, {})
        deadline = min(self._deadline, clock().stop) if self.best else self._deadline
        found = solve_whole(self._root, deadline, start, mip_rel_gap=0.98 * TARGET_GAP, **limit)
        self.bound = max(self.bound, found.bound)
        self.keep(found)

    def _with_cuts(self, program: LinearProgram) -> LinearProgram:
        return with_rounding_cuts(program, self._units, self._limited_flows)

    def _solve(self, program: LinearProgram, guess: Vector | None = None) -> Solution:
        """Solve with a whole number of units built, which may run in fractions."""
        if (self.best or self.rough) and is_time_to_stop():
            raise TimeLimitError
        integer = (self._program.step_of_column < 0) & np.asarray(program.integer)
        relaxed = replace(program, integer=integer)
        return self._program.solve_linear(relaxed, deadline=self._deadline, gap=SEARCH_GAP, guess=guess)

    def _relax(self, program: LinearProgram) -> Solution | None:
        with suppress(InfeasibleError):
            return self._solve(program, self._relaxed.values)
        return None

    def _round(self, program: LinearProgram, relaxed: Solution | None) -> bool:
        """Round the units, then size everything anew around them. True if that gives the best design so far."""
        if relaxed is None:
            return False
        step_hours = self._program.system.timeline.hours[0]
        try:
            values = dive(
                program,
                relaxed.values,
                step_of_column=self._program.step_of_column,
                window=min(round(WINDOW_HOURS / step_hours), 96),
                ahead=min(round(AHEAD_HOURS / step_hours), 48),
                deadline=self._deadline,
            )
            self.rough = self.rough or self._with_dumping(relaxed, values)
            running = values[self._running]
            committed = self._program.stated.with_range(self._running, running, running)
            return self.keep(self._solve(committed, values))
        except TimeLimitError:
            raise
        except SolveError:  # Whole units may not fit under a yearly limit that the fractions just met.
            return False

    def _with_dumping(self, relaxed: Solution, rounded: Vector) -> Solution | None:
        """Let units that were rounded up dump what they must give. None if some other row is broken."""
        values, stated, system = rounded.copy(), self._program.stated, self._program.system
        for plant, units in zip(
            (p for p in system.of_kind(Generator) if p.size.unit), self._units, strict=True
        ):
            dumped = self._program.columns[plant.name, "dumped"]
            least = plant.min_load_share * units.size * values[units.running]
            values[dumped] = np.maximum(values[dumped], least - sum(values[flow] for flow in units.flows))
        if stated.largest_breach(values) > 5e-7:
            return None
        return replace(relaxed, values=values, objective=stated.objective_at(values))

    def keep(self, found: Solution) -> bool:
        is_best = self.best is None or found.objective < self.best.objective - 1e-9 * abs(found.objective)
        if is_best:
            self.best = found
        return is_best
