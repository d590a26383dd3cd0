"""Tariffs from files and settings, their faults, and their wording. All rates here are synthetic."""

import json

import numpy as np
import pytest
from pydantic import ValidationError
from pytest import approx

from models.common.errors import DataError, SettingsError
from models.utility_tariff.bill import bill
from models.utility_tariff.findings import export_warnings, schedule_warnings
from models.utility_tariff.settings import TariffSettings
from models.utility_tariff.urdb import read_urdb
from models.utility_tariff.words import describe

FLAT = {"energyratestructure": [[{"rate": 0.75, "adj": 0.25}]]}


@pytest.mark.parametrize(
    ("fields", "extra"),
    [
        ({"fixedmonthlycharge": 50}, 50),
        ({"fixedchargefirstmeter": 2, "fixedchargeunits": "$/day"}, 62),
        ({"fixedchargefirstmeter": 120, "fixedchargeunits": "$/year"}, 10),
        ({"minmonthlycharge": 1000}, 256),
        ({"mincharge": 30, "minchargeunits": "$/day"}, 186),
        ({"fueladjustmentsmonthly": [0.5] + [9] * 11}, 372),
        ({"flatdemandstructure": [[{"rate": 2}]], "flatdemandunit": "kW daily"}, 62),
        ({"flatdemandstructure": [[{"rate": 7.457}]], "flatdemandunit": "hp"}, 10),
        ({"demandratestructure": [[{"rate": 4}]], "demandrateunit": "kVA"}, 5),
        ({"flatdemandstructure": [[{"rate": 3, "adj": None, "max": None}]]}, 3),
        ({"mincharge": None, "energyattrs": []}, 0),
    ],
)
def test_each_field_of_versions_7_and_8_is_billed(schedule_of, fields, extra):
    schedule = schedule_of(744, urdb={"items": [FLAT | fields]}, on={"power_factor": 0.8})
    assert bill(schedule, np.ones(744)).cost.sum() == approx(744 + extra)
    assert not schedule_warnings(schedule)


@pytest.mark.parametrize(
    ("fields", "named"),
    [
        ({"demandreactivepowercharge": 0.66}, "reactive power charge of 0.66"),
        ({"coincidentratestructure": [[{"rate": 5}]]}, "coincident demand"),
        ({"demandratchetpercentage": [0.8] * 12}, "demandratchetpercentage"),
        ({"energyattrs": [{"Voltage discount": "-0.001"}]}, "Voltage discount"),
        ({"dgrules": "Buy All Sell All"}, "Buy All Sell All"),
        ({"standbycharge": 3}, "standbycharge"),
    ],
)
def test_a_charge_that_cannot_be_billed_is_named(schedule_of, fields, named):
    [warning] = schedule_warnings(schedule_of(744, urdb=FLAT | fields))
    assert named in warning


def test_typed_keys_add_to_a_file_and_override_it(schedule_of):
    schedule = schedule_of(
        744, urdb=FLAT | {"fixedmonthlycharge": 50}, fixed_per_month=0, demand=[{"per_kw": 6}]
    )
    assert bill(schedule, np.ones(744)).cost.sum() == approx(750)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"<html>", "line 1 is not valid JSON"),
        (b"\x89PNG\xff", "not JSON text"),
        ({"items": []}, "holds no rate"),
        ({"items": [{"name": "A"}, {"name": "B"}]}, r"holds 2 rates \(A, B\)"),
        ({"name": "A"}, "detail=full"),
        (
            {"energyratestructure": [[{"rate": "n/a"}]]},
            r"energyratestructure\[0\]\[0\].rate: input should be",
        ),
        ({"energyratestructure": [[{"rate": 1}], [{"rate": 2}]]}, "energyweekdayschedule is missing"),
        (FLAT | {"energyweekendschedule": [[1] * 24] * 12}, "names a period that has no rate"),
        (FLAT | {"energyweekendschedule": [[0] * 24] * 11}, "at least 12 items"),
        ({"energyratestructure": [[{"max": 9}, {"max": 5}, {}]]}, "not in rising order"),
        ({"energyratestructure": [[{"unit": "therms"}]]}, "therms"),
    ],
)
def test_a_bad_file_is_refused_by_name_and_place(content, message):
    with pytest.raises(DataError, match=f"rate.json: .*{message}"):
        read_urdb(
            content if isinstance(content, bytes) else json.dumps(content).encode(),
            name="a",
            file="rate.json",
        )


@pytest.mark.parametrize(
    ("typed", "message"),
    [
        ({}, "no charges"),
        ({"energy": [{"per_kwh": 1, "hours": [6, 22]}]}, "no energy rate covers 00:00 on mon"),
        ({"demand": [{"min_kw": 5}]}, "either per_kw or per_kva"),
        ({"demand": [{"per_kw": 1, "ratchet": {"share": 80, "months": 3}}]}, "less than or equal to 1"),
        (
            {"demand": [{"per_kw": 1, "tiers": [{"above_kw": n, "per_kw": 1} for n in (5, 2)]}]},
            "rising order",
        ),
        ({"demand_window_minutes": 7}, "divide a day"),
        ({"holiday_country": "Atlantis"}, "ISO code"),
        ({"holidays": [0]}, "give dates"),
        ({"energy": [{"per_kwh": 1, "export_per_kwh": 1}], "export_credit": "none"}, "net_billing"),
    ],
)
def test_a_typed_tariff_that_is_unclear_is_refused(typed, message):
    with pytest.raises(ValidationError, match=message):
        TariffSettings(**typed)


