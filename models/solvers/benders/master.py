"""The master problem of Benders decomposition, which proposes the next point and bounds the optimum.

A few sizes move within a trust region (Linderoth and Wright, 2003). Where there are many candidates to choose
from, the next point lies between the best one and the master's (the in-out method of Ben-Ameur and Neto, 2007).
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from models.solvers.benders.subproblems import Cut
from models.solvers.benders.working_set import WorkingSet
from models.solvers.blocks import SHARED
from models.solvers.highs import (
    Indices,
    InfeasibleError,
    LinearProgram,
    UnboundedError,
    Vector,
    fix_integers,
    load_program,
    run,
    run_again,
)

RELATIVE_GAP = 1e-7
FIRST_RADIUS = 0.3
"""The share by which a size may move in a round. Short moves keep the blocks' bases useful."""
UNBOUNDED = 1e6
"""A size that grows to this many times the largest of 1 and the given limits has no optimum."""
IN_OUT_STEP = 0.2
TRACE = 1e-3
"""A candidate with less than this share of all the candidates' size is snapped to its bound."""
FIRST_ROUND_GAP = 0.01
RECENT_CUTS = 150
"""How many of each block's cuts are kept, besides those that bind, when the working set grows."""
OPTIONS = {"mip_rel_gap": 0.0, "mip_feasibility_tolerance": 1e-8, "small_matrix_value": 1e-12}


