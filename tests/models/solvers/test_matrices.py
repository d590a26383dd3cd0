import numpy as np
import pyomo.environ as pyo
import pytest

from models.solvers.highs import InfeasibleError
from models.solvers.matrices import compile_model


def small_model():
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(4), bounds=lambda _, index: (index or None, 9 if index else None))
    model.x[2].fix(5)
    model.cap = pyo.Constraint(expr=2 * model.x[1] + model.x[0] + model.x[2] <= 11)
    model.floor = pyo.Constraint(expr=model.x[1] >= 2)
    model.band = pyo.Constraint(expr=(1, model.x[0] - model.x[1] + 1, 4))
    model.link = pyo.Constraint(expr=3 * model.x[0] == 6)
    gain = 7 + model.x[2] * model.x[3] - model.x[0]
    model.gain = pyo.Objective(expr=gain, sense=pyo.maximize)
    return model


def test_the_matrices_are_those_written_by_hand():
    model = small_model()
    compiled = compile_model(model)
    program = compiled.program
    assert compiled.columns([model.x[3], model.x[0]]).tolist() == [2, 0]
    assert program.matrix.toarray().tolist() == [[1, 2, 0], [0, 1, 0], [1, -1, 0], [3, 0, 0]]
    assert program.row_lower.tolist() == [-np.inf, 2, 0, 6]
    assert program.row_upper.tolist() == [6, np.inf, 3, 6]
    assert (program.lower.tolist(), program.upper.tolist()) == ([-np.inf, 1, 3], [np.inf, 9, 9])
    assert (program.cost.tolist(), program.offset, compiled.sign) == ([1, 0, -5], -7, -1)
    compiled.load([2, 2, 3])
    assert model.gain.active
    assert pyo.value(model.gain) == 20


def test_a_quadratic_objective_and_a_broken_constant_row_are_refused():
    model = small_model()
    model.five = pyo.Param(initialize=5, mutable=True)
    model.small = pyo.Constraint(expr=model.five <= 4)
    with pytest.raises(InfeasibleError):
        compile_model(model)
    model.small.deactivate()
    model.gain.set_value(model.x[0] ** 2)
    with pytest.raises(ValueError, match="nonlinear"):
        compile_model(model)
