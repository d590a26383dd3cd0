import math
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pyomo.environ as pyo
import pytest

from models.common.errors import SolveError
from models.solvers.audit import max_violation
from models.solvers.ipopt import IpoptProblem


def hock_schittkowski_71():
    model = pyo.ConcreteModel()
    x = model.x = pyo.Var(range(4), bounds=(1, 5), initialize=dict(enumerate([1, 5, 5, 1])))
    model.cost = pyo.Objective(expr=x[0] * x[3] * (x[0] + x[1] + x[2]) + x[2])
    model.product = pyo.Constraint(expr=x[0] * x[1] * x[2] * x[3] >= 25)
    model.sphere = pyo.Constraint(expr=sum(x[i] ** 2 for i in x) == 40)
    return model


def nearest_point(sense=pyo.minimize):
    """Least x² + weight·y² with x + y ≥ need, which is need² · weight / (1 + weight)."""
    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var(), pyo.Var()
    model.weight = pyo.Param(initialize=1, mutable=True)
    model.need = pyo.Param(initialize=2, mutable=True)
    model.cost = pyo.Objective(expr=int(sense) * (model.x**2 + model.weight * model.y**2), sense=sense)
    model.enough = pyo.Constraint(expr=model.x + model.y >= model.need)
    return model


def test_a_published_optimum():
    model = hock_schittkowski_71()
    result = IpoptProblem(model).solve()
    assert (result.status, result.objective) == ("optimal", pytest.approx(17.0140173))
    assert [model.x[i].value for i in range(4)] == pytest.approx([1, 4.7429994, 3.8211503, 1.3794082])
    assert max_violation(model) < 1e-8


def test_ipopts_derivative_checker_passes_every_operation(tmp_path):
    model = pyo.ConcreteModel()
    x = model.x = pyo.Var(range(4), bounds=(0.5, 2), initialize=lambda _, i: 0.7 + 0.3 * i)
    p = model.p = pyo.Param(initialize=0, mutable=True)
    model.named = pyo.Expression(expr=x[0] * (x[1] / 2) ** -0.3 + 3)
    model.cost = pyo.Objective(
        expr=p * sum(x[i] * pyo.log(x[i]) for i in x) - model.named / 4 + x[2] ** x[3] + (x[0] - x[1]) ** 2
    )
    model.rows = pyo.ConstraintList()
    for body in (
        pyo.exp(-x[0] * x[1]) + pyo.sqrt(x[2] + x[0]) - p * x[3],
        x[0] / (x[1] + p) - 1 / x[2] + 2 ** x[3] + x[1] ** p,
        pyo.sin(x[3]) * pyo.cos(x[3] * x[0]) + model.named * x[1],
        x[3] * x[0] + p * x[0] * x[3] + x[2] * x[2] + x[1],
    ):
        model.rows.add(body <= 50)
    problem = IpoptProblem(model)
    p.value = 1.7
    log = tmp_path / "ipopt.log"
    options = {"derivative_test": "second-order", "point_perturbation_radius": 0.1}
    result = problem.solve(options | {"output_file": str(log), "file_print_level": 5})
    assert "No errors detected by derivative checker." in log.read_text()
    assert result.objective == pytest.approx(pyo.value(model.cost), rel=1e-12)


@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
def test_parameters_are_read_again_and_duals_are_slopes(sense):
    model, sign = nearest_point(sense), int(sense)
    problem = IpoptProblem(model)
    assert problem.solve().objective == pytest.approx(2 * sign)
    model.weight, model.need = 3, 4
    result = problem.solve()
    assert result.objective == pytest.approx(12 * sign)
    assert result.duals[model.enough] == pytest.approx(6 * sign)


def test_bounds_and_fixing_are_read_again():
    model = nearest_point()
    model.x.fix(0)
    problem = IpoptProblem(model)
    assert problem.solve().objective == pytest.approx(4)
    model.x.unfix()
    model.x.setub(0.5)
    result = problem.solve()
    assert result.objective == pytest.approx(2.5)
    assert result.reduced_costs[model.x] == pytest.approx(-2)


def test_the_start_picks_the_local_optimum():
    model = pyo.ConcreteModel()
    model.x = pyo.Var()
    model.cost = pyo.Objective(expr=(model.x**2 - 1) ** 2)
    problem = IpoptProblem(model)
    for start in (-2, 2):
        model.x = start
        problem.solve()
        assert model.x.value == pytest.approx(start / 2)


def test_a_linear_model():
    model = pyo.ConcreteModel()
    model.x = pyo.Var([0, 1], bounds=(0, 3))
    model.cost = pyo.Objective(expr=model.x[0] + 2 * model.x[1] + 10)
    model.enough = pyo.Constraint(expr=model.x[0] + model.x[1] == 4)
    assert IpoptProblem(model).solve().objective == pytest.approx(15)


def test_a_dense_quadratic_agrees_with_linear_algebra():
    covariance = np.cov(np.random.default_rng(0).normal(size=(40, 200)))
    model = pyo.ConcreteModel()
    x = model.x = pyo.Var(range(40))
    model.cost = pyo.Objective(expr=sum(covariance[i, j] * x[i] * x[j] for i in x for j in x))
    model.whole = pyo.Constraint(expr=sum(x.values()) == 1)
    assert IpoptProblem(model).solve().objective == pytest.approx(1 / np.linalg.inv(covariance).sum())


@pytest.mark.parametrize("bounds", [(0, 0.5), (1, 0)])
def test_an_impossible_model_raises_and_keeps_its_values(bounds):
    model = nearest_point()
    for variable in (model.x, model.y):
        variable.value = 0.25
        variable.bounds = bounds
    with pytest.raises(SolveError) as caught:
        IpoptProblem(model).solve()
    assert (caught.value.status, model.x.value) == ("infeasible", 0.25)


def test_threads_agree(request):
    interval = sys.getswitchinterval()
    request.addfinalizer(lambda: sys.setswitchinterval(interval))
    sys.setswitchinterval(1e-6)
    with ThreadPoolExecutor(4) as pool:
        found = set(pool.map(lambda _: IpoptProblem(hock_schittkowski_71()).solve().objective, range(40)))
    assert list(found) == [pytest.approx(17.0140173)]


def test_a_first_solve_is_silent_and_ignores_an_options_file(tmp_path, pytestconfig):
    (tmp_path / "ipopt.opt").write_text("print_level 5\nmax_iter 0\n")
    script = (
        f"import sys; sys.path.insert(0, {str(pytestconfig.rootpath)!r})\n"
        "import pyomo.environ as pyo; from models.solvers.ipopt import IpoptProblem\n"
        "m = pyo.ConcreteModel(); m.x = pyo.Var(); m.cost = pyo.Objective(expr=(m.x - 1) ** 2)\n"
        "IpoptProblem(m).solve()"
    )
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, check=True)
    assert (done.stdout, done.stderr) == (b"", b"")


@pytest.mark.parametrize(
    ("x", "y", "breach"),
    [(1, 1, 0), (1, 0, 0.5), (3.3, 0, 0.1), (math.nan, 1, math.inf), (None, 1, math.inf)],
)
def test_max_violation(x, y, breach):
    model = nearest_point()
    model.x, model.y = x, y
    model.x.setub(3)
    assert max_violation(model) == pytest.approx(breach)
