"""Tax, incentives, growth and debt inside the optimisation, against sums by hand."""

import numpy as np
import numpy_financial as npf
import pytest
from pytest import approx

SUN = {"day": {"share": 1, "irradiance_wm2": [0] * 6 + [1000] * 12 + [0] * 6}}
SITE = {"load_profile_kw": [100] * 24, "patterns": SUN, "objective": "min_cost", "inverter_efficiency": 1}
SITE |= {"life_years": 20, "discount_rate": 0.08, "grid": {"import_price_per_kwh": 0.1}}
YEARS = np.arange(1, 21)
DISCOUNT = 1.08**-YEARS
MACRS = np.pad([0.2, 0.32, 0.192, 0.1152, 0.1152, 0.0576], (0, 14))
YEARLY_SAVING = 100 * 12 * 365 * 0.1


def cash(answer):
    flows = answer.outcome.tables["results.cash_flows"]
    return flows.groupby("year").amount.sum().reindex(range(21), fill_value=0).to_numpy()


def test_incentives_decide_whether_to_build_and_the_cash_flows_show_them(study):
    pv = {"capital_cost_per_kw": 4600, "fixed_cost_per_kw_year": 20}
    assert study(**SITE, pv=pv).size["pv"] == 0
    own = {"tax_credit_share": 0.3, "depreciation": "macrs-5", "bonus_share": 0.4}
    answer = study(
        **SITE | {"grid": {"import_price_per_kwh": 0.1, "price_growth_rate": 0.03}},
        pv=pv | {"finance": own},
        finance={"tax_rate": 0.26, "om_growth_rate": 0.02},
    )
    first = YEARS == 1
    margin = YEARLY_SAVING * 1.03 ** (YEARS - 1) - 2000 * 1.02 ** (YEARS - 1)
    written_off = 460_000 * 0.85 * (0.4 * first + 0.6 * MACRS)
    by_hand = np.r_[-460_000, 0.74 * margin + 0.26 * written_off + 0.3 * 460_000 * first]
    assert cash(answer) == approx(by_hand)
    assert answer.summary.saving_npv == approx(npf.npv(0.08, by_hand))
    assert answer.summary.irr == approx(npf.irr(by_hand))
    repaid = by_hand.cumsum()
    assert answer.summary.payback_years == approx(np.interp(0, repaid, np.arange(21)))
    assert -np.diff(answer.alternatives.present_cost[::-1]).item() == approx(answer.summary.saving_npv)
    assert answer.alternatives.saving_npv["design"] == answer.summary.saving_npv


def test_a_grant_a_loan_and_a_production_credit(study):
    terms = {"tax_rate": 0.2, "debt_share": 0.5, "grant_share": 0.25, "depreciation": [1]}
    terms |= {"production_credit_per_mwh": 30, "production_credit_years": 5}
    answer = study(**SITE, pv={"capital_cost_per_kw": 2000}, finance=terms, loan_rate=0.04, loan_years=10)
    interest = np.pad(-npf.ipmt(0.04, YEARS[:10], 10, 75_000), (0, 10))
    taxed = YEARLY_SAVING - interest - 150_000 * (YEARS == 1)
    later = YEARLY_SAVING - 0.2 * taxed + npf.pmt(0.04, 10, 75_000) * (YEARS <= 10) + 30 * 438 * (YEARS <= 5)
    assert cash(answer) == approx(np.r_[-75_000, later])
    assert answer.summary.capital_cost == approx(200_000)


def test_growing_prices_meet_a_growing_load_year_by_year(study):
    given = SITE | {"grid": {"import_price_per_kwh": 0.1, "price_growth_rate": 0.04}, "load_growth": 0.03}
    answer = study(**given, finance={"tax_rate": 0.3})
    assert answer.summary.present_cost == approx(0.7 * 87_600 * DISCOUNT @ (1.04 * 1.03) ** (YEARS - 1))


def test_degrading_panels_save_less_each_year(study):
    answer = study(**SITE, pv={"capital_cost_per_kw": 1000, "size_kw": 100, "degradation_per_year": 0.01})
    assert cash(answer)[1:] == approx(YEARLY_SAVING * 0.99 ** (YEARS - 1))


@pytest.mark.parametrize(("price", "kw"), [(3500, 100), (4200, 0)])
def test_a_credit_that_must_wait_for_profit_is_worth_less(study, price, kw):
    terms = {"tax_rate": 0.3, "depreciation": [1], "tax_credit_share": 0.3}
    assert study(**SITE, pv={"capital_cost_per_kw": price + 200}, finance=terms).size["pv"] == approx(100)
    answer = study(
        **SITE, pv={"capital_cost_per_kw": price + 200}, finance=terms | {"tax_losses": "carried_forward"}
    )
    capital = 100 * (price + 200)
    owed = (0.3 * (YEARLY_SAVING * YEARS - 0.85 * capital) - 0.3 * capital).clip(min=0)
    npv = DISCOUNT @ (YEARLY_SAVING - np.diff(owed, prepend=0)) - capital
    assert answer.size["pv"] == approx(kw)
    assert answer.summary.saving_npv == approx(max(npv, 0), abs=1e-3)


def test_sculpted_debt_is_sized_on_the_saving(study):
    answer = study(**SITE, pv={"capital_cost_per_kw": 4000}, finance={"debt_dscr": 1.5}, loan_rate=0.05)
    debt = npf.pv(0.05, 20, -YEARLY_SAVING / 1.5)
    assert cash(answer) == approx(np.r_[debt - 400_000, np.full(20, YEARLY_SAVING / 3)])
    assert answer.summary.gap == approx(0, abs=1e-5)
