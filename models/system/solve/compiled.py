"""A system's model as a scaled program, with the ways to solve it and to read an operation from its solution."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from models.solvers.benders.search import solve_by_benders
from models.solvers.benders.subproblems import Subproblem
from models.solvers.blocks import SHARED
from models.solvers.clock import require_time
from models.solvers.highs import Indices, LinearProgram, Solution, Vector, solve_whole
from models.system.component import Amount
from models.system.components.generator import Generator
from models.system.components.load import Load
from models.system.components.storage import Storage
from models.system.model import Model
from models.system.operation import BUSES, Operation, Proof
from models.system.system import System

MOST_SIZES_WHOLE = 200
"""With more candidate sites than this, a working set of them is quicker even for a short record."""
STEPS_SOLVED_ONCE = 180
"""A block that is solved from nothing, and only once, does best when short."""


class Program:
    """Powers are in units of the mean demand, and money is scaled to about 10 for each step."""

    def __init__(
        self, system: System, steps_per_block: int, start: Mapping[str, Amount] | None = None
    ) -> None:
        model = Model(system)
        tiled = model.compile(model.costs)
        require_time()
        self.system, self.is_convex, self.step_of_column = system, model.is_convex, tiled.step_of_column
        self.block_of_step = system.timeline.blocks(steps_per_block)
        self._rows = {name: tiled.rows[id(constraint)] for name, constraint in model.constraints.items()}
        all_rows = np.arange(len(tiled.program.row_lower))
        balances = [all_rows[self._rows[BUSES, bus]] for bus in system.priced_buses]
        self.priced_rows = np.ravel(balances).astype(int)
        self.size_columns = {name: model.columns(size) for name, size in model.size_variables.items()}
        flows = model.flows.items()
        self.columns = {key: model.columns(flow) for key, flow in flows if model.is_variable(flow)}
        self._expressions = {key: model.affine(flow) for key, flow in flows if key not in self.columns}
        tie_break = np.zeros(len(tiled.step_of_column))
        for flow, weight in model.tie_breaks:
            tie_break[model.columns(flow)] = weight
        stated = replace(tiled.program, definitions=model.definitions, tie_break=tie_break)
        is_integer = np.zeros(len(tie_break), bool) if stated.integer is None else stated.integer
        self.units = np.where(is_integer, 1, system.mean_demand)
        step_hours = system.finance.present_years * system.timeline.paid_hours.mean()
        self.money = system.mean_demand * system.typical_price * step_hours / 10
        largest = abs(stated.matrix * self.units).max(axis=1).toarray()
        self._row_units = np.where(largest > 0, largest, system.mean_demand)
        self.stated = stated.scaled(columns=self.units, rows=self._row_units, objective=self.money)
        self._first_sizes: dict[int, float] = {}
        for name, size in (start or _guess_sizes(system)).items():
            unit = system.sizes[name].unit
            value = np.ceil(size / unit) if unit else size / system.mean_demand
            self._first_sizes |= zip(self.size_columns[name].tolist(), np.ravel(value), strict=True)

    @property
    def is_one_block(self) -> bool:
        return not self.block_of_step.any()

    def solve_linear(
        self,
        program: LinearProgram,
        *,
        deadline: float,
        gap: float,
        guess: Vector | None = None,
        shortcut: Callable[[LinearProgram, float], Subproblem] | None = None,
        interior: Solution | None = None,
    ) -> Solution:
        """Solve the stated program, or one with other bounds or more rows, whole or in blocks of time.

        `guess` is a solution whose sizes are a good start. `shortcut` operates all the steps at once.
        `interior` is an interior-point method's optimum, whose flows the blocks make simple.
        """
        if self.is_one_block and not shortcut and len(self._first_sizes) <= MOST_SIZES_WHOLE:
            return solve_whole(program, deadline)
        steps, first, blocks = self.step_of_column, self._first_sizes, self.block_of_step
        if interior:
            guess, blocks = interior.values, self.system.timeline.blocks(STEPS_SOLVED_ONCE)
        return solve_by_benders(
            program,
            block_of_column=np.where(steps < 0, SHARED, 0 if shortcut else blocks[steps]),
            first_sizes=first if guess is None else {column: guess[column] for column in first},
            deadline=deadline,
            priced_rows=self.priced_rows,
            relative_gap=gap,
            shortcut=shortcut,
            interior=interior,
        )

    def operation(self, solution: Solution, gap: float | None) -> Operation:
        """The simplest operation that is as good as a solution, checked against every row of the stated model."""
        stated = self.stated
        values = np.where(np.abs(solution.values) > 1e-10, solution.values, 0)
        values = values.clip(stated.lower, stated.upper)
        if stated.integer is not None:
            values = np.where(stated.integer, values.round(), values)
        if stated.hessian is None or not all(size.is_fixed for size in self.system.sizes.values()):
            values = self._simplified(values)
        duals = solution.duals[: len(self._row_units)] * self.money / self._row_units
        objective = stated.objective_at(values) * self.money
        proof = Proof(
            solver=solution.solver,
            status=solution.status,
            objective=objective,
            bound=solution.bound * self.money,
            gap=None if solution.status == "time_limit" else gap,
            is_convex=self.is_convex,
            row_breach=stated.largest_breach(values),
            duals={name: duals[rows] for name, rows in self._rows.items()},
        )
        return replace(self._read(values), optimum=proof)

    def prices(self, rows: Indices, duals: Vector) -> Vector:
        """The marginal price of energy in each step, from the duals of one bus's rows."""
        return duals * self.money / self._row_units[rows] / self.system.timeline.paid_hours

    def _read(self, scaled: Vector) -> Operation:
        values, sizes = scaled * self.units + 0.0, {}
        for name, size in self.system.sizes.items():
            built = np.clip(values[self.size_columns[name]] * (size.unit or 1), size.least, size.most)
            sizes[name] = built if np.ndim(size.most) else built.item()
        flows = {key: values[columns] for key, columns in self.columns.items()}
        flows |= {key: matrix @ values + constants for key, (matrix, constants) in self._expressions.items()}
        return Operation(system=self.system, sizes=sizes, flows=flows)

    def _simplified(self, values: Vector) -> Vector:
        """Remove idle flows and idle capacity, to which a linear model is indifferent, where no row forbids that."""
        stated = self.stated
        tolerance = max(2 * stated.largest_breach(values), 1e-7)
        for part in self.system.components:
            if flows := part.simplified(self._read(values)):
                simpler = values.copy()
                for name, flow in flows.items():
                    simpler[self.columns[part.name, name]] = flow / self.units[self.columns[part.name, name]]
                is_no_dearer = stated.cost @ (simpler - values) <= 1e-9 * len(self.block_of_step)
                values = simpler if is_no_dearer and stated.largest_breach(simpler) <= tolerance else values
        for name, columns in self.size_columns.items():
            if np.ndim(self.system.sizes[name].most) == 0 and not stated.cost[columns]:
                values[columns] = self._least_size(columns, values)
        return values

    def _least_size(self, column: Indices, values: Vector) -> Vector:
        """The smallest size that the other values allow."""
        stated = self.stated
        entries = stated.matrix[:, column].tocoo()
        activity = (stated.matrix @ values)[entries.row]
        lower, upper = stated.row_lower[entries.row], stated.row_upper[entries.row]
        slack = np.where(entries.data < 0, upper - activity, activity - lower)
        spare = (slack.clip(0) / abs(entries.data)).min(initial=np.inf)
        least = np.maximum(stated.lower[column], values[column] - spare)
        return np.ceil(least - 1e-7) if stated.integer is not None and stated.integer[column] else least


def _guess_sizes(system: System) -> dict[str, Amount]:
    """Sizes that should serve the load. Cuts from penalised slack are weak, so it pays to start feasible."""
    mean = system.mean_demand / len(system.of_kind(Load) or [0])
    firm = [plant for plant in system.of_kind(Generator) if np.min(plant.availability) > 0]
    sizes = {
        name: 0 * size.least if np.ndim(size.least) else mean * (1 if firm else 8)
        for name, size in system.sizes.items()
    }
    for store in system.of_kind(Storage):
        sizes |= {store.energy: mean * (2 if firm else 24), store.power: mean * (1 if firm else 4)}
    return sizes | {plant.name: system.demand.max() / len(firm) for plant in firm}
