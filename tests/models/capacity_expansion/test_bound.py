from dataclasses import replace
from itertools import combinations_with_replacement

import numpy as np
import pytest
from pyomo.contrib.solver.common.factory import SolverFactory

from benchmarks.capacity_expansion import energy_instance, instance
from models.capacity_expansion.audit import audit
from models.capacity_expansion.methods.branch_and_bound import BranchAndBound
from models.capacity_expansion.methods.capacity_grid import CapacityGrid
from models.capacity_expansion.methods.effort import Effort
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
        return per_spending @ path.spending + per_mw @ path.built_mw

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
    search = Multistart(inputs, Effort(600))
    proof = BranchAndBound(search, max_gap=1e-3).run()
    scip = SolverFactory("scip_direct").solve(build_model(inputs), rel_gap=1e-5, load_solutions=False)
    least = scip.incumbent_objective * inputs.money_scale
    assert search.optima[0].cost == pytest.approx(least, rel=1e-4)
    assert least * (1 - 1e-3) <= proof.bound <= least * (1 + 1e-6)


@pytest.mark.parametrize("seed", range(6))
def test_plans_in_energy_agree_with_what_scip_proves(seed):
    inputs = energy_instance(seed, 3, 4)
    if seed % 2:
        search = Multistart(inputs, Effort(600))
        search.solve_from(inputs.least_mw)
        peak = inputs.spending(search.optima[0].plan.built_mw).sum(axis=0).max()
        inputs = replace(inputs, budget=np.full(4, 0.95 * peak))
    scip = SolverFactory("scip_direct").solve(build_model(inputs), rel_gap=1e-5, load_solutions=False)
    search = Multistart(inputs, Effort(600))
    proof = BranchAndBound(search, max_gap=1e-3).run()
    least = scip.incumbent_objective * inputs.money_scale
    assert search.optima[0].cost == pytest.approx(least, rel=1e-4)
    assert least * (1 - 1e-3) <= proof.bound <= least * (1 + 1e-5)


def test_a_lag_of_three_years_is_bounded_closely():
    inputs = with_learning(instance(1, 1, 5), lag=3, rate=0.3)
    inputs = replace(inputs, budget=np.full(5, np.nan), discount_factor=0.9)
    search = Multistart(inputs, Effort(600))
    proof = BranchAndBound(search, max_gap=1e-3).run()
    scip = SolverFactory("scip_direct").solve(build_model(inputs), rel_gap=1e-5, load_solutions=False)
    least = scip.incumbent_objective * inputs.money_scale
    assert least * (1 - 1e-3) <= proof.bound <= least * (1 + 1e-6)


def test_the_audit_catches_each_kind_of_fault():
    inputs = instance(0, 2, 4)
    search = Multistart(inputs, Effort(600))
    BranchAndBound(search, max_gap=1e-2).run()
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
    assert breach(with_first(potential_mw=plan.built_mw[0] * 0.99)) > 1e-3
    assert breach(with_first(max_added_mw=inputs.added_mw(plan.built_mw)[0].max() * 0.9)) > 1e-3
    burning = with_first(capacity_factor=0.5, emissions_t_per_mwh=1)
    assert breach(replace(burning, energy_target_mwh=plan.built_mw[0] * 4380 * 1.01)) > 1e-3
    assert breach(replace(burning, emissions_cap_t=plan.built_mw[0] * 4380 * 0.9)) > 1e-3
    assert breach(with_first(target_mw=plan.built_mw[0] * 1.01)) > 1e-3
