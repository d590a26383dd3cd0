from dataclasses import replace

import numpy as np
import numpy_financial as npf
import pyomo.environ as pyo
import pytest
from scipy.optimize import brentq

from models.feed_in_tariff.audit import audit
from models.feed_in_tariff.model import build_model
from models.feed_in_tariff.results.design import design_outcome, design_row
from models.feed_in_tariff.solve import solve
from models.solvers.highs_pyomo import solve_with_highs

COARSE = {"grid_points": (9, 4)}


def designed(invest, limits, **changes):
    case = invest(design=COARSE | limits, **changes)
    return solve(case, case.settings.design)


def violation(design, row=None):
    return audit(design.best, design.limits, design_row(design) | (row or {})).max_violation


@pytest.fixture
def history(series, spiky):
    """Two synthetic years, in which output is high when prices are low."""
    return {"prices": series(spiky), "generation": series(np.clip(110 - spiky, 0, 100)), "load_kw": 0}


@pytest.mark.parametrize(
    "changes", [{}, {"degression": {"final_premium_low": 0, "years": 25}}, {"price_growth_rate": 0.01}]
)
@pytest.mark.parametrize("max_premium_low", [2, 0.6])
def test_without_a_risk_limit_the_search_finds_the_linear_programmes_optimum(
    invest, changes, max_premium_low
):
    limits = {
        "max_payback_years": 21,
        "max_windfall": 0.7,
        "max_premium_low": max_premium_low,
        "max_premium_high": 3,
    }
    design = designed(invest, limits, **changes)
    best = design.best.markov
    model = pyo.ConcreteModel()
    model.low, model.high = pyo.Var(bounds=(0, max_premium_low)), pyo.Var(bounds=(0, 3))

    def linear(figure):
        none, low, high = (figure(best.with_levers(*point)) for point in ((0, 0), (1, 0), (0, 1)))
        return none + (low - none) * model.low + (high - none) * model.high

    cost = best.present_cost
    model.payback = pyo.Constraint(expr=linear(lambda case: npf.npv(0.02, [0, *case.incomes[:21]])) >= cost)
    model.windfall = pyo.Constraint(expr=linear(lambda case: case.stressed.npv) <= 0.7 * cost)
    model.public_cost = pyo.Objective(expr=linear(lambda case: case.public_cost))
    least = solve_with_highs(model)
    assert best.public_cost == pytest.approx(least, rel=1e-5)
    assert design.status == "optimal" and 0.99 * least - 1e-6 <= design.bound <= least + 1e-6
    assert violation(design) < 1e-6


def test_with_a_risk_limit_no_high_premium_does_better(invest, plant):
    best = designed(invest, {"max_risk": 0.1, "max_premium_high": 0.3}).best.markov

    def cost_at(high):
        low = brentq(lambda low: plant(premium_low=low, premium_high=high).risks([1])[0] - 0.1, 0, 2)
        return plant(premium_low=low, premium_high=high).public_cost

    assert best.highest_risk() <= 0.1
    assert best.public_cost <= min(map(cost_at, np.linspace(0, 0.3, 7))) * (1 + 1e-5)


def test_a_feasible_band_narrower_than_the_grid_is_found(invest):
    design = designed(invest, {"max_payback_years": 20, "max_windfall": 0.42})
    assert not any(design.grid.values()) and not design.obstacle
    best = design.best.markov
    assert (best.discounted_payback_years, best.settings.premium_high) == pytest.approx((20, 0))


def test_the_risk_limit_holds_in_every_year(invest):
    changes = {
        "degression": {"final_premium_low": 0.9, "years": 4},
        "price_growth_rate": 0.02,
        "loan_years": 8,
    }
    best = designed(invest, {"max_risk": 0.3, "max_premium_high": 0}, capital_cost_per_kw=800, **changes).best
    assert max(best.markov.risks(range(1, 9))) == pytest.approx(0.3, abs=1e-4)


def test_the_least_fixed_price_by_hand(invest):
    design = designed(invest, {"max_payback_years": 20}, fixed_price_per_mwh=50, load_kw=0)
    best = design.best.markov
    income = -npf.pmt(0.02, 20, best.present_cost)
    assert best.settings.fixed_price_per_mwh == pytest.approx(income / (8.76 * 36))
    assert violation(design) < 1e-9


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
def test_the_limit_that_cannot_be_met_is_named(invest, limits, changes, words):
    assert words in designed(invest, limits, **changes).obstacle


@pytest.mark.parametrize("basis", ["history", "markov"])
def test_the_audit_catches_each_breach(invest, history, basis):
    changes = {"price_cap_per_mwh": 90, "support_years": 25, "finance": {"debt_share": 0.9}, "loan_years": 7}
    design = designed(
        invest, {"basis": basis, "max_premium_high": 0, "grid_points": (2, 2)}, **history, **changes
    )
    assert violation(design) < 1e-9
    assert violation(design, {"public_cost": 9000, "replay_public_cost": 9000}) > 0.01
    for limit in (
        {"max_payback_years": 3},
        {"max_risk": 0.001},
        {"min_dscr": 5},
        {"min_irr": 0.3},
        {"max_windfall": 0},
    ):
        assert violation(replace(design, limits=design.limits.model_copy(update=limit))) > 0.01, limit


