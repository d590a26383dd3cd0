import numpy as np
import numpy_financial as npf
import pyomo.environ as pyo
import pytest
from scipy.optimize import brentq

from models.feed_in_tariff.audit import audit
from models.feed_in_tariff.design import Search
from models.feed_in_tariff.results import tariff_row
from models.solvers.highs_pyomo import solve_with_highs

COARSE = {"grid_points": (9, 4)}


def search_for(plant, limits, **changes):
    case = plant(design=COARSE | limits, **changes)
    return Search(case, case.settings.design)


def audit_of(search, row):
    return audit(search.plant.inputs, search.plant.settings, search.limits, row)


@pytest.mark.parametrize(
    "changes", [{}, {"degression": {"final_premium_low": 0, "years": 25}}, {"price_growth_rate": 0.01}]
)
@pytest.mark.parametrize("max_premium_low", [2, 0.6])
def test_without_a_risk_limit_the_search_finds_the_linear_programmes_optimum(plant, changes, max_premium_low):
    limits = {
        "max_payback_years": 21,
        "max_windfall": 0.7,
        "max_premium_low": max_premium_low,
        "max_premium_high": 3,
    }
    search = search_for(plant, limits, **changes)
    model = pyo.ConcreteModel()
    model.low, model.high = pyo.Var(bounds=(0, max_premium_low)), pyo.Var(bounds=(0, 3))

    def linear(figure):
        none, low, high = (figure(search.at(*point)) for point in ((0, 0), (1, 0), (0, 1)))
        return none + (low - none) * model.low + (high - none) * model.high

    cost = search.plant.present_cost
    model.payback = pyo.Constraint(expr=linear(lambda case: npf.npv(0.02, [0, *case.incomes[:21]])) >= cost)
    model.windfall = pyo.Constraint(expr=linear(lambda case: case.stressed.npv) <= 0.7 * cost)
    model.public_cost = pyo.Objective(expr=linear(lambda case: case.public_cost))
    best = search.best()
    assert best.public_cost == pytest.approx(solve_with_highs(model).objective, rel=1e-5)
    assert audit_of(search, tariff_row(best)).max_violation < 1e-6


def test_with_a_risk_limit_no_high_premium_does_better(plant):
    search = search_for(plant, {"max_risk": 0.1})

    def cost_at(high):
        low = brentq(lambda low: plant(premium_low=low, premium_high=high).risks([1])[0] - 0.1, 0, 2)
        return plant(premium_low=low, premium_high=high).public_cost

    best = search.best()
    assert best.highest_risk <= 0.1
    assert best.public_cost <= min(map(cost_at, np.linspace(0, 1, 21))) * (1 + 1e-5)


def test_a_feasible_band_narrower_than_the_grid_is_found(plant):
    search = search_for(plant, {"max_payback_years": 20, "max_windfall": 0.42})
    assert not any(map(search.meets_limits, search.grid()))
    best = search.best()
    assert search.meets_limits(best)
    assert (best.discounted_payback_years, best.settings.premium_high) == pytest.approx((20, 0))


def test_the_risk_limit_holds_in_every_year(plant):
    changes = {
        "degression": {"final_premium_low": 0.9, "years": 4},
        "price_growth_rate": 0.02,
        "loan_years": 8,
    }
    search = search_for(plant, {"max_risk": 0.3, "max_premium_high": 0}, capital_cost_per_kw=800, **changes)
    best = search.best()
    assert max(best.risks(best.years_of_loan)) == pytest.approx(0.3, abs=1e-4)


def test_the_least_fixed_price_by_hand(plant):
    search = search_for(plant, {"max_payback_years": 20}, fixed_price_per_mwh=50, load_kw=0)
    best = search.best()
    income = -npf.pmt(0.02, 20, best.present_cost)
    assert best.settings.fixed_price_per_mwh == pytest.approx(income / (8.76 * 36))
    assert audit_of(search, tariff_row(best)).max_violation < 1e-9


@pytest.mark.parametrize(
    ("limits", "changes", "words"),
    [
        ({"max_payback_years": 5}, {}, "max_payback_years = 5 cannot be met"),
        ({"max_risk": 0.1}, {"loan_years": "payback"}, "the least risk is 0.51"),
        ({"max_windfall": 0.1}, {"capital_cost_per_kw": 500}, "max_windfall = 0.1 cannot be met"),
        ({"max_payback_years": 20, "max_windfall": 0.1}, {}, "conflicts with max_payback_years = 20"),
        (
            {"max_payback_years": 29, "max_risk": 0.1, "max_windfall": 0.1},
            {},
            "conflicts with max_risk = 0.1",
        ),
    ],
)
def test_the_limit_that_cannot_be_met_is_named(plant, limits, changes, words):
    search = search_for(plant, limits, **changes)
    nearest = search.best()
    assert not search.meets_limits(nearest)
    assert words in search.obstacle(nearest)


@pytest.mark.parametrize("limit", [{"max_payback_years": 10}, {"max_risk": 0.01}, {"max_windfall": 0.01}])
def test_the_audit_catches_each_breach(plant, track, spiky, limit):
    changes = {"prices": track(spiky), "price_cap_per_mwh": 90, "premium_low": 0.1}
    row = tariff_row(plant(**changes))
    assert audit_of(search_for(plant, {}, **changes), row).max_violation < 1e-9
    assert audit_of(search_for(plant, limit, **changes), row).max_violation > 0.01
    assert audit_of(search_for(plant, {}, **changes), row | {"public_cost": 9000}).max_violation > 0.01


def test_the_audit_does_not_take_the_loan_on_trust(plant):
    search, row = search_for(plant, {"max_risk": 0.1}), tariff_row(plant())
    assert audit_of(search, row | {"loan_payment": row["loan_payment"] / 2}).max_violation == pytest.approx(
        0.5
    )
    short_lived = {"life_years": 15, "premium_low": 5}
    search, row = search_for(plant, {"max_risk": 0.1}, **short_lived), tariff_row(plant(**short_lived))
    assert audit_of(search, row).max_violation == pytest.approx(0.9, abs=0.001)
