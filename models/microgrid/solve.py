"""Compile the model and solve it: whole if it is small, else by Benders decomposition in time."""

from dataclasses import replace
from typing import Any

import numpy as np
from pyomo.common.gc_manager import PauseGC

from models.microgrid.design import Design
from models.microgrid.inputs import ENERGY, POWER, SizingInputs
from models.microgrid.methods.simplify import simplify
from models.microgrid.model import build_model, size_variables
from models.solvers.benders import solve_by_benders
from models.solvers.blocks import SHARED
from models.solvers.highs import Indices, Vector, load_program, run
from models.solvers.matrices import CompiledModel, compile_model

STEPS_PER_BLOCK = 730


def optimise(inputs: SizingInputs, *, time_limit_s: float, steps_per_block: int = STEPS_PER_BLOCK) -> Design:
    with PauseGC():
        model = build_model(inputs)
        compiled = compile_model(model)
    unit_kw = float(inputs.load_kw.mean())
    program = compiled.program.scaled(unit=unit_kw, cost_factor=inputs.objective_scale)
    sizes = dict(zip(size_variables(model), compiled.columns(size_variables(model).values()), strict=True))
    flows = _flow_columns(model, compiled)
    blocks = round(len(inputs.steps) / steps_per_block)
    if blocks > 1:
        steps = compiled.positions_in(model.steps)
        values, objective, bound = solve_by_benders(
            program,
            block_of_column=np.where(steps < 0, SHARED, steps * blocks // len(inputs.steps)),
            first_sizes={sizes[name]: guess for name, guess in _first_sizes(inputs).items()},
            time_limit_s=time_limit_s,
        )
    else:
        solver = load_program(program)
        run(solver, time_limit_s=time_limit_s)
        values = np.array(solver.getSolution().col_value)
        objective = bound = solver.getObjectiveValue()
    solution_kw, money = np.r_[values * unit_kw, 0], unit_kw / inputs.objective_scale

    def breach(design: Design) -> float:
        changed = solution_kw.copy()
        changed[list(sizes.values())] = [design.sizes[name] for name in sizes]
        for name, columns in flows.items():
            changed[columns] = getattr(design, name)
        return program.largest_breach(changed[:-1] / unit_kw)

    design = Design(
        solver="HiGHS, Benders decomposition" if blocks > 1 else "HiGHS",
        objective=objective * money,
        bound=bound * money,
        sizes={name: solution_kw[column] for name, column in sizes.items()},
        **{name: solution_kw[columns] for name, columns in flows.items()},
    )
    return simplify(_without_tie_break(design, inputs), inputs, breach)


def _flow_columns(model: Any, compiled: CompiledModel) -> dict[str, Indices]:
    """The columns of each flow of a `Design`. A source that cannot export has -1, which holds 0."""
    to_grid = np.full((len(model.sources), len(model.steps)), -1)
    exports = [name in model.exporters for name in model.sources]
    to_grid[exports] = compiled.columns(model.to_grid.values()).reshape(-1, len(model.steps))
    return {
        "to_load": compiled.columns(model.to_load.values()).reshape(to_grid.shape),
        "to_battery": compiled.columns(model.to_battery.values()).reshape(to_grid.shape),
        "to_grid": to_grid,
        "discharge": compiled.columns(model.battery.discharge.values()),
        "stored": compiled.columns(model.battery.stored.values()),
        "unserved": compiled.columns(model.unserved.values()),
    }


def _first_sizes(inputs: SizingInputs) -> dict[str, float]:
    """A guess that serves the load, in units of its mean. A shortage teaches the search little."""
    firm = [name for name, source in inputs.sources.items() if source.capacity_factor.min() > 0]
    guess = {name: inputs.load_kw.max() / inputs.load_kw.mean() / len(firm) for name in firm}
    guess |= {ENERGY: 2 if firm else 24, POWER: 1 if firm else 4}
    return {name: guess.get(name, 1 if firm else 8) for name in inputs.sizes}


def _without_tie_break(design: Design, inputs: SizingInputs) -> Design:
    prices: Vector = inputs.tie_break_per_kwh * inputs.present_years * inputs.hours_per_year
    paid, most = prices @ design.unserved, inputs.max_unserved_share * (prices @ inputs.load_kw)
    return replace(design, objective=float(design.objective - paid), bound=float(design.bound - most))
