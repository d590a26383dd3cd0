"""Benders decomposition of a linear program whose blocks share only a few columns.

With the shared columns fixed, each block is a small program that restarts from its last basis. Its duals give
a cut, and a master problem over the cuts proposes the next point and bounds the optimum. The sizes move
within a trust region (Linderoth and Wright, 2003). Tolerances suit values near 1 and costs near 10.
"""

import time
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from itertools import repeat

import highspy
import numpy as np
from scipy import sparse

from models.common.errors import SolveError
from models.common.workers import worker_count
from models.solvers.blocks import SHARED, separate
from models.solvers.highs import (
    Indices,
    InfeasibleError,
    LinearProgram,
    TimeLimitError,
    UnboundedError,
    Vector,
    load_program,
    run,
)

RELATIVE_GAP = 1e-7
FEASIBLE = 2e-7
"""The most elastic slack that counts as none."""
FIRST_RADIUS = 0.3
"""The share by which a size may move in a round. Short moves keep the blocks' bases useful."""
UNBOUNDED = 1e6
"""A size that grows to this many times the largest of 1 and the given limits has no optimum."""
BLOCK_OPTIONS = {"presolve": "off", "simplex_dual_edge_weight_strategy": 1, "simplex_update_limit": 100}
"""Devex pricing and short runs of updates suit small programs that are solved many times."""
MOST_LOADED_BLOCKS = 48
"""A loaded solver holds about 8 MB. Further blocks keep only their basis between rounds."""


def solve_by_benders(
    program: LinearProgram,
    *,
    block_of_column: Indices,
    first_sizes: Mapping[int, float],
    time_limit_s: float,
    relative_gap: float = RELATIVE_GAP,
) -> tuple[Vector, float, float]:
    """Return the optimal point, its objective and a lower bound.

    `block_of_column` counts from 0, with `SHARED` for a column of no block. `first_sizes` gives a first guess
    for the shared columns that matter most. Only shared columns may be integer. Blocks may stray from the
    shared values at a penalty, which keeps them feasible and is raised until none does.
    """
    deadline = time.monotonic() + time_limit_s
    whole, block_of_column, block_of_row = separate(program, block_of_column, sizes=list(first_sizes))
    own = block_of_column != SHARED
    block_costs = np.bincount(block_of_column[own], np.abs(whole.cost[own]))
    penalty = 2 * max(*np.abs(whole.cost[~own]), *block_costs, 100)

    def search(priced: LinearProgram, penalty: float) -> tuple[Vector, "_Master"]:
        shared = np.flatnonzero(~own)
        blocks = [
            _Block(
                priced,
                np.flatnonzero(block_of_row == n),
                np.flatnonzero(block_of_column == n),
                shared,
                penalty,
                n,
            )
            for n in range(len(block_costs))
        ]
        linking = priced.part(np.flatnonzero(block_of_row == SHARED), shared)
        sizes = dict(zip(np.searchsorted(shared, list(first_sizes)), first_sizes.values(), strict=True))
        # A step has about five rows and costs about 10, so an objective below this is close to none.
        master = _Master(linking, sizes, blocks=len(blocks), least_objective=0.1 * len(block_of_row))
        point: Vector | None = master.first_point()
        with ThreadPoolExecutor(worker_count()) as threads:
            while point is not None:
                master.add_cuts(point, list(threads.map(_Block.cut_at, blocks, repeat(point))))
                if time.monotonic() > deadline:
                    raise TimeLimitError
                point = master.propose(relative_gap if master.slack <= FEASIBLE else RELATIVE_GAP)
        values = np.zeros(len(own))
        values[shared] = master.best_point
        for block in blocks:
            block.fill(values, master.best_point)
        return values, master

    for attempt in range(4):
        values, master = search(whole, penalty * 30**attempt)
        if master.slack <= FEASIBLE:
            best, bound = master.best + program.offset, master.bound + program.offset
            return values[: len(program.cost)], best, min(bound, best)
        if attempt == 0 and search(replace(whole, cost=np.zeros(len(own))), 1e4)[1].slack > FEASIBLE:
            break
    raise InfeasibleError


@dataclass(frozen=True)
class _Cut:
    """A block's cost at a point, and its slopes along some of the point's coordinates."""

    cost: float
    coordinates: Indices
    slopes: Vector
    slack: float
    """The largest elastic slack that the block needs there."""


class _Block:
    """Its columns are its own, then the shared ones that it uses, then elastic slack on those."""

    def __init__(
        self, whole: LinearProgram, rows: Indices, own: Indices, shared: Indices, penalty: float, number: int
    ) -> None:
        self._own, self._coordinates = own, np.flatnonzero(np.isin(shared, whole.matrix[rows].indices))
        self._fixed = len(own) + np.arange(len(self._coordinates))
        part = whole.part(rows, np.r_[own, shared[self._coordinates]])
        part.cost[self._fixed] = 0
        self._program = _with_elastic(part, self._fixed, penalty)
        self._solver = load_program(self._program, BLOCK_OPTIONS) if number < MOST_LOADED_BLOCKS else None
        self._basis: highspy.HighsBasis | None = None
        self._last: tuple[Vector, _Cut] | None = None

    def cut_at(self, point: Vector) -> _Cut:
        values = point[self._coordinates]
        if self._last is None or not np.array_equal(values, self._last[0]):
            solver = self._solved_at(point)
            solution = solver.getSolution()
            duals, slack = (
                solution.col_dual,
                max([0, *solution.col_value[len(self._own) + len(self._fixed) :]]),
            )
            slopes = np.array([duals[column] for column in self._fixed])
            self._last = values, _Cut(solver.getObjectiveValue(), self._coordinates, slopes, slack)
        return self._last[1]

    def fill(self, values: Vector, point: Vector) -> None:
        """Write the block's solution at `point` into `values`."""
        values[self._own] = self._solved_at(point).getSolution().col_value[: len(self._own)]

    def _solved_at(self, point: Vector) -> highspy.Highs:
        solver = self._solver or load_program(self._program, BLOCK_OPTIONS)
        values = point[self._coordinates]
        solver.changeColsBounds(len(values), self._fixed, values, values)
        if self._basis is not None:
            solver.setBasis(self._basis)
        _run_again(solver)
        self._basis = None if self._solver else solver.getBasis()
        return solver


