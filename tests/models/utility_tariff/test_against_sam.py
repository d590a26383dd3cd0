"""Seeded random tariffs, billed month by month as NREL's System Advisor Model bills them."""

import copy

import numpy as np
import pytest
from PySAM import Utilityrate5
from PySAM.UtilityRateTools import URDBv8_to_ElectricityRates
from pytest import approx

from models.utility_tariff.bill import bill

HOURS = 8760


def sam_bills(rate, net_kw, **changes):
    model = Utilityrate5.new()
    defaults = {
        "ur_nm_yearend_sell_rate": 0,
        "ur_sell_eq_buy": 0,
        "ur_en_ts_sell_rate": 0,
        "rate_escalation": [0],
    }
    model.ElectricityRates.assign(defaults | URDBv8_to_ElectricityRates(copy.deepcopy(rate)) | changes)
    model.Lifetime.assign({"analysis_period": 1, "inflation_rate": 0, "system_use_lifetime_output": 0})
    model.SystemOutput.assign({"gen": np.maximum(-net_kw, 0).tolist(), "degradation": [0]})
    model.Load.assign({"load": np.maximum(net_kw, 0).tolist()})
    model.execute()
    return list(model.Outputs.year1_monthly_utility_bill_w_sys)


def our_bills(schedule, net_kw):
    lines = bill(schedule, net_kw)
    return list(lines.groupby("month").cost.sum().reindex(schedule.months, fill_value=0))


def random_load(seed, sun_kw=0):
    random = np.random.default_rng(seed)
    load_kw = random.uniform(0.1, 1, HOURS) ** 2 * np.repeat(random.uniform(60, 260, 12), 730)
    summer = np.sin(np.pi * np.arange(HOURS) / HOURS) ** 2
    return load_kw - sun_kw * summer * np.maximum(np.sin((np.arange(HOURS) % 24 - 6) * np.pi / 12), 0)


@pytest.mark.parametrize("seed", range(12))
def test_periods_tiers_demand_charges_and_a_minimum(schedule_of, random_rate, seed):
    rate, load_kw = random_rate(seed), random_load(seed)
    assert our_bills(schedule_of(HOURS, urdb=rate), load_kw) == approx(sam_bills(rate, load_kw), rel=1e-7)


@pytest.mark.parametrize("seed", [0, 4])
def test_net_billing(schedule_of, random_rate, seed):
    rate = random_rate(seed) | {"dgrules": "Net Billing Instantaneous", "mincharge": 0}
    for period, [tier] in enumerate(rate["energyratestructure"]):
        tier["sell"] = 0.02 * (period + 1)
    net_kw = random_load(seed, sun_kw=300)
    assert our_bills(schedule_of(HOURS, urdb=rate), net_kw) == approx(sam_bills(rate, net_kw), rel=1e-7)


def test_net_metering_carries_a_summers_surplus_forward(schedule_of, random_rate):
    rate = random_rate(0) | {"dgrules": "Net Metering", "mincharge": 2500}
    rate |= {"energyratestructure": [[{"rate": 0.1}]]}
    rate |= {f"energy{days}schedule": [[0] * 24 for _ in range(12)] for days in ("weekday", "weekend")}
    schedule, net_kw = schedule_of(HOURS, urdb=rate), random_load(1, sun_kw=330)
    assert {-1, 1} <= set(np.sign(bill(schedule, net_kw).query("item == 'credit_carried'").cost))
    assert our_bills(schedule, net_kw) == approx(sam_bills(rate, net_kw), rel=1e-7)


def test_a_ratchet_on_the_facility_charge(schedule_of, random_rate):
    rate = {key: value for key, value in random_rate(4).items() if not key.startswith("demand")}
    rate |= {"lookbackpercent": 0.9, "lookbackrange": 4, "mincharge": 0}
    load_kw = random_load(2)
    # SAM's converter forgets the month's own peak, and would charge the ratchet on time-of-use periods too.
    theirs = sam_bills(
        rate, load_kw, ur_billing_demand_lookback_percentages=[[90, 1]] * 12, ur_yearzero_usage_peaks=[0] * 12
    )
    assert our_bills(schedule_of(HOURS, urdb=rate), load_kw) == approx(theirs, rel=1e-7)


