"""Branch and bound on the relaxation: a proof of how cheap a plan can be, and new starts for the search."""

import time
from dataclasses import replace

import numpy as np

from models.capacity_expansion.inputs import Array
from models.capacity_expansion.methods.multistart import Multistart
from models.capacity_expansion.methods.relaxation import Blend, Node, Relaxation, linear_part

WORK_PER_SECOND = 5e7
"""About a quarter of one core's pace, so that a count of work, not the clock, ends a long proof."""
IPOPT_WORK = 200_000
"""What a solve by Ipopt counts for, for each technology and year."""


class BranchAndBound:
    """A lower bound on the cost of any plan. Plans found on the way are added to the search's optima."""

    def __init__(self, search: Multistart, *, max_gap: float, time_limit_s: float) -> None:
        self.bound = 0.0
        self.cut_short = False
        """True if more time might have raised the bound."""
        self.timed_out = False
        """True if the clock ended the proof, so that another run may end elsewhere."""
        self._search, self._max_gap = search, max_gap
        self._deadline = time.monotonic() + time_limit_s
        self._work_left = time_limit_s * WORK_PER_SECOND

    @property
    def is_complete(self) -> bool:
        """No plan beats the best by more than `max_gap`, or, if none was found, there is none."""
        return self.bound >= self._cutoff

    @property
    def _cutoff(self) -> float:
        if self._search.optima:
            return self._search.optima[0].cost * (1 - self._max_gap)
        inputs = self._search.inputs
        # More than any plan within the budget can cost.
        return float(np.nan_to_num(2 * inputs.discounts @ inputs.budget, nan=np.inf))

    def run(self) -> "BranchAndBound":
        inputs = self._search.inputs
        # A grid loses about spacing² in each year. The first try is usually fine enough.
        levels_tried, linear = 0, linear_part(inputs)
        for coarseness in (4, 2, 1, 0.5):
            if self.is_complete or self.cut_short:
                break
            relaxation = Relaxation(
                inputs, linear, spacing=coarseness * (self._max_gap / len(inputs.years)) ** 0.5
            )
            levels = sum(len(grid.levels_mw) for grid in relaxation.grids)
            if levels > levels_tried:
                self.bound = max(self.bound, self._branch(relaxation))
                self._work_left -= relaxation.work
                levels_tried = levels
        return self

    def _branch(self, relaxation: Relaxation) -> float:
        """Split the plans into nodes, lowest bound first, until none of them can beat the best plan."""
        for optimum in self._search.optima:
            relaxation.include(optimum.plan)
        nodes, settled, searched = [relaxation.whole()], np.inf, 0
        while nodes and nodes[-1].bound < self._cutoff and not self._must_stop(relaxation):
            node = relaxation.solve(
                nodes.pop(), cutoff=self._cutoff, tolerance=self._max_gap / 5, most_work=self._work_left
            )
            blends = relaxation.blends() if node.bound < self._cutoff else []
            parts = _split(relaxation, node, blends) if blends else []
            nodes = sorted(nodes + parts, key=lambda node: -node.bound)
            settled = settled if parts else min(settled, node.bound)
            # The search gets a third of the effort, and every blend that is already a real plan.
            if blends and (not parts or searched < relaxation.work / 2):
                searched += self._search_from(np.array([blend.installed_mw for blend in blends]))
        return min([settled, *(node.bound for node in nodes)])

    def _search_from(self, start: Array) -> int:
        """Run Ipopt from a start, and return the work that it counts for."""
        self._search.solve_from(start)
        work = start.size * IPOPT_WORK
        self._work_left -= work
        return work

    def _must_stop(self, relaxation: Relaxation) -> bool:
        out_of_work = relaxation.work > self._work_left
        self.timed_out = not out_of_work and time.monotonic() > self._deadline
        self.cut_short = out_of_work or self.timed_out
        return self.cut_short


def _excess_costs(relaxation: Relaxation, node: Node, blends: list[Blend]) -> Array:
    """How much more each technology's mean path really costs than its blend claims."""
    real = relaxation.inputs.spending(np.array([blend.installed_mw for blend in blends]))
    claimed = [blend.weights @ [path.spending for path in blend.paths] for blend in blends]
    return np.maximum(real - claimed, 0) @ relaxation.per_spending(node.prices)


def _split(relaxation: Relaxation, node: Node, blends: list[Blend]) -> list[Node]:
    """Branch on the blend that most understates its cost, in the year in which its paths differ most."""
    for i in np.argsort(-_excess_costs(relaxation, node, blends), kind="stable"):
        blend = blends[i]
        levels = np.array([path.levels for path in blend.paths])
        levels_mw = relaxation.grids[i].levels_mw
        spread = (blend.weights @ np.abs(levels_mw[levels] - blend.installed_mw)) * (
            np.ptp(levels, axis=0) > 1
        )
        if spread.any():
            year = np.flatnonzero(spread >= 0.9 * spread.max())[-1]
            mean = np.searchsorted(levels_mw, blend.installed_mw[year])
            level = np.clip(mean, levels[:, year].min() + 1, levels[:, year].max() - 1)
            lowest, highest = node.lowest.copy(), node.highest.copy()
            lowest[i, year:] = np.maximum(lowest[i, year:], level)
            highest[i, : year + 1] = np.minimum(highest[i, : year + 1], level)
            return [replace(node, lowest=lowest), replace(node, highest=highest)]
    return []
