"""Sets, reserve, losses, the inverter, wear and growth, on designs that can be worked by hand."""

import itertools
import math
import time

import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError
from pytest import approx

from models.common.errors import SolveError
from models.microgrid.derive.steps import chronological_steps
from models.microgrid.settings import StudySettings
from models.microgrid.system import build_microgrid
from models.solvers.highs import solve_whole
from models.system.audit import violations
from models.system.solve.choose import solve
from models.system.solve.compiled import Program

FLAT = [10] * 24
SUNNY = [0] * 6 + [1000] * 12 + [0] * 6
IDEAL = {"charge_efficiency": 1, "discharge_efficiency": 1, "depth_of_discharge": 1}
SOLAR = {
    "load_profile_kw": FLAT,
    "patterns": {"sunny": {"share": 1, "irradiance_wm2": SUNNY}},
    "pv": {"capital_cost_per_kw": 1000},
    "inverter_efficiency": 1,
    "life_years": 10,
}
DIESEL = {"capital_cost_per_kw": 500, "fuel_litres_per_kwh": 0.25, "fuel_price_per_litre": 1.2}
SETS = DIESEL | {
    "unit_kw": 100,
    "min_load_share": 0.3,
    "no_load_fuel_share": 0.2,
    "emissions_kg_per_kwh": 0.5,
}


def test_sets_follow_the_fuel_curve_and_dump_below_their_minimum(study):
    """One set gives 30 kW for a load of 10, and two give 150 kW. They burn as for 20 + 24 and 40 + 120 kW."""
    answer = study(load_profile_kw=[10] * 12 + [150] * 6 + [0] * 6, generators={"diesel": SETS})
    year, full_load_kwh = answer.energy.loc["diesel"], 365 * (12 * 44 + 6 * 160)
    assert answer.size == {"diesel": 200}
    assert (year.running_hours_per_year, year.starts_per_year) == approx((365 * 24, 365 * 2))
    assert (year.fuel_litres_per_year, year.fuel_gj_per_year) == approx(
        (full_load_kwh / 4, full_load_kwh * 0.009)
    )
    assert (year.dumped_kwh_per_year, year.emissions_t_per_year) == approx((365 * 240, full_load_kwh / 2000))
    assert answer.summary.present_cost == approx(100_000 + 25 * 0.3 * full_load_kwh)
    assert answer.summary.gap < 0.01
    assert answer.controllers["present_cost"].tolist() == approx([answer.summary.present_cost] * 3)
    assert answer.outcome.headline.startswith("Build 2 diesel sets of 100 kW:")
    assert "ignores" not in answer.outcome.headline


def synthetic_village(seed, hours, **parts):
    random, clock = np.random.default_rng(seed), np.arange(hours)
    series = {
        "load_kw": random.uniform(40, 120, hours) + 130 * (clock % 24 > 17),
        "pv_capacity_factor": np.sin((clock - 6) * np.pi / 12).round(9).clip(0)
        * random.uniform(0.3, 1, hours),
    }
    given = {
        "generators": {"diesel": SETS},
        "pv": {"capital_cost_per_kw": 2500},
        "objective": "min_cost",
    } | parts
    settings = StudySettings(load="l", irradiance="s", life_years=10, **given)
    times = pd.date_range("2019", periods=hours, freq="h", tz="UTC")
    return build_microgrid(settings, chronological_steps(pd.DataFrame(series, times), 60))


@pytest.mark.parametrize(
    "parts",
    [
        {},
        {"battery": {"cost_per_kwh": 250, "cost_per_kw": 200}},
        {"reserve": {"load_share": 0.1, "pv_share": 0.5}, "battery": {"cost_per_kwh": 200, "max_kw": 60}},
        {"generators": {"diesel": SETS, "small": SETS | {"unit_kw": 35, "fuel_litres_per_kwh": 0.28}}},
        {
            "generators": {"diesel": SETS | {"max_fuel_litres_per_year": 150_000}},
            "battery": {"cost_per_kwh": 500},
        },
        {"max_unserved_share": 0.02},
    ],
)
def test_the_design_and_its_bound_enclose_the_optimum_of_the_model_without_cuts(parts):
    inputs = synthetic_village(1, 24, **parts)
    design = solve(inputs, time_limit_s=60)
    proof, plain = design.proof, Program(inputs, steps_per_block=730)
    exact = solve_whole(plain.stated, time.monotonic() + 60, mip_rel_gap=2e-3)
    assert proof.bound <= exact.objective * plain.money * (1 + 1e-6)
    assert exact.bound * plain.money * (1 - 1e-6) <= proof.objective <= 1.01 * proof.bound
    assert max(violations(design).values()) < 1e-6


