"""Mixed-integer rounding cuts (Nemhauser and Wolsey, 1990), which stop a relaxation from running part of a unit.

They are derived from the program's own rows, so they hold whatever else supplies or draws on a bus.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from models.solvers.clock import require_time
from models.solvers.highs import Indices, LinearProgram, Vector

LEAST_FRACTION = 1e-3


@dataclass(frozen=True)
class Units:
    """A plant of whole units. In each step, none of its flows is above `size` times the number running."""

    running: Indices
    flows: Sequence[Indices]
    size: float


def with_rounding_cuts(
    program: LinearProgram, plants: Sequence[Units], groups: Sequence[Indices]
) -> LinearProgram:
    """Round each row in which running units help to cover a need, by the size of each plant's units.

    A supply with a known limit can be taken off the need in full, which gives a further cut. That is done for
    each of some growing `groups` of columns, and then for all.
    """
    terms, need = _covering_rows(program, plants)
    upper = program.upper
    for _ in range(2):  # From a size to an output, and from that to a flow.
        upper = np.minimum(upper, replace(program, upper=upper).implied_upper())
    is_unit = np.isin(terms.col, [plant.running for plant in plants])
    most = terms.data * upper[terms.col]
    is_limited = ~is_unit & (most < need[terms.row])
    divisors = [np.bincount(terms.row, terms.data * np.isin(terms.col, p.running), len(need)) for p in plants]
    # `np.unique` along an axis would take seconds over so long a row.
    distinct = np.array(sorted({tuple(each.tolist()) for each in divisors}))
    last_need = np.inf * need
    for dropped in (
        *(is_limited & np.isin(terms.col, group) for group in (np.zeros(0), *groups)),
        is_limited,
    ):
        left = need - np.bincount(terms.row, np.where(dropped, most, 0), len(need))
        new_need, last_need = np.where(left < last_need, left, 0), left
        for divisor in distinct:
            require_time()
            program = _with_rounded(program, terms, ~dropped, is_unit, new_need, divisor)
    return program


def _covering_rows(program: LinearProgram, plants: Sequence[Units]) -> tuple[sparse.coo_array, Vector]:
    """Relax rows to `terms @ x >= need`, with no negative term, and with running units in place of their flows."""
    need = np.r_[program.row_lower, -program.row_upper]
    rows = sparse.vstack([program.matrix, -program.matrix], "csr")
    usable = (need > 0) & (abs(rows) @ (program.lower < 0) == 0)
    terms = sparse.coo_array(rows[usable].maximum(0))
    column, factor = np.arange(len(program.cost)), np.ones(len(program.cost))
    for plant in plants:
        for flow in plant.flows:
            column[flow], factor[flow] = plant.running, plant.size
    terms = sparse.coo_array((terms.data * factor[terms.col], (terms.row, column[terms.col])), terms.shape)
    terms.sum_duplicates()
    return terms, need[usable]


def _with_rounded(
    program: LinearProgram,
    terms: sparse.coo_array,
    kept: np.ndarray,
    is_unit: np.ndarray,
    need: Vector,
    divisor: Vector,
) -> LinearProgram:
    applies, divisor = (divisor > 0) & (need > 0), np.where(divisor > 0, divisor, 1)
    whole, fraction = np.divmod(need / divisor, 1)
    applies &= (fraction > LEAST_FRACTION) & (fraction < 1 - LEAST_FRACTION)
    units, rest = np.divmod(terms.data / divisor[terms.row], 1)
    rounded = divisor[terms.row] * (fraction[terms.row] * units + np.minimum(rest, fraction[terms.row]))
    values = np.where(is_unit, rounded, terms.data * kept)
    cuts = sparse.csr_array((values, terms.coords), terms.shape)[applies]
    cuts.eliminate_zeros()
    return program.with_rows(
        cuts, (divisor * fraction * (whole + 1))[applies], np.full(applies.sum(), np.inf)
    )
