import numpy as np
import pytest

from models.wind_portfolio.active_set import solve_from_guess
from models.wind_portfolio.quadratic import solve_quadratic


def program(covariance, means, target, cap):
    """Shares that sum to 1, and a slack for the mean above its target."""
    return {
        "hessian": np.pad(2 * covariance, (0, 1)),
        "rows": np.array([[*np.ones(len(means)), 0], [*(target - means), 1]]),
        "totals": np.array([1.0, 0]),
        "upper": np.array([*np.full(len(means), cap), 3]),
    }


@pytest.mark.parametrize("cap", [3, 0.1])
@pytest.mark.parametrize("target", [0, 0.6])
def test_from_a_neighbouring_answer_it_finds_the_interior_point_methods(weather, target, cap):
    covariance, means = np.cov(weather(500, 40).T), np.linspace(0, 1, 40)
    near = solve_quadratic(**program(covariance, means, 0.55, cap))[0].round(8)
    wanted = program(covariance, means, target, cap)
    shares, multipliers = solve_from_guess(**wanted, guess=near)
    expected = solve_quadratic(**wanted)
    assert shares == pytest.approx(expected[0], abs=1e-7)
    assert multipliers == pytest.approx(expected[1], abs=1e-7)


@pytest.mark.parametrize("guess", [[0.5, 0, 0.5, 1], [0.25, 0.25, 0.5, 1]])
def test_it_gives_no_answer_where_identical_sites_make_many_as_good(guess):
    covariance = np.array([[1.0, 1, 0], [1, 1, 0], [0, 0, 1]])
    assert solve_from_guess(**program(covariance, np.ones(3), 0, 3), guess=np.array(guess)) is None
