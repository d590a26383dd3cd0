"""Compile the model and solve it: whole if it is small, else by Benders decomposition in time."""

import time
from dataclasses import replace
from functools import partial

from models.microgrid.design import Design
from models.microgrid.inputs import Inputs
from models.microgrid.methods.commitment import commit_sets
from models.microgrid.methods.compiled import SizingProgram
from models.microgrid.methods.simplify import simplest_design
from models.solvers.highs import Vector

STEPS_PER_BLOCK = 730


def solve(
    inputs: Inputs,
    *,
    time_limit_s: float,
    steps_per_block: int = STEPS_PER_BLOCK,
    around_kw: Vector | None = None,
) -> Design:
    deadline = time.monotonic() + time_limit_s
    build = partial(SizingProgram, steps_per_block=steps_per_block, around_kw=around_kw)
    program = build(inputs)
    solution = commit_sets(program, build, deadline) if inputs.sets else program.solve(deadline=deadline)
    design = simplest_design(program, solution)
    prices = inputs.tie_break_per_kwh * inputs.present_years * inputs.hours_per_year
    paid, most = prices @ design.unserved, inputs.max_unserved_share * (prices @ inputs.load_kw)
    return replace(design, objective=float(design.objective - paid), bound=float(design.bound - most))
