import sys
from concurrent.futures import ThreadPoolExecutor

import pyomo.environ as pyo
import pytest

from models.common.errors import SolveError
from models.solvers.clock import TimeLimitError
from models.solvers.highs import InfeasibleError, UnboundedError
from models.solvers.highs_pyomo import solve_with_highs


def workshop(labour=18, domain=pyo.NonNegativeReals):
    model = pyo.ConcreteModel()
    model.doors = pyo.Var(domain=domain, bounds=(0, 4))
    model.windows = pyo.Var(domain=domain)
    model.glass = pyo.Constraint(expr=2 * model.windows + 1 <= 13)
    model.labour = pyo.Constraint(expr=3 * model.doors + 2 * model.windows <= labour)
    model.profit = pyo.Objective(expr=3 * model.doors + 5 * model.windows + 10, sense=pyo.maximize)
    return model


def test_the_optimum_matches_the_hand_solution():
    model = workshop()
    assert solve_with_highs(model) == pytest.approx(46)
    assert (model.doors.value, model.windows.value) == pytest.approx((2, 6))


def test_integers_are_respected():
    model = workshop(labour=17, domain=pyo.NonNegativeIntegers)
    assert solve_with_highs(model) == pytest.approx(43)
    assert (model.doors.value, model.windows.value) == (1, 6)


def test_a_fixed_variable_is_a_constant():
    model = workshop()
    model.doors.fix(4)
    assert solve_with_highs(model) == pytest.approx(37)


@pytest.mark.parametrize("domain", [pyo.NonNegativeReals, pyo.NonNegativeIntegers])
def test_infeasible_and_unbounded_are_told_apart(domain):
    with pytest.raises(InfeasibleError):
        solve_with_highs(workshop(labour=-1, domain=domain))
    model = workshop(domain=domain)
    model.glass.deactivate()
    model.labour.deactivate()
    with pytest.raises(UnboundedError):
        solve_with_highs(model)


def test_running_out_of_time_raises():
    with pytest.raises(TimeLimitError):
        solve_with_highs(workshop(), time_limit_s=0, options={"presolve": "off"})


def test_a_nonlinear_or_infinite_model_is_refused():
    model = workshop()
    model.area = pyo.Constraint(expr=model.doors * model.windows <= 3)
    with pytest.raises(ValueError, match="nonlinear"):
        solve_with_highs(model)
    model.area.set_value(1e30 * model.doors <= 3)
    with pytest.raises(SolveError, match="too large"):
        solve_with_highs(model)


def test_threads_solve_side_by_side_in_silence(capfd):
    stdout = sys.stdout
    with ThreadPoolExecutor(4) as pool:
        profits = list(pool.map(lambda hours: solve_with_highs(workshop(hours)), range(12, 25)))
    assert profits == pytest.approx(list(range(40, 53)))
    assert sys.stdout is stdout
    assert tuple(capfd.readouterr()) == ("", "")