def _with_elastic(block: LinearProgram, fixed: Indices, penalty: float) -> LinearProgram:
    """Add a copy of each fixed column, in each direction in which it relaxes a row."""
    movable = sparse.csc_array(block.matrix[:, fixed[block.lower[fixed] < block.upper[fixed]]])
    if not movable.shape[1]:
        return block
    copies = sparse.hstack([movable, -movable], format="csc")
    relaxes = (copies < 0).T @ np.isfinite(block.row_upper) | (copies > 0).T @ np.isfinite(block.row_lower)
    copies = copies[:, relaxes]
    return block.with_columns(copies / abs(copies).max(axis=0).toarray(), cost=penalty)


class _Master:
    """The shared columns, and one more for each block's cost, which the cuts bound from below."""

    def __init__(
        self, linking: LinearProgram, first_sizes: Mapping[int, float], *, blocks: int, least_objective: float
    ) -> None:
        self._sizes = np.array(list(first_sizes))
        limits = np.r_[linking.lower[self._sizes], linking.upper[self._sizes]]
        self._unbounded = UNBOUNDED * max(1, *limits[np.isfinite(limits)])
        self._lower, self._upper = np.clip([linking.lower, linking.upper], -self._unbounded, self._unbounded)
        self.best, self.bound, self.best_point = np.inf, -np.inf, np.zeros(len(linking.cost))
        self.best_point[self._sizes] = list(first_sizes.values())
        self.best_point = self.best_point.clip(self._lower, self._upper)
        self._cost, self._least_objective = linking.cost, least_objective
        self._unit = least_objective / 10 / blocks
        self._radius = np.full(len(self._sizes), FIRST_RADIUS)
        self._least_radius = 0 if linking.integer is None else linking.integer[self._sizes]
        self.slack = np.inf
        self._estimates = np.full(blocks, -np.inf)
        self._solver = load_program(
            replace(linking, cost=linking.cost / self._unit, lower=self._lower, upper=self._upper),
            {"mip_rel_gap": 0.0, "mip_feasibility_tolerance": 1e-8},
        )

    def first_point(self) -> Vector:
        """The first guess, or a point near it if the master's own rows forbid it."""
        for widening in (0, 1, 10, np.inf):
            self._solver.changeColsBounds(len(self._sizes), self._sizes, *self._box(widening))
            try:
                run(self._solver)
            except InfeasibleError:
                continue
            point, blocks = np.array(self._solver.getSolution().col_value), len(self._estimates)
            self._solver.addVars(blocks, self._estimates, -self._estimates)
            self._solver.changeColsCost(blocks, len(point) + np.arange(blocks), np.ones(blocks))
            return point
        raise InfeasibleError

    def add_cuts(self, point: Vector, cuts: list[_Cut]) -> None:
        for block, cut in enumerate(cuts):
            if cut.cost / self._unit > self._estimates[block]:
                intercept = float(cut.cost - cut.slopes @ point[cut.coordinates]) / self._unit
                columns = np.r_[cut.coordinates, len(point) + block]
                self._solver.addRow(
                    intercept, np.inf, len(columns), columns, np.r_[-cut.slopes / self._unit, 1]
                )
        objective = float(self._cost @ point) + sum(cut.cost for cut in cuts)
        if objective < self.best:
            at_edge = point[self._sizes] >= self._box(1)[1] * (1 - 1e-9)
            self._radius = np.where(at_edge & (self.best < np.inf), self._radius * 1.5, FIRST_RADIUS)
            self.best, self.best_point, self.slack = objective, point, max(cut.slack for cut in cuts)
        else:
            self._radius[:] = FIRST_RADIUS
        if self.best < 0 and self.best_point[self._sizes].max() >= self._unbounded * (1 - 1e-9):
            raise UnboundedError

    def propose(self, relative_gap: float) -> Vector | None:
        """The most promising point near the best one, or further off. None if no point can be better."""
        for widening in (1, 10, 100, np.inf):
            self._solver.changeColsBounds(len(self._sizes), self._sizes, *self._box(widening))
            _run_again(self._solver)
            self.bound = self._solver.getObjectiveValue() * self._unit
            if self.best - self.bound > relative_gap * max(abs(self.best), self._least_objective):
                point, self._estimates = np.split(self._solver.getSolution().col_value, [len(self._cost)])
                return point.clip(self._lower, self._upper)
        return None

    def _box(self, widening: float) -> tuple[Vector, Vector]:
        """The trust region of the sizes, around the best point."""
        sizes, lower, upper = (values[self._sizes] for values in (self.best_point, self._lower, self._upper))
        radius = widening * np.maximum(self._radius * np.maximum(sizes, 0.5), self._least_radius)
        return np.maximum(lower, sizes - radius), np.minimum(upper, sizes + radius)


def _run_again(solver: highspy.Highs) -> None:
    """Solve from the last basis. If that has worn out numerically, start cold."""
    try:
        run(solver)
    except SolveError:
        solver.clearSolver()
        try:
            run(solver)
        except InfeasibleError:
            raise
        except SolveError:
            raise SolveError("HiGHS met numerical trouble; check the units of the costs and limits") from None
