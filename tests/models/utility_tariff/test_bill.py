"""Bills against hand calculations."""

import numpy as np
import pytest
from pytest import approx

from models.utility_tariff.bill import bill
from models.utility_tariff.findings import eligibility_warnings, export_warnings, schedule_warnings

WEEK = ["mon", "tue", "wed", "thu", "fri"]
JANUARY = 744


def costs(schedule, net_kw, by="item"):
    return bill(schedule, np.broadcast_to(net_kw, len(schedule.times))).groupby(by).cost.sum().to_dict()


def test_a_later_rate_overrides_and_an_hour_is_split_at_its_edge(schedule_of):
    energy = [{"per_kwh": 1}, {"per_kwh": 3, "hours": [8.5, 18], "weekdays": WEEK}]
    assert costs(schedule_of(JANUARY, energy=energy), 1, "name") == approx(
        {"other times": JANUARY - 23 * 9.5, "Mon-Fri 08:30-18:00": 3 * 23 * 9.5}
    )


@pytest.mark.parametrize(
    ("holidays", "workdays"),
    [
        ({"holidays": ["2018-01-02", "2018-01-06"]}, 22),
        ({"holiday_country": "US"}, 21),
        ({"holiday_country": "de-by"}, 22),
    ],
)
def test_a_holiday_is_billed_as_a_sunday(schedule_of, holidays, workdays):
    energy = [{"per_kwh": 0}, {"per_kwh": 1, "weekdays": WEEK}]
    assert costs(schedule_of(JANUARY, energy=energy, **holidays), 1)["energy"] == approx(24 * workdays)


@pytest.mark.parametrize(("window", "peak_kw"), [(None, 100), (5, 100), (20, 90), (30, 55), (60, 50)])
def test_peaks_are_means_over_windows_counted_from_midnight(schedule_of, window, peak_kw):
    load_kw = np.full(4 * JANUARY, 10.0)
    load_kw[[41, 42]] = 100, 80
    schedule = schedule_of(4 * JANUARY, minutes=15, demand=[{"per_kw": 1}], demand_window_minutes=window)
    assert costs(schedule, load_kw) == approx({"demand": peak_kw})
    assert any("understate" in warning for warning in schedule_warnings(schedule)) == (window == 5)


def test_the_repeated_autumn_hour_makes_two_windows(schedule_of):
    schedule = schedule_of(
        4 * 745,
        start="2018-10-01",
        minutes=15,
        zone="Europe/Berlin",
        demand=[{"per_kw": 1}],
        demand_window_minutes=60,
    )
    load_kw = np.zeros(4 * 745)
    load_kw[4 * (27 * 24 + 2)] = 40
    assert costs(schedule, load_kw) == approx({"demand": 10})
    assert not schedule_warnings(schedule)


def test_an_on_peak_ratchet_ignores_off_peak_demand(schedule_of):
    demand = [{"per_kw": 1, "hours": [12, 18], "ratchet": {"share": 0.8, "months": 5}}]
    schedule = schedule_of(24 * 215, start="2018-07-01", demand=demand)
    load_kw = np.full(24 * 215, 500.0)
    load_kw[[2, 13]] = 1500, 1000
    assert list(bill(schedule, load_kw).quantity) == approx([1000, 800, 800, 800, 800, 800, 500])


def test_a_ratchet_can_count_only_some_months(schedule_of):
    demand = [{"per_kw": 1, "months": [3], "ratchet": {"share": 0.5, "months": 11, "from_months": [1]}}]
    load_kw = np.repeat([100.0, 400, 10], [744, 672, 744])
    assert costs(schedule_of(len(load_kw), demand=demand), load_kw) == approx({"demand": 50})


def test_demand_charges_add_up_with_contract_demand_kva_and_tiers(schedule_of):
    demand = [
        {"per_kva": 2, "min_kva": 200},
        {"per_kva": 1},
        {"per_kw": 5, "tiers": [{"above_kw": 60, "per_kw": 3}], "hours": [22, 6]},
    ]
    assert costs(schedule_of(JANUARY, demand=demand, on={"power_factor": 0.8}), 100, "name") == approx(
        {"all times (1)": 400, "all times (2)": 125, "22:00-06:00, tier 1": 300, "22:00-06:00, tier 2": 120}
    )


