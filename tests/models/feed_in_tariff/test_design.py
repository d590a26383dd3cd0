import numpy as np
import numpy_financial as npf
import pyomo.environ as pyo
import pytest
from scipy.optimize import brentq

from models.feed_in_tariff.audit import audit
from models.feed_in_tariff.model import build_model
from models.feed_in_tariff.results import tariff_row
from models.feed_in_tariff.solve import solve
from models.solvers.highs_pyomo import solve_with_highs

COARSE = {"grid_points": (9, 4)}


def designed(plant, limits, **changes):
    case = plant(design=COARSE | limits, **changes)
    return solve(case, case.settings.design)


def violation(case, row=None):
    return audit(case, case.settings.design, tariff_row(case) | (row or {})).max_violation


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
    best = designed(plant, limits, **changes).best
    model = pyo.ConcreteModel()
    model.low, model.high = pyo.Var(bounds=(0, max_premium_low)), pyo.Var(bounds=(0, 3))

    def linear(figure):
        none, low, high = (figure(best.with_levers(*point)) for point in ((0, 0), (1, 0), (0, 1)))
        return none + (low - none) * model.low + (high - none) * model.high

    cost = best.present_cost
    model.payback = pyo.Constraint(expr=linear(lambda case: npf.npv(0.02, [0, *case.incomes[:21]])) >= cost)
    model.windfall = pyo.Constraint(expr=linear(lambda case: case.stressed.npv) <= 0.7 * cost)
    model.public_cost = pyo.Objective(expr=linear(lambda case: case.public_cost))
    assert best.public_cost == pytest.approx(solve_with_highs(model).objective, rel=1e-5)
    assert violation(best) < 1e-6


def test_with_a_risk_limit_no_high_premium_does_better(plant):
    best = designed(plant, {"max_risk": 0.1}).best

    def cost_at(high):
        low = brentq(lambda low: plant(premium_low=low, premium_high=high).risks([1])[0] - 0.1, 0, 2)
        return plant(premium_low=low, premium_high=high).public_cost

    assert best.highest_risk() <= 0.1
    assert best.public_cost <= min(map(cost_at, np.linspace(0, 1, 21))) * (1 + 1e-5)


def test_a_feasible_band_narrower_than_the_grid_is_found(plant):
    design = designed(plant, {"max_payback_years": 20, "max_windfall": 0.42})
    assert not any(design.grid.values()) and not design.obstacle
    best = design.best
    assert (best.discounted_payback_years, best.settings.premium_high) == pytest.approx((20, 0))


def test_the_risk_limit_holds_in_every_year(plant):
    changes = {
        "degression": {"final_premium_low": 0.9, "years": 4},
        "price_growth_rate": 0.02,
        "loan_years": 8,
    }
    best = designed(plant, {"max_risk": 0.3, "max_premium_high": 0}, capital_cost_per_kw=800, **changes).best
    assert max(best.risks(best.years_of_loan)) == pytest.approx(0.3, abs=1e-4)


def test_the_least_fixed_price_by_hand(plant):
    best = designed(plant, {"max_payback_years": 20}, fixed_price_per_mwh=50, load_kw=0).best
    income = -npf.pmt(0.02, 20, best.present_cost)
    assert best.settings.fixed_price_per_mwh == pytest.approx(income / (8.76 * 36))
    assert violation(best) < 1e-9


@pytest.mark.parametrize(
    ("limits", "changes", "words"),
    [
        ({"max_payback_years": 5}, {}, "max_payback_years = 5 cannot be met"),
        ({"max_risk": 0.1}, {"loan_years": "payback"}, "at best the risk is 0.51"),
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
    assert words in designed(plant, limits, **changes).obstacle


@pytest.mark.parametrize("limit", [{"max_payback_years": 10}, {"max_risk": 0.01}, {"max_windfall": 0.01}])
def test_the_audit_catches_each_breach(plant, track, spiky, limit):
    changes = {"prices": track(spiky), "price_cap_per_mwh": 90, "premium_low": 0.1}
    assert violation(plant(design={}, **changes)) < 1e-9
    assert violation(plant(design=limit, **changes)) > 0.01
    assert violation(plant(design={}, **changes), {"public_cost": 9000}) > 0.01


@pytest.mark.parametrize("fitted", [False, True])
def test_a_constraint_added_to_the_model_is_obeyed(plant, track, spiky, monkeypatch, fitted):
    def with_a_least_high_premium(*arguments):
        model = build_model(*arguments)
        model.added = pyo.Constraint(expr=model.high >= 0.5)
        return model

    series = {"prices": track(spiky), "generation": track(np.clip(110 - spiky, 0, 100))} if fitted else {}
    free = designed(plant, {"max_payback_years": 20}, **series).best
    for module in ("solve", "audit"):
        monkeypatch.setattr(f"models.feed_in_tariff.{module}.build_model", with_a_least_high_premium)
    bound = designed(plant, {"max_payback_years": 20}, **series).best
    assert free.settings.premium_high < 0.4 and violation(free) > 0.1
    assert bound.settings.premium_high == pytest.approx(0.5, abs=1e-3) and violation(bound) < 1e-9
