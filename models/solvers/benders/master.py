"""The master problem of Benders decomposition, which proposes the next point and bounds the optimum."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import highspy
import numpy as np
from scipy import sparse

from models.solvers.benders.steps import NARROW_RADIUS, Steps
from models.solvers.benders.subproblems import Cut
from models.solvers.benders.working_set import WorkingSet
from models.solvers.blocks import SHARED
from models.solvers.clock import TimeLimitError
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
FEASIBLE = 2e-7
"""The most elastic slack that counts as none."""
UNBOUNDED = 1e6
"""A size that grows to this many times the largest of 1 and the given limits has no optimum."""
TRACE = 1e-3
"""A size this near its bound is snapped to it."""
FIRST_ROUND_GAP = 0.01
CUTS_IN_A_ROUND = 300
"""Candidates outside the working set are priced at least this often."""
IDLE_ITERATIONS, IDLE_CUTS = 6, 150
"""A cut is dropped once it has not bound for so many iterations, and so many cuts have come since."""
ENLARGE_EVERY = 3
FIRST_TOTAL = 1.5
"""What the first candidates share at the first point."""
OPTIONS = {"mip_rel_gap": 0.0, "mip_feasibility_tolerance": 1e-8, "small_matrix_value": 1e-12}


@dataclass
class _HeldCut:
    block: int
    intercept: float
    cut: Cut
    last_bound: int
    """The iteration in which it was made, or last had a dual."""


class Master:
    """Its columns are the shared ones, then one for each block's cost, which the cuts bound from below."""

    def __init__(
        self, whole: LinearProgram, rows: Indices, block_of_column: Indices, first_sizes: Mapping[int, float]
    ) -> None:
        """`rows` are those that belong to no block."""
        self._whole, self._rows, self._working_set = whole, rows, WorkingSet(whole)
        is_held, matrix = block_of_column == SHARED, whole.matrix[rows]
        self._shared = np.flatnonzero(is_held)
        for definition in whole.definitions:
            is_held[definition.defined], matrix = False, matrix + definition.substituted(matrix)
        self._columns, self._place = np.flatnonzero(is_held), np.where(is_held, np.cumsum(is_held) - 1, -1)
        self._sizes = np.setdiff1d(np.array(list(first_sizes), int), self._working_set.candidates)
        limits = np.r_[whole.lower[self._sizes], whole.upper[self._sizes]]
        # A block's allowance of a sum of either sign has no bounds. Left free, the master sends it to the
        # largest value allowed, where the cuts are too large to add up accurately.
        self._free = self._columns[np.isinf(whole.lower[self._columns])]
        self._sizes = np.union1d(self._sizes, self._free)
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
        self.status = "optimal"
        self.best_feasible: tuple[float, Vector] | None = None
        self.best_point = np.zeros(len(whole.cost))
        self.best_point[list(first_sizes)] = list(first_sizes.values())
        self.best_point = self.best_point.clip(self._lower, self._upper)
        self._steps = Steps(len(self._sizes), has_integers=self._linking.integer is not None)
        self._cuts: list[_HeldCut] = []
        self._iteration = 0
        self._floor, self._good_enough = -np.inf, -np.inf
        """The master's last objective, and one that would be within the gap of it."""
        self._tried = 0
        """How many subproblems this round has solved."""
        self._round_share = 0.5 if whole.definitions else 1
        self._round_gap = FIRST_ROUND_GAP if whole.definitions else 0

    def first_point(self) -> Vector | None:
        """The first guess, or a point near it if the master's own rows forbid it."""
        self._solver = load_program(self._linking, OPTIONS)
        boxed = np.r_[self._sizes, self._working_set.candidates]
        allowances, shares = _equal_shares(self._linking, self._place[np.setdiff1d(boxed, self._free)])
        self.best_point[self._columns[allowances]] = shares
        boxed = np.union1d(boxed, self._columns[allowances])
        if len(outside := self._working_set.outside):
            self._working_set.admit_best(self._working_set.worth(np.ones(len(self.best_point))))
            if not (self.best_point > self._lower)[outside].any():
                first = np.setdiff1d(outside, self._working_set.outside)
                share = FIRST_TOTAL / max(len(first), 1)
                self.best_point[first] = np.clip(share, self._lower[first], self._upper[first])
        for widening in (0, 1, 10, np.inf):
            self._confine(boxed, widening)
            try:
                run(self._solver)
            except InfeasibleError:
                continue
            point = self._solution()
            self._working_set.admit(np.flatnonzero(point))
            self._working_set.define(point)
            self._load()
            return point
        raise InfeasibleError

    def add_cuts(self, point: Vector, cuts: list[list[Cut]]) -> None:
        """Take in each block's cuts at a point, which becomes the best one if it is."""
        for block, of_block in enumerate(cuts):
            for cut in of_block:
                if cut.slopes.any() or cut.cost > self._least_costs[block]:
                    intercept = float(cut.cost - cut.slopes @ point[cut.columns])
                    self._add_cut(_HeldCut(block, intercept, cut, self._iteration))
        objective = self._whole.offset + float(self._whole.cost[self._shared] @ point[self._shared])
        objective += sum(max(cut.cost for cut in of_block) for of_block in cuts)
        self._steps.learn(self.best - objective)
        slack = max(cut.slack for of_block in cuts for cut in of_block)
        if objective < self.best or (slack <= FEASIBLE < self.slack and objective < self._good_enough):
            self.best, self.best_point, self.slack = objective, point, slack
        if slack <= FEASIBLE and (self.best_feasible is None or objective < self.best_feasible[0]):
            self.best_feasible = objective, point.copy()
        if self.best < 0 and self.best_point[self._columns].max(initial=0) >= self._unbounded * (1 - 1e-9):
            raise UnboundedError

    def propose(self, relative_gap: float) -> Vector | None:
        """The next point to try, or None if the best is within the gap."""
        self._tried, self._iteration = self._tried + len(self._least_costs), self._iteration + 1
        if self.slack > FEASIBLE:
            self._good_enough = self._floor + self._tolerance(relative_gap)
            if self._iteration % ENLARGE_EVERY == 0 and (point := self._enlarged()) is not None:
                return point
            relative_gap = RELATIVE_GAP
        if self._tried > CUTS_IN_A_ROUND and len(self._working_set.outside) and self._is_proven(relative_gap):
            return None
        while (floor := self._solve_near(max(self._round_gap, relative_gap * self._round_share))) is None:
            if self._is_proven(relative_gap):
                return None
        proposed, self._floor = self._solution(), floor
        for number in np.flatnonzero(self._solver.getSolution().row_dual[len(self._rows) :]):
            self._cuts[number].last_bound = self._iteration
        tops = self._box(self._sizes, 1, self._steps.radius)[1]
        self._steps.is_at_edge = proposed[self._sizes] >= tops * (1 - 1e-9)
        if self._linking.integer is not None:
            return proposed
        point = self._steps.between(self.best_point, proposed, self.best - floor)
        if self._steps.has_improved:  # Only a point on that line is sure to teach the master something.
            point = self._without_traces(point, proposed)
        self._working_set.define(point)
        return point

    def stop(self) -> None:
        """End the search early, at the best point that needed no slack."""
        if self.best_feasible is None:
            raise TimeLimitError
        (self.best, self.best_point), self.slack, self.status = self.best_feasible, 0, "time_limit"
        self._raise_bound()

    def fix_sizes(self) -> None:
        """From now on, move only what the blocks share out. The bound is then that for these sizes."""
        sizes = np.r_[self._sizes, self._working_set.candidates]
        self._lower[sizes] = self._upper[sizes] = self.best_point[sizes]
        lower, upper = self._lower[self._columns], self._upper[self._columns]
        self._linking = replace(self._linking, lower=lower, upper=upper)
        self._working_set.is_closed, self._round_gap, self._round_share = True, 0, 1
        self._load()

    def duals(self) -> Vector:
        """The duals of the whole program, once the search has ended: each cut's own, weighted by its multiplier."""
        if self._linking.integer is not None:
            fix_integers(self._solver, np.flatnonzero(self._linking.integer), self.best_point[self._columns])
        duals = np.zeros(len(self._whole.row_lower))
        of_rows, weights = np.split(self._solver.getSolution().row_dual, [len(self._rows)])
        duals[self._rows] = of_rows * self._unit
        for number in np.flatnonzero(weights > 0):
            cut = self._cuts[number].cut
            duals[cut.rows] += weights[number] * cut.duals
        return duals

    def _solve_near(self, relative_gap: float) -> float | None:
        """Solve in ever wider trust regions, until one promises more than the gap. Return its objective, if so."""
        for widening in (1, 10, 100, np.inf):
            self._confine(self._sizes, widening, self._steps.radius)
            if self.best - (floor := self._solve()) > self._tolerance(relative_gap):
                return floor
        return None

    def _is_proven(self, relative_gap: float) -> bool:
        """End a round: bound the optimum over all the candidates, and if a gap is left, admit the best of them."""
        gains = self._raise_bound()
        if self.best - self.bound <= self._tolerance(relative_gap):
            return True
        self._round_gap = min((self.best - self.bound) / abs(self.best or 1) / 10, FIRST_ROUND_GAP)
        self._working_set.admit_best(gains)
        self._load()
        return False

    def _raise_bound(self) -> Vector:
        """Solve without the trust region, and return what the candidates would save."""
        self._confine(self._sizes, np.inf)
        floor, gains, self._tried = self._solve(), self._price_candidates(), 0
        self.bound = max(self.bound, floor - self._most_saved(gains))
        return gains

    def _price_candidates(self) -> Vector:
        """What a unit of each candidate outside the working set would save."""
        solution, prices = self._solver.getSolution(), np.zeros(len(self._whole.cost))
        weights = np.array(solution.row_dual[len(self._linking.row_lower) :])
        for number in np.flatnonzero(weights > 0):
            cut = self._cuts[number].cut
            prices[cut.columns] -= weights[number] * cut.slopes
        gains = self._working_set.worth(prices) if len(self._working_set.outside) else prices
        gains[self._columns] -= np.array(solution.col_dual[: len(self._columns)]) * self._unit
        return gains

    def _most_saved(self, gains: Vector) -> float:
        outside = self._working_set.outside
        if not len(outside):
            return 0
        gains, costs = gains[outside].clip(0), self._whole.cost[outside].clip(1e-9)
        # No better plan spends more on new candidates than the best one costs above the least possible.
        least = self._whole.offset + self._least_costs.sum() + _least_cost(self._linking).sum() * self._unit
        return min(float(gains @ self._upper[outside]), (gains / costs).max(initial=0) * (self.best - least))

    def _enlarged(self) -> Vector | None:
        """The best point with all sizes a little larger, since in-out steps never quite reach a feasible one."""
        sizes, point = np.r_[self._sizes, self._working_set.candidates], self.best_point.copy()
        spare, spent = max(self.best, self._good_enough) - self._floor, self._whole.cost[sizes] @ point[sizes]
        if self._linking.integer is not None or not 0 < spare < spent:
            return None
        point[sizes] = np.minimum(point[sizes] * (1 + spare / spent / 2), self._upper[sizes])
        self._working_set.define(point)
        return point if self._linking.largest_breach(point[self._columns]) < 1e-9 else None

    def _without_traces(self, point: Vector, proposed: Vector) -> Vector:
        """Snap to the bound at which the master has it each value that is near, since in-out steps never reach it."""
        sizes, snapped = np.r_[self._sizes, self._working_set.candidates], point.copy()
        at_bound = (proposed[sizes] == self._lower[sizes]) | (proposed[sizes] == self._upper[sizes])
        traces = sizes[at_bound & (np.abs(point[sizes] - proposed[sizes]) < TRACE)]
        if not len(traces):
            return point
        snapped[traces] = proposed[traces]
        return snapped if self._linking.largest_breach(snapped[self._columns]) < 1e-9 else point

    def _load(self) -> None:
        """Start a solver afresh for a new working set, from the last basis and without the cuts that are long idle."""
        basis, blocks = self._solver.getBasis(), len(self._least_costs)
        self._solver, outside = load_program(self._linking, OPTIONS), self._place[self._working_set.outside]
        self._solver.changeColsBounds(len(outside), outside, np.zeros(len(outside)), np.zeros(len(outside)))
        self._solver.addVars(blocks, self._least_costs / self._unit, np.full(blocks, np.inf))
        self._solver.changeColsCost(blocks, len(self._columns) + np.arange(blocks), np.ones(blocks))
        cuts, self._cuts, statuses = self._cuts, [], basis.row_status
        oldest = self._iteration - max(IDLE_ITERATIONS, IDLE_CUTS // blocks)
        kept = statuses[: len(self._rows)]
        for held, status in zip(cuts, statuses[len(self._rows) :], strict=True):
            if held.last_bound >= oldest or status != highspy.HighsBasisStatus.kBasic:
                self._add_cut(held)
                kept.append(status)
        if cuts:
            basis.row_status = kept
            self._solver.setBasis(basis)

    def _add_cut(self, held: _HeldCut) -> None:
        block, cut = held.block, held.cut
        is_held = self._place[cut.columns] >= 0
        terms = [(cut.columns[is_held], cut.slopes[is_held]), *self._working_set.slopes(cut)]
        columns, slopes = map(np.concatenate, zip(*terms, strict=True))
        row = np.zeros(len(self._columns) + block + 1)
        np.add.at(row, self._place[columns], -slopes / self._unit)
        row[-1] = 1
        [used] = np.nonzero(row)
        self._solver.addRow(held.intercept / self._unit, np.inf, len(used), used, row[used])
        self._cuts.append(replace(held, cut=replace(cut, slopes=cut.slopes.astype(np.float32))))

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

    def _confine(self, columns: Indices, widening: float, radius: Vector | float = NARROW_RADIUS) -> None:
        """Hold some columns within their trust region."""
        self._solver.changeColsBounds(
            len(columns), self._place[columns], *self._box(columns, widening, radius)
        )

    def _box(self, columns: Indices, widening: float, radius: Vector | float) -> tuple[Vector, Vector]:
        """The trust region of some columns, around the best point. An integer column may always move by 1."""
        sizes, lower, upper = (values[columns] for values in (self.best_point, self._lower, self._upper))
        least_reach = 0 if self._whole.integer is None else self._whole.integer[columns]
        reach = widening * np.maximum(radius * np.maximum(np.abs(sizes), 0.5), least_reach)
        return np.maximum(lower, sizes - reach), np.minimum(upper, sizes + reach)


def _equal_shares(linking: LinearProgram, sizes: Indices) -> tuple[Indices, Vector]:
    """The columns that are the blocks' allowances of some limit, and the values that share it out equally."""
    matrix = sparse.csr_array(linking.matrix)
    totals = matrix.sum(axis=1)
    limits = np.where(np.isinf(linking.row_upper), linking.row_lower, linking.row_upper)
    has_no_size = abs(matrix[:, sizes]).sum(axis=1) == 0
    is_sum = has_no_size & (abs(totals) >= abs(matrix).sum(axis=1)) & (totals != 0)
    entries = sparse.coo_array(matrix[is_sum])
    columns, first = np.unique(entries.col, return_index=True)
    shares = (limits[is_sum] / totals[is_sum])[entries.row[first]]
    return columns, shares.clip(linking.lower[columns], linking.upper[columns])


def _least_cost(program: LinearProgram) -> Vector:
    """The least that each column can cost within its bounds."""
    return program.cost * np.select([program.cost > 0, program.cost < 0], [program.lower, program.upper])


def _least_block_costs(whole: LinearProgram, block_of_column: Indices) -> Vector:
    own = block_of_column != SHARED
    return np.bincount(block_of_column[own], _least_cost(whole)[own]).astype(float)
