"""The subproblems of Benders decomposition: what a block costs with the shared columns fixed."""

from dataclasses import dataclass, replace
from typing import Protocol

import highspy
import numpy as np
from scipy import sparse

from models.solvers.clock import require_time
from models.solvers.highs import (
    Indices,
    InfeasibleError,
    LinearProgram,
    Vector,
    break_ties,
    load_program,
    run_again,
)

OPTIONS = {
    "primal_feasibility_tolerance": 1e-9,
    "presolve": "off",
    "simplex_dual_edge_weight_strategy": 1,
    "simplex_update_limit": 100,
}
"""Devex pricing and short runs of updates suit small programs that are solved many times. The tolerance is tight
because a small bus is audited against its own demand."""
ROUND_OFF = 1e-6
"""A slope below this is noise, and would ruin the scaling of the master problem."""


@dataclass(frozen=True)
class Cut:
    """A linear function that is nowhere above a block's cost: its value at a point, and its slopes."""

    cost: float
    columns: Indices
    slopes: Vector
    slack: float
    """The largest elastic slack that the block needs at that point."""
    rows: Indices
    duals: np.ndarray
    """Of those of the block's rows whose prices are wanted."""


class Subproblem(Protocol):
    """A point has a value for every column of the whole program, of which only the shared ones are read."""

    def cuts_at(self, point: Vector) -> list[Cut]:
        """The highest of the cuts is the block's cost at this point."""

    def fill(self, point: Vector) -> None:
        """Write the block's own columns into the point."""


class Block:
    """A linear program whose columns are its own, then the shared ones that it uses.

    At first, a row that limits one flow by shared columns alone, such as an output by a size, is held as that
    flow's bound, which makes the program several times smaller. If that leaves it infeasible, it gets all its
    rows back for good, with elastic slack on every shared column.
    """

    def __init__(
        self,
        whole: LinearProgram,
        *,
        rows: Indices,
        own: Indices,
        priced: Indices,
        penalty: float,
        stays_loaded: bool,
    ) -> None:
        require_time()
        self._own, self._shared = own, np.setdiff1d(whole.matrix[rows].indices, own)
        self._rows, self._is_priced = rows, np.isin(rows, priced)
        self._fixed = len(own) + np.arange(len(self._shared))
        self._penalty, self._stays_loaded = penalty, stays_loaded
        self._part = replace(whole.part(rows, np.r_[own, self._shared]), integer=None)
        self._part.cost[self._fixed] = 0
        self._basis: highspy.HighsBasis | None = None
        self._last: tuple[Vector, Cut] | None = None
        self._state(_Bounds.of(self._part, len(own), among=np.ones(len(rows), bool)))

    def cuts_at(self, point: Vector) -> list[Cut]:
        values = point[self._shared]
        if self._last is None or not np.array_equal(values, self._last[0]):
            solver, width = self._solved_at(values), len(self._part.cost)
            solution = solver.getSolution()
            reduced_costs = np.array(solution.col_dual[:width])
            slopes = reduced_costs[self._fixed] + self._bounds.slopes(reduced_costs, values)
            slopes[abs(slopes) < ROUND_OFF] = 0
            duals = (
                np.array(solution.row_dual, np.float32)[self._priced] if len(self._priced) else np.zeros(0)
            )
            slack = max(solution.col_value[width:], default=0)
            cut = Cut(solver.getObjectiveValue(), self._shared, slopes, slack, self._priced_rows, duals)
            self._last = values, cut
        return [self._last[1]]

    def fill(self, point: Vector) -> None:
        solver = self._solved_at(point[self._shared])
        point[self._own] = break_ties(solver, self._program)[: len(self._own)]

    def basis(self) -> highspy.HighsBasis | None:
        return self._solver.getBasis() if self._solver else self._basis

    def restart_from(self, basis: highspy.HighsBasis | None) -> None:
        """Start the next solve from the basis of a point that is nearer to it than the last."""
        self._basis = basis or self._basis

    def _state(self, bounds: "_Bounds") -> None:
        kept = np.setdiff1d(np.arange(len(self._rows)), bounds.rows)
        self._bounds, self._priced = bounds, np.flatnonzero(self._is_priced[kept])
        self._priced_rows = self._rows[kept][self._priced]
        part = self._part.part(kept, np.arange(len(self._part.cost)))
        self._program = _with_elastic(part, self._fixed, self._penalty)
        self._solver = load_program(self._program, OPTIONS) if self._stays_loaded else None
        self._basis = None

    def _solved_at(self, values: Vector) -> highspy.Highs:
        solver = self._solver or load_program(self._program, OPTIONS)
        columns, lower, upper = self._bounds.at(values)
        bounded = np.r_[columns, self._fixed]
        solver.changeColsBounds(len(bounded), bounded, np.r_[lower, values], np.r_[upper, values])
        if self._basis is not None:
            solver.setBasis(self._basis)
        try:
            run_again(solver)
        except InfeasibleError:
            if not len(self._bounds.rows):
                raise
            self._state(_Bounds.of(self._part, len(self._own), among=np.zeros(len(self._rows), bool)))
            return self._solved_at(values)
        self._basis = None if self._solver else solver.getBasis()
        return solver


