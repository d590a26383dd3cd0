"""Plans beside PyPSA's and hand calculations."""

import numpy as np
import pandas as pd
import pytest

from benchmarks.power_system_pypsa import solved_network, yearly_cost
from tests.models.power_system.systems import GAS, seeded_system, solved, steps, wind

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning")
FLAT = pd.DataFrame({"A": 100.0}, steps(48))


@pytest.mark.parametrize(
    ("seed", "count"), [*((seed, 120) for seed in range(3)), *((seed, 700) for seed in range(3, 8))]
)
def test_a_seeded_system_costs_what_pypsa_finds_and_its_prices_pay_for_what_is_built(seed, count):
    study, demand_mw, weather = seeded_system(seed, count)
    outcome, network = solved(study, demand_mw, weather), solved_network(study, demand_mw, weather)
    assert ("benders" in outcome.audits[0].solver) == (count == 700)
    assert outcome.figures["annual_cost"] == pytest.approx(yearly_cost(network), rel=2e-6)
    if "emissions_cap_mt" in study:
        price = study.get("carbon_price_per_t", 0) - network.global_constraints.mu["cap"]
        assert outcome.figures["carbon_price_per_t"] == pytest.approx(price, rel=0.02, abs=0.01)
    parts = outcome.tables["results.system_components"].query(
        "kind in ['wind', 'storage'] and capacity_cost > 0"
    )
    assert len(parts)
    assert parts["market_income"].tolist() == pytest.approx(parts["capacity_cost"].tolist(), rel=1e-3)


def test_a_capital_cost_is_spread_over_the_life():
    plant = {"capital_cost_per_kw": 1000, "life_years": 2, "cost_per_kw_year": 10, "existing_mw": 40}
    outcome = solved({"plants": {"gas": plant}, "discount_rate": 0.1}, FLAT)
    assert outcome.figures["annual_cost"] == pytest.approx(60e3 * (10 + 1000 / (1 / 1.1 + 1 / 1.21)))
    assert outcome.figures["capital_cost"] == pytest.approx(60e3 * 1000)
    assert outcome.tables["results.outlays"].annuity[0] == pytest.approx(60e6 / (1 / 1.1 + 1 / 1.21))


def test_yearly_costs_give_no_outlay():
    assert "capital_cost" not in solved({"plants": {"gas": {"cost_per_kw_year": 10}}}, FLAT).figures


def test_a_full_line_parts_the_prices_and_earns_their_difference():
    plants = {
        "near": {"region": "A", "fuel_cost_per_mwh": 90},
        "far": {"region": "B", "fuel_cost_per_mwh": 20},
    }
    line = {"between": ["A", "B"], "existing_mw": 50, "max_mw": 50, "loss_share": 0.1}
    tables = solved({"plants": plants, "lines": {"link": line}}, FLAT.assign(B=10.0)).tables
    assert tables["results.system_regions"]["mean_price_per_mwh"].tolist() == pytest.approx([90, 20])
    [link] = tables["results.system_lines"].itertuples()
    assert link.congested_hours_per_year == pytest.approx(8760)
    assert link.congestion_rent == pytest.approx(8760 * (45 * 90 - 50 * 20))


def test_under_a_cap_of_zero_the_price_of_carbon_is_what_the_first_tonne_would_save():
    plants = {"gas": GAS | {"existing_mw": 100}, "nuclear": {"fuel_cost_per_mwh": 90, "existing_mw": 200}}
    outcome = solved({"plants": plants, "emissions_cap_mt": 0}, pd.DataFrame({"A": 100.0}, steps(700)))
    assert outcome.figures["carbon_price_per_t"] == pytest.approx((90 - 50) / 0.4)


def test_a_choice_of_sites_costs_what_a_plant_at_each_does():
    random, times = np.random.default_rng(1), steps(700)
    places = pd.DataFrame(
        {"region": ["A", "B"] * 6, "room": random.uniform(20, 90, 12), "cost": random.uniform(90, 150, 12)},
        [f"cell{number}" for number in range(12)],
    )
    weather = pd.DataFrame({site: wind(random, len(times)) for site in places.index}, times)
    demand_mw = pd.DataFrame({"A": 150.0, "B": 40.0}, times)
    line = {"between": ["A", "B"], "cost_per_kw_year": 20, "loss_share": 0.02}
    study = {"lines": {"link": line}, "emissions_cap_mt": 0.2, "unserved_price_per_mwh": 900}
    gas = {"gas": GAS | {"region": "A"}}
    choice = {"wind": {"availability": "weather", "max_mw": "room", "cost_per_kw_year": "cost"}}
    each = {
        site: {
            "availability": "weather",
            "site": site,
            "region": region,
            "max_mw": room,
            "cost_per_kw_year": cost,
        }
        for site, region, room, cost in places.itertuples()
    }
    outcome = solved(study | {"plants": gas | choice}, demand_mw, weather, places)
    network = solved_network(study | {"plants": gas | each}, demand_mw, weather)
    assert outcome.figures["annual_cost"] == pytest.approx(yearly_cost(network), rel=2e-6)
    built = (
        outcome.tables["results.capacities"].query("component == 'wind'").set_index("place")["capacity_mw"]
    )
    expected = network.generators.p_nom_opt[places.index]
    assert built.reindex(places.index, fill_value=0).tolist() == pytest.approx(expected.tolist(), abs=1)


