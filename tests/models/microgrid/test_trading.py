"""Storage that exports, flexible loads, existing plant, several arrays and like-for-like alternatives."""

import numpy as np
import pytest
from pydantic import ValidationError
from pytest import approx

from models.microgrid.settings import StudySettings

LOSSLESS = {"cost_per_kwh": 100, "charge_efficiency": 1, "discharge_efficiency": 1, "depth_of_discharge": 1}
PLAIN = {"objective": "min_cost", "life_years": 10, "inverter_efficiency": 1}
FLAT = PLAIN | {"load_profile_kw": [10] * 24}
NOON = {"day": {"share": 1, "irradiance_wm2": [0] * 6 + [1000] * 12 + [0] * 6}}
DIESEL = {"capital_cost_per_kw": 600, "fuel_litres_per_kwh": 0.25, "fuel_price_per_litre": 1}


@pytest.mark.parametrize(("exports", "kwh"), [(False, 10), (True, 50)])
def test_a_battery_sells_only_if_it_may(study, exports, kwh):
    prices = [0.1] * 18 + [0.5] + [0.1] * 5
    grid = {
        "import_price_per_kwh": prices,
        "export_price_per_kwh": [p - 0.05 for p in prices],
        "max_export_kw": 40,
    }
    answer = study(**FLAT, grid=grid, battery=LOSSLESS | {"exports": exports})
    assert answer.size["battery_energy"] == approx(kwh)
    assert answer.dispatch.battery_to_grid_kw[18] == approx(kwh - 10)
    assert answer.dispatch.from_battery_kw[18] == approx(10)
    assert answer.summary.saving_npv == approx(3650 * (10 * 0.4 + (kwh - 10) * 0.35) - 100 * kwh)
    assert answer.controllers.saving_npv["predictive"] == approx(answer.summary.saving_npv, rel=1e-3)


def test_vans_wait_for_the_cheap_hours_across_midnight(study):
    grid = {"import_price_per_kwh": [0.1] * 2 + [0.2] * 16 + [0.4] * 6}
    vans = {"kwh_per_day": 50, "max_kw": 20, "hours": [18, 2.5]}
    answer = study({"load_kw": [10] * 24 * 4}, **PLAIN, grid=grid, flexible_loads={"vans": vans})
    assert answer.flexible_loads.power_kw.tolist() == approx(([20, 20, 10] + [0] * 21) * 4)
    assert answer.summary.saving_npv == approx(3650 * (50 * 0.4 - 40 * 0.1 - 10 * 0.2))
    assert answer.summary.load_kwh_per_year == approx(365 * 290)
    assert answer.controllers.saving_npv["load_following"] == approx(0, abs=1e-6)


@pytest.mark.parametrize("start", ["2019-03-29", "2019-10-25"])
def test_a_window_gets_its_energy_when_the_clocks_change(study, reading, start):
    hours = 24 * 4 + (1 if "-10-" in start else -1)
    answer = study(
        {"load_kw": reading([10] * hours, start, "Europe/Berlin")},
        grid={"import_price_per_kwh": 0.1},
        flexible_loads={"vans": {"kwh_per_day": 50, "max_kw": 20, "hours": [22, 6]}},
    )
    running = answer.flexible_loads.query("power_kw > 0")
    assert running.power_kw.sum() == approx(200)
    assert not running.time.dt.hour.between(6, 21).any()


def test_existing_panels_cost_nothing_and_belong_to_the_baseline(study):
    pv = {"capital_cost_per_kw": 1000, "fixed_cost_per_kw_year": 10, "existing_kw": 4}
    answer = study(**FLAT, patterns=NOON, grid={"import_price_per_kwh": 0.1}, pv=pv)
    assert answer.size["pv"] == approx(10)
    assert answer.summary.capital_cost == approx(6000)
    assert answer.summary.saving_npv == approx(6 * (4380 - 1100))
    assert answer.outcome.headline.startswith("Add 6 kW of PV:")
    assert answer.outcome.tables["results.capacities"].new_capacity_mw.tolist() == approx([0.006, 0])


