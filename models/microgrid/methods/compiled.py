"""The model as a scaled program, with the ways to solve it and to read a design from its solution."""

import time
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from pyomo.common.gc_manager import PauseGC

from models.microgrid.design import Design, dumped_kw
from models.microgrid.inputs import Inputs
from models.microgrid.methods.cuts import add_cuts
from models.microgrid.model import build_model, size_variables
from models.solvers.benders import RELATIVE_GAP, solve_by_benders
from models.solvers.blocks import SHARED
from models.solvers.highs import Indices, LinearProgram, Vector, load_program, run
from models.solvers.matrices import compile_model

FLOWS = ("to_load", "to_grid", "running", "to_store", "discharge", "stored", "unserved")
ABSENT = -1
"""The column of a flow that the model lacks, such as the exports of a source that cannot export."""


@dataclass(frozen=True)
class Solution:
    """In the program's scaled units."""

    values: Vector
    objective: float
    bound: float


class SizingProgram:
    """Powers are in units of the mean load, and money is scaled to about 10 for each step."""

    def __init__(self, inputs: Inputs, *, steps_per_block: int, around_kw: Vector | None = None) -> None:
        with PauseGC():
            model = build_model(inputs, around_kw)
            if inputs.sets:
                add_cuts(model, inputs)
            compiled = compile_model(model)
            self.step_of_column = compiled.positions_in(model.steps)
            sizes = size_variables(model)
            self.sizes = dict(zip(sizes, compiled.columns(sizes.values()).tolist(), strict=True))
            self._is_convex = all(block.is_convex for block in model.bill.values())
            self._counts = compiled.columns(model.set_count.values())
            self._flows = _flow_columns(model, compiled.columns)
        self.inputs, self._unit_kw = inputs, float(inputs.load_kw.mean())
        self.money = self._unit_kw / inputs.objective_scale
        integer = compiled.program.integer
        self._units = np.where(
            False if integer is None else integer, 1, np.full(len(compiled.variables), self._unit_kw)
        )
        self.program = compiled.program.scaled(columns=self._units, rows=self._unit_kw, objective=self.money)
        self.blocks = max(1, round(len(inputs.steps) / steps_per_block))

    def solve(
        self,
        *,
        deadline: float,
        running: Vector | None = None,
        floors: Mapping[str, float] | None = None,
        guess: Vector | None = None,
        gap: float = RELATIVE_GAP,
    ) -> Solution:
        """Solve with a whole number of sets, which run as in the solution `running`, or else in fractions.

        `floors` are least sizes, in kW or kWh. `guess` is a solution whose sizes are a good start.
        """
        program = replace(self.program, lower=self.program.lower.copy())
        for name, floor in (floors or {}).items():
            program.lower[self.sizes[name]] = min(floor / self._unit_kw, program.upper[self.sizes[name]])
        if program.integer is not None:
            in_steps = program.integer & (self.step_of_column >= 0)
            program = replace(program, integer=program.integer & ~in_steps)
            if running is not None:
                lower, upper = (
                    np.where(in_steps, running, limit) for limit in (program.lower, program.upper)
                )
                program = replace(program, lower=lower, upper=upper)
        if self.blocks == 1:
            return solve_whole(program, deadline)
        steps = self.step_of_column
        first = (
            self._first_sizes()
            if guess is None
            else {column: guess[column] for column in self._first_sizes()}
        )
        return Solution(
            *solve_by_benders(
                program,
                block_of_column=np.where(steps < 0, SHARED, self._block_of_step()[steps]),
                first_sizes=first,
                time_limit_s=deadline - time.monotonic(),
                relative_gap=gap,
            )
        )

    def design_of(self, solution: Solution) -> Design:
        values = np.r_[solution.values * self._units, 0]
        flows = {name: values[self._flows[name]] for name in FLOWS}
        sizes = {name: float(values[self.sizes[name]]) for name in self.inputs.sizes}
        return Design(
            solver="HiGHS" + ", Benders decomposition" * (self.blocks > 1),
            objective=solution.objective * self.money,
            bound=solution.bound * self.money,
            is_convex=self._is_convex,
            sizes=sizes
            | {name: s.unit_kw * round(sizes[name] / s.unit_kw) for name, s in self.inputs.sets.items()},
            **flows | {"running": flows["running"].round()},
        )

    def values_of(self, design: Design, solution: Solution) -> Vector:
        """The solution, with a changed design written into it."""
        values = np.r_[solution.values * self._units, 0]
        values[list(self.sizes.values())] = [design.sizes[name] for name in self.sizes]
        values[self._counts] = [
            design.sizes[name] / source.unit_kw for name, source in self.inputs.sets.items()
        ]
        values[self._flows["dumped"]] = dumped_kw(design, self.inputs)
        for name in FLOWS:
            values[self._flows[name]] = getattr(design, name)
        return values[:ABSENT] / self._units

    def least_size(self, name: str, values: Vector) -> float:
        """The smallest size that the other values allow."""
        column, program = self.sizes[name], self.program
        entries = program.matrix[:, [column]].tocoo()
        activity = (program.matrix @ values)[entries.row]
        slack = np.where(
            entries.data < 0,
            program.row_upper[entries.row] - activity,
            activity - program.row_lower[entries.row],
        )
        room = (slack.clip(min=0) / abs(entries.data)).min(initial=np.inf)
        return max(self.inputs.sizes[name].least, float(values[column] - room) * self._unit_kw)

    def _block_of_step(self) -> Indices:
        """Equal blocks, whose edges do not cut a run of outages that share an emergency dispatch."""
        run = max(1, self.inputs.outage_steps)
        firsts = np.concatenate([cycle - np.arange(len(cycle)) % run for cycle in self.inputs.cycles])
        blocks = np.arange(len(firsts)) * self.blocks // len(firsts)
        for year in self.inputs.billed_years:  # Each month's peaks then concern few blocks.
            month, length = year.schedule.month, np.bincount(year.schedule.month)
            parts = np.maximum(1, np.round(length * self.blocks / len(firsts))).astype(int)
            place = np.arange(len(month)) - np.searchsorted(month, month)
            blocks[year.steps] = (
                year.steps[0] + np.searchsorted(month, month) + place * parts[month] // length[month]
            )
        return np.unique(blocks[firsts], return_inverse=True)[1]

    def _first_sizes(self) -> dict[int, float]:
        """A guess that serves the load, by column; for sets, their number. A shortage teaches the search little."""
        inputs = self.inputs
        firm = [name for name, source in inputs.sources.items() if source.capacity_factor.min() > 0]
        guess = {name: inputs.load_kw.max() / self._unit_kw / len(firm) for name in firm}
        for store in inputs.stores.values():
            guess |= {store.energy: 2 if firm else 24, store.power: 1 if firm else 4}
        counts = [
            np.ceil(guess[name] * self._unit_kw / source.unit_kw) for name, source in inputs.sets.items()
        ]
        sizes = {
            self.sizes[name]: guess.get(name, 1 if firm else 8)
            for name in inputs.sizes
            if name not in inputs.sets
        }
        return sizes | dict(zip(self._counts.tolist(), counts, strict=True))