def two_years(first_share, second_share):
    times = steps(730, hours=24, start="2018-01-01")
    return pd.DataFrame({"A": 100.0}, times), pd.DataFrame(
        {"w": np.repeat([first_share, second_share], 365)}, times
    )


WIND = {"wind": {"availability": "weather", "site": "w", "cost_per_kw_year": 100}}


def test_a_store_carries_a_good_year_into_a_poor_one():
    study = {"plants": WIND, "storage": {"cavern": {"cost_per_kwh_year": 0.001}}, "holdout_years": []}
    built = solved(study, *two_years(0.6, 0.2)).tables["results.capacities"].set_index("component")
    assert built["capacity_mw"]["wind"] == pytest.approx(100 / 0.4, rel=1e-4)
    assert built["energy_mwh"]["cavern"] == pytest.approx(50 * 8760, rel=1e-3)


def test_the_backtest_shows_what_a_plan_for_the_good_year_costs_in_the_poor_one():
    outcome = solved({"plants": WIND, "unserved_price_per_mwh": 1000}, *two_years(0.5, 0.25))
    scores = outcome.tables["results.system_backtest"].set_index("period")
    assert scores["annual_cost"]["fit"] == pytest.approx(200 * 100e3, rel=1e-5)
    assert scores["annual_cost"]["hindsight"] == pytest.approx(400 * 100e3, rel=1e-5)
    assert scores["unserved_mwh_per_year"]["holdout"] == pytest.approx(50 * 8760, rel=1e-5)
    assert outcome.tables["results.system_years"]["year"].tolist() == [2018, 2019]
    assert any("a plan made without them" in warning for warning in outcome.warnings)


def test_a_cap_on_the_mean_year_does_not_force_a_poor_year_to_shed_load():
    gas = GAS | {"existing_mw": 100}
    study = {
        "plants": {"wind": WIND["wind"] | {"cost_per_kw_year": 400}, "gas": gas},
        "emissions_cap_mt": 0.2,
    }
    scores = solved(study, *two_years(0.5, 0.25)).tables["results.system_backtest"].set_index("period")
    wind_mw = (100 - 0.2e6 / 0.4 / 8760) / 0.5
    assert scores["unserved_mwh_per_year"]["holdout"] == 0
    assert scores["emissions_mt"]["holdout"] == pytest.approx(
        (100 - 0.25 * wind_mw) * 8760 * 0.4e-6, rel=1e-4
    )


def test_at_a_loose_gap_the_sizes_are_still_operated_at_their_best():
    study, demand_mw, weather = seeded_system(3, 700)
    study = {"plants": study["plants"], "emissions_cap_mt": 0.1, "unserved_price_per_mwh": 5000, "gap": 1e-2}
    outcome = solved(study, demand_mw, weather)
    for part in outcome.tables["results.system_components"].itertuples():
        study["plants"][part.component] |= {"existing_mw": part.capacity_mw, "max_mw": part.capacity_mw}
    [summary] = outcome.tables["results.system_summary"].itertuples()
    least = summary.capacity_cost + yearly_cost(solved_network(study, demand_mw, weather))
    assert summary.annual_cost == pytest.approx(least, rel=1e-4)


def test_a_store_that_exists_and_grows_for_nothing_is_named():
    store = {"existing_mw": 50, "existing_mwh": 100, "cost_per_kw_year": 1, "round_trip_efficiency": 0.9}
    weather = pd.DataFrame({"w": np.repeat([0.8, 0.1], 24)}, FLAT.index)
    warnings = solved({"plants": WIND, "storage": {"pumped": store}}, FLAT, weather).warnings
    assert any("adds to pumped for nothing" in each and "max_mwh" in each for each in warnings)
