from dataclasses import replace

import numpy as np
import pytest

from benchmarks.capacity_expansion import instance
from models.capacity_expansion import descent
from models.capacity_expansion.model import load_plan
from models.capacity_expansion.search import AT_OPTIMUM, Search, spread_starts
from tests.models.capacity_expansion.test_bound import with_learning

RIVALS = instance(3, 3, 8)
NO_BUDGET = replace(RIVALS, budget=np.full(8, np.nan))


def with_first(problem, **changes):
    first, *others = problem.technologies
    return replace(problem, technologies=(replace(first, **changes), *others))


PROBLEMS = {
    "budget": RIVALS,
    "no budget": NO_BUDGET,
    "no lag": with_learning(RIVALS, lag=0, rate=0.25),
    "long lag": with_learning(replace(RIVALS, budget=RIVALS.budget * 2), lag=4, rate=0.25),
    "rising costs": with_learning(NO_BUDGET, lag=1, rate=-0.1),
    "level costs": with_learning(NO_BUDGET, lag=1, rate=0),
    "from nothing": with_first(NO_BUDGET, initial_mw=0, known_experience=np.linspace(1, 9, 8)),
    "no room": with_first(
        replace(NO_BUDGET, share_mw=RIVALS.share_mw / 2),
        potential_mw=np.full(8, RIVALS.technologies[0].initial_mw),
        target_mw=np.full(8, np.nan),
    ),
    "cap": replace(RIVALS, share_is_floor=False, share_mw=RIVALS.least_mw.sum(axis=0) * 1.1),
}


@pytest.mark.parametrize("name", PROBLEMS)
def test_every_quick_descent_ends_at_an_optimum_of_the_pyomo_model(name):
    search = Search(PROBLEMS[name])
    for start in spread_starts(search.problem, count=6, seed=0):
        lead = search.follow(start)
        load_plan(search.model, search.problem, lead.plan)
        by_ipopt = search.ipopt.solve(AT_OPTIMUM).objective * search.problem.money_scale
        assert lead.cost == pytest.approx(by_ipopt, rel=1e-7)


def test_ipopt_takes_over_every_start_where_the_descent_gives_up(monkeypatch):
    starts = list(spread_starts(RIVALS, count=6, seed=0))
    helped, alone = Search(RIVALS), Search(RIVALS)
    helped.descend_from(*starts)
    monkeypatch.setattr(descent, "descend", lambda *_: False)
    alone.descend_from(*starts)
    assert alone.optima[0].cost == pytest.approx(helped.optima[0].cost, rel=1e-6)
    assert [sum(optimum.starts for optimum in search.optima) for search in (helped, alone)] == [6, 6]


def test_a_budget_too_small_for_any_plan_gives_no_lead():
    search = Search(replace(RIVALS, budget=RIVALS.budget / 20))
    assert [search.follow(start) for start in spread_starts(RIVALS, count=8, seed=0)] == [None] * 8
