"""Linear and mixed-integer programs as matrices, solved by HiGHS."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import highspy
import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from models.common.errors import SolveError
from models.solvers.clock import TimeLimitError
from models.solvers.definitions import Definition

Vector = NDArray[np.float64]
Indices = NDArray[np.int64]
Status = highspy.HighsModelStatus
TIE_BREAK = 1e-6
"""The cost of a tie-break's unit weight. Real costs are scaled to about 10."""


class InfeasibleError(SolveError):
    def __init__(self, message: str = "the limits conflict, so there is no feasible answer") -> None:
        super().__init__(message)


class UnboundedError(SolveError):
    def __init__(self, message: str = "the objective can be improved without end; add a limit") -> None:
        super().__init__(message)


@dataclass(frozen=True, kw_only=True)
class LinearProgram:
    """Minimise `cost @ x + offset` with `row_lower <= matrix @ x <= row_upper` and `lower <= x <= upper`."""

    cost: Vector
    matrix: sparse.sparray
    row_lower: Vector
    row_upper: Vector
    lower: Vector
    upper: Vector
    offset: float = 0.0
    integer: NDArray[np.bool_] | None = None
    hessian: sparse.csc_array | None = None
    """If given, `x @ hessian @ x / 2` is added to the objective. It is symmetric, with both triangles."""
    definitions: Sequence[Definition] = ()
    """Further rows, which are held apart from the matrix."""
    tie_break: Vector | None = None
    """Among the optima, the one with the least `tie_break @ x` is chosen."""

    def part(self, rows: Indices, columns: Indices) -> "LinearProgram":
        """Some rows and columns, without the offset or the definitions."""
        return LinearProgram(
            cost=self.cost[columns],
            matrix=self.matrix[rows][:, columns],
            row_lower=self.row_lower[rows],
            row_upper=self.row_upper[rows],
            lower=self.lower[columns],
            upper=self.upper[columns],
            integer=None
            if self.integer is None or not self.integer[columns].any()
            else self.integer[columns],
            hessian=None if self.hessian is None else self.hessian[:, columns][columns],
            tie_break=None if self.tie_break is None else self.tie_break[columns],
        )

    def with_columns(self, matrix: sparse.sparray, *, cost: float) -> "LinearProgram":
        """A continuous program with further columns, each from 0 upward."""
        count = matrix.shape[1]
        return replace(
            self,
            matrix=sparse.hstack([self.matrix, matrix]),
            cost=np.r_[self.cost, np.full(count, cost)],
            lower=np.r_[self.lower, np.zeros(count)],
            upper=np.r_[self.upper, np.full(count, np.inf)],
            tie_break=None if self.tie_break is None else np.r_[self.tie_break, np.zeros(count)],
        )

    def with_rows(self, matrix: sparse.sparray, lower: Vector, upper: Vector) -> "LinearProgram":
        return replace(
            self,
            matrix=sparse.vstack([self.matrix, matrix], "csr"),
            row_lower=np.r_[self.row_lower, lower],
            row_upper=np.r_[self.row_upper, upper],
        )

    def with_range(self, columns: Indices, lower: Vector | float, upper: Vector | float) -> "LinearProgram":
        program = replace(self, lower=self.lower.copy(), upper=self.upper.copy())
        program.lower[columns], program.upper[columns] = lower, upper
        return program

    def scaled(self, *, columns: Vector, rows: Vector, objective: float) -> "LinearProgram":
        """The same program in multiples of these units, to suit the solver's absolute tolerances."""
        units = sparse.diags_array(columns)
        return replace(
            self,
            cost=self.cost * columns / objective,
            offset=self.offset / objective,
            hessian=None
            if self.hessian is None
            else sparse.csc_array(units @ self.hessian @ units / objective),
            matrix=sparse.csr_array(sparse.diags_array(1 / rows) @ self.matrix @ units),
            row_lower=self.row_lower / rows,
            row_upper=self.row_upper / rows,
            lower=self.lower / columns,
            upper=self.upper / columns,
        )

    def objective_at(self, values: Vector) -> float:
        curvature = 0 if self.hessian is None else values @ self.hessian @ values / 2
        return float(self.offset + self.cost @ values + curvature)

    def largest_breach(self, values: Vector) -> float:
        """How far a point lies outside a bound, or outside a row divided by the sum of its coefficients."""
        activity, norms = self.matrix @ values, abs(self.matrix).sum(axis=1).clip(min=1)
        breaches = [
            np.maximum(self.row_lower - activity, activity - self.row_upper) / norms,
            np.maximum(self.lower - values, values - self.upper),
            *(abs(values[d.defined] - d.factors.times(values[d.candidates])) for d in self.definitions),
        ]
        if self.integer is not None:
            breaches.append(abs(values - values.round())[self.integer])
        return float(np.concatenate(breaches).max(initial=0))

    def implied_upper(self) -> Vector:
        """The upper bound that the rows put on each column, given the bounds of the others."""
        entries = sparse.coo_array(sparse.vstack([self.matrix, -self.matrix]))
        row, column, value = entries.row, entries.col, entries.data
        limits = np.r_[self.row_upper, -self.row_lower]
        least = np.bincount(
            row, value * np.where(value > 0, self.lower[column], self.upper[column]), len(limits)
        )
        usable = (value > 0) & np.isfinite(least[row]) & np.isfinite(limits[row])
        row, column, implied = row[usable], column[usable], np.full(len(self.cost), np.inf)
        np.minimum.at(implied, column, self.lower[column] + (limits[row] - least[row]) / value[usable])
        return implied


