import numpy as np
import numpy_financial as npf
import pytest
from pydantic import ValidationError

DEGRESSION = {"final_premium_low": 0.33, "years": 15}
LOW_PRICE = 0.5 * 35 + 0.5 * (37 * 73 + 39 * 63 + 41 * 51 + 43 * 44 + 45 * 37 + 47 * 32) / 365
HIGH_PRICE = 0.5 * (49 * 32 + 51 * 25 + 53 * 8) / 365


@pytest.mark.parametrize(("metering", "sold_kw", "bought_kw"), [("net", 27.2, 1.2), ("gross", 36, 10)])
def test_the_papers_income_by_hand(plant, metering, sold_kw, bought_kw):
    case = plant(metering=metering)
    hourly = sold_kw * (1.53 * LOW_PRICE + 1.1 * HIGH_PRICE) - bought_kw * (LOW_PRICE + HIGH_PRICE)
    assert case.incomes == pytest.approx(8.76 * hourly)
    assert 365 * case.day_incomes(1) @ case.inputs.joint_probabilities == pytest.approx(8.76 * hourly)
    assert case.support == pytest.approx(8.76 * sold_kw * (0.53 * LOW_PRICE + 0.1 * HIGH_PRICE))


@pytest.mark.parametrize("rate", [0.02, 0, -0.01, 0.04])
def test_money_against_numpy_financial(plant, rate):
    case = plant(discount_rate=rate, loan_rate=0.05)
    cost, income = 200_000 + npf.npv(rate, [0] + [1500] * 30), case.incomes[0]
    flows = [-200_000] + [income - 1500] * 30
    assert case.present_cost == pytest.approx(cost)
    assert case.npv == pytest.approx(npf.npv(rate, flows))
    assert case.rates_of_return == pytest.approx([npf.irr(flows)])
    assert case.payback_years == pytest.approx(cost / income)
    assert case.discounted_payback_years == pytest.approx(npf.nper(rate or 1e-9, -income, cost), rel=1e-5)
    assert case.loan_payment == pytest.approx(-npf.pmt(0.05 / 12, 240, cost))


def test_a_fixed_price_stays_while_purchases_grow_dearer(plant):
    case = plant(fixed_price_per_mwh=70, price_growth_rate=0.03)
    market = (LOW_PRICE + HIGH_PRICE) * 1.03 ** np.arange(30)
    assert case.incomes == pytest.approx(8.76 * (27.2 * 70 - 1.2 * market))
    assert case.public_cost == pytest.approx(npf.npv(0.02, [0, *8.76 * 27.2 * (70 - market)]))


def test_windfall_is_the_profit_after_high_prices_rise(plant):
    levels = [35, 37, 39, 41, 43, 45, 47, 98, 102, 106]
    risen = plant(price_states={"levels_per_mwh": levels, "peak_days": [73, 63, 51, 44, 37, 32, 32, 25, 8]})
    assert plant(windfall_price_rise=1).windfall == pytest.approx(risen.npv / risen.present_cost)


def test_degression_is_quadratic_and_growth_wins_it_back(plant):
    case = plant(degression=DEGRESSION, metering="gross", load_kw=0)
    assert case.premiums[[0, 7, 14, 29], 0] == pytest.approx([0.53, 0.48, 0.33, 0.33])
    growth = (1 + case.offset.settings.generation_growth_rate) ** np.arange(30)
    undegressed = plant(metering="gross", load_kw=0).incomes
    assert npf.npv(0.02, case.incomes * growth) == pytest.approx(npf.npv(0.02, undegressed))


def test_a_loan_tied_to_the_payback(plant):
    case = plant(loan_years="payback")
    assert case.years_of_loan == range(1, 23)
    assert case.loan_payment == pytest.approx(-npf.pmt(0.02 / 12, 12 * 21.86914, case.present_cost))
    assert case.risks([1]) == pytest.approx([0.52], abs=0.005)


def test_the_worst_year_may_lie_in_the_middle_of_the_loan(plant):
    case = plant(degression={"final_premium_low": 0.1, "years": 6}, price_growth_rate=0.03)
    risks = case.risks(case.years_of_loan)
    assert np.argmax(risks) == 5
    assert case.highest_risk() == max(risks)


@pytest.mark.parametrize(
    ("rules", "earns"),
    [
        ({"price_floor_per_mwh": 40, "price_cap_per_mwh": 300}, lambda p: np.clip(1.2 * p, 40, 300)),
        ({"premium_at_negative_prices": False}, lambda p: np.where(p < 0, p, 1.2 * p)),
        (
            {"premium_at_negative_prices": False, "price_floor_per_mwh": 40},
            lambda p: np.where(p < 0, p, np.maximum(1.2 * p, 40)),
        ),
        ({"premium_at_negative_prices": False, "fixed_price_per_mwh": 70}, lambda p: np.where(p < 0, p, 70)),
    ],
)
def test_floor_cap_and_suspension_act_on_real_prices_not_on_state_means(plant, series, spiky, rules, earns):
    spiky[::50] = 0
    case = plant(prices=series(spiky), premium_low=0.2, premium_high=0.2, price_growth_rate=0.02, **rules)
    assert case.sales[[0, 9]] == pytest.approx(
        [8.76 * 27.2 * earns(spiky * 1.02**age).mean() for age in (0, 9)]
    )


def test_flat_prices_earn_the_low_premium_throughout(plant, series):
    case = plant(prices=series([33.33] * 100 * 24, start="2021-03-01", timezone="Europe/Berlin"))
    assert case.inputs.prices.chain.levels == pytest.approx([33.33, 33.33])
    assert case.incomes[0] == pytest.approx(8.76 * 33.33 * (27.2 * 1.53 - 1.2))


def test_support_ends(plant):
    assert plant(support_years=12).incomes == pytest.approx(
        [*plant().incomes[:12], *plant(premium_low=0, premium_high=0).incomes[12:]]
    )


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"generation_probabilities": [0.166] * 10}, "add up to 1.66"),
        ({"generation_probabilities": [1]}, "needs 10 numbers"),
        ({"generation_states_kw": [72_000]}, "above capacity_kw"),
        ({"generation_states_kw": [True]}, "give a number"),
        ({"price_states": None}, "name a dataset in prices"),
        ({"prices": "nsw"}, "only one of prices and price_states"),
        ({"price_states": {"levels_per_mwh": [1, 2], "peak_days": [1, 2]}}, "needs 1 numbers"),
        ({"price_states": {"levels_per_mwh": [1, 3, 2], "peak_days": [1, 2]}}, "lowest to highest"),
        ({"inflation_rate": 0.02}, "no effect without prices"),
        ({"hub_height_m": 80}, "no effect without generation"),
        ({"discount_rate": 25, "life_years": 0.03}, "discount_rate"),
        ({"premium_low": 53}, "premium_low"),
        ({"price_floor_per_mwh": 60, "price_cap_per_mwh": 50}, "lower the floor"),
        ({"loan_years": "life"}, 'or "payback"'),
        ({"design": {"max_payback_years": 40}}, "longer than life_years"),
        ({"design": {"min_dscr": 1.3}}, "needs a loan"),
        ({"finance": {"debt_share": 0.7}, "life_years": 15}, "whole number up to life_years, 15"),
        ({"finance": {"debt_share": 0.7}, "loan_years": "payback"}, "whole number"),
        ({"finance": {"debt_share": 70}}, "debt_share"),
    ],
)
def test_bad_settings_are_refused(paper, changes, words):
    with pytest.raises(ValidationError, match=words):
        paper(**changes)
