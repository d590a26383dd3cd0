"""Round a mixed-integer program that runs in time, from a solution of its relaxation, one window at a time."""

import time

import highspy
import numpy as np
from scipy import sparse

from models.common.errors import SolveError
from models.solvers.clock import TimeLimitError, is_time_to_stop
from models.solvers.highs import Indices, LinearProgram, Status, Vector, load_program

WHOLE = 1e-6
OPTIONS = {"presolve": "off", "simplex_dual_edge_weight_strategy": 1}


def dive(
    program: LinearProgram,
    relaxed: Vector,
    *,
    step_of_column: Indices,
    window: int,
    ahead: int,
    deadline: float,
) -> Vector:
    """Return `relaxed` with every integer column rounded, and the other columns of each step solved anew.

    Each window of steps is solved with `ahead` further steps, and with all else held. Its integer columns are
    fixed in order of time, each at the cheaper of its two neighbours. Columns of no step (-1) stay as they are.
    A row that spans more than the window, such as a yearly limit, may be broken at a high price, so the caller
    must solve the program once more with the integer columns fixed. If time is up, the remaining steps are rounded up.
    """
    assert program.integer is not None
    values, by_column = relaxed.copy(), sparse.csc_array(program.matrix)
    activity, lengths = program.matrix @ values, np.diff(sparse.csr_array(program.matrix).indptr)
    order = np.argsort(step_of_column, kind="stable")
    in_order = step_of_column[order]
    penalty = 1000 * np.abs(program.cost[step_of_column >= 0]).max(initial=1)
    for first in range(0, in_order[-1] + 1, window):
        if is_time_to_stop():
            break
        start, middle, end = np.searchsorted(in_order, [first, first + window, first + window + ahead])
        columns = order[start:end]
        entries = by_column[:, columns]
        rows, local_rows = np.unique(entries.indices, return_inverse=True)
        matrix = sparse.csc_array((entries.data, local_rows, entries.indptr), (len(rows), len(columns)))
        own = matrix @ values[columns]
        held = activity[rows] - own
        part = LinearProgram(
            cost=program.cost[columns],
            matrix=matrix,
            # A row that the solver left broken within its tolerance may stay so.
            row_lower=np.minimum(program.row_lower[rows] - held, own),
            row_upper=np.maximum(program.row_upper[rows] - held, own),
            lower=program.lower[columns],
            upper=program.upper[columns],
        )
        solver = load_program(
            _with_slack(part, np.flatnonzero(lengths[rows] > len(columns) / 4), penalty), OPTIONS
        )
        found = _fix_in_order(solver, np.flatnonzero(program.integer[order[start:middle]]))[: len(columns)]
        activity[rows], values[columns] = held + matrix @ found, found
        if time.monotonic() > deadline:
            raise TimeLimitError
    return np.where(program.integer, np.ceil(values - WHOLE).clip(program.lower), values)


def _with_slack(part: LinearProgram, rows: Indices, penalty: float) -> LinearProgram:
    """Let these rows pass their upper limits, at `penalty` for each unit of their largest term."""
    if not len(rows):
        return part
    scales = abs(sparse.csr_array(part.matrix)[rows]).max(axis=1).toarray()
    slack = sparse.csc_array((-scales, (rows, np.arange(len(rows)))), (part.matrix.shape[0], len(rows)))
    return part.with_columns(slack, cost=penalty)


def _fix_in_order(solver: highspy.Highs, columns: Indices) -> Vector:
    def solved_with(column: int, value: float) -> float:
        solver.changeColBounds(column, value, value)
        solver.run()
        return solver.getObjectiveValue() if solver.getModelStatus() == Status.kOptimal else np.inf

    solver.run()
    if solver.getModelStatus() != Status.kOptimal:
        raise SolveError("a window of the relaxed solution could not be solved")
    values = solver.getSolution().col_value
    for column in columns.tolist():
        near = round(values[column])
        if abs(values[column] - near) <= WHOLE:
            solver.changeColBounds(column, near, near)
            continue
        far = near + (1 if values[column] > near else -1)
        far_cost, near_cost = solved_with(column, far), solved_with(column, near)
        if min(far_cost, near_cost) == np.inf:
            raise SolveError("no whole number fits a column of the relaxed solution")
        if far_cost < near_cost:
            solved_with(column, far)
        values = solver.getSolution().col_value
    return np.array(values)