def test_in_blocks_pv_beside_sets_is_within_one_percent_of_an_enumeration():
    inputs = synthetic_village(2, 96)
    design = solve(inputs, time_limit_s=60, steps_per_block=24).proof

    def cost(pv_kw):
        net_kw = (inputs.load_kw - 0.9 * pv_kw * inputs.sources["pv"].availability).clip(min=0)
        sets = np.ceil(net_kw / 100)
        full_load_kw = 20 * sets + 0.8 * np.maximum(net_kw, 30 * sets)
        return 2500 * pv_kw + 50_000 * sets.max() + 87_600 * 0.3 * full_load_kw.mean()

    least = min(map(cost, np.arange(0, 500, 0.25)))
    assert "benders" in design.solver
    assert design.bound <= least <= design.objective * 1.0005
    assert design.objective <= 1.01 * design.bound


def test_reserve_starts_a_further_set_and_keeps_charge_in_the_battery(study):
    answer = study(
        load_profile_kw=[80] * 12 + [95] * 12, generators={"diesel": SETS}, reserve={"load_share": 0.1}
    )
    assert answer.flows["running_sets"].tolist() == [1] * 12 + [2] * 12
    assert answer.controllers["running_hours_per_year"].tolist() == approx([365 * 36] * 3)
    solar = study(
        **SOLAR,
        battery=IDEAL | {"cost_per_kwh": 100, "cost_per_kw": 1},
        reserve={"load_share": 0.5, "pv_share": 1},
    )
    # At dawn the battery alone must be able to give 15 kW for an hour.
    assert solar.size == approx({"pv": 20, "battery_energy": 135, "battery_power": 15})


def test_a_reserve_that_no_allowed_size_can_hold_is_named(study):
    with pytest.raises(SolveError, match=r"cannot also allow for the reserve.*biomass.max_kw = 10"):
        study(load_profile_kw=FLAT, biomass=DIESEL | {"max_kw": 10}, reserve={"load_share": 0.1})


def test_a_peak_that_the_steps_average_away_is_warned_of_until_reserve_covers_it(study, reading):
    series = {"load_kw": reading([10] * 95 + [30], minutes=15)}
    assert (
        "capacity of 15 kW is below the highest reading of data, 30 kW"
        in study(series, biomass=DIESEL, step_minutes=60).warnings
    )
    assert "firm" not in study(series, biomass=DIESEL, step_minutes=60, reserve={"load_share": 1}).warnings


def test_pv_losses_are_taken_once_and_their_absence_is_said(study):
    battery = IDEAL | {"cost_per_kwh": 100}
    assert "ignores PV losses" in study(**SOLAR, battery=battery).outcome.headline
    lossy = study(**SOLAR | {"pv": {"capital_cost_per_kw": 1000, "loss_factor": 0.2}}, battery=battery)
    assert (lossy.size["pv"], "ignores" in lossy.outcome.headline) == (approx(25), False)
    given = {"load_profile_kw": FLAT, "pv": {"capital_cost_per_kw": 1, "dataset": "data", "loss_factor": 0.2}}
    assert study({"pv_capacity_factor": [0.5] * 24}, **given).size["pv"] == approx(20 / 0.8 / 0.9)
    assert study({"pv_capacity_factor": [0.5] * 24}, **given, ac_arrays=["pv"]).size["pv"] == approx(20)


