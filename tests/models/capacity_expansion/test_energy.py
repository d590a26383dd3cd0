"""Plans in energy, against hand calculations and a linear programme written apart from the model."""

import numpy as np
import pytest
from pydantic import ValidationError
from pytest import approx
from scipy.optimize import linprog

from models.common.errors import SettingsError, SolveError

TWH_PER_MW = 8760 / 1e6


def plant(cost_per_kw, capacity_factor, initial_mw=0, **more):
    learning = {"initial_cost_per_kw": cost_per_kw, "rate": 0}
    return {"initial_mw": initial_mw, "learning": learning, "capacity_factor": capacity_factor} | more


def column(outcome, technology, name):
    return list(outcome.tables["path"].query("technology == @technology")[name])


def test_energy_picks_the_technology_that_megawatts_would_not(plan):
    rivals = {"solar": plant(800, 0.125), "wind": plant(1200, 0.25)}
    by_energy = plan(technologies=rivals, energy_targets_twh={2022: 250 * TWH_PER_MW}, discount_rate=0.25)
    assert column(by_energy, "wind", "installed_mw") == approx([0, 1000])
    assert by_energy.figures["total_cost"] == approx(1.2e9 * 0.64)
    assert by_energy.tables["years"].energy_shadow_price_per_mwh[1] == approx(1.2e6 * 0.64 / 2190, rel=1e-4)
    assert by_energy.warnings == []
    share = {"renewable_share": 1, "share_rule": "final_floor", "system_capacity_mw": {2022: 1000}}
    by_capacity = plan(technologies=rivals, **share)
    assert column(by_capacity, "solar", "installed_mw")[-1] == approx(1000)
    assert "counts a MW of each technology alike" in by_capacity.warnings[0]


def test_fixed_costs_yearly_limits_and_retirements_agree_with_a_linear_programme(plan):
    retired, discounts, to_date = np.array([0, 0, 30, 50, 0]), 0.9 ** np.arange(1, 6), np.tri(5)
    outcome = plan(
        technologies={
            "solar": plant(700, 0.15, 100, fixed_cost_per_kw_year=10, max_added_mw=200),
            "wind": plant(
                1100,
                0.3,
                100,
                fixed_cost_per_kw_year=40,
                max_added_mw=90,
                retirements_mw={2023: 30, 2024: 50},
            ),
        },
        demand_twh={2021: 2, 2025: 4},
        demand_share={2023: 0.4, 2025: 0.5},
        last_year=2025,
        discount_factor=0.9,
    )
    existing_twh = (0.15 * 100 + 0.3 * (100 - retired.cumsum())) * TWH_PER_MW
    peer = linprog(
        np.append(700 * discounts + 10 * discounts @ to_date, 1100 * discounts + 40 * discounts @ to_date),
        A_ub=-np.hstack([0.15 * to_date, 0.3 * to_date])[[2, 4]] * TWH_PER_MW,
        b_ub=existing_twh[[2, 4]] - [1.2, 2],
        bounds=[(0, 200)] * 5 + [(0, 90)] * 5,
    )
    existing_cost = discounts @ (10 * 100 + 40 * (100 - retired.cumsum()))
    assert outcome.figures["total_cost"] == approx(1000 * (peer.fun + existing_cost))
    assert list(outcome.tables["path"].added_mw) == approx(peer.x, abs=1e-3)
    assert column(outcome, "wind", "retired_mw") == approx(retired)
    assert outcome.tables["summary"].status == "optimal"


def test_a_cap_moves_output_from_coal_to_gas_at_the_switching_price(plan):
    fleet = {"initial_mw": 1000, "max_added_mw": 0}
    outcome = plan(
        technologies={
            "coal": plant(1, 0.8, fuel_cost_per_mwh=20, emissions_t_per_mwh=1, **fleet),
            "gas": plant(1, 0.8, fuel_cost_per_mwh=50, emissions_t_per_mwh=0.4, **fleet),
        },
        demand_twh={2021: 5, 2024: 5},
        demand_share=1,
        emissions_cap_mt={2022: 4.4, 2023: 3.2},
        last_year=2024,
    )
    assert column(outcome, "coal", "energy_twh") == approx([5, 4, 2, 2], abs=1e-5)
    assert outcome.figures["total_cost"] == approx(1e6 * (13 * 20 + 7 * 50))
    assert list(outcome.tables["years"].emissions_shadow_price_per_t[1:]) == approx([-50] * 3, rel=1e-4)


def test_a_cap_of_zero_and_building_to_save_fuel(plan):
    coal = plant(1, 0.5, 1000, max_added_mw=0, fuel_cost_per_mwh=100, emissions_t_per_mwh=1)
    given = {"demand_twh": {2021: 2.19, 2022: 2.19}, "demand_share": 1}
    # A year of wind costs 1000 / 20 for each kW, and saves 219 of fuel.
    saving = plan(technologies={"coal": coal, "wind": plant(1000, 0.25, life_years=20)}, **given)
    assert column(saving, "wind", "installed_mw") == approx([1000, 1000])
    assert saving.figures["total_cost"] == approx(1e8)
    capped = plan(technologies={"coal": coal, "wind": plant(1000, 0.25)}, emissions_cap_mt={2022: 0}, **given)
    assert capped.tables["years"].emissions_mt[1] == approx(0, abs=1e-6)
    assert "With no life_years" in capped.warnings[0]