@dataclass(frozen=True)
class _Bounds:
    """Rows of a block that are held as bounds. Each says `x[column] <= constant + factors @ shared`, or `>=`."""

    rows: Indices
    is_upper: np.ndarray
    constants: Vector
    factors: sparse.csr_array
    columns: Indices
    """Those that are bounded, each once."""
    places: Indices
    """Each row's column, as a position in `columns`."""
    lower: Vector
    upper: Vector

    @classmethod
    def of(cls, block: LinearProgram, own: int, among: np.ndarray) -> "_Bounds":
        """Take the inequalities that hold just one of the first `own` columns: one for each side of a column."""
        terms = sparse.csr_array(block.matrix[:, :own])
        is_inequality = np.isinf(block.row_lower) != np.isinf(block.row_upper)
        [rows] = np.nonzero(among & is_inequality & (np.diff(terms.indptr) == 1))
        columns, values = terms.indices[terms.indptr[rows]], terms.data[terms.indptr[rows]]
        is_upper = np.isinf(block.row_lower[rows]) == (values > 0)
        first = np.unique(2 * columns + is_upper, return_index=True)[1]
        rows, values, is_upper = rows[first], values[first], is_upper[first]
        columns, places = np.unique(columns[first], return_inverse=True)
        limits = np.where(np.isinf(block.row_lower), block.row_upper, block.row_lower)[rows]
        factors = sparse.csr_array(sparse.diags_array(-1 / values) @ block.matrix[rows][:, own:])
        lower, upper = block.lower[columns], block.upper[columns]
        return cls(rows, is_upper, limits / values, factors, columns, places, lower, upper)

    def at(self, shared: Vector) -> tuple[Indices, Vector, Vector]:
        lower, upper = self.lower.copy(), self.upper.copy()
        limits = self.constants + self.factors @ shared
        np.minimum.at(upper, self.places[self.is_upper], limits[self.is_upper])
        np.maximum.at(lower, self.places[~self.is_upper], limits[~self.is_upper])
        return self.columns, lower, upper

    def slopes(self, reduced_costs: Vector, shared: Vector) -> Vector:
        """A column's reduced cost is the dual of the row that gives the bound on which it presses."""
        limits, pressure = self.constants + self.factors @ shared, reduced_costs[self.columns[self.places]]
        binds = np.where(
            self.is_upper,
            (pressure < 0) & (limits <= self.upper[self.places]),
            (pressure > 0) & (limits >= self.lower[self.places]),
        )
        return (pressure * binds) @ self.factors


def _with_elastic(block: LinearProgram, fixed: Indices, penalty: float) -> LinearProgram:
    """Add a copy of each fixed column, in each direction in which it relaxes a row."""
    movable = sparse.csc_array(block.matrix[:, fixed[block.lower[fixed] < block.upper[fixed]]])
    if not movable.shape[1]:
        return block
    copies = sparse.hstack([movable, -movable], format="csc")
    relaxes = (copies < 0).T @ np.isfinite(block.row_upper) | (copies > 0).T @ np.isfinite(block.row_lower)
    copies = copies[:, relaxes]
    return block.with_columns(copies / abs(copies).max(axis=0).toarray(), cost=penalty)
