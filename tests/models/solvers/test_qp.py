import numpy as np
import pytest
from scipy import sparse

from models.solvers.qp import _with_short_lines, solve_qp

INF = np.inf


def solve(stored, total=6.0):
    """Minimise (x² + y² + z² + w²) / 2 with x + y + z + w = total, x ≤ 0.5 as a row and y ≥ 3 as a bound."""
    return solve_qp(
        hessian=stored(np.eye(4)),
        cost=np.zeros(4),
        matrix=stored(np.array([[1.0, 0, 0, 0], [1, 1, 1, 1], [0, 0, 1, 0]])),
        row_lower=np.array([-INF, total, -INF]),
        row_upper=np.array([0.5, total, INF]),
        lower=np.array([0, 3.0, 0, 0]),
        upper=np.full(4, INF),
    )


@pytest.mark.parametrize("stored", [np.asarray, sparse.csr_array])
def test_the_optimum_and_its_duals_match_a_hand_calculation(stored):
    solution = solve(stored)
    assert solution.status == "optimal"
    assert solution.x == pytest.approx([0.5, 3, 1.25, 1.25], abs=1e-7)
    assert solution.objective == pytest.approx(6.1875)
    assert solution.duals == pytest.approx([-0.75, 1.25, 0], abs=1e-7)


@pytest.mark.parametrize("stored", [np.asarray, sparse.csr_array])
def test_conflicting_limits_are_not_called_optimal(stored):
    assert solve(stored, total=2.0).status in ("infeasible", "iteration_limit")


def test_long_rows_and_columns_are_split_without_changing_the_answer(monkeypatch):
    """Forty flows, each worth 1 and below one size that costs 10, may add up to 20."""
    matrix = np.vstack([np.hstack([np.eye(40), -np.ones((40, 1))]), np.append(np.ones(40), 0)])
    monkeypatch.setattr("models.solvers.qp.LARGEST_INDEX_SUM", 82 * 7)
    assert _with_short_lines(sparse.csr_array(matrix)).shape == (41 + 12, 41 + 12)
    solution = solve_qp(
        hessian=sparse.csc_array((41, 41)),
        cost=np.append(-np.ones(40), 10),
        matrix=sparse.csr_array(matrix),
        row_lower=np.full(41, -np.inf),
        row_upper=np.append(np.zeros(40), 20),
        lower=np.zeros(41),
        upper=np.full(41, np.inf),
    )
    assert solution.x == pytest.approx(np.full(41, 0.5))
    assert solution.duals == pytest.approx(np.append(np.full(40, -0.25), -0.75))