def test_tiers_in_kwh_inside_tiers_in_kwh_per_kw(schedule_of):
    tiers = [(200, "kWh/kW", 0), (3000, "kWh", 0.16), (30_000, "kWh", 0.14), (1e38, "kWh", 0.11)]
    tiers += [(250, "kWh/kW", 0.04), (1e38, "kWh/kW", 0.03)]
    rate = {
        "energyratestructure": [[{"max": most, "unit": unit, "rate": price} for most, unit, price in tiers]]
    }
    rate |= {f"energy{days}schedule": [[0] * 24 for _ in range(12)] for days in ("weekday", "weekend")}
    load_kw = random_load(3)
    assert our_bills(schedule_of(HOURS, urdb=rate), load_kw) == approx(sam_bills(rate, load_kw), rel=1e-7)


ONE_PERIOD = {f"energy{days}schedule": [[0] * 24 for _ in range(12)] for days in ("weekday", "weekend")}


@pytest.mark.parametrize("per_kw", [0, 7])
def test_a_ratchet_sets_the_kw_of_tiers_in_kwh_per_kw(schedule_of, per_kw):
    tiers = [{"max": 200, "unit": "kWh/kW", "rate": 0.12}, {"unit": "kWh/kW", "rate": 0.04}]
    rate = ONE_PERIOD | {"energyratestructure": [tiers], "lookbackpercent": 0.9, "lookbackrange": 5}
    rate |= {"flatdemandstructure": [[{"rate": per_kw}]], "flatdemandmonths": [0] * 12}
    load_kw = random_load(2)
    theirs = sam_bills(
        rate, load_kw, ur_billing_demand_lookback_percentages=[[90, 1]] * 12, ur_yearzero_usage_peaks=[0] * 12
    )
    assert our_bills(schedule_of(HOURS, urdb=rate), load_kw) == approx(theirs, rel=1e-7)


def test_a_ratchet_that_wraps_is_sam_given_the_same_peaks_for_the_year_before(schedule_of):
    rate = ONE_PERIOD | {
        "energyratestructure": [[{"rate": 0.1}]],
        "lookbackpercent": 0.9,
        "lookbackrange": 11,
    }
    rate |= {"flatdemandstructure": [[{"rate": 9}]], "flatdemandmonths": [0] * 12}
    schedule, load_kw = schedule_of(HOURS, urdb=rate, ratchet_wraps=True), random_load(2)
    peaks = [load_kw[schedule.month == month].max() for month in range(12)]
    theirs = sam_bills(
        rate, load_kw, ur_billing_demand_lookback_percentages=[[90, 1]] * 12, ur_yearzero_usage_peaks=peaks
    )
    assert our_bills(schedule, load_kw) == approx(theirs, rel=1e-7)


def test_net_billing_whose_credit_is_carried(schedule_of):
    rate = ONE_PERIOD | {"energyratestructure": [[{"rate": 0.1, "sell": 0.07}]]}
    rate |= {"fixedchargefirstmeter": 250, "fixedchargeunits": "$/month"}
    schedule, net_kw = schedule_of(HOURS, urdb=rate, carry_credit=True), random_load(1, sun_kw=330)
    assert {-1, 1} <= set(np.sign(bill(schedule, net_kw).query("item == 'credit_carried'").cost))
    # SAM gives each month's credit a month later, so only the year's sums agree.
    assert sum(our_bills(schedule, net_kw)) == approx(sum(sam_bills(rate, net_kw, ur_metering_option=3)))


def test_a_true_up_in_august(schedule_of):
    rate = ONE_PERIOD | {"energyratestructure": [[{"rate": 0.1}]], "dgrules": "Net Metering"}
    schedule, net_kw = schedule_of(HOURS, urdb=rate, true_up_month=8), random_load(1, sun_kw=330)
    assert our_bills(schedule, net_kw) == approx(sam_bills(rate, net_kw, ur_nm_credit_month=7), abs=1e-6)
