import numpy as np
import numpy_financial as npf
import pytest

from models.finance.cash_flows import Asset, Finance
from models.finance.terms import Incentives, Terms


def test_a_battery_is_bought_again_and_has_worth_left_at_the_end():
    finance, battery = Finance(discount_rate=0.08, life_years=25), Asset(price=100, life_years=10)
    assert finance.present_costs(battery) == pytest.approx(
        {"capital": 100, "replacement": 100 / 1.08**10 + 100 / 1.08**20, "salvage": -50 / 1.08**25}
    )


def test_a_replacement_within_a_year_keeps_its_present_cost():
    costs = Finance(discount_rate=0.1, life_years=15).present_costs(Asset(price=100, life_years=7.5))
    assert costs == pytest.approx({"capital": 100, "replacement": 100 / 1.1**7.5})


def test_the_items_add_up_to_the_cash_flows():
    terms = {"tax_rate": 0.3, "debt_share": 0.6, "depreciation_years": 5}
    finance = Finance(life_years=12, terms=Terms(**terms), loan_rate=0.05, loan_years=8)
    benefits = np.linspace(50, 80, 12)
    project = finance.project([(Asset(price=10, upkeep_per_year=1, life_years=7), 20)], benefits)
    items = project.items
    assert items["debt_service"][1] == pytest.approx(npf.pmt(0.05, 8, 120))
    assert sum(items.values()) + np.append(0, benefits) == pytest.approx(project.cash_flows)


def test_losses_and_credits_wait_for_profit():
    terms = Terms(tax_rate=0.25, tax_losses="carried_forward", depreciation=[1], tax_credit_share=0.2)
    project = Finance(life_years=5, terms=terms).project(
        [(Asset(price=100), 1)], np.array([50, 60, -20, 60, 80])
    )
    # The basis of 90 leaves a loss of 40 in year 1. Year 3's loss waits for year 4.
    assert project.tax == pytest.approx([0, 5, 0, 10, 20])
    assert project.tax_credits == pytest.approx([0, 5, 0, 10, 5])


def test_a_bill_that_grows_costs_what_reopt_publishes():
    terms = Terms(tax_rate=0.26, prices_as_of="year_0")
    finance = Finance(discount_rate=0.0624, life_years=25, terms=terms)
    assert 99_600 * finance.worth(benefits=finance.growth(0.0166)) == pytest.approx(1_092_312.44)


def test_a_part_has_its_own_credit_schedule_and_replacement_price():
    finance = Finance(discount_rate=0.1, life_years=15, terms=Terms(tax_rate=0.2, tax_credit_share=0.5))
    own = Incentives(tax_credit_share=0.3, depreciation=[0.5, 0.5])
    costs = finance.present_costs(Asset(price=100, life_years=10, replacement_cost_share=0.4, incentives=own))
    saved = 0.2 * (42.5 / 1.1 + 42.5 / 1.1**2 + 40 / 1.1**10 - 20 / 1.1**15)
    assert costs == pytest.approx(
        {"capital": 100, "tax_credit": -30 / 1.1, "replacement": 40 / 1.1**10, "salvage": -20 / 1.1**15}
        | {"tax": -saved}
    )


def test_a_parts_straight_line_replaces_the_studys_schedule():
    terms = Terms(depreciation="macrs-5").of_part(Incentives(depreciation_years=2))
    assert terms.depreciation_shares == [0.25, 0.5, 0.25]


@pytest.mark.parametrize(
    "debt", [{"debt_share": 0.5}, {"debt_dscr": 1.4}, {"debt_dscr": 1.4, "max_debt_share": 0.2}]
)
@pytest.mark.parametrize("losses", ["credit", "carried_forward"])
def test_marginal_values_add_up_to_the_net_present_value(debt, losses):
    terms = Terms(tax_rate=0.3, tax_losses=losses, depreciation="macrs-5", debt_reserve_months=6, **debt)
    finance = Finance(discount_rate=0.08, life_years=20, terms=terms, loan_rate=0.05, loan_years=12)
    battery = Asset(price=300, upkeep_per_year=4, life_years=8, incentives=Incentives(tax_credit_share=0.3))
    purchases, benefits, credits = [(Asset(price=900), 500), (battery, 200)], np.linspace(6e4, 9e4, 20), 2000
    project = finance.project(purchases, benefits, credits)
    margin = finance.at_margin_of(project)
    costs = sum(units * sum(margin.present_costs(asset).values()) for asset, units in purchases)
    worth = margin.worth(benefits=benefits) + margin.worth(credits=credits)
    assert worth - costs == pytest.approx(finance.present_value(project.cash_flows), abs=0.5)


@pytest.mark.parametrize(
    ("terms", "advice"),
    [
        ({"depreciation": "macrs5"}, '"macrs-5"'),
        ({"depreciation": [0.6, 0.6]}, "add up to 1.2"),
        ({"debt_share": 0.5, "debt_dscr": 1.3}, "only one"),
        ({"tax_credit_share": 30}, "less than or equal to 1"),
    ],
)
def test_terms_that_cannot_be_meant_are_refused(terms, advice):
    with pytest.raises(ValueError, match=advice):
        Terms(**terms)