def test_the_inverter_is_sized_for_the_larger_direction_and_replaced(study):
    """The battery gives 5 kW for 20 hours, and takes that back in 4 hours."""
    answer = study(
        {"wind_capacity_factor": [1] * 4 + [0] * 20},
        load_profile_kw=[5] * 24,
        wind={"capital_cost_per_kw": 0, "dataset": "data"},
        battery=IDEAL | {"cost_per_kwh": 0},
        inverter={"capital_cost_per_kw": 100, "life_years": 5},
        inverter_efficiency=0.8,
    )
    assert answer.size["inverter"] == approx(100 / 0.8 / 0.8 / 4)
    assert answer.summary.present_cost == approx(5 * 100 * answer.size["inverter"])


def test_a_battery_pays_for_the_shorter_of_its_calendar_and_cycle_life(study):
    for cycle_life, purchases in [(1825, 2), (7300, 1)]:
        answer = study(**SOLAR, battery=IDEAL | {"cost_per_kwh": 100, "cycle_life": cycle_life})
        assert answer.summary.present_cost == approx(20_000 + purchases * 100 * 120)


def test_cheap_energy_and_cheap_power_share_the_night(study):
    given = SOLAR | {
        "load_profile_kw": [10] * 23 + [20],
        "battery": IDEAL | {"cost_per_kwh": 100, "cost_per_kw": 10},
    }
    answer = study(**given, storage={"flow": IDEAL | {"cost_per_kwh": 10, "cost_per_kw": 500}})
    assert answer.size == approx(
        {"pv": 250 / 12, "battery_energy": 10, "battery_power": 10, "flow_energy": 120, "flow_power": 10}
    )
    assert "flow storage of 120 kWh and 10 kW" in answer.outcome.headline


def test_the_limit_holds_in_the_last_year_with_worn_panels_and_a_faded_battery(study):
    pv = {"capital_cost_per_kw": 1000, "degradation_per_year": 0.01}
    battery = IDEAL | {"cost_per_kwh": 100, "fade_share": 0.2}
    answer = study(**SOLAR | {"pv": pv}, battery=battery, load_growth=0.03, max_unserved_share=0.1)
    last_kw = 10 * 1.03**9
    assert answer.size["pv"] == approx(0.9 * 2 * last_kw / 0.99**9)
    assert answer.size["battery_energy"] == approx((12 - 2.4) * last_kw / 0.8)
    assert answer.summary.worst_year_unserved_share == approx(0.1)
    assert answer.dispatch["hours_per_year"].sum() == approx(8760)
    assert "10% of the load goes unserved in the worst year" in answer.outcome.headline


@pytest.mark.parametrize(("growth", "escalation"), list(itertools.product([0, 0.04], [0, 0.03, -0.02])))
def test_growth_and_escalation_cost_what_the_years_do_one_by_one(study, growth, escalation):
    diesel = DIESEL | {"fuel_price_growth": escalation}
    answer = study(
        load_profile_kw=FLAT, generators={"diesel": diesel}, load_growth=growth, discount_rate=0.07
    )
    fuel = sum(
        87_600 * 0.3 * ((1 + growth) * (1 + escalation)) ** age / 1.07 ** (age + 1) for age in range(25)
    )
    served_kwh = sum(87_600 * (1 + growth) ** age / 1.07 ** (age + 1) for age in range(25))
    assert answer.summary.present_cost == approx(5000 * (1 + growth) ** 24 + fuel)
    assert answer.summary.lcoe_per_kwh == approx(answer.summary.present_cost / served_kwh)


def test_two_modelled_years_are_close_to_solving_every_year(study):
    random = np.random.default_rng(3)
    series = {"load_kw": random.uniform(5, 15, 72), "irradiance_wm2": np.tile(SUNNY, 3) * random.random(72)}
    parts = {
        "pv": {"capital_cost_per_kw": 0, "size_kw": 70},
        "biomass": DIESEL | {"capital_cost_per_kw": 0},
        "battery": {"cost_per_kwh": 0, "size_kwh": 60, "size_kw": 20},
    }
    years = [study(series, **parts, life_years=1, houses=1.05**age).summary.present_cost for age in range(8)]
    assert study(series, **parts, life_years=8, load_growth=0.05).summary.present_cost == approx(
        math.fsum(years), rel=0.01
    )