class Master:
    """Its columns are the shared ones, then one for each block's cost, which the cuts bound from below."""

    def __init__(
        self, whole: LinearProgram, rows: Indices, block_of_column: Indices, first_sizes: Mapping[int, float]
    ) -> None:
        """`rows` are those that belong to no block."""
        self._whole, self._working_set = whole, WorkingSet(whole)
        is_held, matrix = block_of_column == SHARED, whole.matrix[rows]
        self._shared = np.flatnonzero(is_held)
        for definition in whole.definitions:
            is_held[definition.defined], matrix = False, matrix + definition.substituted(matrix)
        self._columns, self._place = np.flatnonzero(is_held), np.where(is_held, np.cumsum(is_held) - 1, -1)
        self._sizes = np.setdiff1d(np.array(list(first_sizes), int), self._working_set.candidates)
        limits = np.r_[whole.lower[self._sizes], whole.upper[self._sizes]]
        self._unbounded = UNBOUNDED * limits[np.isfinite(limits)].max(initial=1)
        self._lower, self._upper = np.clip([whole.lower, whole.upper], -self._unbounded, self._unbounded)
        self._least_costs = _least_block_costs(whole, block_of_column)
        # A step has about five rows and costs about 10, so an objective below this is close to none.
        self._least_objective = 0.1 * len(whole.row_lower)
        self._unit = self._least_objective / 10 / len(self._least_costs)
        self._linking = replace(
            whole.part(rows, self._columns),
            matrix=matrix[:, self._columns],
            cost=whole.cost[self._columns] / self._unit,
            lower=self._lower[self._columns],
            upper=self._upper[self._columns],
        )
        self.best, self.bound, self.slack = np.inf, -np.inf, np.inf
        self.best_point = np.zeros(len(whole.cost))
        self.best_point[list(first_sizes)] = list(first_sizes.values())
        self.best_point = self.best_point.clip(self._lower, self._upper)
        self._radius = np.full(len(self._sizes), FIRST_RADIUS)
        self._cuts: list[tuple[int, float, Cut]] = []
        """The block, intercept and slopes of each cut, kept only if there is a working set."""
        self._estimates = np.full(len(self._least_costs), -np.inf)
        self._step, self._floor = IN_OUT_STEP, -np.inf
        self._round_gap = FIRST_ROUND_GAP if whole.definitions else 0

    def first_point(self) -> Vector | None:
        """The first guess, or a point near it if the master's own rows forbid it."""
        self._solver, boxed = (
            load_program(self._linking, OPTIONS),
            np.r_[self._sizes, self._working_set.candidates],
        )
        for widening in (0, 1, 10, np.inf):
            self._solver.changeColsBounds(len(boxed), self._place[boxed], *self._box(boxed, widening))
            try:
                run(self._solver)
            except InfeasibleError:
                continue
            point = self._solution()
            self._working_set.admit(np.flatnonzero(point))
            if len(self._working_set.outside):
                self._working_set.admit_best(self._working_set.worth(np.ones(len(point))))
            self._working_set.define(point)
            self._load()
            return point
        raise InfeasibleError

    def add_cuts(self, point: Vector, cuts: list[list[Cut]]) -> None:
        """Take in each block's cuts at a point, which becomes the best one if it is."""
        for block, of_block in enumerate(cuts):
            for cut in of_block:
                if cut.cost / self._unit > self._estimates[block] and (
                    cut.slopes.any() or cut.cost > self._least_costs[block]
                ):
                    self._add_cut(block, float(cut.cost - cut.slopes @ point[cut.columns]), cut)
        objective = self._whole.offset + float(self._whole.cost[self._shared] @ point[self._shared])
        objective += sum(max(cut.cost for cut in of_block) for of_block in cuts)
        if objective < self.best:
            at_edge = point[self._sizes] >= self._box(self._sizes, 1, self._radius)[1] * (1 - 1e-9)
            self._radius = np.where(at_edge & (self.best < np.inf), self._radius * 1.5, FIRST_RADIUS)
            self.best, self.best_point = objective, point
            self.slack = max(cut.slack for of_block in cuts for cut in of_block)
        else:
            self._radius[:] = FIRST_RADIUS
        if self.best < 0 and self.best_point[self._columns].max(initial=0) >= self._unbounded * (1 - 1e-9):
            raise UnboundedError

    def propose(self, relative_gap: float) -> Vector | None:
        """The most promising point near the best one, or further off. None if the best is within the gap."""
        if self._whole.definitions:
            return self._propose_in_out(relative_gap)
        for widening in (1, 10, 100, np.inf):
            box = self._box(self._sizes, widening, self._radius)
            self._solver.changeColsBounds(len(self._sizes), self._place[self._sizes], *box)
            self.bound = self._solve()
            if self.best - self.bound > self._tolerance(relative_gap):
                self._estimates = np.array(self._solver.getSolution().col_value[len(self._columns) :])
                return self._solution()
        return None

    def linking_duals(self) -> Vector:
        """The duals of the master's own rows, once the search has ended."""
        if self._linking.integer is not None:
            fix_integers(self._solver, np.flatnonzero(self._linking.integer), self.best_point[self._columns])
        return np.array(self._solver.getSolution().row_dual[: len(self._linking.row_lower)]) * self._unit

    def _propose_in_out(self, relative_gap: float) -> Vector | None:
        """Search the working set in rounds of narrowing gaps, and let it grow after each."""
        while self.best - (floor := self._solve()) <= self._tolerance(max(self._round_gap, relative_gap / 2)):
            gains, binding = self._price_candidates()
            self.bound = max(self.bound, floor - self._most_saved(gains))
            if self.best - self.bound <= self._tolerance(relative_gap):
                return None
            self._round_gap = min((self.best - self.bound) / abs(self.best or 1) / 10, FIRST_ROUND_GAP)
            self._working_set.admit_best(gains)
            recent = np.arange(len(self._cuts))[-RECENT_CUTS * len(self._least_costs) :]
            self._cuts = [self._cuts[number] for number in np.union1d(binding, recent)]
            self._load()
        self._step = IN_OUT_STEP if floor > self._floor + 1e-12 * abs(floor) else min(2 * self._step, 1)
        self._floor, proposed = floor, self._solution()
        point = self._without_traces(self.best_point + self._step * (proposed - self.best_point), proposed)
        self._working_set.define(point)
        return point

    def _price_candidates(self) -> tuple[Vector, Indices]:
        """What a unit of each candidate outside the working set would save, and the cuts that bind."""
        solution, prices = self._solver.getSolution(), np.zeros(len(self._whole.cost))
        weights = np.array(solution.row_dual[len(self._linking.row_lower) :])
        for number in (binding := np.flatnonzero(weights > 0)):
            cut = self._cuts[number][2]
            prices[cut.columns] -= weights[number] * cut.slopes
        gains = self._working_set.worth(prices) if len(self._working_set.outside) else prices
        gains[self._columns] -= np.array(solution.col_dual[: len(self._columns)]) * self._unit
        return gains, binding

    def _most_saved(self, gains: Vector) -> float:
        outside = self._working_set.outside
        gains, costs = gains[outside].clip(0), self._whole.cost[outside].clip(1e-9)
        # No better plan spends more on new candidates than the best one costs above the least possible.
        least = self._whole.offset + self._least_costs.sum() + _least_cost(self._linking).sum() * self._unit
        return min(float(gains @ self._upper[outside]), (gains / costs).max(initial=0) * (self.best - least))

    def _without_traces(self, point: Vector, proposed: Vector) -> Vector:
        """Snap to the bound at which the master has it each value that is near, since in-out steps never reach it."""
        at_bound = (proposed == self._lower) | (proposed == self._upper)
        is_near = np.abs(point - proposed) < TRACE * point[self._working_set.candidates].sum()
        snapped = np.where(at_bound & is_near, proposed, point)
        return snapped if self._linking.largest_breach(snapped[self._columns]) < 1e-9 else point

    def _load(self) -> None:
        """Start a solver afresh, with the cuts that are kept."""
        self._solver, blocks = load_program(self._linking, OPTIONS), len(self._least_costs)
        outside = self._place[self._working_set.outside]
        self._solver.changeColsBounds(len(outside), outside, np.zeros(len(outside)), np.zeros(len(outside)))
        self._solver.addVars(blocks, self._least_costs / self._unit, np.full(blocks, np.inf))
        self._solver.changeColsCost(blocks, len(self._columns) + np.arange(blocks), np.ones(blocks))
        kept, self._cuts = self._cuts, []
        for block, intercept, cut in kept:
            self._add_cut(block, intercept, cut)

    def _add_cut(self, block: int, intercept: float, cut: Cut) -> None:
        is_held = self._place[cut.columns] >= 0
        terms = [(cut.columns[is_held], cut.slopes[is_held]), *self._working_set.slopes(cut)]
        columns, slopes = map(np.concatenate, zip(*terms, strict=True))
        row = np.zeros(len(self._columns) + block + 1)
        np.add.at(row, self._place[columns], -slopes / self._unit)
        row[-1] = 1
        [used] = np.nonzero(row)
        self._solver.addRow(intercept / self._unit, np.inf, len(used), used, row[used])
        if self._whole.definitions:
            self._cuts.append((block, intercept, replace(cut, slopes=cut.slopes.astype(np.float32))))

    def _solve(self) -> float:
        run_again(self._solver)
        return self._whole.offset + self._solver.getObjectiveValue() * self._unit

    def _solution(self) -> Vector:
        point = np.zeros(len(self._whole.cost))
        values = self._solver.getSolution().col_value[: len(self._columns)]
        point[self._columns] = np.clip(values, self._linking.lower, self._linking.upper)
        return point

    def _tolerance(self, relative_gap: float) -> float:
        return max(relative_gap * abs(self.best), RELATIVE_GAP * self._least_objective)

    def _box(
        self, columns: Indices, widening: float, radius: Vector | float = FIRST_RADIUS
    ) -> tuple[Vector, Vector]:
        """The trust region of some columns, around the best point. An integer column may always move by 1."""
        sizes, lower, upper = (values[columns] for values in (self.best_point, self._lower, self._upper))
        least_reach = 0 if self._whole.integer is None else self._whole.integer[columns]
        reach = widening * np.maximum(radius * np.maximum(sizes, 0.5), least_reach)
        return np.maximum(lower, sizes - reach), np.minimum(upper, sizes + reach)


def _least_cost(program: LinearProgram) -> Vector:
    """The least that each column can cost within its bounds."""
    return program.cost * np.select([program.cost > 0, program.cost < 0], [program.lower, program.upper])


def _least_block_costs(whole: LinearProgram, block_of_column: Indices) -> Vector:
    own = block_of_column != SHARED
    return np.bincount(block_of_column[own], _least_cost(whole)[own]).astype(float)
