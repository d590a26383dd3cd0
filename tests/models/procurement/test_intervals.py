"""Clocks, gaps, typical days and availability."""

import numpy as np
import pytest
from pytest import approx

from models.common.errors import DataError, SettingsError
from models.procurement.inputs import river_availability
from models.procurement.settings import PlantSettings


def test_the_same_instants_on_two_clocks_give_the_same_bill(study, series, paper_tariff):
    values = np.arange(48)
    loads = {
        "india": series(values, "2021-06-01 05:30", zone="Asia/Kolkata"),
        "utc": series(np.repeat(values, 4), "2021-06-01 00:00", minutes=15),
    }
    with pytest.raises(SettingsError, match="india in Asia/Kolkata, utc in UTC"):
        study(loads)
    bills = study(loads, timezone="Asia/Kolkata", **paper_tariff()).bills
    assert list(bills.consumer) == ["india.a", "utc.a"]
    assert bills.baseline_cost[0] == approx(bills.baseline_cost[1])


def test_an_hour_that_straddles_two_zones_is_split_and_keeps_its_peak(study, series):
    zones = {"free": {"hours": [0, 6], "energy_ratio": 0}, "paid": {"hours": [6, 24]}}
    total = study(series([10, 2]), timezone="Asia/Kolkata", zones=zones).total
    assert (total.baseline_cost, total.baseline_peak_kva) == approx((7 * 3, 10))


def test_five_minute_readings_are_averaged(study, series):
    answer = study(series([0, 0, 30], minutes=5))
    assert answer.total.baseline_peak_kva == approx(10)
    assert "averaged to 15 minutes" in answer.warnings


def test_daily_readings_are_refused(study, series):
    with pytest.raises(DataError, match="1440 minutes"):
        study(series([1, 2], minutes=1440))


def test_negative_load_is_refused_or_billed_as_nothing(study):
    with pytest.raises(DataError, match="-4 kW at b on 2021-06-01 01:00"):
        study([[1, 1], [1, -4]])
    answer = study([[1, 1], [1, -4]], exports="ignore")
    assert list(answer.bills.baseline_cost) == approx([6, 3])
    assert "no credit" in answer.warnings


def test_a_gap_is_left_out_and_named(study):
    answer = study([[1, 1], [1, np.nan], [1, 1]])
    assert answer.total.baseline_cost == approx(12)
    assert "1 of 3 hours" in answer.warnings and "meter b (1 h)" in answer.warnings


def test_weather_from_another_year_names_both_ranges(study, series):
    inputs = {"availability": {"p": series([1], start="2020-02-29")}}
    with pytest.raises(DataError, match=r"load runs from 2021-06-01 .* farm runs from 2020-02-29"):
        study([1], plant={"availability": "farm"}, inputs=inputs)


def test_prices_in_another_currency_are_refused(study, series):
    with pytest.raises(SettingsError, match="the study is in INR, the dataset spot is in EUR"):
        study([1], prices="spot", currency="INR", inputs={"price_per_mwh": series([1]), "currency": "EUR"})


def test_a_month_with_load_and_no_zone_is_refused(study):
    with pytest.raises(SettingsError, match=r"months \[6\]"):
        study([1], zones={"winter": {"months": [12, 1, 2]}})


@pytest.mark.parametrize(("days", "costs"), [(None, [31 * 72 * 2, 30 * 72 * 5]), (25, [25 * 144, 25 * 360])])
def test_each_month_has_its_own_typical_day(study, series, days, costs):
    load = series(np.repeat([1, 3, 5], 24), start="2021-05-30")
    answer = study(load, periods="typical_days", days_per_month=days)
    assert list(answer.bills.baseline_cost) == approx(costs)
    assert "averages away" in answer.warnings


def test_a_typical_day_in_a_month_that_opens_with_a_clock_change(study, series):
    answer = study(series(np.ones(49), "2020-11-01", zone="America/Chicago"), periods="typical_days")
    assert list(answer.load_curve.local_hour) == list(range(24))
    assert answer.total.baseline_cost == approx(720 * 3)


def test_half_a_day_is_no_typical_day(study):
    with pytest.raises(DataError, match="every time of day"):
        study(np.ones(12), periods="typical_days")


def test_voltage_switches_a_plant_off_only_where_it_was_read(study, series):
    inputs = {"voltage_pu": {"p": series([1, 1.05, 0.9, 1.1, 0.8, 1], minutes=30)}}
    answer = study([50] * 4, plant={"capacity_kw": 10, "voltage": "bus"}, inputs=inputs)
    assert answer.power("p").ravel() == approx([10, 10, 0, 0, 0, 10, 10, 10])
    assert "lacks voltage readings for 1 hours" in answer.warnings


@pytest.mark.parametrize(("design", "shares"), [(None, [0, 1, 1, 1, np.nan]), (4, [0, 0, 0.25, 1, np.nan])])
def test_a_river_runs_a_plant_above_its_minimum(series, design, shares):
    plant = PlantSettings(
        kind="hydro",
        capacity_kw=1,
        cost_per_kwh=1,
        availability="river",
        min_flow_m3s=2,
        design_flow_m3s=design,
    )
    found = river_availability(series([1, 2, 3, 9, np.nan]), plant)
    assert found.values.ravel() == approx(shares, nan_ok=True)


@pytest.mark.parametrize(
    "rates",
    [{"demand_per_kva_month": 30}, {"tariff": {"energy": [{"per_kwh": 3}], "demand": [{"per_kw": 30}]}}],
)
def test_a_plants_lulls_count_but_peaks_are_means_over_the_meters_hour(study, series, rates):
    inputs = {"availability": {"p": series([1, 1, 0, 0] * 24, minutes=15)}}
    total = study(
        [100] * 24, plant={"capacity_kw": 200, "availability": "farm"}, inputs=inputs, **rates
    ).total
    assert (total.renewable_share, total.optimal_peak_kva) == approx((0.5, 50))
    assert total.optimal_cost == approx(1200 * (3 + 2) + 50)


def test_prices_of_another_year_keep_their_weekdays(study, series):
    # 1 June 2021 is a Tuesday, as 4 June 2019 was.
    prices = {"price_per_mwh": series(np.arange(1, 15).repeat(24) * 1000, "2019-06-01")}
    answer = study([1] * 24, inputs=prices, prices="spot", energy_per_kwh=None)
    assert answer.total.baseline_cost == approx(24 * 4)
    assert "matching weekday" in answer.warnings
    assert any("only 1 of a year's" in warning for warning in answer.outcome.warnings)


def test_a_season_that_is_recorded_twice_counts_once(study, series):
    load = series(np.repeat([10, 1, 10], [744, 8760 - 744, 744]), "2021-01-01")
    total = study(load, plant={"capacity_kw": 99}).total
    assert total.annual_saving == approx(7440 + 8760 - 744)
