"""Rewrite a linear program so that no row uses the columns of two blocks."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from models.solvers.highs import Indices, LinearProgram, Vector

SHARED = -1


def separate(
    program: LinearProgram, block_of_column: Indices, *, sizes: Indices
) -> tuple[LinearProgram, Indices, Indices]:
    """Return an equivalent program with further columns and rows, and the block of each column and row.

    In a row that links blocks, a block's only term becomes a shared column, such as a battery's content where
    blocks meet. A longer sum is held to a new shared column, such as a month's allowance of a year's fuel.
    A shared column that only one block uses joins that block, unless it is one of `sizes`.
    """
    entries, block_of_column = program.matrix.tocoo(), block_of_column.copy()
    _adopt(entries, block_of_column, sizes)
    linking, _, sum_of_entry = _linking_sums(entries, block_of_column)
    block_of_column[entries.col[linking[np.bincount(sum_of_entry)[sum_of_entry] == 1]]] = SHARED
    linking, sum_rows, sum_of_entry = _linking_sums(entries, block_of_column)

    (height, width), count = entries.shape, len(sum_rows)
    values, columns, rows = entries.data.copy(), entries.col[linking], entries.row.copy()
    lengths, totals = np.bincount(sum_of_entry), np.bincount(sum_of_entry, abs(values[linking]))
    # An allowance is its sum's weighted mean, so that it has the scale of the other columns.
    shares = values[linking] / totals[sum_of_entry]
    ends = shares * [program.lower[columns], program.upper[columns]]
    values[linking], rows[linking] = shares * lengths[sum_of_entry], height + sum_of_entry
    new = np.arange(count)
    rows, columns = np.r_[rows, height + new, sum_rows], np.r_[entries.col, width + new, width + new]
    whole = replace(
        program,
        cost=np.r_[program.cost, np.zeros(count)],
        matrix=sparse.csr_array(
            (np.r_[values, -lengths, totals], (rows, columns)), (height + count, width + count)
        ),
        row_lower=np.r_[program.row_lower, np.where(np.isfinite(program.row_lower[sum_rows]), 0, -np.inf)],
        row_upper=np.r_[program.row_upper, np.where(np.isfinite(program.row_upper[sum_rows]), 0, np.inf)],
        lower=np.r_[program.lower, np.bincount(sum_of_entry, ends.min(axis=0))],
        upper=np.r_[program.upper, np.bincount(sum_of_entry, ends.max(axis=0))],
        integer=None if program.integer is None else np.r_[program.integer, np.zeros(count, bool)],
        tie_break=None if program.tie_break is None else np.r_[program.tie_break, np.zeros(count)],
    )
    block_of_column = np.r_[block_of_column, np.full(count, SHARED)]
    block_of_row = np.full(height + count, SHARED)
    np.maximum.at(block_of_row, rows, block_of_column[columns])
    return whole, block_of_column, block_of_row


def with_allowances(whole: LinearProgram, values: Vector) -> Vector:
    """A point of a program as one of its separated form, in which each block is allowed just what it uses."""
    count = len(whole.cost) - len(values)
    sums = whole.matrix[len(whole.row_lower) - count :]
    return np.r_[values, -(sums[:, : len(values)] @ values) / sums[:, len(values) :].diagonal()]


def _only_block(groups: Indices, blocks: Indices, count: int) -> Indices:
    """For each group, the one block that its members are in. `SHARED` if there are several, or none."""
    own, first, last = blocks != SHARED, np.full(count, np.iinfo(np.int64).max), np.full(count, SHARED)
    np.minimum.at(first, groups[own], blocks[own])
    np.maximum.at(last, groups[own], blocks[own])
    return np.where(first == last, last, SHARED)


def _adopt(entries: sparse.coo_array, block_of_column: Indices, sizes: Indices) -> None:
    block_of_row = _only_block(entries.row, block_of_column[entries.col], entries.shape[0])
    is_free = block_of_column == SHARED
    is_free[sizes] = False
    block_of_column[is_free] = _only_block(entries.col, block_of_row[entries.row], entries.shape[1])[is_free]


def _linking_sums(
    entries: sparse.coo_array, block_of_column: Indices
) -> tuple[Indices, Indices, NDArray[np.intp]]:
    """Group the entries of linking rows by row and block: the entries, each group's row, each entry's group."""
    blocks, count = block_of_column[entries.col], block_of_column.max() + 1
    own = np.flatnonzero(blocks != SHARED)
    keys = entries.row[own].astype(np.int64) * count + blocks[own]
    is_linking = _only_block(entries.row, blocks, entries.shape[0])[entries.row[own]] == SHARED
    groups, group_of_entry = np.unique(keys[is_linking], return_inverse=True)
    return own[is_linking], groups // count, group_of_entry
