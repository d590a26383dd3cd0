"""The loop of Benders decomposition.

With the shared columns fixed, each block is a small program that restarts from its last basis. Its duals give
a cut, and a master problem over the cuts proposes the next point and bounds the optimum. Tolerances suit
values near 1 and costs near 10.
"""

import time
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from itertools import repeat

import numpy as np

from models.common.workers import worker_count
from models.solvers.benders.master import FEASIBLE, RELATIVE_GAP, Master
from models.solvers.benders.subproblems import Block, Cut, Subproblem
from models.solvers.blocks import SHARED, separate, with_allowances
from models.solvers.clock import TimeLimitError, is_time_to_stop
from models.solvers.highs import Indices, InfeasibleError, LinearProgram, Solution, Vector

OPERATING_GAP = 1e-5
MOST_LOADED_BLOCKS = 64
"""A loaded solver holds several MB. Further blocks keep only their basis between rounds."""


def solve_by_benders(
    program: LinearProgram,
    *,
    block_of_column: Indices,
    first_sizes: Mapping[int, float],
    deadline: float,
    priced_rows: Indices,
    relative_gap: float = RELATIVE_GAP,
    shortcut: Callable[[LinearProgram, float], Subproblem] | None = None,
    interior: Solution | None = None,
) -> Solution:
    """Solve to a relative gap, or until the deadline. Only shared columns may be integer.

    Only `priced_rows` and the rows that link blocks get duals. `block_of_column` counts from 0, with `SHARED`
    for a column of no block. `first_sizes` gives a first guess for the shared columns that matter most. Blocks
    may stray from the shared values at a penalty, which keeps them feasible and is raised until none does.
    `shortcut` makes, from the program and the penalty, a quicker stand-in for its only block. `interior` is an
    interior-point method's optimum. If the blocks reach its cost at its shared values, nothing is searched.
    """
    dense = [columns for each in program.definitions for columns in (each.defined, each.candidates)]
    sizes = np.concatenate([np.array(list(first_sizes), int), *dense])
    block_of_column = block_of_column.copy()
    block_of_column[sizes] = SHARED
    whole, block_of_column, block_of_row = separate(program, block_of_column, sizes=sizes)
    own, linking_rows = block_of_column != SHARED, np.flatnonzero(block_of_row == SHARED)
    block_costs = np.bincount(block_of_column[own], np.abs(whole.cost[own]))
    penalty = 2 * max(np.abs(whole.cost[~own]).max(initial=100), *block_costs)

    def subproblems(priced: LinearProgram, penalty: float) -> Sequence[Subproblem]:
        if shortcut:
            return [shortcut(priced, penalty)]
        return [
            Block(
                priced,
                rows=np.flatnonzero(block_of_row == number),
                own=np.flatnonzero(block_of_column == number),
                priced=priced_rows,
                penalty=penalty,
                stays_loaded=number < MOST_LOADED_BLOCKS,
            )
            for number in range(len(block_costs))
        ]

    def cuts_in_time(block: Subproblem, point: Vector) -> list[Cut]:
        if time.monotonic() > deadline:
            raise TimeLimitError
        return block.cuts_at(point)

    def iterate(master: Master, blocks: Sequence[Subproblem], point: Vector | None, gap: float) -> None:
        # HiGHS lets go of Python's lock, so blocks are solved side by side.
        with ThreadPoolExecutor(worker_count()) as threads:
            while point is not None:
                if master.best_feasible and is_time_to_stop():
                    raise TimeLimitError
                master.add_cuts(point, list(threads.map(cuts_in_time, blocks, repeat(point))))
                point = master.propose(gap)

    def search(priced: LinearProgram, penalty: float) -> tuple[Master, Sequence[Subproblem]]:
        blocks = subproblems(priced, penalty)
        master = Master(priced, linking_rows, block_of_column, first_sizes)
        try:
            iterate(master, blocks, master.first_point(), relative_gap)
        except TimeLimitError:
            master.stop()
        return master, blocks

    def filled(blocks: Sequence[Subproblem], values: Vector) -> Vector:
        with ThreadPoolExecutor(worker_count()) as threads:
            list(threads.map(lambda block: block.fill(values), blocks))
        return values

    if interior:
        values = filled(subproblems(whole, penalty), with_allowances(whole, interior.values))
        objective, tolerance = whole.objective_at(values), relative_gap * abs(interior.objective)
        if whole.largest_breach(values) <= FEASIBLE and abs(objective - interior.bound) <= tolerance:
            return Solution(
                values=values[: len(program.cost)],
                objective=objective,
                bound=min(interior.bound, objective),
                duals=interior.duals,
                solver="piqp, highs",
                status="optimal",
            )
    for attempt in range(4):
        master, blocks = search(whole, penalty * 30**attempt)
        if master.slack <= FEASIBLE:
            break
        if attempt == 0 and search(replace(whole, cost=0 * whole.cost, offset=0), 1e4)[0].slack > FEASIBLE:
            break
    if master.slack > FEASIBLE:
        raise InfeasibleError
    bound, duals, values = master.bound, master.duals(), master.best_point.copy()
    if relative_gap > OPERATING_GAP and len(blocks) > 1 and whole.integer is None:
        # Within a loose gap, one block may shed load while another has fuel to spare. So share them out again.
        master.fix_sizes()
        with suppress(TimeLimitError):
            iterate(master, blocks, master.propose(gap := max(relative_gap / 100, OPERATING_GAP)), gap)
        values = master.best_point.copy() if master.slack <= FEASIBLE else values
    objective = whole.objective_at(filled(blocks, values))
    return Solution(
        values=values[: len(program.cost)],
        objective=objective,
        bound=min(bound, objective),
        duals=duals[: len(program.row_lower)],
        solver="benders, highs",
        status=master.status,
    )
