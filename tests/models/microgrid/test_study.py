"""Small designs whose answers can be worked by hand."""

import numpy as np
import pytest
from pytest import approx

from models.common.errors import DataError, SolveError
from models.system.timeline import Timeline

FLAT = [10] * 24
SUNNY = [0] * 6 + [1000] * 12 + [0] * 6
ONE_PATTERN = {"sunny": {"share": 1, "irradiance_wm2": SUNNY}}
PV = {"capital_cost_per_kw": 1000}
BATTERY = {"cost_per_kwh": 100, "cost_per_kw": 50, "charge_efficiency": 0.8, "discharge_efficiency": 0.95}
DIESEL = {
    "capital_cost_per_kw": 500,
    "heat_rate_gj_per_mwh": 10,
    "fuel_price_per_gj": 20,
    "emissions_kg_per_kwh": 0.7,
}
NIGHT_KWH = 120 / 0.95 / 0.9
PV_KW = 10 / 0.9 + NIGHT_KWH / 0.8 / 12


def test_sun_and_battery_bear_each_loss_once(study):
    answer = study(
        load_profile_kw=FLAT, patterns=ONE_PATTERN, pv=PV | {"tariff_per_kwh": 0.01}, battery=BATTERY
    )
    energy_kwh, power_kw = NIGHT_KWH / 0.8, NIGHT_KWH / 0.8 / 12
    assert answer.size == approx({"pv": PV_KW, "battery_energy": energy_kwh, "battery_power": power_kw})
    cost = 1000 * PV_KW + 2.5 * (100 * energy_kwh + 50 * power_kw)
    assert answer.summary.present_cost == approx(cost)
    assert answer.summary.profit == approx(0.01 * 87_600 * 25 - cost)
    assert answer.summary.lcoe_per_kwh == approx(cost / (87_600 * 25))
    assert answer.costs["present_cost"].sum() == approx(cost)
    assert "Name an irradiance dataset" in answer.warnings


def test_discounting_replaces_the_battery_and_salvages_the_last(study):
    answer = study(load_profile_kw=FLAT, patterns=ONE_PATTERN, pv=PV, battery=BATTERY, discount_rate=0.08)
    costs = answer.costs.set_index(["component", "item"])["present_cost"]
    price = 100 * NIGHT_KWH / 0.8
    assert costs["battery_energy"].to_dict() == approx(
        {"capital": price, "replacement": price * (1.08**-10 + 1.08**-20), "salvage": -price / 2 * 1.08**-25}
    )
    served_kwh = sum(87_600 / 1.08**year for year in range(1, 26))
    assert answer.summary.lcoe_per_kwh == approx(costs.sum() / served_kwh)


def test_fuel_is_paid_on_energy_generated_and_tariff_on_energy_delivered(study):
    biomass = DIESEL | {"size_kw": 10, "tariff_per_kwh": 0.5, "variable_cost_per_mwh": 5}
    answer = study(load_profile_kw=[5] * 23 + [30], biomass=biomass, battery=BATTERY)
    generated_kwh = 365 * (125 + 20 / (0.9 * 0.8 * 0.95 * 0.9))
    year = answer.energy.loc["biomass"]
    assert year.generated_kwh_per_year == approx(generated_kwh)
    assert (year.fuel_gj_per_year, year.emissions_t_per_year) == approx(
        (generated_kwh / 100, generated_kwh * 7e-4)
    )
    assert answer.summary.tariff_income == approx(25 * 365 * 145 * 0.5)
    assert answer.costs.query("item in ('fuel', 'variable')")["present_cost"].sum() == approx(
        25 * 0.205 * generated_kwh
    )


def test_min_cost_ignores_the_tariff_that_max_profit_chases(study):
    parts = {"pv": {"capital_cost_per_kw": 30_000, "tariff_per_kwh": 1}, "generators": {"diesel": DIESEL}}
    common = {"load_profile_kw": [1] * 24, "houses": 10, "patterns": ONE_PATTERN, **parts}
    assert study(**common).size == approx({"pv": 10 / 0.9, "diesel": 10})
    assert study(**common, objective="min_cost").size == approx({"pv": 0, "diesel": 10})


