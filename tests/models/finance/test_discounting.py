import numpy as np
import numpy_financial as npf
import pytest

from models.finance.discounting import annuity_factor, internal_rates_of_return, payback_years


def test_annuity_factor():
    assert annuity_factor(rate=0.03, periods=25) == pytest.approx(0.0574, abs=5e-5)
    assert annuity_factor(rate=0, periods=25) == 1 / 25
    assert annuity_factor(rate=1e-17, periods=25) == pytest.approx(1 / 25)


def test_a_swapped_rate_and_life_are_refused():
    with pytest.raises(ValueError, match="as a fraction"):
        annuity_factor(rate=25, periods=0.03)


@pytest.mark.parametrize("years", [1, 10, 60])
def test_payback_of_a_level_income_solves_the_annuity_equation(years):
    found = payback_years(cost=1000, incomes=np.full(years, 80.0), rate=0.05)
    assert found == pytest.approx(npf.nper(0.05, -80, 1000))


@pytest.mark.parametrize(
    ("incomes", "years"), [([10, 30, 120], 2.5), ([120, -60, 80], 2.5), ([50, 10], 6), ([50, 0], None)]
)
def test_payback_of_a_changing_income(incomes, years):
    assert payback_years(cost=100, incomes=np.array(incomes, float)) == years


def test_no_payback_if_income_only_meets_the_interest():
    assert payback_years(cost=1000, incomes=np.full(30, 50.0), rate=0.05) is None


@pytest.mark.parametrize(
    ("flows", "rates"), [([-100, 110], [0.1]), ([-100, 230, -132], [0.1, 0.2]), ([-1, -1], [])]
)
def test_internal_rates_of_return(flows, rates):
    assert internal_rates_of_return(np.array(flows, float)) == pytest.approx(rates)
