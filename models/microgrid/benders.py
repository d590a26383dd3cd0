"""Benders decomposition of a linear program whose blocks share only a few columns.

The shared columns are the sizes, the battery's content where blocks meet, and allowances of fuel and of
unserved load. With those fixed, each block is a small dispatch problem that restarts from its last basis.
Its duals give a cut, and a master problem over the cuts proposes the next point and bounds the optimum.
"""

import time
from dataclasses import dataclass, replace

import highspy
import numpy as np
from scipy import sparse

from models.common.errors import SolveError
from models.microgrid.problem import Indices, Vector
from models.solvers.highs import (
    InfeasibleError,
    LinearProgram,
    TimeLimitError,
    UnboundedError,
    load_program,
    run,
)

SHARED = -1
RELATIVE_GAP = 1e-7
FEASIBLE = 2e-7
"""The most elastic slack that counts as none."""
FIRST_REACH = 0.3
"""The share by which a size may move in a round. Short moves keep the blocks' bases useful."""
WITHOUT_END = 1e6
"""A size that grows to this many times the largest of the mean load and the given limits has no optimum."""
BLOCK_OPTIONS = {"presolve": "off", "simplex_dual_edge_weight_strategy": 1, "simplex_update_limit": 100}
"""Devex pricing and short runs of updates suit small problems that are solved many times."""
MOST_LOADED_BLOCKS = 120
"""A loaded solver holds about 8 MB. Further blocks keep only their basis between rounds."""


@dataclass(frozen=True, kw_only=True)
class BlockProgram:
    whole: LinearProgram
    block_of_row: Indices
    elastic: Indices
    """Columns that keep each block feasible at any point, and must be 0 in the answer."""
    first_sizes: Vector
    """Where the search starts. The sizes are the first columns."""


def solve_by_benders(program: BlockProgram, *, time_limit_s: float) -> tuple[Vector, float, float]:
    """The optimal point, its objective and a lower bound."""
    deadline = time.monotonic() + time_limit_s
    cost, count = program.whole.cost, len(program.first_sizes)
    penalty = max(cost[:count].max(), 10 * np.abs(cost[count:]).max(), 100)
    for attempt in range(4):
        values, objective, bound = _search(program, cost, penalty * 30**attempt, deadline)
        if values[program.elastic].max() <= FEASIBLE:
            return values, objective, bound
        if attempt == 0:
            least_slack, *_ = _search(program, np.zeros_like(cost), 1e4, deadline)
            if least_slack[program.elastic].max() > FEASIBLE:
                break
    raise InfeasibleError("the limits conflict, so there is no feasible answer")


def _search(
    program: BlockProgram, cost: Vector, penalty: float, deadline: float
) -> tuple[Vector, float, float]:
    priced = replace(program.whole, cost=cost.copy())
    priced.cost[program.elastic] = penalty
    blocks, master = _decompose(priced, program)
    point: Vector | None = master.first_point(program.first_sizes)
    while point is not None:
        master.learn(point, [block.cut_at(point) for block in blocks])
        if time.monotonic() > deadline:
            raise TimeLimitError("the search ran out of time; raise time_limit_s")
        point = master.propose()
    values = np.zeros(len(cost))
    for block in blocks:
        values[block.columns] = block.solved_at(master.best_point).getSolution().col_value
    values[master.columns] = master.best_point
    return values, master.best, min(master.bound, master.best)


def _decompose(whole: LinearProgram, program: BlockProgram) -> tuple[list["_Block"], "_Master"]:
    block_of_row, count = program.block_of_row, program.block_of_row.max() + 1
    membership = sparse.csr_array(
        (np.ones(len(block_of_row)), (block_of_row + 1, np.arange(len(block_of_row))))
    )
    is_shared = ((membership @ abs(whole.matrix)) > 0).sum(axis=0) > 1
    is_shared[: len(program.first_sizes)] = True
    shared = np.flatnonzero(is_shared)
    block_of_row = np.where(abs(whole.matrix) @ (1.0 - is_shared) > 0, block_of_row, SHARED)
    own_costs = replace(whole, cost=np.where(is_shared, 0, whole.cost))
    blocks = [
        _Block(
            own_costs, np.flatnonzero(block_of_row == block), shared, stays_loaded=block < MOST_LOADED_BLOCKS
        )
        for block in range(count)
    ]
    linking = _part(whole, np.flatnonzero(block_of_row == SHARED), shared)
    # Costs are scaled to about 10 for each step, and there are about 5 rows for each step.
    least_objective = 0.1 * len(block_of_row)
    return blocks, _Master(linking, shared, len(program.first_sizes), count, least_objective)


def _part(whole: LinearProgram, rows: Indices, columns: Indices) -> LinearProgram:
    return LinearProgram(
        cost=whole.cost[columns],
        matrix=whole.matrix[rows][:, columns],
        row_lower=whole.row_lower[rows],
        row_upper=whole.row_upper[rows],
        lower=whole.lower[columns],
        upper=whole.upper[columns],
    )


