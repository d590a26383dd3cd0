"""Linear and mixed-integer programs as matrices, solved by HiGHS."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import highspy
import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from models.common.errors import SolveError

Vector = NDArray[np.float64]
Indices = NDArray[np.int64]
Status = highspy.HighsModelStatus


class InfeasibleError(SolveError):
    def __init__(self, message: str = "the limits conflict, so there is no feasible answer") -> None:
        super().__init__(message)


class UnboundedError(SolveError):
    def __init__(self, message: str = "the objective can be improved without end; add a limit") -> None:
        super().__init__(message)


class TimeLimitError(SolveError):
    def __init__(self, message: str = "the search ran out of time; raise time_limit_s") -> None:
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

    def part(self, rows: Indices, columns: Indices) -> "LinearProgram":
        """Some rows and columns, without the offset."""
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
        )

    def scaled(self, *, columns: Vector, rows: float, objective: float) -> "LinearProgram":
        """The same program in multiples of these units, to suit the solver's absolute tolerances."""
        return replace(
            self,
            cost=self.cost * columns / objective,
            offset=self.offset / objective,
            matrix=sparse.csr_array(self.matrix * (columns / rows)),
            row_lower=self.row_lower / rows,
            row_upper=self.row_upper / rows,
            lower=self.lower / columns,
            upper=self.upper / columns,
        )

    def largest_breach(self, values: Vector) -> float:
        """How far a point lies outside a bound, or outside a row divided by the sum of its coefficients."""
        activity, norms = self.matrix @ values, abs(self.matrix).sum(axis=1).clip(min=1)
        rows = np.maximum(self.row_lower - activity, activity - self.row_upper) / norms
        return float(np.r_[rows, self.lower - values, values - self.upper].max(initial=0))


def load_program(program: LinearProgram, options: Mapping[str, Any] | None = None) -> highspy.Highs:
    """A silent solver that holds the program. After a change to it, `run` starts from the last basis."""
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
    # HiGHS counts its limit over all of a solver's runs.
    limit_s = np.inf if time_limit_s is None else solver.getRunTime() + max(time_limit_s, 0.0)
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
    raise TimeLimitError("HiGHS found no answer in the time allowed; raise time_limit_s")


def _unbounded_or_infeasible(solver: highspy.Highs) -> Any:
    """Presolve cannot always tell the two apart. With no objective, only one of them can remain."""
    program = solver.getLp()
    program.col_cost_ = np.zeros(program.num_col_)
    probe = highspy.Highs()
    probe.passOptions(solver.getOptions())
    probe.passModel(program)
    probe.run()
    return Status.kUnbounded if probe.getModelStatus() == Status.kOptimal else probe.getModelStatus()
