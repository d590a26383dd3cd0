import numpy as np
import pytest
from scipy import sparse

from models.solvers.qp import solve_qp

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
