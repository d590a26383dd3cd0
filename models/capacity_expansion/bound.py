"""Branch and bound on the relaxation: a proof of how cheap a plan can be, and new starts for the search."""

import time
from dataclasses import replace

import numpy as np

from models.capacity_expansion.problem import Array
from models.capacity_expansion.relaxation import Blend, Region, Relaxation
from models.capacity_expansion.search import Search

WORK_PER_SECOND = 5e7
"""About a quarter of one core's pace, so that a count of work, not the clock, ends a long proof."""
DESCENT_WORK, IPOPT_WORK = 20_000, 200_000
"""What a descent and a solve by Ipopt count for, for each technology and year."""


class Proof:
    """A lower bound on the cost of any plan. Plans found on the way are added to the search's optima."""

    def __init__(self, search: Search, *, max_gap: float, time_limit_s: float) -> None:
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
        return self.bound >= self._enough

    @property
    def _enough(self) -> float:
        if self._search.optima:
            return self._search.optima[0].cost * (1 - self._max_gap)
        problem = self._search.problem
        # More than any plan within the budget can cost.
        return float(np.nan_to_num(2 * problem.discounts @ problem.budget, nan=np.inf))

    def run(self) -> "Proof":
        problem = self._search.problem
        # A ladder loses about spacing² in each year. The first try is usually fine enough.
        rungs_tried = 0
        for coarseness in (4, 2, 1, 0.5):
            if self.is_complete or self.cut_short:
                break
            relaxation = Relaxation(problem, spacing=coarseness * (self._max_gap / len(problem.years)) ** 0.5)
            rungs = sum(len(ladder.rungs_mw) for ladder in relaxation.ladders)
            if rungs > rungs_tried:
                self.bound = max(self.bound, self._branch(relaxation))
                self._work_left -= relaxation.work
                rungs_tried = rungs
        return self

    def _branch(self, relaxation: Relaxation) -> float:
        """Split the plans into regions, lowest bound first, until none of them can beat the best plan."""
        for optimum in self._search.optima:
            relaxation.include(optimum.plan)
        regions, settled, searched = [relaxation.whole()], np.inf, 0
        while regions and regions[-1].bound < self._enough and not self._must_stop(relaxation):
            region = relaxation.solve(
                regions.pop(), enough=self._enough, tolerance=self._max_gap / 5, most_work=self._work_left
            )
            blends = relaxation.blends() if region.bound < self._enough else []
            parts = _split(relaxation, region, blends) if blends else []
            regions = sorted(regions + parts, key=lambda region: -region.bound)
            settled = settled if parts else min(settled, region.bound)
            # The search gets a third of the effort, and every blend that is already a real plan.
            if blends and (not parts or searched < relaxation.work / 2):
                searched += self._search_from(np.array([blend.installed_mw for blend in blends]))
        return min([settled, *(region.bound for region in regions)])

    def _search_from(self, start: Array) -> int:
        """Gives the work that it counts for."""
        before = self._search.ipopt_solves
        self._search.descend_from(start)
        work = start.size * (DESCENT_WORK + IPOPT_WORK * (self._search.ipopt_solves - before))
        self._work_left -= work
        return work

    def _must_stop(self, relaxation: Relaxation) -> bool:
        out_of_work = relaxation.work > self._work_left
        self.timed_out = not out_of_work and time.monotonic() > self._deadline
        self.cut_short = out_of_work or self.timed_out
        return self.cut_short


def _excess_costs(relaxation: Relaxation, region: Region, blends: list[Blend]) -> Array:
    """How much more each technology's mean path really costs than its blend claims."""
    real = relaxation.problem.spending(np.array([blend.installed_mw for blend in blends]))
    claimed = [blend.weights @ [path.spending for path in blend.paths] for blend in blends]
    return np.maximum(real - claimed, 0) @ relaxation.per_spending(region.prices)


def _split(relaxation: Relaxation, region: Region, blends: list[Blend]) -> list[Region]:
    """Part the most misleading blend where its paths differ most. Neighbouring rungs cannot be parted."""
    for i in np.argsort(-_excess_costs(relaxation, region, blends), kind="stable"):
        blend = blends[i]
        rungs = np.array([path.rungs for path in blend.paths])
        rungs_mw = relaxation.ladders[i].rungs_mw
        spread = (blend.weights @ np.abs(rungs_mw[rungs] - blend.installed_mw)) * (np.ptp(rungs, axis=0) > 1)
        if spread.any():
            year = np.flatnonzero(spread >= 0.9 * spread.max())[-1]
            mean = np.searchsorted(rungs_mw, blend.installed_mw[year])
            rung = np.clip(mean, rungs[:, year].min() + 1, rungs[:, year].max() - 1)
            lowest, highest = region.lowest.copy(), region.highest.copy()
            lowest[i, year:] = np.maximum(lowest[i, year:], rung)
            highest[i, : year + 1] = np.minimum(highest[i, : year + 1], rung)
            return [replace(region, lowest=lowest), replace(region, highest=highest)]
    return []
