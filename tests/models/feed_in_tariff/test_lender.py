"""Debt on good and bad years, a reserve, an indexed strike, and prices that differ by project year."""

import numpy as np
import numpy_financial as npf
import pandas as pd
import pytest

import wattlake

PLANT = {
    "model": "feed_in_tariff",
    "prices": "market",
    "generation": "farm",
    "capacity_kw": 1000,
    "capital_cost_per_kw": 2000,
    "om_cost_per_kw_year": 20,
    "life_years": 6,
    "loan_years": 5,
    "loan_rate": 0.05,
    "discount_rate": 0.08,
}


def by_year(values, first_year):
    """Hourly, with one value for each calendar year. None leaves the year out."""
    times = pd.date_range(
        str(first_year), str(first_year + len(values)), freq="h", tz="UTC", inclusive="left"
    )
    return pd.Series(np.array(values, float)[times.year - first_year], times).dropna()


def solve(market, farm, others=None, **changes):
    return wattlake.solve(PLANT | changes, data={"market": market, "farm": farm} | (others or {}))


def flows(answer):
    return answer.tables["tariff_equity_flows"].set_index("year").loc[1:]


@pytest.mark.parametrize(("case", "capacity_factor"), [("p50", 0.3), ("p90", 0.2)])
def test_debt_is_sculpted_to_the_expected_or_the_poor_year(case, capacity_factor):
    finance = {"debt_dscr": 1.25, "debt_sized_on": case, "om_growth_rate": 0.1}
    answer = solve(by_year([100] * 3, 2021), by_year([0.3, 0.2, 0.4], 2021), finance=finance)
    service = (876_000 * capacity_factor - 20_000 * 1.1 ** np.arange(5)) / 1.25
    assert flows(answer)["debt_service"].tolist() == pytest.approx([*service, 0])
    assert answer.figures["debt"] == pytest.approx(npf.npv(0.05, [0, *service]))
    # The debt stays as it was agreed in the simulated lives, most of which have a poor year.
    poor_cover = ((876_000 * 0.2 - 20_000 * 1.1 ** np.arange(5)) / service).min()
    assert answer.tables["tariff_spread"]["min_dscr"].min() == pytest.approx(poor_cover)


def test_a_plant_that_borrows_all_its_cost_has_paid_back_at_once():
    answer = solve(by_year([900], 2021), by_year([0.3], 2021), finance={"debt_dscr": 1.2})
    assert answer.figures["debt"] == 2_000_000
    assert answer.figures["discounted_payback_years"] == 0
    assert any("max_debt_share" in text for text in answer.warnings)


def test_one_year_has_no_p90_to_lend_on():
    with pytest.raises(wattlake.WattlakeError, match="two or more whole years"):
        solve(by_year([100], 2021), by_year([0.3], 2021), finance={"debt_dscr": 1.2, "debt_sized_on": "p90"})


def test_a_reserve_meets_short_months_until_it_is_empty():
    farm = by_year([0.5], 2021)
    farm.iloc[100 * 24 : 190 * 24] = 0

    def risk(months):
        finance = {"debt_share": 0.2, "debt_reserve_months": months}
        return solve(by_year([100], 2021), farm, finance=finance, om_cost_per_kw_year=0).figures[
            "highest_risk"
        ]

    # A day earns 1,200 or nothing, and owes 253. So 30 days fall short if 24 are calm: those that end from the 24th
    # calm day to 6 days after the last. One month's reserve lasts for 30.4 days, and three for all 90.
    assert risk(0) == pytest.approx(73 / 336)
    assert risk(1) == pytest.approx(66 / 336)
    assert risk(3) == 0


def test_an_indexed_strike_grows_until_the_support_ends():
    strike = {"price_floor_per_mwh": 80, "price_cap_per_mwh": 80, "indexation_rate": 0.03, "support_years": 4}
    answer = solve(by_year([50], 2021), by_year([0.5], 2021), price_growth_rate=0.01, **strike)
    prices = [*(80 * 1.03 ** np.arange(4)), 50 * 1.01**4, 50 * 1.01**5]
    assert flows(answer)["benefit"].tolist() == pytest.approx(4380 * np.array(prices))
    assert answer.tables["tariff_cash_flows"]["income"][1:].tolist() == pytest.approx(4380 * np.array(prices))


def test_output_above_the_connection_is_lost():
    answer = solve(by_year([50], 2021), by_year([0.5], 2021), max_export_kw=400, generation_growth_rate=-0.1)
    assert flows(answer)["output_mwh"].tolist()[:4] == pytest.approx(8.76 * np.array([400, 400, 400, 364.5]))


def test_each_project_year_takes_its_own_year_of_prices_against_all_the_weather():
    answer = solve(by_year([10, 60, 70, None, 50], 2029), by_year([0.2, 0.4], 2021), first_year=2030)
    assert flows(answer)["benefit"].tolist() == pytest.approx(2628 * np.array([60, 70, 60, 50, 50, 50]))
    assert answer.tables["tariff_years"]["benefit"].tolist() == pytest.approx([60 * 1752, 60 * 3504])
    assert any("end in 2033" in text for text in answer.warnings)


def test_output_that_reaches_as_far_keeps_its_own_years_prices():
    answer = solve(by_year([60, 70, 80], 2030), by_year([0.2, 0.4, 0.1], 2030), first_year=2030)
    assert flows(answer)["benefit"].tolist()[:4] == pytest.approx(8760 * np.array([12, 28, 8, 8]))


def test_a_year_without_prices_cannot_be_the_first():
    with pytest.raises(wattlake.WattlakeError, match="whole years are: 2030, 2031"):
        solve(by_year([60, 70], 2030), by_year([0.2], 2021), first_year=2029)


def test_a_battery_follows_the_prices_of_later_datasets():
    flat = by_year([50], 2021)
    swinging = flat + np.where(flat.index.hour < 12, -40, 40)
    battery = {
        "cost_per_kwh": 1,
        "size_kw": 100,
        "size_kwh": 1000,
        "charge_efficiency": 1,
        "discharge_efficiency": 1,
    }
    answer = solve(
        flat, by_year([0.5], 2021), {"later": swinging}, later_prices={5: "later"}, battery=battery
    )
    gains = 365 * 0.8 * 80 * np.array([0, 0.25, 0.5, 0.75, 1, 1])
    assert flows(answer)["benefit"].tolist() == pytest.approx(4380 * 50 + gains)


def test_a_design_uses_sculpted_debt_and_losses_carried_forward():
    finance = {"tax_rate": 0.25, "depreciation": "macrs-5", "tax_losses": "carried_forward", "debt_dscr": 1.5}
    answer = solve(
        by_year([50], 2021),
        by_year([0.5], 2021),
        finance=finance,
        fixed_price_per_mwh=90,
        design={"min_irr": 0.08},
    )
    [design] = answer.tables["tariff_design"].to_dict("records")
    assert design["status"] == "optimal"
    assert design["investor_irr"] == pytest.approx(0.08)
    assert design["fixed_price_per_mwh"] == pytest.approx(answer.figures["lcoe_per_mwh"])
    assert "an NPV of 0 after tax" in answer.headline
