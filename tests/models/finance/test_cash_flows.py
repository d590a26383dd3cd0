import numpy as np
import numpy_financial as npf
import pytest

from models.finance.cash_flows import Asset, Finance
from models.finance.terms import Terms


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
    project = finance.project([(Asset(price=10, upkeep_per_year=1, life_years=7), 20)])
    benefits = np.linspace(50, 80, 12)
    items = project.items(benefits)
    assert items["debt_service"][1] == pytest.approx(npf.pmt(0.05, 8, 120))
    assert sum(items.values()) + np.append(0, benefits) == pytest.approx(project.cash_flows(benefits))
