"""Assemble a `Programme` from arrays of variables and limits in their natural units."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from models.procurement.interior_point import Programme, minimise

ABSENT = -1


class ProgrammeBuilder:
    """Variables and rows come as arrays of their numbers. One whose `size` is 0 is `ABSENT`, and reads as 0.

    `size` is a variable's or row's natural magnitude, and `stake` the rough cost of one unit of it.
    """

    def __init__(self, *, constant: float) -> None:
        self.constant = constant
        self._variables: list[np.ndarray] = []
        self._rows: list[np.ndarray] = []
        self._terms: list[tuple[np.ndarray, ...]] = []

    def variables(
        self, *, size: np.ndarray, stake: ArrayLike, cost: ArrayLike = 0, quadratic: ArrayLike = 0
    ) -> np.ndarray:
        """Non-negative variables that each cost `cost·x + quadratic·x²`."""
        return _append(self._variables, size, stake, cost, quadratic)

    def rows(self, *, size: np.ndarray, stake: ArrayLike, at_most: ArrayLike) -> np.ndarray:
        return _append(self._rows, size, stake, at_most)

    def add(self, rows: np.ndarray, variables: np.ndarray, coefficient: ArrayLike) -> None:
        """Add `coefficient·variable` to each row. The three arrays broadcast together."""
        terms = np.broadcast_arrays(rows, variables, coefficient)
        present = (terms[0] != ABSENT) & (terms[1] != ABSENT)
        self._terms.append(tuple(part[present] for part in terms))

    def solve(self, deadline: float) -> tuple[float, np.ndarray, np.ndarray, bool]:
        """The least cost, values and shadow prices (to index by variables and rows), and if it converged."""
        size, stake, cost, quadratic = np.hstack(self._variables)
        row_size, row_stake, limit = np.hstack(self._rows)
        if not len(size):
            return self.constant, np.zeros(1), np.zeros(len(limit) + 1), True
        row, column, coefficient = map(np.concatenate, zip(*self._terms, strict=True))
        entries = coefficient * size[column] / row_size[row]
        programme = Programme(
            curvature=2 * quadratic * size**2,
            cost=cost * size,
            matrix=sparse.csr_array((entries, (row, column)), shape=(len(limit), len(size))),
            limit=limit / row_size,
            stake=np.concatenate([stake * size, row_stake * row_size]),
        )
        x, prices, converged = minimise(programme, deadline)
        # The appended 0 is what the index ABSENT reads.
        return (
            self.constant + programme.objective(x),
            np.append(x * size, 0),
            np.append(prices / row_size, 0),
            converged,
        )


def _append(groups: list[np.ndarray], size: np.ndarray, *properties: ArrayLike) -> np.ndarray:
    present = size > 0
    numbers = np.full(size.shape, ABSENT)
    numbers[present] = sum(group.shape[1] for group in groups) + np.arange(present.sum())
    groups.append(np.array([np.broadcast_to(part, size.shape)[present] for part in (size, *properties)]))
    return numbers