def test_the_corrected_model_on_the_papers_costs_and_shares(study):
    """The profiles are means of real days. The profit comes from a separately written model."""
    days = {
        "clear": (0.159, [100, 322, 564, 757, 882, 876, 855, 744, 618, 393, 193, 33]),
        "cloudy": (0.51, [94, 270, 463, 632, 724, 716, 654, 571, 435, 273, 125, 18]),
        "rainy": (0.137, [74, 191, 319, 406, 445, 491, 451, 342, 247, 174, 81, 11]),
        "afternoon_rain": (0.164, [118, 322, 515, 650, 742, 707, 483, 349, 198, 117, 58, 6]),
        "very_bright": (0.03, [110, 355, 602, 794, 945, 1021, 976, 899, 712, 500, 274, 44]),
    }
    morning = [415, 384, 365, 350, 335, 316, 284, 266, 272, 279, 286, 298]
    answer = study(
        load_profile_kw=[*morning, 303, 316, 324, 324, 321, 343, 479, 633, 660, 637, 565, 476],
        patterns={
            name: {"share": share, "irradiance_wm2": [0] * 8 + day + [0] * 4}
            for name, (share, day) in days.items()
        },
        pv={"capital_cost_per_kw": 6050, "fixed_cost_per_kw_year": 26.04, "tariff_per_kwh": 0.39},
        biomass={
            "capital_cost_per_kw": 3860,
            "fixed_cost_per_kw_year": 100.5,
            "variable_cost_per_mwh": 5,
            "heat_rate_gj_per_mwh": 14.24,
            "fuel_price_per_gj": 1.35,
            "tariff_per_kwh": 0.11,
        },
        battery={"cost_per_kwh": 346, "cost_per_kw": 173, "fixed_cost_per_kw_year": 23},
    )
    assert answer.summary.profit == approx(6_880_746.516, rel=1e-8)