@dataclass(frozen=True, kw_only=True)
class Solution:
    values: Vector
    objective: float
    bound: float
    """No point has a lower objective."""
    duals: Vector
    """The objective's change per unit rise of each row's binding limit."""
    solver: str
    status: str = "optimal"


def solve_whole(
    program: LinearProgram, deadline: float, start: Vector | None = None, **options: float
) -> Solution:
    """Solve in one piece. `deadline` is on the clock of `time.monotonic`, and `start` is a feasible point."""
    whole = replace(program, definitions=())
    for definition in program.definitions:
        zeros = np.zeros(len(definition.defined))
        whole = whole.with_rows(definition.rows(len(program.cost)), zeros, zeros)
    solver = load_program(whole, options)
    if start is not None:
        solver.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
    run(solver, time_limit_s=deadline - time.monotonic())
    status = "time_limit" if solver.getModelStatus() == Status.kTimeLimit else "optimal"
    bound = solver.getObjectiveValue()
    if program.integer is not None and program.integer.any():
        bound = solver.getInfo().mip_dual_bound
        fix_integers(solver, np.flatnonzero(program.integer), np.array(solver.getSolution().col_value))
    duals = np.array(solver.getSolution().row_dual)[: len(program.row_lower)]
    values = break_ties(solver, program)
    return Solution(
        values=values,
        objective=program.objective_at(values),
        bound=bound,
        duals=duals,
        solver="highs",
        status=status,
    )


def fix_integers(solver: highspy.Highs, columns: Indices, values: Vector) -> None:
    """Solve again with these columns at their rounded values, since only a linear program has duals."""
    whole, continuous = values[columns].round(), np.zeros(len(columns), np.uint8)
    solver.changeColsBounds(len(columns), columns, whole, whole)
    solver.changeColsIntegrality(len(columns), columns, continuous)
    run(solver)


def break_ties(solver: highspy.Highs, program: LinearProgram) -> Vector:
    """Move from the optimum that the solver holds to the one that `tie_break` prefers, and return its values."""
    if program.tie_break is not None:
        columns = np.flatnonzero(program.tie_break)
        solver.changeColsCost(len(columns), columns, (program.cost + TIE_BREAK * program.tie_break)[columns])
        solver.setOptionValue("dual_feasibility_tolerance", TIE_BREAK / 1000)
        run(solver)
    return np.array(solver.getSolution().col_value)


