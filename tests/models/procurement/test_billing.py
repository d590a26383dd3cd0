"""Bills against hand calculations."""

from datetime import date

import numpy as np
import pytest
from pytest import approx

from models.procurement.tables import TABLES


@pytest.mark.parametrize("demand_charge", ["folded", "metered"])
@pytest.mark.parametrize(("rates", "bill"), [((2.9, 1.8), 2449.65), ((3.4, 3.6), 3562.05)])
@pytest.mark.parametrize(("hours", "periods"), [(720, "chronological"), (24, "typical_days")])
def test_a_flat_kva_on_the_papers_tariffs(study, paper_tariff, demand_charge, rates, bill, hours, periods):
    answer = study(np.ones(hours), demand_charge=demand_charge, periods=periods, **paper_tariff(*rates))
    assert answer.total.baseline_cost == approx(bill)
    assert not answer.warnings


@pytest.mark.parametrize(("demand_charge", "kva"), [("metered", 500), ("folded", (479 * 125 + 500) / 480)])
def test_a_quarter_hour_spike_in_the_peak_zone(study, series, paper_tariff, demand_charge, kva):
    load = np.full(2880, 100)
    load[19 * 4] = 400
    answer = study(series(load, minutes=15), power_factor=0.8, demand_charge=demand_charge, **paper_tariff())
    lines = answer.bill_items.set_index(["bill", "item", "name"])[["quantity", "cost"]].T["baseline"]
    assert list(lines["demand", "peak"]) == approx([kva, kva * 245 * 1.8 * 4 / 24])
    assert list(lines["demand", "normal"]) == approx([125, 125 * 245 / 2])
    assert list(lines["energy", "peak"]) == approx([12_075, 12_075 * 2.9 * 1.8])
    assert answer.total.baseline_peak_kva == approx(500)


def test_months_are_local_and_a_part_month_pays_its_share(study, series):
    load = series([10] * 24 + [20] * 48, start="2021-01-31", zone="Asia/Kolkata")
    answer = study(load, demand_per_kva_month=100)
    assert list(answer.bills.month) == [date(2021, 1, 1), date(2021, 2, 1)]
    assert list(answer.bills.month_share) == approx([1 / 31, 2 / 28])
    assert list(answer.bills.baseline_cost) == approx([720 + 1000 / 31, 2880 + 2000 * 2 / 28])
    assert "part of 2021-01 (3.226%), 2021-02" in answer.warnings


@pytest.mark.parametrize(("start", "hours", "night"), [("2021-03-01", 743, 185), ("2021-10-01", 745, 187)])
def test_a_month_in_which_the_clocks_change_is_whole(study, series, start, hours, night):
    zones = {"night": {"hours": [0, 6], "energy_ratio": 0}, "day": {"hours": [6, 24]}}
    answer = study(series(np.ones(hours), start, zone="Europe/Berlin"), zones=zones, demand_per_kva_month=50)
    assert answer.total.baseline_cost == approx(3 * (hours - night) + 50)
    assert not answer.warnings


def test_zones_by_weekday_and_season(study, series):
    week = ["mon", "tue", "wed", "thu", "fri"]
    zones = {
        "may": {"months": [5], "energy_ratio": 10},
        "work": {"hours": [8, 18.5], "weekdays": week, "months": [6], "energy_ratio": 2},
        "rest": {
            "hours": [18.5, 8],
            "weekdays": week,
            "months": [6],
            "also": [{"weekdays": ["sat", "sun"], "months": [6]}],
        },
    }
    answer = study(series(np.ones(168), start="2021-05-31"), zones=zones)
    assert list(answer.bills.baseline_cost) == approx([24 * 30, 4 * 10.5 * 6 + (144 - 42) * 3])


def test_every_line_of_a_plants_bill(study):
    plant = {"capacity_kw": 100, "cost_per_kwh": 1, "quadratic_per_kw2_h": 0.001, "fixed_per_h": 5}
    answer = study([200, 200], plant={**plant, "wheeling_per_kwh": 0.25, "wheeling_loss_share": 0.1})
    lines = answer.bill_items.query("bill == 'optimal'").set_index("item").cost.to_dict()
    assert lines == approx({"energy": 2 * 110 * 3, "plant_energy": 220, "plant_fixed": 10, "wheeling": 50})
    assert answer.power("p") == approx(90)
    assert answer.total.annual_saving == approx((600 - 470) * 8760)


def test_market_prices_are_weighted_by_time_and_may_be_negative(study, series):
    prices = {"price_per_mwh": series([1000, 5000, -300, -100], minutes=30), "currency": "EUR"}
    answer = study([10, 10], plant={"capacity_kw": 99}, inputs=prices, prices="spot", energy_per_kwh=None)
    assert (answer.total.baseline_cost, answer.total.optimal_cost) == approx((30 - 2, 5 + 10 - 2))
    assert answer.total.currency == "EUR"


def test_the_system_curve_and_the_coincident_peak(study, series):
    inputs = {"system_kw": series([100, 60])}
    plant = {"capacity_kw": 99}
    answer = study([[30, 10], [5, 15]], plant=plant, max_plant_share=0.5, inputs=inputs, system_load="system")
    assert (answer.total.baseline_peak_kva, answer.total.optimal_peak_kva) == approx((40, 20))
    assert list(answer.consumers.optimal_peak_kva) == approx([15, 7.5])
    assert answer.total.system_baseline_load_factor == approx(80 / 100)
    assert answer.total.system_optimal_load_factor == approx(65 / 80)


def test_no_load_gives_empty_bills_in_the_declared_tables(study):
    limits = {"all": {"sizes": {"p": 1}, "at_most": 5}}
    trials = {"wind_sensitivity": [1], "matching_curve": [0.5]}
    store = {"storage": {"s": {"capital_cost_per_kwh": 100, "life_years": 10}}, "discount_rate": 0.05}
    plant = {"kind": "wind", "capacity_kw": 5}
    answer = study([0, 0], plant=plant, solver="auto", limits=limits, **trials, **store)
    assert answer.total.optimal_cost == 0
    assert np.isnan(answer.total.saving_share)
    columns = {name: list(frame) for name, frame in answer.outcome.tables.items()}
    assert columns == {table.name: [column.name for column in table.columns] for table in TABLES}


@pytest.mark.parametrize("seed", range(6))
def test_rounding_never_raises_the_peak_of_a_group_that_buys_nothing(study, seed):
    answer = study(np.random.default_rng(seed).uniform(1, 9000, (4, 18)))
    assert answer.total.peak_cut_share == 0
    assert answer.load_curve.optimal_kw.equals(answer.load_curve.baseline_kw)
