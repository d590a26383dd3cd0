"""Solve a system by the method that suits its structure."""

import math
from collections.abc import Callable, Mapping
from contextlib import nullcontext
from dataclasses import replace
from typing import Literal

import numpy as np

from models.solvers.benders.master import RELATIVE_GAP
from models.solvers.clock import TimeLimitError, clock, deadline_after, needing_optimum
from models.solvers.highs import InfeasibleError, UnboundedError, solve_whole
from models.solvers.parts import interior_optimum, solve_in_parts
from models.system.component import Amount
from models.system.components.meter import Meter
from models.system.components.storage import Storage
from models.system.operation import Operation
from models.system.solve.commitment import commit_units
from models.system.solve.compiled import Program
from models.system.solve.greedy import greedy_dispatch
from models.system.solve.tariff_search import search_tariffs
from models.system.system import System

Method = Literal["auto", "whole", "decomposed", "interior"]
"""`interior` suits one site, whose few flows in each step keep an interior-point method's factors thin."""
STEPS_PER_BLOCK = 730
LARGEST_FOR_IPOPT = 7_000
"""Variables. The procurement paper's 24 hours of 22 consumers and 11 plants have 6,600."""


def solve(
    system: System,
    *,
    time_limit_s: float,
    gap: float = RELATIVE_GAP,
    method: Method = "auto",
    steps_per_block: int = STEPS_PER_BLOCK,
    start: Mapping[str, Amount] | None = None,
    is_audited: bool = False,
) -> Operation:
    """Find the sizes and flows of least present cost. Raise a kind of `SolveError` if there are none.

    `start` holds sizes to search from, such as those of a similar system. If the caller publishes an audit,
    which shows the gap, a search that runs out of time gives the best that it has found.
    """
    # A rule over runs of steps, such as an outage's, makes each step's part of a block several times larger.
    shorter = math.ceil(steps_per_block / (4 if system.timeline.unbroken_steps > 1 else 1))
    block = len(system.timeline) if method == "whole" else shorter
    deadline = deadline_after(time_limit_s)

    def once(variant: System) -> Operation:
        found = _solve_program(Program(variant, block, start), deadline=deadline, gap=gap, method=method)
        if found.proof.status == "time_limit" and clock().needs_optimum:
            raise TimeLimitError
        return found

    with nullcontext() if is_audited else needing_optimum():
        operation = once(system)
        if not operation.proof.is_convex:
            operation = search_tariffs(operation, once)
        return _without_storage_loops(operation, once)


def is_feasible(system: System, time_limit_s: float) -> bool:
    try:
        solve(system, time_limit_s=time_limit_s, gap=0.1)
    except InfeasibleError:
        return False
    except UnboundedError:
        pass
    return True


def conflicting_limits(system: System, time_limit_s: float) -> str | None:
    """For a system that is infeasible, say which of the user's limits make it so. None if they do not."""
    if not system.limits or not is_feasible(replace(system, limits={}), time_limit_s):
        return None
    conflict = dict(sorted(system.limits.items()))
    for name in list(conflict):  # A deletion filter: drop each limit without which the rest still conflict.
        rest = {key: limit for key, limit in conflict.items() if key != name}
        conflict = rest if rest and not is_feasible(replace(system, limits=rest), time_limit_s) else conflict
    names = " and ".join(f"limits.{name}" for name in conflict)
    return (
        f"No plan can meet {names}{' together' if len(conflict) > 1 else ''} and the study's other settings. "
        "Ease a bound, or check that its weights are for the study's own unit."
    )


def _without_storage_loops(operation: Operation, solve_once: Callable[[System], Operation]) -> Operation:
    """Where it pays to waste energy, a linear model charges and discharges a store at once, which no store can.

    Solve again with each step's direction held. The first bound stands, and the gap to it is published.
    """
    system, parts, loops = operation.system, [], False
    for part in system.components:
        if isinstance(part, Storage):
            charge, discharge = (operation.flow(part.name, flow) for flow in ("charge", "discharge"))
            loops |= np.minimum(charge, discharge).max() > 5e-7 * system.mean_demand
            gives = discharge > part.charge_efficiency * charge
            part = replace(part, may_charge=~gives, may_discharge=gives)
        parts.append(part)
    if not loops:
        return operation
    held = solve_once(replace(system, components=parts))
    status = "time_limit" if operation.proof.status == "time_limit" else held.proof.status
    proof = replace(held.proof, objective=held.cost, bound=operation.proof.bound, gap=None, status=status)
    return replace(held, optimum=proof)


def _solve_program(program: Program, *, deadline: float, gap: float, method: Method) -> Operation:
    system, stated = program.system, program.stated
    if stated.hessian is not None:
        is_small = len(stated.cost) <= LARGEST_FOR_IPOPT and not system.of_kind(Meter)
        if (method == "whole" or (method == "auto" and is_small)) and (stated.lower < stated.upper).any():
            from models.solvers.ipopt.quadratic import solve_with_ipopt  # Ipopt is slow to load.

            return program.operation(solve_with_ipopt(stated, deadline), gap)
        return program.operation(solve_in_parts(stated, deadline), gap)
    if system.has_units:
        return program.operation(commit_units(program, deadline), None)
    if method == "whole":
        return program.operation(solve_whole(stated, deadline), gap)
    guess = None
    if shortcut := greedy_dispatch(program):
        # The rule knows only the usual rows. If its answer keeps all the others too, it is their optimum.
        solution = program.solve_linear(stated, deadline=deadline, gap=gap, shortcut=shortcut)
        operation = program.operation(replace(solution, solver="benders, greedy"), gap)
        proof, guess = operation.proof, solution.values
        is_near = proof.objective - proof.bound <= gap * abs(proof.objective) + 5e-7 * system.typical_cost
        if proof.row_breach < 5e-7 and (is_near or proof.status == "time_limit"):
            return operation
    interior = None
    if method == "interior" and not program.is_one_block:
        interior = interior_optimum(stated, deadline)
    solution = program.solve_linear(stated, deadline=deadline, gap=gap, guess=guess, interior=interior)
    return program.operation(solution, gap)
