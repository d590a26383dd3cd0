"""Fuel, standby generators, part hours and failures, against sums by hand."""

import numpy as np
import pytest
from pytest import approx

from models.common.errors import SolveError

SITE = {"objective": "min_cost", "inverter_efficiency": 1, "grid": {"import_price_per_kwh": 0.3}}
FLAT = SITE | {"load_profile_kw": [100] * 24}
LOSSLESS = {"cost_per_kwh": 100, "charge_efficiency": 1, "discharge_efficiency": 1, "depth_of_discharge": 1}
DIESEL = {"capital_cost_per_kw": 500, "fuel_litres_per_kwh": 0.25, "fuel_price_per_litre": 1, "standby": True}


@pytest.mark.parametrize("key", ["max_fuel_litres_per_year", "fuel_on_site_litres"])
def test_an_outage_ends_with_the_fuel(study, key):
    answer = study(**FLAT, generators={"diesel": DIESEL | {"size_kw": 120, key: 262.5}})
    assert answer.outages.survived_hours.tolist() == approx([10.5] * 24)


def test_a_standby_generator_stays_off_though_it_is_cheaper(study):
    assert study(**FLAT, generators={"diesel": DIESEL | {"size_kw": 120}}).summary.fuel_gj_per_year == 0


def test_idling_sets_burn_fuel_in_an_outage(study):
    sets = DIESEL | {"size_kw": 400, "unit_kw": 200, "no_load_fuel_share": 0.25, "fuel_on_site_litres": 125}
    assert study(**FLAT, generators={"diesel": sets}).summary.shortest_outage_hours == approx(4)


def test_storage_is_sized_for_what_the_tank_lacks(study):
    diesel = DIESEL | {"capital_cost_per_kw": 1, "fuel_on_site_litres": 150}
    answer = study(
        **FLAT,
        generators={"diesel": diesel},
        battery=LOSSLESS | {"cost_per_kw": 50},
        outage={"min_hours": 10},
    )
    assert answer.size["battery_energy"] == approx(400)
    assert answer.size["battery_power"] == approx(40)
    assert answer.summary.shortest_outage_hours == approx(10)


def test_fuel_for_an_outage_is_held_back_from_the_year(study):
    diesel = DIESEL | {"size_kw": 100, "standby": False, "max_fuel_litres_per_year": 1000}
    answer = study(**FLAT, generators={"diesel": diesel}, outage={"min_hours": 10})
    assert answer.summary.fuel_litres_per_year == approx(750)
    assert answer.summary.shortest_outage_hours == approx(10)


def test_a_tank_that_is_too_small_is_named(study):
    with pytest.raises(SolveError, match=r"outage\.min_hours = 10.*fuel_on_site_litres = 150"):
        study(**FLAT, generators={"diesel": DIESEL | {"fuel_on_site_litres": 150}}, outage={"min_hours": 10})


@pytest.mark.parametrize("hours", [0.25, 1.5, 3.75])
def test_part_hours_size_storage_for_the_critical_series(study, hours):
    critical = np.random.default_rng(1).uniform(10, 60, 48)
    answer = study(
        {"load_kw": [100] * 48, "critical_kw": critical},
        **SITE,
        battery=LOSSLESS,
        outage={"min_hours": hours, "critical_load": "data"},
    )
    used = np.r_[0, np.tile(critical, 2).cumsum()]
    worst = max(np.interp(start + hours, np.arange(97), used) - used[start] for start in range(48))
    assert answer.size["battery_energy"] == approx(worst)
    assert answer.summary.shortest_outage_hours == approx(hours, abs=1e-3)


def test_sets_fail_one_by_one(study):
    outage = {"failure_share": {"diesel": 0.1}, "mean_hours_to_failure": {"diesel": 100}}
    answer = study(**FLAT, generators={"diesel": DIESEL | {"size_kw": 150, "unit_kw": 50}}, outage=outage)
    works = 0.9 * np.exp(-answer.survival.hours.to_numpy() / 100)
    assert answer.survival.probability.to_numpy() == approx(works**3 + 3 * works**2 * (1 - works), abs=0.006)
