"""Columns that are dense sums of many others, such as the output of thousands of sites in every hour."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import sparse


@dataclass(frozen=True)
class Factors:
    """A dense matrix, steps × candidates, that is visited in chunks since it may not fit in memory."""

    chunks: Iterable[tuple[slice, np.ndarray]]
    """Some steps and their rows. It must be possible to go through them many times."""
    scale: float = 1

    def of(self, candidates: np.ndarray) -> NDArray[np.float64]:
        """Steps × some candidates."""
        return np.concatenate([values[:, candidates] for _, values in self.chunks], dtype=float) * self.scale

    def times(self, sizes: np.ndarray) -> NDArray[np.float64]:
        """The sum in each step, given a size for every candidate."""
        [built] = np.nonzero(sizes)
        return np.concatenate([values[:, built] @ sizes[built] for _, values in self.chunks]) * self.scale

    def weighted(self, weights: np.ndarray | sparse.csr_array) -> NDArray[np.float64]:
        """Each candidate's total, given a weight for every step, or several rows of such weights."""
        totals = [weights[..., steps] @ values.astype(float) for steps, values in self.chunks]
        return np.sum(totals, axis=0) * self.scale


@dataclass(frozen=True)
class Definition:
    """The rows `x[defined] == factors @ x[candidates]`, which are too dense to hold in a program's matrix."""

    defined: NDArray[np.int64]
    candidates: NDArray[np.int64]
    factors: Factors

    def rows(self, width: int) -> sparse.csr_array:
        """The rows in full, as `matrix @ x == 0`."""
        dense = self.factors.of(np.arange(len(self.candidates)))
        return spread(dense, self.candidates, width) - sparse.eye_array(width, format="csr")[self.defined]

    def substituted(self, matrix: sparse.csr_array) -> sparse.csr_array:
        """What the terms of `matrix` in the defined columns come to in terms of the candidates."""
        weights = matrix[:, self.defined]
        if not weights.nnz:
            return sparse.csr_array(matrix.shape)
        return spread(self.factors.weighted(weights), self.candidates, matrix.shape[1])


def spread(values: np.ndarray, columns: NDArray[np.int64], width: int) -> sparse.csr_array:
    """Put the columns of `values` at these places of a wider matrix."""
    entries = sparse.csr_array(values)
    return sparse.csr_array((entries.data, columns[entries.indices], entries.indptr), (len(values), width))