def test_without_a_price_nothing_is_added_to_what_exists(study):
    battery = {"existing_kwh": 5, "existing_kw": 2}
    answer = study(**FLAT, grid={"import_price_per_kwh": [0.1] * 12 + [0.9] * 12}, battery=battery)
    assert answer.size["battery_energy"] == approx(5)
    assert answer.summary.saving_npv == approx(0, abs=1e-6)
    assert answer.outcome.headline.startswith("Add nothing:")


def test_each_array_and_turbine_has_its_own_output(study):
    day = {
        "load_kw": [10] * 24,
        "pv_capacity_factor of east": [0] * 6 + [0.5] * 6 + [0] * 12,
        "pv_capacity_factor of west": [0] * 12 + [0.25] * 6 + [0] * 6,
        "wind_capacity_factor of hill": [1] * 6 + [0] * 12 + [1] * 6,
    }
    plant = {"capital_cost_per_kw": 100, "dataset": "data"}
    parts = {
        "pv_arrays": {"east": plant, "west": plant | {"loss_factor": 0.2}},
        "wind_sites": {"hill": plant},
    }
    for periods in ("chronological", "patterns"):
        answer = study({name: values * 3 for name, values in day.items()}, **PLAIN, **parts, periods=periods)
        assert answer.size == approx({"east": 20, "west": 50, "hill": 10})


def test_the_alternative_may_shed_as_much_as_the_design(study):
    given = FLAT | {"patterns": NOON, "max_unserved_share": 0.1, "generators": {"diesel": DIESEL}}
    answer = study(**given, pv={"capital_cost_per_kw": 1000})
    assert answer.alternatives.present_cost["diesel alone"] == approx(9 * (600 + 87_600 * 0.25))
    assert answer.alternatives.unserved_kwh_per_year["diesel alone"] == approx(8760)
    assert study(**given).summary.saving_npv == 0


def test_a_note_gives_the_round_trip_and_the_headline_builds_no_connection_that_exists(study):
    battery = {"cost_per_kwh": 10, "charge_efficiency": 0.95, "discharge_efficiency": 0.95}
    answer = study(
        load_profile_kw=[10] * 24, grid={"import_price_per_kwh": [0.1] * 12 + [0.9] * 12}, battery=battery
    )
    assert "returns 73% from AC to AC" in " ".join(answer.outcome.notes)
    assert "(73% round trip)" in answer.outcome.headline
    assert "connection" not in answer.outcome.headline


@pytest.mark.parametrize(
    ("parts", "words"),
    [
        (
            {"flexible_loads": {"vans": {"kwh_per_day": 50, "max_kw": 4, "hours": [22, 6]}}},
            "only 32 kWh in 8 hours",
        ),
        ({"biomass": {"existing_kw": 5, "max_kw": 9}}, "max_kw needs capital_cost_per_kw"),
        ({"biomass": DIESEL | {"existing_kw": 5, "size_kw": 0}}, "cannot be below existing_kw"),
        ({"battery": LOSSLESS | {"existing_kwh": 5}}, "both existing_kw and existing_kwh"),
        ({"battery": LOSSLESS | {"hours": 4, "size_kw": 1, "max_kwh": 3}}, "give hours = 4"),
        ({"battery": LOSSLESS | {"exports": True}, "biomass": DIESEL | {"tariff_per_kwh": 1}}, "min_cost"),
        ({"outage": {"failure_share": {"diesel": 0.1}}}, "diesel, which is no plant or store"),
        ({"biomass": DIESEL | {"existing_kw": 5}, "finance": {"production_credit_per_mwh": 9}}, "two parts"),
        ({"loan_years": 26}, "above life_years"),
    ],
)
def test_settings_that_cannot_hold_are_refused(parts, words):
    with pytest.raises(ValidationError, match=words):
        StudySettings(load_profile_kw=np.ones(24).tolist(), grid={"import_price_per_kwh": 0.1}, **parts)
