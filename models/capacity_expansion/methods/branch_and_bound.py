"""Branch and bound on the relaxation: a proof of how cheap a plan can be, and new starts for the search."""

from dataclasses import replace

import numpy as np

from models.capacity_expansion.inputs import Array
from models.capacity_expansion.methods.linear_part import linear_part
from models.capacity_expansion.methods.multistart import Multistart
from models.capacity_expansion.methods.relaxation import Blend, Node, Relaxation
from models.common.units import KW_PER_MW


class BranchAndBound:
    """A lower bound on the cost of any plan. Plans found on the way are added to the search's optima."""

    def __init__(self, search: Multistart, *, max_gap: float) -> None:
        self.bound = 0.0
        self.cut_short = False
        """True if more time might have raised the bound."""
        self._search, self._effort, self._max_gap = search, search.effort, max_gap
        self._cuts_known = 0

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
        running = inputs.each("fixed_cost_per_kw_year") * KW_PER_MW
        running = running + inputs.each("fuel_cost_per_mwh") * inputs.each("mwh_per_mw")
        yearly = inputs.budget + inputs.most_mw[:, -1] @ running
        yearly += inputs.operator.most_costs if inputs.operator else 0
        return float(np.nan_to_num(2 * inputs.discounts @ yearly, nan=np.inf))

    def run(self) -> "BranchAndBound":
        while not self.is_complete and not self._must_stop():
            self._cuts_known = len(self._search.model.above_cuts)
            self._try_finer_grids()
            if not self._is_stale:
                break
        return self

    @property
    def _is_stale(self) -> bool:
        """True if the search has since found cuts on the cost of operation, with which a bound would be higher."""
        return len(self._search.model.above_cuts) > self._cuts_known

    def _try_finer_grids(self) -> None:
        inputs = self._search.inputs
        # A grid loses about spacing² in each year. The first try is usually fine enough.
        levels_tried, linear = 0, linear_part(inputs)
        for coarseness in (4, 2, 1, 0.5):
            if self.is_complete or self._must_stop() or self._is_stale:
                break
            spacing = coarseness * (self._max_gap / len(inputs.years)) ** 0.5
            relaxation = Relaxation(inputs, linear, self._effort, spacing=spacing)
            levels = sum(len(grid.levels_mw) for grid in relaxation.grids)
            if levels > levels_tried:
                self.bound = max(self.bound, self._branch(relaxation))
                levels_tried = levels

    def _branch(self, relaxation: Relaxation) -> float:
        """Split the plans into nodes, lowest bound first, until none of them can beat the best plan."""
        for optimum in self._search.optima:
            relaxation.include(optimum.plan.built_mw)
        nodes, settled, searched = [relaxation.whole()], np.inf, 0
        began = self._effort.work
        while nodes and nodes[-1].bound < self._cutoff and not self._must_stop() and not self._is_stale:
            node = relaxation.solve(nodes.pop(), cutoff=self._cutoff, tolerance=self._max_gap / 5)
            if self._must_stop():
                return min(settled, node.bound, *(other.bound for other in nodes))
            blends = relaxation.blends() if node.bound < self._cutoff else []
            parts = _split(relaxation, node, blends) if blends else []
            nodes = sorted(nodes + parts, key=lambda node: -node.bound)
            settled = settled if parts else min(settled, node.bound)
            # The search gets a third of the effort, and every blend that is already a real plan.
            if blends and (not parts or searched < (self._effort.work - began) / 3):
                before = self._effort.work
                self._search.solve_from(np.array([blend.built_mw for blend in blends]), is_close=True)
                searched += self._effort.work - before
        return min([settled, *(node.bound for node in nodes)])

    def _must_stop(self) -> bool:
        self.cut_short = self._effort.is_spent()
        return self.cut_short


def _excess_costs(relaxation: Relaxation, node: Node, blends: list[Blend]) -> Array:
    """How much more each technology's mean path really costs than its blend claims."""
    real = relaxation.inputs.spending(np.array([blend.built_mw for blend in blends]))
    claimed = [blend.weights @ [path.spending for path in blend.paths] for blend in blends]
    return np.sum(np.maximum(real - claimed, 0) * relaxation.per_spending(node.prices), axis=1)


def _split(relaxation: Relaxation, node: Node, blends: list[Blend]) -> list[Node]:
    """Branch on the blend that most understates its cost, in the year in which its paths differ most."""
    for i in np.argsort(-_excess_costs(relaxation, node, blends), kind="stable"):
        blend = blends[i]
        levels = np.array([path.levels for path in blend.paths])
        levels_mw = relaxation.grids[i].levels_mw
        spread = (blend.weights @ np.abs(levels_mw[levels] - blend.built_mw)) * (np.ptp(levels, axis=0) > 1)
        if spread.any():
            year = np.flatnonzero(spread >= 0.9 * spread.max())[-1]
            mean = np.searchsorted(levels_mw, blend.built_mw[year])
            level = np.clip(mean, levels[:, year].min() + 1, levels[:, year].max() - 1)
            lowest, highest = node.lowest.copy(), node.highest.copy()
            lowest[i, year:] = np.maximum(lowest[i, year:], level)
            highest[i, : year + 1] = np.minimum(highest[i, : year + 1], level)
            return [replace(node, lowest=lowest), replace(node, highest=highest)]
    return []
