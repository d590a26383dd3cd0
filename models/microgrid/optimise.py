"""Choose a method by the problem's size."""

from models.microgrid.model import solve_in_one_piece
from models.microgrid.plan import Plan, simplest
from models.microgrid.problem import Problem
from models.microgrid.program import solve_in_blocks

MOST_STEPS_IN_ONE_PIECE = 750


def optimise(problem: Problem, *, time_limit_s: float) -> Plan:
    solve = solve_in_one_piece if len(problem.steps) <= MOST_STEPS_IN_ONE_PIECE else solve_in_blocks
    return simplest(solve(problem, time_limit_s=time_limit_s), problem)