def test_two_winters_and_one_summer_count_each_season_once():
    times = pd.date_range("2021-10-01", "2023-04-01", freq="h", tz="UTC", inclusive="left")
    is_winter = (times.month >= 10) | (times.month <= 3)
    steps = chronological_steps(pd.DataFrame({"load_kw": np.where(is_winter, 20, 10)}, times), 60)
    inputs = build_microgrid(StudySettings(load="l", biomass=DIESEL), steps)
    assert inputs.timeline.hours_per_year @ inputs.load_kw == approx(24 * (182 * 20 + 183 * 10))
    assert len(inputs.timeline.years) == 1


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"biomass": DIESEL | {"min_load_share": 0.3}}, "give the set's size as unit_kw"),
        ({"biomass": SETS | {"size_kw": 150}}, "no whole number of sets"),
        (
            {"biomass": DIESEL | {"fuel_price_per_gj": 3}},
            "only one of fuel_price_per_gj and fuel_price_per_litre",
        ),
        ({"biomass": {"capital_cost_per_kw": 1, "fuel_price_per_litre": 1}}, "needs heat_rate_gj_per_mwh or"),
        ({"biomass": DIESEL, "outage": {"min_hours": 4}}, "there is no grid"),
        ({"grid": {}}, "give tariff or import_price_per_kwh"),
        ({"grid": {"tariff": "t"}, "periods": "patterns"}, "bills calendar months"),
        (
            {"generators": {"a_power": DIESEL}, "storage": {"a": {"cost_per_kwh": 1}}},
            "a_power is the name of two",
        ),
    ],
)
def test_settings_that_cannot_be_meant_are_refused(given, words):
    with pytest.raises(ValidationError, match=words):
        StudySettings(load="l", **given)


def test_a_typed_pattern_is_dc_though_the_dataset_for_the_replay_is_ac(study):
    """10 kW through an inverter of 90%, from panels that give half their rating."""
    answer = study(
        {"pv_capacity_factor": [0.5] * 24},
        ac_arrays=["pv"],
        load_profile_kw=FLAT,
        pv={"capital_cost_per_kw": 1, "dataset": "data"},
        periods="patterns",
        patterns={"even": {"share": 1, "irradiance_wm2": [500] * 24}},
    )
    assert answer.size["pv"] == approx(10 / 0.9 / 0.5)


def test_a_charge_by_kva_is_billed_on_kw_over_the_power_factor(study):
    tariff = {"energy": [{"per_kwh": 0}], "demand": [{"per_kva": 5}]}
    answer = study({"load_kw": FLAT * 31}, tariff=tariff, grid={"power_factor": 0.8}, objective="min_cost")
    assert answer.bills.query("bill == 'before'")["cost"].sum() == approx(5 * 10 / 0.8)
    assert "kVA" not in answer.warnings


def test_controllers_sell_a_surplus_through_a_connection_that_has_no_limit(study):
    """Panels of 30 kW leave 20 kW over for 12 hours, and the other 12 buy 10 kW."""
    answer = study(
        **SOLAR | {"pv": {"capital_cost_per_kw": 0, "size_kw": 30}},
        grid={"import_price_per_kwh": 0.3, "export_price_per_kwh": 0.1},
        discount_rate=0,
    )
    assert list(answer.controllers["present_cost"]) == approx([10 * 365 * 12 * (10 * 0.3 - 20 * 0.1)] * 3)


def test_a_store_of_fixed_duration_leaks_while_it_stands(study):
    """12 kWh are needed in the hour after twelve of standing, in which a fifth of the content is lost."""
    battery = {
        "cost_per_kwh": 100,
        "charge_efficiency": 1,
        "discharge_efficiency": 1,
        "depth_of_discharge": 1,
    }
    battery |= {"hours": 0.5, "self_discharge_per_day": 1 - 0.8 ** (24 / 13)}
    answer = study(
        {"load_kw": [0] * 13 + [12] + [0] * 10, "irradiance_wm2": [1000] + [0] * 23},
        pv={"capital_cost_per_kw": 1},
        battery=battery,
        inverter_efficiency=1,
    )
    assert answer.size["battery_energy"] == approx(15)
    assert answer.size["battery_power"] == approx(30)
