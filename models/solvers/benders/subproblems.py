"""The subproblems of Benders decomposition: what a block costs with the shared columns fixed."""

from dataclasses import dataclass, replace
from typing import Protocol

import highspy
import numpy as np
from scipy import sparse

from models.solvers.highs import Indices, LinearProgram, Vector, break_ties, load_program, run_again

OPTIONS = {"presolve": "off", "simplex_dual_edge_weight_strategy": 1, "simplex_update_limit": 100}
"""Devex pricing and short runs of updates suit small programs that are solved many times."""


@dataclass(frozen=True)
class Cut:
    """A linear function that is nowhere above a block's cost: its value at a point, and its slopes."""

    cost: float
    columns: Indices
    slopes: Vector
    slack: float
    """The largest elastic slack that the block needs at that point."""


class Subproblem(Protocol):
    """A point has a value for every column of the whole program, of which only the shared ones are read."""

    def cuts_at(self, point: Vector) -> list[Cut]:
        """The highest of the cuts is the block's cost at this point."""

    def fill(self, point: Vector) -> None:
        """Write the block's own columns into the point."""


class Block:
    """A linear program whose columns are its own, then the shared ones that it uses, then elastic slack on those."""

    def __init__(
        self, whole: LinearProgram, *, rows: Indices, own: Indices, penalty: float, stays_loaded: bool
    ) -> None:
        self._own, self._shared = own, np.setdiff1d(whole.matrix[rows].indices, own)
        self._fixed = len(own) + np.arange(len(self._shared))
        part = whole.part(rows, np.r_[own, self._shared])
        part.cost[self._fixed] = 0
        self._program = _with_elastic(replace(part, integer=None), self._fixed, penalty)
        self._solver = load_program(self._program, OPTIONS) if stays_loaded else None
        self._basis: highspy.HighsBasis | None = None
        self._last: tuple[Vector, Cut] | None = None

    def cuts_at(self, point: Vector) -> list[Cut]:
        values = point[self._shared]
        if self._last is None or not np.array_equal(values, self._last[0]):
            solver, first, last = self._solved_at(values), len(self._own), len(self._own) + len(self._fixed)
            solution = solver.getSolution()
            slopes, slack = np.array(solution.col_dual[first:last]), max(solution.col_value[last:], default=0)
            self._last = values, Cut(solver.getObjectiveValue(), self._shared, slopes, slack)
        return [self._last[1]]

    def fill(self, point: Vector) -> None:
        point[self._own] = break_ties(self._solved_at(point[self._shared]), self._program)[: len(self._own)]

    def _solved_at(self, values: Vector) -> highspy.Highs:
        solver = self._solver or load_program(self._program, OPTIONS)
        solver.changeColsBounds(len(values), self._fixed, values, values)
        if self._basis is not None:
            solver.setBasis(self._basis)
        run_again(solver)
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