@pytest.mark.parametrize("fitted", [False, True])
def test_a_constraint_added_to_the_model_is_obeyed(invest, history, monkeypatch, fitted):
    def with_a_least_high_premium(*arguments):
        model = build_model(*arguments)
        model.added = pyo.Constraint(expr=model.high >= 0.5)
        return model

    data, limits = history if fitted else {}, {"max_payback_years": 15}
    monkeypatch.setattr("models.feed_in_tariff.methods.bound.MOST_SPLITS", 5)
    free = designed(invest, limits, **data)
    for module in ("solve", "audit"):
        monkeypatch.setattr(f"models.feed_in_tariff.{module}.build_model", with_a_least_high_premium)
    bound = designed(invest, limits, **data)
    assert free.best.settings.premium_high < 0.4 and violation(free) > 0.1
    assert bound.best.settings.premium_high == pytest.approx(0.5, abs=1e-3) and violation(bound) < 1e-9


def test_on_history_the_design_is_the_mixed_integer_programmes_optimum(invest, series):
    random, days = np.random.default_rng(3), 80
    prices = np.repeat(random.lognormal(3.8, 0.5, days), 2) * np.tile([0.7, 1.3], days)
    data = {
        "prices": series(prices, 720),
        "generation": series(random.uniform(0, 70, 2 * days), 720),
        "load_kw": 0,
    }
    design = designed(invest, {"max_risk": 0.2, "max_premium_high": 2}, **data)
    none, low, high = (design.best.with_levers(*point) for point in ((0, 0), (1, 0), (0, 1)))
    base, per_low, per_high = (each.month_incomes[0] for each in (none, low, high))
    months, due = range(days - 29), none.markov.loan_payment

    model = pyo.ConcreteModel()
    model.low, model.high = pyo.Var(bounds=(0, 2)), pyo.Var(bounds=(0, 2))
    model.short = pyo.Var(months, domain=pyo.Binary)
    incomes = [base[m] + (per_low - base)[m] * model.low + (per_high - base)[m] * model.high for m in months]
    model.paid = pyo.Constraint(months, rule=lambda _, m: incomes[m] >= due * (1 - model.short[m]))
    model.risk = pyo.Constraint(expr=sum(model.short.values()) <= 0.2 * len(months))
    model.cost = pyo.Objective(expr=low.public_cost * model.low + high.public_cost * model.high)
    least = solve_with_highs(model)
    assert design.status == "optimal" and least > 0
    assert 0.99 * design.public_cost <= design.bound <= least
    assert design.public_cost == pytest.approx(least, rel=1e-3)


@pytest.mark.parametrize(
    ("limit", "figure"),
    [
        ({"min_dscr": 2.5}, "min_dscr"),
        ({"min_irr": 0.15}, "irr"),
        ({"max_payback_years": 7}, "discounted_payback_years"),
    ],
)
def test_the_investors_limits_bind_in_history(invest, history, limit, figure):
    terms = {"finance": {"debt_share": 0.6, "tax_rate": 0.25}, "generation_growth_rate": -0.005}
    design = designed(invest, limit, fixed_price_per_mwh=50, **history, **terms)
    assert [getattr(design.best, figure)] == pytest.approx(list(limit.values()))
    assert design.status == "optimal" and design.bound == pytest.approx(design.public_cost)


def test_without_monotone_limits_no_design_is_called_optimal(invest, series):
    prices = np.tile([40.0, 70], 120)
    prices[:70] = -30  # A month in which a premium only deepens the loss.
    data = {"prices": series(prices, 720), "generation": series([60] * 120, 1440), "load_kw": 0}
    limits = {"max_risk": 0.4, "max_premium_high": 0}
    unproven = designed(invest, limits, **data)
    assert (unproven.status, unproven.bound) == ("feasible", None)
    assert designed(invest, limits, premium_at_negative_prices=False, **data).status == "optimal"
    assert designed(invest, limits | {"max_risk": 0.6}, loan_years="payback").status == "feasible"


def test_each_year_is_scored_on_a_design_that_did_not_see_it(invest, series):
    data = {"prices": series([50] * 1095, 1440), "generation": series(np.repeat([40, 30, 20], 365), 1440)}
    design = designed(invest, {"min_irr": 0.05}, fixed_price_per_mwh=50, load_kw=0, **data)
    needed = 1500 - npf.pmt(0.05, 30, 200_000)
    assert design.best.settings.fixed_price_per_mwh == pytest.approx(needed / (8.76 * 30))
    assert [years for years, _ in design.holdout] == [[2021], [2022], [2023]]
    benefits = [scored.benefits[0] for _, scored in design.holdout]
    assert benefits == pytest.approx(needed * np.array([40 / 25, 30 / 30, 20 / 35]))
    outcome = design_outcome(design.best, design, None)
    assert outcome.tables["results.tariff_design_holdout"]["meets_limits"].tolist() == [True, True, False]
    assert "1 of 3 trials: in 2023, min_irr = 0.05" in outcome.warnings[0]
