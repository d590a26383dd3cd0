from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest

from benchmarks.capacity_expansion import instance
from models.capacity_expansion.audit import audit
from models.capacity_expansion.methods import linear_part, multistart
from models.capacity_expansion.model import build_model
from models.capacity_expansion.settings import StudySettings
from models.capacity_expansion.solve import solve
from tests.models.capacity_expansion.test_bound import with_learning

RIVALS = instance(3, 3, 8)
NO_BUDGET = replace(RIVALS, budget=np.full(8, np.nan))


def with_first(inputs, **changes):
    first, *others = inputs.technologies
    return replace(inputs, technologies=(replace(first, **changes), *others))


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


def solved(inputs, **given):
    return solve(inputs, StudySettings.model_construct(**{"starts": 2, "max_gap": 0.01} | given))[:2]


@pytest.mark.parametrize("name", PROBLEMS)
def test_ipopt_reaches_the_bound(name):
    search, proof = solved(PROBLEMS[name], max_gap=0.2 if name == "long lag" else 0.01)
    assert proof.is_complete
    assert proof.bound <= search.optima[0].cost * (1 + 1e-7)


@pytest.mark.parametrize("size", [(2, 4), (5, 15)])
def test_a_constraint_added_to_the_model_is_obeyed_and_bounded(size, monkeypatch):
    inputs = instance(0, *size)
    inputs = replace(inputs, budget=inputs.budget * np.nan)
    free = solved(inputs)[0].optima[0]
    leader = (free.plan.built_mw - inputs.least_mw)[:, -1].argmax()
    limit_mw = 0.9 * free.plan.built_mw[leader, -1]

    def limited(inputs):
        model = build_model(inputs)
        model.added = pyo.Constraint(expr=model.installed_mw[leader, size[1] - 1] / limit_mw <= 1)
        return model

    for module in (linear_part, multistart):
        monkeypatch.setattr(module, "build_model", limited)
    search, proof = solved(inputs, max_gap=0.002)
    assert search.optima[0].plan.built_mw[leader, -1] <= limit_mw * (1 + 1e-7)
    assert free.cost < proof.bound <= search.optima[0].cost
    ignored = audit(inputs, free.plan, search.model, solver_cost=free.cost, bound=0, status="optimal")
    assert ignored.max_violation == pytest.approx(1 / 0.9 - 1)
