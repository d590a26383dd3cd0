"""Figures that REopt.jl's own tests publish (test/runtests.jl), from the settings of their scenarios.

Those that rest on PVWatts, the Wind Toolkit or a rate's label in the Utility Rate Database need those services.
"""

import math

import numpy as np
import pytest
from pytest import approx

LITRES_PER_GALLON = 3.785411784
LOSSLESS = {"cost_per_kwh": 1, "charge_efficiency": 1, "discharge_efficiency": 1, "depth_of_discharge": 1}
STANDBY = {"capital_cost_per_kw": 1, "standby": True}
SITE = {"objective": "min_cost", "inverter_efficiency": 1, "grid": {"import_price_per_kwh": 0.3}}
MONTHLY_RATES = [10, 10, 20, 50, 20, 10, 20, 20, 20, 20, 20, 5]


def test_tiered_energy_and_demand(study):
    answer = study(
        {"load_kw": [100] * 8760},
        tariff={"energy": [{"per_kwh": 0.1}], "fixed_per_month": 1000},
        grid={"price_growth_rate": 0.0166},
        finance={"prices_as_of": "year_0", "tax_rate": 0.26},
        life_years=25,
        discount_rate=0.0624,
    )
    assert answer.summary.present_cost == approx(1_092_312.44)
    assert answer.summary.annual_bill_before == approx(99_600)


def test_a_blended_tariff(study):
    tariff = {"energy": [{"per_kwh": 0.1}], "demand": [{"per_kw": 10}]}
    answer = study({"load_kw": [10_000 / 8760] * 8760}, tariff=tariff)
    assert answer.summary.annual_bill_before == approx(1000 + 136.99, abs=0.005)


def test_a_lookback_of_six_months(study):
    load_kw = np.full(8760, 100.0)
    load_kw[[21, 2402, 4087, 8332]] = 200, 400, 500, 300
    ratchet = {"ratchet": {"share": 0.75, "months": 6, "from_months": list(range(1, 13))}}
    demand = [{"per_kw": rate, "months": [month], **ratchet} for month, rate in enumerate(MONTHLY_RATES, 1)]
    answer = study(
        {"load_kw": load_kw}, tariff={"energy": [{"per_kwh": 0}], "demand": demand, "ratchet_wraps": True}
    )
    peaks_kw = [225, 225, 225, 400, 300, 500, 375, 375, 375, 375, 375, 375]
    assert answer.summary.annual_bill_before == approx(np.dot(peaks_kw, MONTHLY_RATES))


def test_the_upkeep_of_five_kilowatts_of_panels_after_tax(study):
    answer = study(
        {"load_kw": [100] * 24, "pv_capacity_factor": [0.2] * 24},
        **SITE,
        pv={"dataset": "data", "size_kw": 5, "capital_cost_per_kw": 0, "fixed_cost_per_kw_year": 16},
        finance={"prices_as_of": "year_0", "tax_rate": 0.26, "om_growth_rate": 0.025},
        life_years=25,
        discount_rate=0.083,
    )
    assert answer.costs.query("component == 'pv'").present_cost.sum() == approx(782, abs=0.5)


class TestOffGridWithOneGenerator:
    @pytest.fixture
    def solve(self, study):
        def solve(kwh_per_year, **diesel):
            diesel = {"size_kw": 100, "capital_cost_per_kw": 0, "fuel_price_growth": 0.027} | diesel
            fuel = {
                "fuel_litres_per_kwh": 0.076 * LITRES_PER_GALLON,
                "fuel_price_per_litre": 3 / LITRES_PER_GALLON,
            }
            return study(
                load_profile_kw=[kwh_per_year / 8760] * 24,
                objective="min_cost",
                generators={"diesel": diesel | fuel},
                max_unserved_share=0.01,
                finance={"prices_as_of": "year_0", "tax_rate": 0.26},
                life_years=20,
                discount_rate=0.08,
            )

        return solve

    def test_its_fuel(self, solve):
        summary = solve(100).summary
        assert summary.fuel_litres_per_year / LITRES_PER_GALLON == approx(7.52, abs=0.005)
        assert summary.present_cost == approx(205.35, abs=0.005)

    def test_its_purchase_and_its_replacement_after_tax(self, solve):
        """REopt writes none of a generator off."""
        answer = solve(100, capital_cost_per_kw=700, life_years=10, finance={"depreciation": [1e-12]})
        assert answer.summary.capital_cost == approx(70_000)
        assert answer.summary.present_cost - 205.35 == approx(100 * (700 + 324.235442 * 0.74), abs=0.01)

    def test_other_capital_written_off_in_a_straight_line(self, solve):
        answer = solve(100, capital_cost_per_kw=30, finance={"depreciation": [0.05] * 20})
        assert answer.summary.present_cost - 205.35 == approx(2617.092, abs=0.01)


def test_the_chance_of_surviving_a_day_on_one_set_and_a_battery(study):
    answer = study(
        **SITE,
        load_profile_kw=[100] * 24,
        generators={
            "diesel": STANDBY | {"size_kw": 100, "fuel_litres_per_kwh": 0.25, "fuel_on_site_litres": 500}
        },
        battery=LOSSLESS | {"size_kw": 100, "size_kwh": 400},
        outage={
            "min_hours": 24,
            "failure_share": {"diesel": 1 - 0.9 * 0.98},
            "mean_hours_to_failure": {"diesel": -1 / math.log(0.99)},
        },
    )
    assert answer.summary.survival_probability == approx(0.99**20 * 0.9 * 0.98, abs=1e-4)