def test_plants_are_rebuilt_after_their_life_and_the_rest_is_salvage(plan):
    wind = plant(1000, 0.25, life_years=2, targets_mw=dict.fromkeys((2021, 2022, 2023), 100))
    outcome = plan(technologies={"wind": wind}, last_year=2023, discount_factor=0.8)
    assert column(outcome, "wind", "added_mw") == approx([100, 0, 100])
    assert column(outcome, "wind", "retired_mw") == approx([0, 0, 100])
    annuity = 1e8 / (1 + 0.8)
    assert outcome.figures["total_cost"] == approx(annuity * (0.8 + 0.8**2 + 0.8**3))
    assert outcome.tables["summary"].salvage_value == approx((1e8 - annuity) * 0.8**3)
    assert "net of salvage" in outcome.headline
    assert outcome.figures["spending"] == approx(2e8)


def test_learning_follows_all_that_was_ever_built(plan):
    learning = {"initial_cost_per_kw": 1000, "rate": 0.1}
    wind = {"initial_mw": 100, "learning": learning, "retirements_mw": {2021: 100}, "targets_mw": {2021: 100}}
    assert column(plan(technologies={"wind": wind}), "wind", "unit_cost_per_kw") == approx([1000, 900])


def test_the_history_gives_the_age_of_the_fleet(plan):
    history = {"technology": "wind", "year": [2017, 2018, 2019, 2020], "installed_mw": [10, 30, 60, 100]}
    wind = plant(1000, 0.25, None, life_years=5, potential={"curve": "none"})
    outcome = plan(history, technologies={"wind": wind}, last_year=2024)
    assert column(outcome, "wind", "retired_mw") == approx([0, 10, 20, 30])
    unknown = plan(technologies={"wind": wind | {"initial_mw": 100}})
    assert "starting 100 MW never retires" in unknown.warnings[-1]


def test_a_fitted_potential_that_binds_says_so(plan):
    years = np.arange(2010, 2021)
    history = {
        "technology": "wind",
        "year": years,
        "installed_mw": 1000 / (1 + np.exp(-0.5 * (years - 2018))),
    }
    rivals = {"wind": plant(1000, 0.5, None, potential={"curve": "logistic"}), "solar": plant(1000, 0.1)}
    [warning] = plan(history, technologies=rivals, energy_targets_twh={2022: 5}).warnings
    assert all(words in warning for words in ("wind was fitted", "hindcasts", 'curve = "none"'))
    assert plan(history, technologies=rivals, energy_targets_twh={2022: 3.5}).warnings == []


@pytest.mark.parametrize(
    ("wind", "limits", "message"),
    [
        (
            plant(1, 0.5, max_added_mw=100),
            {"energy_targets_twh": {2022: 400 * TWH_PER_MW}},
            "misses the 2022 energy target of 3.50 TWh by 75.0%.*wind's max_added_mw",
        ),
        (
            plant(1, 0.5, max_added_mw=100, targets_mw={2022: 400}),
            {},
            "wind's 2022 target of 400 MW by 50.0%",
        ),
        (
            plant(1, 0.5, 1000, emissions_t_per_mwh=1),
            {"emissions_cap_mt": {2022: 2.19}},
            "2022 emissions cap of 2.19 Mt by 100.0%.*runs at its capacity_factor",
        ),
        (plant(1, None), {"energy_targets_twh": {2022: 1}}, "needs a capacity_factor for wind"),
        (plant(1, None, fuel_cost_per_mwh=5), {}, "fuel_cost_per_mwh needs a capacity_factor"),
        (plant(1, 35), {}, "less than or equal to 1"),
        (plant(1, 0.5), {"energy_targets_twh": {2030: 1}}, "energy_targets_twh names 2030"),
        (plant(1, 0.5), {"demand_share": 0.5}, "demand_share needs demand_twh"),
        (plant(1, 0.5), {"demand_twh": {2021: 1}}, "demand_twh needs demand_share"),
        (plant(1, 0.5), {"demand_twh": {2021: 1}, "demand_share": {2021: 50}}, "less than or equal to 1"),
        (plant(1, 0.5), {"emissions_cap_mt": {2021: 1}}, "needs a technology with emissions"),
        (plant(1, 0.5), {"discount_rate": 0.05, "discount_factor": 0.9}, "not both"),
        (plant(1, 0.5, 10, retirements_mw={2021: 6, 2022: 10}), {}, "adds up to 16 MW"),
        (plant(1, 0.5, 10, retirements_mw={2019: 6}), {}, "retirements_mw names 2019"),
    ],
)
def test_refusals(plan, wind, limits, message):
    with pytest.raises((SolveError, SettingsError, ValidationError), match=message):
        plan(technologies={"wind": wind}, **limits)
