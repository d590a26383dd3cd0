"""Size a microgrid whose generators come in whole sets, to within 1% of a proven bound.

The bound comes from a relaxation in which sets may run in fractions, and the design from rounding that hour by
hour. While a gap is left, three further methods are tried in turn.
"""

import heapq
import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace

from models.common.errors import SolveError
from models.microgrid.inputs import WEATHER_BOUND, Inputs
from models.microgrid.methods.compiled import SizingProgram, Solution, solve_whole
from models.solvers.diving import dive
from models.solvers.highs import InfeasibleError, TimeLimitError

TARGET_GAP = 0.01
SEARCH_GAP = 3e-4
"""How closely each linear program is solved."""
WINDOW_HOURS, AHEAD_HOURS = 24, 12
MOST_LARGER_STORES, MOST_BRANCHES, MOST_NODES = 5, 12, 200
"""Counts, and not times, end the search, so that a rerun gives the same design."""


def relative_gap(objective: float, bound: float, inputs: Inputs) -> float:
    """A profit can be near 0 while costs are large, so the gap is never judged against less than a tenth of them."""
    return max(0.0, objective - bound) / max(min(abs(objective), abs(bound)), 0.1 * inputs.typical_cost)


def commit_sets(root: SizingProgram, build: Callable[[Inputs], SizingProgram], deadline: float) -> Solution:
    """`build` compiles the model for other ranges of sizes. Its programs have the columns of `root`."""
    search = _Search(root, build, deadline)
    with suppress(TimeLimitError):
        for improve in (
            search.round_relaxation,
            search.enlarge_storage,
            search.branch_on_sizes,
            search.branch_and_cut,
        ):
            if not search.is_within(search.bound):
                improve()
    if search.best is None:
        raise TimeLimitError
    return replace(search.best, bound=min(search.bound, search.best.objective))


class _Search:
    def __init__(
        self, root: SizingProgram, build: Callable[[Inputs], SizingProgram], deadline: float
    ) -> None:
        self._root, self._build, self._deadline, self._inputs = root, build, deadline, root.inputs
        self._relaxed = root.solve(deadline=deadline, gap=SEARCH_GAP)
        self.best: Solution | None = None
        self.bound = self._relaxed.bound

    def is_within(self, bound: float) -> bool:
        money = self._root.money
        return bool(
            self.best and relative_gap(self.best.objective * money, bound * money, self._inputs) <= TARGET_GAP
        )

    def round_relaxation(self) -> None:
        self._round(self._root, self._relaxed)

    def enlarge_storage(self) -> None:
        """Fractions of sets need less storage than whole ones, so try more than the relaxation chose."""
        if not self._inputs.stores:
            return
        unit_kw, scale = max(source.unit_kw for source in self._inputs.sets.values()), 1.0
        for _ in range(MOST_LARGER_STORES):
            sizes = self._sizes(self.best or self._relaxed)
            store = max(self._inputs.stores.values(), key=lambda store: sizes[store.energy])
            # A store must take a good part of a set's output for an hour before it saves a start.
            more = {store.energy: max(0.1 * sizes[store.energy], 0.5 * unit_kw)}
            more[store.power] = max(0.05 * sizes[store.power], 0.15 * unit_kw)
            floors = {
                name: min(sizes[name] + scale * more[name], self._inputs.sizes[name].most) for name in more
            }
            if all(math.isclose(floors[name], sizes[name]) for name in floors):
                return
            if not self._round(self._root, self._relax(self._root, floors)):
                scale /= 4
            if scale < 0.1 or self.is_within(self.bound):
                return

    def branch_on_sizes(self) -> None:
        """Split the ranges of the PV and wind sizes. The cuts are sharp only near a range's upper end."""
        names = [n for n, size in self._inputs.sizes.items() if n in WEATHER_BOUND and size.least < size.most]
        pinned, sizes = self._inputs, self._sizes(self._relaxed)
        for name in names:
            pinned = pinned.with_range(name, sizes[name], sizes[name])
        if not names or not self.is_within(self._bound_of(self._build(pinned))):
            return  # Not even the sharpest cuts would close the gap.
        nodes = [(self.bound, 0, self._inputs, self._relaxed)]
        for branch in range(1, MOST_BRANCHES + 1):
            bound, _, inputs, relaxed = heapq.heappop(nodes)
            sizes, step_kw = self._sizes(relaxed), 0.1 * float(inputs.load_kw.mean())
            name = max(names, key=lambda name: inputs.sizes[name].most - sizes[name])
            least, most = inputs.sizes[name].least, inputs.sizes[name].most
            middle = min((sizes[name] + most) / 2, 1.2 * sizes[name] + step_kw)
            for side, limits in enumerate([(least, middle), (middle, most)]):
                program = self._build(inputs.with_range(name, *limits))
                if (found := self._relax(program)) is not None:
                    heapq.heappush(nodes, (max(bound, found.bound), 2 * branch + side, program.inputs, found))
                    if not self.is_within(found.bound):
                        self._round(program, found)
            self.bound = nodes[0][0] if nodes else self.bound
            if not nodes or self.is_within(self.bound):
                return

    def branch_and_cut(self) -> None:
        """Hand the whole program to HiGHS, if it is small or nothing else has given a design."""
        if self.best and self._root.blocks > 1:
            return
        start, limit = (self.best.values, {"mip_max_nodes": MOST_NODES}) if self.best else (None, {})
        found = solve_whole(self._root.program, self._deadline, start, mip_rel_gap=0.98 * TARGET_GAP, **limit)
        self.bound = max(self.bound, found.bound)
        self._keep(self._root.solve(deadline=math.inf, running=found.values.round(), guess=found.values))

    def _relax(self, program: SizingProgram, floors: Mapping[str, float] | None = None) -> Solution | None:
        with suppress(InfeasibleError):
            return program.solve(
                deadline=self._deadline, floors=floors, guess=self._relaxed.values, gap=SEARCH_GAP
            )
        return None

    def _bound_of(self, program: SizingProgram) -> float:
        return relaxed.bound if (relaxed := self._relax(program)) else math.inf

    def _round(self, program: SizingProgram, relaxed: Solution | None) -> bool:
        """Round the sets, then size everything anew around them. True if that gives the best design so far."""
        if relaxed is None:
            return False
        window, ahead = (round(hours / self._inputs.hours[0]) for hours in (WINDOW_HOURS, AHEAD_HOURS))
        try:
            values = dive(
                program.program,
                relaxed.values,
                step_of_column=program.step_of_column,
                window=min(window, 96),
                ahead=min(ahead, 48),
                deadline=self._deadline,
            )
            return self._keep(
                self._root.solve(deadline=self._deadline, running=values, guess=values, gap=SEARCH_GAP)
            )
        except TimeLimitError:
            raise
        except SolveError:  # Whole sets may not fit under a yearly limit that the fractions just met.
            return False

    def _keep(self, found: Solution) -> bool:
        if is_best := self.best is None or found.objective < self.best.objective - 1e-9 * abs(
            found.objective
        ):
            self.best = found
        return is_best

    def _sizes(self, solution: Solution) -> Mapping[str, float]:
        return self._root.design_of(solution).sizes