def test_tiers_in_kwh_and_in_kwh_per_kw(schedule_of):
    tiers = [{"above_kwh": 1000, "per_kwh": 2}, {"above_kwh_per_kw": 400, "per_kwh": 1}]
    schedule = schedule_of(JANUARY, energy=[{"per_kwh": 3, "tiers": tiers}])
    assert list(bill(schedule, np.full(JANUARY, 10)).quantity) == approx([1000, 3000, 3440])
    assert list(bill(schedule, np.full(JANUARY, 2)).quantity) == approx([1000, 488])


def test_fixed_minimum_and_tax(schedule_of):
    schedule = schedule_of(
        JANUARY,
        energy=[{"per_kwh": 1}],
        fixed_per_month=100,
        fixed_per_day=1,
        min_per_month=1000,
        tax_share=0.2,
    )
    assert costs(schedule, 1) == approx({"energy": 744, "fixed": 131, "minimum": 125, "tax": 200})


def test_a_yearly_minimum_is_settled_in_the_twelfth_month(schedule_of):
    schedule = schedule_of(8760, urdb={"energyratestructure": [[{"rate": 1}]], "annualmincharge": 10_000})
    [top_up] = bill(schedule, np.ones(8760)).query("item == 'minimum'").itertuples()
    assert (str(top_up.month), top_up.cost) == ("2018-12", approx(1240))


def test_a_month_that_lacks_one_day_gets_no_warning_but_one_that_lacks_two_does(schedule_of):
    assert not schedule_warnings(schedule_of(JANUARY - 24, fixed_per_month=62))
    assert "part of 2018-01 (93.55%)" in schedule_warnings(schedule_of(JANUARY - 48, fixed_per_month=62))[0]


def test_a_part_month_pays_for_its_days_but_a_gap_of_hours_gives_no_discount(schedule_of):
    charges = {"demand": [{"per_kw": 31}], "fixed_per_month": 62}
    assert costs(schedule_of(240, **charges), 5) == approx({"demand": 50, "fixed": 20})
    assert "part of 2018-01 (32.26%)" in schedule_warnings(schedule_of(240, **charges))[0]
    assert costs(schedule_of(JANUARY - 5, **charges), 5) == approx({"demand": 155, "fixed": 62})


@pytest.mark.parametrize(
    ("rule", "expected"),
    [
        ({"energy": [{"per_kwh": 2}]}, {"energy": 20}),
        ({"energy": [{"per_kwh": 2}], "export_credit": "net_metering"}, {"energy": 12}),
        ({"energy": [{"per_kwh": 2, "export_per_kwh": 0.5}]}, {"energy": 20, "export": -2}),
        ({"market_prices": ["imports", "exports"]}, {"energy": 30, "export": 4}),
    ],
)
def test_export_credit(schedule_of, rule, expected):
    on = {"market_per_kwh": np.array([3.0, -1])} if "market_prices" in rule else {}
    assert costs(schedule_of(2, on=on, **rule), np.array([10, -4])) == approx(expected)


def test_net_metering_credit_lapses_after_twelve_months(schedule_of):
    schedule = schedule_of(8760 + JANUARY, energy=[{"per_kwh": 1}], export_credit="net_metering")
    net_kw = np.where(np.arange(8760 + JANUARY) < JANUARY, -100, 1)
    assert list(costs(schedule, net_kw, "month").values()) == approx([0] * 12 + [744], abs=1e-6)


def test_a_peak_outside_the_tariffs_range_is_named(schedule_of):
    schedule = schedule_of(2, urdb={"energyratestructure": [[{"rate": 1}]], "peakkwcapacitymin": 500})
    assert "peaks of at least 500 kW" in eligibility_warnings(schedule, np.array([1, 300]), "Mill")[0]
    assert not eligibility_warnings(schedule, np.array([1, 600]), "Mill")


def monthly(schedule, kw_by_month):
    """A steady flow in each calendar month."""
    return np.array(kw_by_month, float)[schedule.times.month - 1]


SUMMER_SURPLUS = [10, 10, 10, -10, -10, -10, -10, -10, -10, 10, 10, 10]
"""4,392 kWh of surplus, 2,160 kWh of deficit before it and 2,208 after."""
NET_METERED = {"energy": [{"per_kwh": 1}], "export_credit": "net_metering"}