def test_a_tariff_in_words(schedule_of):
    winter = {"hours": [22, 6], "months": [12, 1, 2], "weekdays": ["sat", "sun"]}
    energy = [
        {"per_kwh": 0.1, "tiers": [{"above_kwh_per_kw": 300, "per_kwh": 0.05}]},
        {"per_kwh": 0.2, **winter},
    ]
    demand = [{"per_kw": 12, "min_kw": 480, "ratchet": {"share": 0.95, "months": 3}}]
    assert list(describe(schedule_of(1, energy=energy, demand=demand, fixed_per_month=1400).tariff)) == [
        "energy, other times: 0.1 a kWh, then 0.05 above 300 kWh per kW of peak",
        "energy, Dec-Feb Sat-Sun 22:00-06:00: 0.2 a kWh",
        "demand, all times: 12 a kW; on at least 480 kW and 95% of the peak of the 3 months before",
        "fixed charge: 1,400 a month",
        "exports earn no credit",
    ]


def test_a_doubtful_clock_power_factor_or_ratchet_is_named(schedule_of, random_rate):
    assert "read here in UTC" in schedule_warnings(schedule_of(744, urdb=random_rate(0)))[0]
    assert not schedule_warnings(schedule_of(744, urdb=random_rate(0), zone="America/Chicago"))
    kva, ratchet = schedule_warnings(
        schedule_of(744, demand=[{"per_kva": 1, "ratchet": {"share": 0.5, "months": 2}}])
    )
    assert "no peak before 2018-01" in ratchet and "power_factor" in kva


def test_keys_in_camel_case_and_the_bulk_downloads_names_are_read(schedule_of, random_rate):
    rate = random_rate(1) | {"lookbackpercent": 0.9, "lookbackrange": 3, "dgrules": "Net Metering"}
    bulk = {
        "energyRateStrux": [{"energyRateTiers": tiers} for tiers in rate["energyratestructure"]],
        "demandRateStrux": [{"demandRateTiers": tiers} for tiers in rate["demandratestructure"]],
        "flatDemandStrux": [{"flatDemandTiers": tiers} for tiers in rate["flatdemandstructure"]],
    }
    for kind in ("energyWeekday", "energyWeekend", "demandWeekday", "demandWeekend"):
        bulk[f"{kind}Sched"] = rate[f"{kind.lower()}schedule"]
    keys = "flatDemandMonths fixedChargeFirstMeter minCharge lookbackPercent lookbackRange dgRules"
    bulk |= {key: rate[key.lower()] for key in keys.split()}
    assert list(describe(schedule_of(1, urdb=bulk).tariff)) == list(
        describe(schedule_of(1, urdb=rate).tariff)
    )


def test_two_spellings_that_disagree_are_refused(schedule_of):
    with pytest.raises(DataError, match=r"rate.json: dgRules and another spelling of dgrules disagree"):
        schedule_of(1, urdb=FLAT | {"dgrules": "Net Metering", "dgRules": "Buy All Sell All"})


@pytest.mark.parametrize(
    ("rate", "said"),
    [
        ({"energyratestructure": [[{"unit": "kWh"}]]}, "charges nothing for energy"),
        ({"flatdemandstructure": [[{"rate": 5}]]}, "charges nothing for energy"),
        ({"energyratestructure": [[{"max": 9, "rate": 1}, {}]]}, "a tier with no rate in energy period 1"),
        (FLAT | {"lookbackPercent": 0.5}, "the ratchet (lookbackpercent)"),
    ],
)
def test_a_missing_price_or_an_idle_ratchet_is_named_unless_rates_are_typed(schedule_of, rate, said):
    assert said in schedule_warnings(schedule_of(744, urdb=rate))[0]
    assert "energy" not in " ".join(schedule_warnings(schedule_of(744, urdb=rate, energy=[{"per_kwh": 1}])))


@pytest.mark.parametrize(
    ("tiers", "cost", "is_named"),
    [
        ([(200, "kWh/kW", 3), (None, "kWh", 1)], 600 + 544, True),
        ([(200, "kWh/kW", 3), (500, "kWh", 2), (None, "kWh", 1)], 600 + 600 + 244, True),
        ([(200, "kWh/kW", 0), (None, "kWh", 2), (None, "kWh/kW", 1)], 400 + 544, False),
        ([(200, "kWh/kW", 9), (50, "kWh", 3), (None, "kWh", 2), (None, "kWh/kW", 1)], 150 + 300 + 544, True),
    ],
)
def test_a_tier_in_kwh_per_kw_before_tiers_in_kwh(schedule_of, tiers, cost, is_named):
    structure = [[{"max": most, "unit": unit, "rate": price} for most, unit, price in tiers]]
    schedule = schedule_of(744, urdb={"energyratestructure": structure})
    assert bill(schedule, np.ones(744)).cost.sum() == approx(cost)
    assert bool(schedule_warnings(schedule)) == is_named


@pytest.mark.parametrize(
    ("given", "is_named"),
    [({"urdb": FLAT}, True), ({"urdb": FLAT, "export_credit": "none"}, False), ({"fixed_per_day": 1}, False)],
)
def test_a_file_without_an_export_rule_is_named(schedule_of, given, is_named):
    assert ("no dgrules" in " ".join(export_warnings(schedule_of(2, **given), -np.ones(2)))) == is_named


@pytest.mark.parametrize("key", [{"net_metering_limit_kw": 5}, {"ratchet_wraps": True}])
def test_a_key_that_would_do_nothing_is_refused(schedule_of, key):
    with pytest.raises(SettingsError, match=next(iter(key))):
        schedule_of(1, urdb=FLAT, **key)