def load_program(program: LinearProgram, options: Mapping[str, Any] | None = None) -> highspy.Highs:
    """A silent solver that holds the program. After a change to it, `run` starts from the last basis."""
    if program.hessian is not None or program.definitions:
        raise ValueError("HiGHS is given only linear programs with all their rows in the matrix")
    solver = highspy.Highs()
    for name, value in {"output_flag": False, "mip_rel_gap": 1e-7, **(options or {})}.items():
        if solver.setOptionValue(name, value) != highspy.HighsStatus.kOk:
            raise ValueError(f"HiGHS refuses the option {name} = {value!r}")
    matrix = sparse.csc_array(program.matrix)
    if not (np.isfinite(matrix.data).all() and np.isfinite(program.cost).all()):
        raise SolveError("the model holds a cost or a coefficient that is not a finite number")
    integer = np.zeros(matrix.shape[1]) if program.integer is None else program.integer
    status = solver.passModel(
        *(matrix.shape[1], matrix.shape[0], matrix.nnz),
        *(int(highspy.MatrixFormat.kColwise), int(highspy.ObjSense.kMinimize), program.offset),
        *(program.cost, program.lower, program.upper, program.row_lower, program.row_upper),
        *(matrix.indptr, matrix.indices, matrix.data, integer.astype(np.int32)),
    )
    if status == highspy.HighsStatus.kError:
        raise SolveError("HiGHS refuses the model's numbers as too large; check the units of the settings")
    return solver


def run(solver: highspy.Highs, *, time_limit_s: float | None = None) -> str:
    """Solve what the solver holds, and return its status. Raise unless there is an answer to use."""
    limit_s = np.inf if time_limit_s is None else max(time_limit_s, 0.0)
    # HiGHS counts its limit over all of a solver's runs for a linear program, but afresh for a mixed-integer one.
    if (
        limit_s < np.inf
        and (spent_s := solver.getRunTime())
        and not any(map(int, solver.getLp().integrality_))
    ):
        limit_s += spent_s
    solver.setOptionValue("time_limit", limit_s)
    solver.run()
    status = solver.getModelStatus()
    if status == Status.kUnboundedOrInfeasible:
        status = _unbounded_or_infeasible(solver)
    if status == Status.kOptimal:
        return "optimal"
    if status == Status.kInfeasible:
        raise InfeasibleError
    if status == Status.kUnbounded:
        raise UnboundedError
    if status not in (Status.kTimeLimit, Status.kSolutionLimit):
        raise SolveError(f"HiGHS gave up ({solver.modelStatusToString(status)}); check the settings' units")
    info = solver.getInfo()
    if info.mip_node_count >= 0 and info.primal_solution_status == highspy.kSolutionStatusFeasible:
        return "time_limit"
    raise TimeLimitError


def _unbounded_or_infeasible(solver: highspy.Highs) -> Any:
    """Presolve cannot always tell the two apart. With no objective, only one of them can remain."""
    program = solver.getLp()
    program.col_cost_ = np.zeros(program.num_col_)
    probe = highspy.Highs()
    probe.passOptions(solver.getOptions())
    probe.passModel(program)
    probe.run()
    return Status.kUnbounded if probe.getModelStatus() == Status.kOptimal else probe.getModelStatus()


def run_again(solver: highspy.Highs) -> None:
    """Solve from the last basis. If that has worn out numerically, start cold, and at last by another method."""
    for attempt, method in enumerate(("choose", "choose", "ipx")):
        if attempt:
            # Passed again, the model is scaled afresh. The old scales date from before its latest rows.
            solver.passModel(solver.getLp())
        solver.setOptionValue("solver", method)
        try:
            run(solver)
        except SolveError as error:
            if attempt and isinstance(error, InfeasibleError):
                raise
        else:
            return
    raise SolveError("HiGHS met numerical trouble; check the units of the costs and limits")