@pytest.mark.parametrize("start", ["2018-01-01", "2018-04-01", "2018-08-15"])
@pytest.mark.parametrize(("true_up", "cost"), [(12, 21_600), (3, 0), (9, 43_680), ("never", 0)])
def test_the_true_up_month_sets_the_bill_wherever_the_year_starts(schedule_of, start, true_up, cost):
    schedule = schedule_of(8760, start=start, true_up_month=true_up, **NET_METERED)
    assert bill(schedule, monthly(schedule, SUMMER_SURPLUS)).cost.sum() == approx(cost, abs=1e-6)


def test_a_record_that_is_not_whole_years_starts_without_credit(schedule_of):
    schedule = schedule_of(24 * 304, true_up_month=3, **NET_METERED)
    assert bill(schedule, monthly(schedule, SUMMER_SURPLUS)).cost.sum() == approx(21_600)


@pytest.mark.parametrize("true_up", [None, 12])
def test_a_true_up_month_that_is_assumed_is_named(schedule_of, true_up):
    schedule = schedule_of(8760, start="2018-04-01", true_up_month=true_up, **NET_METERED)
    said = " ".join(export_warnings(schedule, monthly(schedule, SUMMER_SURPLUS)))
    assert ("expire after March" in said) == (true_up is None)


@pytest.mark.parametrize(
    ("terms", "on"),
    [({}, {"export_per_kwh": 0.5}), ({"market_prices": ["exports"]}, {"market_per_kwh": np.ones(2)})],
)
def test_a_net_metered_kwh_earns_no_export_price(schedule_of, terms, on):
    schedule = schedule_of(2, on=on, **NET_METERED, **terms)
    assert costs(schedule, np.array([10, -4])) == approx({"energy": 6})
    assert "is not paid as well" in schedule_warnings(schedule)[-1]


def test_a_carried_export_price_never_makes_a_bill_negative(schedule_of):
    terms = {"energy": [{"per_kwh": 1}], "carry_credit": True, "on": {"export_per_kwh": 0.25}}
    schedule = schedule_of(8760, **terms)
    assert bill(schedule, monthly(schedule, SUMMER_SURPLUS)).cost.sum() == approx(43_680 - 43_920 / 4)
    assert min(costs(schedule, monthly(schedule, SUMMER_SURPLUS), "month").values()) == approx(0)


def test_the_years_peak_is_charged_in_twelfths(schedule_of):
    schedule = schedule_of(2 * 8760, demand=[{"per_kw": 120, "peak_of": "year"}])
    load_kw = np.full(2 * 8760, 50.0)
    load_kw[8000] = 300
    assert list(bill(schedule, load_kw).cost) == approx([3000] * 12 + [500] * 12)


def test_a_yearly_charge_in_some_months_is_paid_in_full(schedule_of):
    schedule = schedule_of(8760, demand=[{"per_kw": 90, "peak_of": "year", "months": [12, 1, 2]}])
    assert costs(schedule, monthly(schedule, [10, 20, *[99] * 9, 15])) == approx({"demand": 1800})


@pytest.mark.parametrize("start", ["2018-01-01", "2018-12-01"])
def test_a_ratchet_that_wraps_carries_novembers_peak_into_february(schedule_of, start):
    demand = [{"per_kw": 1, "ratchet": {"share": 0.5, "months": 3}}]
    schedule = schedule_of(8760, start=start, demand=demand, ratchet_wraps=True)
    lines = bill(schedule, monthly(schedule, [*[10] * 10, 100, 10]))
    assert list(lines.groupby(lines.month.dt.month).cost.sum()) == approx([50, 50, *[10] * 8, 100, 50])
    assert not schedule_warnings(schedule)


def test_a_typed_ratchet_sets_the_kw_of_tiers(schedule_of):
    energy = [{"per_kwh": 0.12, "tiers": [{"above_kwh_per_kw": 200, "per_kwh": 0.04}]}]
    demand = [{"per_kw": 0, "ratchet": {"share": 0.75, "months": 11}}]
    schedule = schedule_of(744 + 672, energy=energy, demand=demand)
    assert list(costs(schedule, monthly(schedule, [400, 100]), "month").values()) == approx([18_304, 7_488])