@dataclass(frozen=True)
class _Cut:
    """A block's cost at a point, and its slopes along some of the point's coordinates."""

    cost: float
    coordinates: Indices
    slopes: Vector


class _Block:
    def __init__(self, whole: LinearProgram, rows: Indices, shared: Indices, *, stays_loaded: bool) -> None:
        self.columns = np.unique(whole.matrix[rows].indices).astype(np.int64)
        self._program = _part(whole, rows, self.columns)
        self._solver = load_program(self._program, BLOCK_OPTIONS) if stays_loaded else None
        self._basis: highspy.HighsBasis | None = None
        _, self._fixed, self._coordinates = np.intersect1d(self.columns, shared, return_indices=True)
        self._last: tuple[Vector, _Cut] | None = None

    def solved_at(self, point: Vector) -> highspy.Highs:
        solver = self._solver or load_program(self._program, BLOCK_OPTIONS)
        values = point[self._coordinates]
        solver.changeColsBounds(len(values), self._fixed, values, values)
        if self._basis is not None:
            solver.setBasis(self._basis)
        _run_again(solver)
        self._basis = None if self._solver else solver.getBasis()
        return solver

    def cut_at(self, point: Vector) -> _Cut:
        values = point[self._coordinates]
        if self._last is None or not np.array_equal(values, self._last[0]):
            solver = self.solved_at(point)
            duals = solver.getSolution().col_dual
            slopes = np.array([duals[column] for column in self._fixed])
            self._last = values, _Cut(solver.getObjectiveValue(), self._coordinates, slopes)
        return self._last[1]


class _Master:
    """The shared columns, and one more for each block's cost, which the cuts bound from below."""

    def __init__(
        self, linking: LinearProgram, columns: Indices, sizes: int, blocks: int, least: float
    ) -> None:
        self.columns, self.best_point = columns, linking.lower
        self.best, self.bound = np.inf, -np.inf
        self._cost, self._least_objective = linking.cost, least
        self._unit = least / 10 / blocks
        self._lower, upper = linking.lower[:sizes], linking.upper[:sizes]
        self._endless = WITHOUT_END * max(1, *self._lower, *upper[np.isfinite(upper)])
        self._upper = np.minimum(upper, self._endless)
        self._reach = np.full(sizes, FIRST_REACH)
        self._estimates = np.full(blocks, -np.inf)
        self._solver = load_program(replace(linking, cost=linking.cost / self._unit))
        self._solver.addVars(blocks, self._estimates, -self._estimates)
        self._solver.changeColsCost(blocks, len(columns) + np.arange(blocks), np.ones(blocks))

    def first_point(self, sizes: Vector) -> Vector:
        return np.r_[sizes.clip(self._lower, self._upper), np.zeros(len(self.columns) - len(sizes))]

    def learn(self, point: Vector, cuts: list[_Cut]) -> None:
        for block, cut in enumerate(cuts):
            if cut.cost / self._unit > self._estimates[block]:
                intercept = float(cut.cost - cut.slopes @ point[cut.coordinates]) / self._unit
                columns = np.r_[cut.coordinates, len(point) + block]
                self._solver.addRow(
                    intercept, np.inf, len(columns), columns, np.r_[-cut.slopes / self._unit, 1]
                )
        objective = float(self._cost @ point) + sum(cut.cost for cut in cuts)
        if objective < self.best:
            at_edge = point[: len(self._reach)] >= self._box(1)[1] * (1 - 1e-9)
            self._reach = np.where(at_edge & (self.best < np.inf), self._reach * 1.5, FIRST_REACH)
            self.best, self.best_point = objective, point
        else:
            self._reach[:] = FIRST_REACH
        if self.best < 0 and self.best_point[: len(self._reach)].max() >= self._endless * (1 - 1e-9):
            raise UnboundedError("the objective can be improved without end; add a limit")

    def propose(self) -> Vector | None:
        """The most promising point near the best one, or further off. None if no point can be better."""
        for widening in (1, 10, 100, np.inf):
            self._solver.changeColsBounds(len(self._reach), np.arange(len(self._reach)), *self._box(widening))
            _run_again(self._solver)
            self.bound = self._solver.getObjectiveValue() * self._unit
            if self.best - self.bound > RELATIVE_GAP * max(abs(self.best), self._least_objective):
                point, self._estimates = np.split(self._solver.getSolution().col_value, [len(self.columns)])
                return point.clip(min=0)
        return None

    def _box(self, widening: float) -> tuple[Vector, Vector]:
        sizes = self.best_point[: len(self._reach)]
        radius = widening * self._reach * np.maximum(sizes, 0.5)
        return np.maximum(self._lower, sizes - radius), np.minimum(self._upper, sizes + radius)


def _run_again(solver: highspy.Highs) -> None:
    """Every problem here has an optimum, so a failure means a worn basis, and a cold start mends it."""
    try:
        run(solver)
    except SolveError:
        solver.clearSolver()
        try:
            run(solver)
        except SolveError:
            raise SolveError("HiGHS met numerical trouble; check the units of the costs and limits") from None
