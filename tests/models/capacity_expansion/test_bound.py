from dataclasses import replace
from itertools import combinations_with_replacement

import numpy as np
import pytest
from pyomo.contrib.solver.common.factory import SolverFactory

from benchmarks.capacity_expansion import instance
from models.capacity_expansion.audit import audit
from models.capacity_expansion.methods.branch_and_bound import BranchAndBound
from models.capacity_expansion.methods.capacity_grid import CapacityGrid
from models.capacity_expansion.methods.multistart import Multistart
from models.capacity_expansion.model import build_model

CURVES = [(lag, rate) for lag in range(5) for rate in (-0.5, 0.3)]


def with_learning(inputs, *, lag, rate):
    known = np.where(np.arange(len(inputs.years)) < lag, 1, np.nan)
    changes = {"lag_years": lag, "learning_rate": rate, "known_experience": known}
    return replace(inputs, technologies=tuple(replace(rival, **changes) for rival in inputs.technologies))


def lone_grid(lag, rate, spacing):
    inputs = with_learning(instance(1, 1, 5), lag=lag, rate=rate)
    inputs = replace(inputs, budget=np.full(5, np.nan))
    return inputs, CapacityGrid(inputs, 0, spacing=spacing)


@pytest.mark.parametrize(("lag", "rate"), CURVES)
def test_a_rounded_path_never_spends_more_than_the_real_one(lag, rate):
    """The bound's whole argument, on levels so coarse that any missing allowance would show."""
    inputs, grid = lone_grid(lag, rate, spacing=0.6)
    random = np.random.default_rng(0)
    for _ in range(40):
        path = np.maximum.accumulate(random.uniform(inputs.least_mw[0], inputs.most_mw[0]))
        path[1:3] = np.clip(
            path[1] * np.array([1, random.choice([1, 1.05])]), inputs.least_mw[0, 1:3], path[1:3]
        )
        below, fraction = np.divmod(np.interp(path, grid.levels_mw, np.arange(len(grid.levels_mw))), 1)
        mean = 0
        for ups in np.ndindex(2, 2, 2, 2, 2):
            # Years in one gap share a draw, which must fall under the fractions of those that round up.
            ups = np.array(ups, dtype=bool)
            chance = np.prod(
                [
                    max(
                        fraction[(below == gap) & ups].min(initial=1)
                        - fraction[(below == gap) & ~ups].max(initial=0),
                        0,
                    )
                    for gap in set(below)
                ]
            )
            mean += chance * grid.path(below.astype(int) + ups).spending if chance else 0
        assert np.all(mean <= inputs.technologies[0].spending(path) + 1e-3)


@pytest.mark.parametrize(("lag", "rate"), CURVES)
def test_the_cheapest_path_agrees_with_trying_them_all(lag, rate):
    _, grid = lone_grid(lag, rate, spacing=0.6)
    per_spending, per_mw = np.array([1, 0.7, 1.2, 0.9, 0.8]), np.array([1e5, -2e5, 0, 3e5, -1e6])

    def cost(path):
        return per_spending @ path.spending + per_mw @ path.installed_mw

    every = map(np.array, combinations_with_replacement(range(len(grid.levels_mw)), 5))
    allowed = [levels for levels in every if np.all((grid.lowest <= levels) & (levels <= grid.highest))]
    found = grid.cheapest(per_spending, per_mw, grid.lowest, grid.highest)
    assert cost(found) == pytest.approx(min(cost(grid.path(levels)) for levels in allowed))


@pytest.mark.parametrize(
    ("seed", "lag", "rate"), [(0, 1, 0.25), (1, 1, 0.3), (2, 0, 0.2), (3, 2, 0.2), (4, 1, -0.1)]
)
def test_plan_and_bound_agree_with_what_scip_proves(seed, lag, rate):
    inputs = with_learning(instance(seed, 2, 3), lag=lag, rate=rate)
    inputs = replace(inputs, budget=inputs.budget * (2 if rate < 0 or lag == 2 else 1))
    search = Multistart(inputs)
    proof = BranchAndBound(search, max_gap=1e-3, time_limit_s=600).run()
    scip = SolverFactory("scip_direct").solve(build_model(inputs), rel_gap=1e-5, load_solutions=False)
    least = scip.incumbent_objective * inputs.money_scale
    assert search.optima[0].cost == pytest.approx(least, rel=1e-4)
    assert least * (1 - 1e-3) <= proof.bound <= least * (1 + 1e-6)


def test_a_lag_of_three_years_is_bounded_closely():
    inputs = with_learning(instance(1, 1, 5), lag=3, rate=0.3)
    inputs = replace(inputs, budget=np.full(5, np.nan), discount_factor=0.9)
    search = Multistart(inputs)
    proof = BranchAndBound(search, max_gap=1e-3, time_limit_s=600).run()
    scip = SolverFactory("scip_direct").solve(build_model(inputs), rel_gap=1e-5, load_solutions=False)
    least = scip.incumbent_objective * inputs.money_scale
    assert least * (1 - 1e-3) <= proof.bound <= least * (1 + 1e-6)


def test_the_audit_catches_each_kind_of_fault():
    inputs = instance(0, 2, 4)
    search = Multistart(inputs)
    BranchAndBound(search, max_gap=1e-2, time_limit_s=600).run()
    plan, cost = search.optima[0].plan, search.optima[0].cost

    def breach(inputs=inputs, solver_cost=cost, bound=0):
        return audit(
            inputs, plan, search.model, solver_cost=solver_cost, bound=bound, status="optimal"
        ).max_violation

    def with_first(**changes):
        return replace(
            inputs, technologies=(replace(inputs.technologies[0], **changes), inputs.technologies[1])
        )

    assert breach() < 1e-6
    assert breach(solver_cost=cost * 1.01) > 1e-3
    assert breach(bound=cost * 1.01) > 1e-3
    assert breach(replace(inputs, budget=inputs.budget / 2)) > 1e-3
    assert breach(replace(inputs, share_mw=inputs.share_mw * 1.01)) > 1e-3
    assert breach(with_first(potential_mw=plan[0] * 0.99)) > 1e-3
    assert breach(with_first(target_mw=plan[0] * 1.01)) > 1e-3
