"""Vector variables against the same model written out element by element."""

import numpy as np
import pyomo.environ as pyo
import pytest
from scipy import sparse

from models.solvers.tiling import TiledModel


def test_the_matrices_are_those_written_by_hand():
    model = TiledModel()
    size, flow = model.variable(most=9), model.variable([0, 1, 2], least=[1, 2, 3])
    factor = model.series(np.array([0.5, 0, 2]))
    model.add_row(flow + 1 <= factor * size)
    model.add_row(model.at(np.array([1, 2, 0]), 2 * flow) - flow == factor)
    totals = model.add_row(model.sums(sparse.csr_array([[1, 1, 0], [0, 0, 4]]), flow + factor) >= 7)
    tiled = model.compile([3 * size + 5, factor * flow + factor * flow**2 + 1])
    program = tiled.program
    assert program.matrix.toarray().tolist() == [
        *([-0.5, 1, 0, 0], [0, 0, 1, 0], [-2, 0, 0, 1]),
        *([0, -1, 2, 0], [0, 0, -1, 2], [0, 2, 0, -1]),
        *([0, 1, 1, 0], [0, 0, 0, 4]),
    ]
    assert program.row_lower.tolist() == [-np.inf] * 3 + [0.5, 0, 2, 6.5, -1]
    assert program.row_upper.tolist() == [-1] * 3 + [0.5, 0, 2, np.inf, np.inf]
    assert (program.cost.tolist(), program.offset) == ([3, 0.5, 0, 2], 8)
    assert program.hessian.diagonal().tolist() == [0, 1, 0, 4]
    assert program.lower.tolist() == [0, 1, 2, 3]
    assert tiled.step_of_column.tolist() == [-1, 0, 1, 2]
    assert tiled.rows[id(totals)] == slice(6, 8)


def test_what_is_added_in_plain_pyomo_is_compiled_too():
    model = TiledModel()
    flow = model.variable([0, 1])
    model.pyomo.peak = pyo.Var(bounds=(None, 4), within=pyo.Integers)
    model.pyomo.under_peak = pyo.Constraint(expr=flow <= model.pyomo.peak)
    program = model.compile([model.pyomo.peak]).program
    assert program.matrix.toarray().tolist() == [[1, 0, -1], [0, 1, -1]]
    assert (program.lower[2], program.upper[2], program.integer[2]) == (-np.inf, 4, True)


def test_a_row_that_is_not_linear_and_vectors_of_two_lengths_are_refused():
    for row, words in [(lambda a, b: a * a <= 1, "not linear"), (lambda a, b: a <= b, "broadcast")]:
        model = TiledModel()
        model.add_row(row(model.variable([0, 1]), model.variable([0, 1, 2])))
        with pytest.raises(ValueError, match=words):
            model.compile([0])