@pytest.mark.parametrize(("days", "minutes"), [(2, 60), (2, 15), (46, 60)])
def test_results_are_per_year_whatever_the_length_and_resolution(study, reading, days, minutes):
    series = {
        "load_kw": reading([10] * (days * 1440 // minutes), minutes=minutes),
        "irradiance_wm2": SUNNY * days,
    }
    answer = study(series, pv=PV, battery=BATTERY)
    assert set(answer.dispatch["minutes"]) == {minutes}
    assert (answer.size["pv"], answer.summary.load_kwh_per_year) == approx((PV_KW, 87_600))
    assert "of a year's 365 days" in answer.warnings


def test_a_fuel_limit_makes_room_for_the_sun(study):
    biomass = DIESEL | {"fuel_price_per_gj": 1, "max_fuel_gj_per_year": 657}
    answer = study(
        load_profile_kw=FLAT, patterns=ONE_PATTERN, pv={"capital_cost_per_kw": 9000}, biomass=biomass
    )
    assert answer.size == approx({"pv": 5 / 0.9, "biomass": 10})


def test_a_fuel_limit_holds_in_each_year_and_not_only_on_average(study, monkeypatch):
    monkeypatch.setattr(
        "models.microgrid.system.Timeline", lambda **given: Timeline(**given | {"year_starts": [0, 24]})
    )
    generators = {"cheap": DIESEL | {"fuel_price_per_gj": 1, "max_fuel_gj_per_year": 438}, "dear": DIESEL}
    answer = study({"load_kw": [2] * 24 + [10] * 24}, generators=generators)
    cheap = answer.flows.query("source == 'cheap'")["generated_kw"].to_numpy().reshape(2, -1)
    assert cheap.sum(axis=1) == approx([48, 120])


def test_unserved_load_by_price_and_by_limit(study):
    peaky = {"load_profile_kw": [10] * 23 + [20], "biomass": {"capital_cost_per_kw": 9125}}
    assert study(**peaky, unserved_price_per_kwh=1.01).size["biomass"] == approx(20)
    priced = study(**peaky, unserved_price_per_kwh=0.99)
    assert priced.summary.present_cost == approx(91_250 + 0.99 * 3650 * 25)
    assert priced.summary.lcoe_per_kwh == approx(priced.summary.present_cost / (87_600 * 25))
    limited = study(**peaky, max_unserved_share=0.02)
    assert limited.size["biomass"] == approx(15)
    assert "2% of the load goes unserved" in limited.outcome.headline


@pytest.mark.parametrize("days", [1, 46])
def test_no_load_is_shed_while_sunshine_goes_to_waste(study, days):
    answer = study(
        {"load_kw": FLAT * days, "irradiance_wm2": SUNNY * days},
        pv=PV | {"size_kw": 50},
        max_unserved_share=0.9,
    )
    assert answer.summary.unserved_kwh_per_year == approx(43_800)


def test_a_battery_without_generation_gives_no_free_energy(study):
    idle = {
        "load_profile_kw": FLAT,
        "biomass": DIESEL | {"size_kw": 0},
        "battery": BATTERY | {"size_kwh": 1000},
    }
    with pytest.raises(SolveError, match=r"87,600 kWh a year unserved \(100%\).*biomass.size_kw = 0\. "):
        study(**idle)
    answer = study(**idle, unserved_price_per_kwh=1)
    assert answer.summary.unserved_kwh_per_year == approx(87_600)
    assert np.isnan(answer.summary.lcoe_per_kwh)
    assert "No load is served" in answer.warnings


@pytest.mark.parametrize("days", [1, 46])
def test_an_impossible_design_names_only_the_limits_in_the_way(study, days):
    series = {"load_kw": FLAT * days, "irradiance_wm2": SUNNY * days}
    with pytest.raises(
        SolveError,
        match=r"\(30%\), for example at 2019.*: generators.diesel.max_kw = 4; there is no battery\.",
    ):
        study(series, pv=PV | {"max_kw": 500}, generators={"diesel": DIESEL | {"max_kw": 4}})
    with pytest.raises(SolveError, match=r"\(50%\).*in the way: biomass.max_fuel_gj_per_year = 438\."):
        study(series, biomass=DIESEL | {"max_kw": 99, "max_fuel_gj_per_year": 438})


@pytest.mark.parametrize("days", [1, 46])
def test_endless_exports_are_explained_and_a_limit_ends_them(study, days):
    series = {"load_kw": FLAT * days, "irradiance_wm2": SUNNY * days}
    grid = {"import_price_per_kwh": 0.2, "export_price_per_kwh": 0.1}
    with pytest.raises(
        SolveError, match=r"each kW of pv costs 1,000 and earns 9,855 by export.*max_export_kw"
    ):
        study(series, pv=PV, grid=grid)
    answer = study(series, pv=PV, grid=grid | {"max_export_kw": 35})
    assert answer.size == approx({"pv": 50, "grid": 35})
    assert answer.summary.present_cost == approx(50_000 + 25 * 4380 * (0.2 * 10 - 0.1 * 35))
    assert "cost of energy is negative" in answer.warnings


def test_a_glimmer_at_dawn_does_not_turn_impossible_into_unbounded(study):
    sun = np.tile(SUNNY, 40) + np.tile(np.arange(24) == 5, 40) * 1e-4
    with pytest.raises(SolveError, match=r"cannot be met.*there is no battery"):
        study({"load_kw": FLAT * 40, "irradiance_wm2": sun}, pv=PV)


def test_load_that_may_all_be_shed_is_served_where_that_pays(study):
    biomass = {"capital_cost_per_kw": 1000, "tariff_per_kwh": 0.005}
    assert study(load_profile_kw=FLAT, biomass=biomass, max_unserved_share=1).summary.profit == approx(950)


def test_imports_and_exports_overlap_only_where_that_pays(study):
    def solve(export_price):
        grid = {"import_price_per_kwh": 0.2, "export_price_per_kwh": export_price}
        return study(load_profile_kw=FLAT, patterns=ONE_PATTERN, pv=PV | {"size_kw": 20}, grid=grid)

    netted, gross = solve(0.2), solve(0.3)
    assert netted.energy.exported_kwh_per_year["pv"] == approx(8 * 4380)
    assert gross.energy.exported_kwh_per_year["pv"] == approx(18 * 4380)
    assert "a meter for each" in gross.warnings
    assert "a meter for each" not in netted.warnings


def test_negative_prices_are_not_burnt_in_the_battery(study):
    grid = {"import_price_per_kwh": [-1] * 12 + [0.2] * 12}
    answer = study(load_profile_kw=FLAT, grid=grid, battery=BATTERY)
    assert not (answer.dispatch["to_battery_kw"] * answer.dispatch["from_battery_kw"]).any()
    assert answer.energy.generated_kwh_per_year["grid"] == approx(365 * (120 + NIGHT_KWH / 0.8 / 0.9))


def test_wind_is_sized_for_its_calmest_hour(study):
    answer = study(
        {"wind_capacity_factor": [0.5] * 23 + [0.25]}, load_profile_kw=FLAT, wind=PV | {"dataset": "data"}
    )
    assert answer.size == approx({"wind": 40})
    assert answer.energy.curtailed_kwh_per_year["wind"] == approx(365 * 230)


def test_the_replay_finds_the_dark_days_that_patterns_hide(study):
    sun = SUNNY * 8 + [0] * 48
    answer = study(
        {"irradiance_wm2": sun}, load_profile_kw=FLAT, patterns=ONE_PATTERN, pv=PV, battery=BATTERY
    )
    assert answer.summary.unserved_kwh_per_year == 0
    assert answer.replay["unserved_kwh"].sum() == approx(480)
    assert answer.summary.replay_unserved_kwh_per_year == approx(0.2 * 87_600)
    assert "at least 17,500 kWh a year unserved (20% of the load)" in answer.warnings


def test_clustered_patterns_keep_the_peak_that_a_typed_mean_day_loses(study):
    series = {"load_kw": FLAT * 9 + [10] * 23 + [30], "irradiance_wm2": SUNNY * 10}
    clustered = study(series, periods="patterns", pv=PV, biomass=DIESEL)
    assert (clustered.size["biomass"], clustered.summary.replay_unserved_kwh_per_year) == approx((30, 0))
    assert "full series" not in clustered.warnings
    typed = study(series, patterns=ONE_PATTERN, pv=PV, biomass=DIESEL)
    assert (typed.size["biomass"], typed.replay["unserved_kwh"].sum()) == approx((12, 18))


@pytest.mark.parametrize("money", [1e-4, 1e5])
@pytest.mark.parametrize("days", [1, 46])
def test_the_size_of_the_currency_and_of_the_load_change_nothing(study, money, days):
    series = {"load_kw": FLAT * days, "irradiance_wm2": SUNNY * days}
    battery = BATTERY | {"cost_per_kwh": 100 * money, "cost_per_kw": 50 * money}
    answer = study(series, houses=money, pv={"capital_cost_per_kw": 1000 * money}, battery=battery)
    assert answer.size["pv"] == approx(PV_KW * money)


def test_a_load_that_cannot_be_sized_for_is_refused(study, reading):
    for load, words in [
        ([5, -1, 5], "1 negative readings, the first at 2019-01-01 01:00"),
        ([0] * 24, "0 throughout"),
        (reading([5] * 9, minutes=1440), "a reading every 24 hours"),
    ]:
        with pytest.raises(DataError, match=words):
            study({"load_kw": load}, biomass=DIESEL)


def test_running_out_of_time_says_what_to_change(study):
    with pytest.raises(SolveError, match=r"1,104 steps within time_limit_s.*step_minutes"):
        study({"load_kw": FLAT * 46}, biomass=DIESEL, time_limit_s=1e-9)


def test_sunshine_on_another_clock_is_pointed_out(study):
    answer = study({"irradiance_wm2": np.roll(SUNNY, -8)}, load_profile_kw=FLAT, pv=PV, biomass=DIESEL)
    assert "The sun is highest at about 4:00 in UTC" in answer.warnings
