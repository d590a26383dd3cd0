"""Solve a Pyomo model with Ipopt through cyipopt's plain `Problem`, which needs no compiled Pyomo library."""

import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import cyipopt
import numpy as np
import pyomo.environ as pyo
from pyomo.common.collections import ComponentMap
from pyomo.core.base import ConstraintData, VarData

from models.common.errors import SolveError
from models.solvers.ipopt.derivatives import Array
from models.solvers.ipopt.functions import Functions, Part, parts_of

Options = Mapping[str, str | int | float]

DEFAULT_OPTIONS: Options = {
    "sb": "yes",
    "print_level": 0,
    # Otherwise an ipopt.opt in the working folder would change the answer, unrecorded.
    "option_file_name": "",
    "tol": 1e-9,
    "constr_viol_tol": 1e-7,
    "acceptable_constr_viol_tol": 1e-7,
    "bound_relax_factor": 1e-10,
    "honor_original_bounds": "yes",
    # MUMPS can crash on NaN.
    "check_derivatives_for_naninf": "yes",
}
SOLVED = {0: "optimal", 1: "acceptable"}
FAILED = {2: "infeasible", 4: "unbounded", -1: "iteration_limit", -4: "time_limit", -5: "time_limit"}

# MUMPS, Ipopt's linear solver, keeps global state, so one process runs one solve at a time.
_MUMPS = threading.Lock()
# Pyomo finds the variables of every nonlinear expression with one shared, stateful visitor.
_PYOMO_VISITOR = threading.Lock()


class IpoptError(SolveError):
    """Ipopt stopped without an optimum. `status` is one of `FAILED`'s values, or `failed`."""

    def __init__(self, message: str, status: str = "failed") -> None:
        super().__init__(message)
        self.status = status


@dataclass(frozen=True)
class IpoptResult:
    status: str
    """`optimal`, or `acceptable` if only Ipopt's looser tolerance was met. Either is a local optimum."""
    objective: float
    duals: Mapping[ConstraintData, float]
    """For each constraint, the objective's change per unit rise of its binding limit."""
    reduced_costs: Mapping[VarData, float]
    """The same for each variable's binding bound."""


class IpoptProblem:
    """A model compiled once, to be solved many times.

    Mutable parameters, bounds, and which variables are fixed are read at each solve. The expressions
    are read only once, and which constraints are active only by `compile`.
    """

    def __init__(self, model: pyo.ConcreteModel) -> None:
        [objective] = model.component_data_objects(pyo.Objective, active=True)
        self._sign = 1 if objective.is_minimizing() else -1
        self._model, self._objective = model, self._sign * objective.expr
        self._variables = list(model.component_data_objects(pyo.Var))
        if not all(variable.is_continuous() or variable.fixed for variable in self._variables):
            raise ValueError("Ipopt takes only continuous variables")
        self._parts: dict[ConstraintData | None, list[Part]] = {}
        self.compile()

    def compile(self) -> None:
        """Take in any constraints that have been added, without reading the earlier ones again."""
        self._constraints = list(self._model.component_data_objects(pyo.Constraint, active=True))
        rows = [None, *self._constraints]  # None stands for the objective.
        with _PYOMO_VISITOR, _unfixed(self._variables):
            for row in rows:
                if row not in self._parts:
                    self._parts[row] = list(parts_of(self._objective if row is None else row.body))
            self._functions = Functions([self._parts[row] for row in rows], self._variables)

    def solve(self, options: Options | None = None) -> IpoptResult:
        """Start from the variables' values and load the optimum into them. A failure leaves them alone."""
        self._functions.refresh()
        lower, upper = _limits([(v.value, v.value) if v.fixed else v.bounds for v in self._variables])
        least, most = _limits([(constraint.lb, constraint.ub) for constraint in self._constraints])
        if np.any(lower > upper) or np.any(least > most):
            raise IpoptError("A lower limit of the model is above its upper limit.", "infeasible")
        start = np.array([variable.value or 0.0 for variable in self._variables])
        x, report = run_ipopt(self._functions, start, (lower, upper, least, most), options or {})
        if report["status"] not in SOLVED:
            message = f"Ipopt found no optimum: {report['status_msg'].decode()}"
            raise IpoptError(message, FAILED.get(report["status"], "failed"))
        for variable, value in zip(self._variables, x.tolist(), strict=True):
            variable.set_value(value, skip_validation=True)
        duals = -self._sign * report["mult_g"]
        reduced_costs = self._sign * (report["mult_x_L"] - report["mult_x_U"])
        return IpoptResult(
            status=SOLVED[report["status"]],
            objective=self._sign * self._functions.objective(x),
            duals=dict(zip(self._constraints, duals.tolist(), strict=True)),
            reduced_costs=ComponentMap(zip(self._variables, reduced_costs.tolist(), strict=True)),
        )


def run_ipopt(
    functions: object, start: Array, limits: tuple[Array, Array, Array, Array], options: Options
) -> tuple[Array, Mapping[str, Any]]:
    """Return the last point and cyipopt's report. `limits` are the lower and upper ones of variables, then of rows."""
    with _MUMPS:
        problem = cyipopt.Problem(len(start), len(limits[2]), functions, *limits)
        try:
            for name, value in {**DEFAULT_OPTIONS, **options}.items():
                problem.add_option(name, value)
            return problem.solve(start.clip(*limits[:2]))
        finally:
            problem.close()


def _limits(pairs: Sequence[tuple[float | None, float | None]]) -> tuple[Array, Array]:
    lower = np.array([-np.inf if low is None else low for low, _ in pairs], dtype=float)
    upper = np.array([np.inf if high is None else high for _, high in pairs], dtype=float)
    return lower, upper


@contextmanager
def _unfixed(variables: Sequence[VarData]) -> Iterator[None]:
    """Keep Pyomo from folding fixed variables into constants, so that they can be freed later."""
    fixed = [variable for variable in variables if variable.fixed]
    for variable in fixed:
        variable.unfix()
    try:
        yield
    finally:
        for variable in fixed:
            variable.fix()