def solve_whole(
    program: LinearProgram, deadline: float, start: Vector | None = None, **options: float
) -> Solution:
    solver = load_program(program, options)
    if start is not None:
        solver.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
    run(solver, time_limit_s=deadline - time.monotonic())
    objective = solver.getObjectiveValue()
    bound = objective if program.integer is None else solver.getInfo().mip_dual_bound
    return Solution(np.array(solver.getSolution().col_value), objective, bound)


def _flow_columns(model: Any, columns: Any) -> dict[str, Indices]:
    stores, sources, steps = len(model.stores), len(model.sources), len(model.steps)

    def by_source(flow: Any, names: Any) -> Indices:
        table = np.full((sources, steps), ABSENT)
        table[[name in names for name in model.sources]] = columns(flow.values()).reshape(-1, steps)
        return table

    def by_store(flow: str) -> Indices:
        return columns(x for store in model.store.values() for x in getattr(store, flow).values()).reshape(
            -1, steps
        )

    return {
        "to_load": by_source(model.to_load, model.sources),
        "to_grid": by_source(model.to_grid, model.exporters),
        "running": by_source(model.running, model.sets),
        "dumped": by_source(model.dumped, model.sets),
        "to_store": columns(model.to_store.values()).reshape(stores, sources, steps),
        "discharge": by_store("discharge"),
        "stored": by_store("stored"),
        "unserved": columns(model.unserved.values()),
    }
