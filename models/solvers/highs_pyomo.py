"""Linear and mixed-integer Pyomo models, solved by HiGHS.

Pyomo's own interfaces to HiGHS redirect the whole process's standard output while they solve, which is not
safe when scenarios run in threads. Here a model is compiled to matrices and handed to highspy.
"""

from collections.abc import Mapping
from typing import Any

import pyomo.environ as pyo

from models.solvers.clock import TimeLimitError
from models.solvers.highs import load_program, run
from models.solvers.matrices import compile_model


def solve_with_highs(
    model: pyo.ConcreteModel, *, time_limit_s: float | None = None, options: Mapping[str, Any] | None = None
) -> float:
    """Load the optimum into the variables, and return its objective. A failure raises a kind of `SolveError`."""
    compiled = compile_model(model)
    solver = load_program(compiled.program, options)
    if run(solver, time_limit_s=time_limit_s) != "optimal":
        raise TimeLimitError
    compiled.load(solver.getSolution().col_value)
    return compiled.sign * solver.getObjectiveValue()
