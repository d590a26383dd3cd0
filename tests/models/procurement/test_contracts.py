"""Contracts that the study sizes, the market, storage and matching: by hand, and against cvxpy."""

import cvxpy as cp
import numpy as np
import pytest
from pydantic import ValidationError
from pytest import approx

from models.common.errors import SolveError

SUN = {"kind": "solar", "max_kw": 100, "cost_per_kwh": 1, "contract": "as_produced", "availability": "sun"}
BATTERY = {"cost_per_kwh_year": 438, "cost_per_kw_year": 876, "round_trip_efficiency": 0.8}
"""For two hours, 0.1 a kWh and 0.2 a kW."""


@pytest.fixture
def offer(study, series):
    """A plant that shines in the first of two hours. The utility charges 3, and `market` is per kWh."""

    def run(load=(10, 10), *, sun=(1, 0), plant=None, market=None, inputs=None, **settings):
        plants = {"sun": SUN | (plant or {})} | settings.pop("plants", {})
        inputs = {"availability": dict.fromkeys(plants, series(sun))} | (inputs or {})
        if market:
            inputs["export_price_per_mwh"], settings["export_prices"] = (
                series(np.multiply(market, 1000)),
                "market",
            )
        return study(load, plants=plants, inputs=inputs, **settings)

    return run


def lines(answer, item):
    """Each consumer's cost for one item of the optimal bill."""
    items = answer.bill_items.query("bill == 'optimal' and item == @item")
    return list(items.groupby("consumer").cost.sum())


@pytest.mark.parametrize("solver", ["pyomo", "fast"])
@pytest.mark.parametrize(
    ("plant", "signed_kw", "cost"),
    [
        ({}, 10, 40),
        ({"max_kw": 4}, 4, 52),
        ({"min_kw": 15}, 15, 45),
        ({"cost_per_kwh": 4}, 0, 60),
        ({"contract": "on_demand"}, 10, 40),
        ({"wheeling_loss_share": 0.2, "wheeling_per_kwh": 0.4}, 12.5, 47.5),
    ],
)
def test_the_size_that_is_signed(offer, plant, signed_kw, cost, solver):
    answer = offer(plant=plant, solver=solver)
    assert answer.contracts.capacity_kw[0] == approx(signed_kw, abs=1e-4)
    assert answer.total.optimal_cost == approx(cost)
    assert answer.outcome.headline.startswith("Sign none") == (signed_kw == 0)


@pytest.mark.parametrize("size", [{"min_kw": 30, "max_kw": 30}, {"capacity_kw": 30, "max_kw": None}])
def test_surplus_is_sold_unless_the_price_is_negative(offer, size):
    answer = offer(sun=(1, 1), plant=size, market=(0.5, -0.5))
    assert list(answer.plants.sold_kw) == approx([20, 0])
    assert list(answer.plants.lost_kw) == approx([0, 20])
    assert answer.total.optimal_cost == approx(60 - 10)
    assert list(answer.plants.marginal_value_per_kwh) == approx([0.5, 0], abs=1e-5)


def test_a_plan_that_trades_says_so(offer):
    answer = offer(market=(5, 5))
    assert answer.total.optimal_cost == approx(60 - 400)
    assert "a bet on prices" in answer.warnings
    assert "10 kWh are sold while the consumers buy" in answer.warnings


def test_a_financial_contract_settles_the_difference_and_delivers_nothing(offer):
    answer = offer(
        [[10, 30]] * 2,
        sun=(1, 1),
        plant={"contract": "financial"},
        market=(1.5, -0.5),
        min_annual_match_share=0.5,
    )
    assert answer.contracts.capacity_kw[0] == approx(20)
    assert lines(answer, "plant_settlement") == approx([5, 15])
    assert answer.total.renewable_share == 0
    assert answer.total.annual_match_share == approx(0.5)


def test_a_store_and_its_energy_are_paid_for_by_those_it_serves(offer):
    """The day shift takes 10 directly. The night shift's 8 need 10 more, and a store of 10 kW and 8 kWh."""
    answer = offer([[10, 0], [0, 8]], storage={"battery": BATTERY})
    assert lines(answer, "storage") == approx([0, 2.8], abs=1e-6)
    assert list(answer.consumers.optimal_cost) == approx([10, 12.8])
    assert answer.power("battery")[1] == approx([0, 8])
    assert list(answer.load_curve.stored_kwh) == approx([0, 8], abs=1e-6)
    assert "uild 10 kW and 8 kWh of battery" in answer.outcome.headline


def test_a_store_does_not_charge_from_the_utility(offer):
    zones = {"cheap": {"hours": [0, 1], "energy_ratio": 0.1}, "dear": {"hours": [1, 24]}}
    answer = offer(plant={"max_kw": 0}, storage={"battery": BATTERY}, zones=zones)
    assert answer.total.saving == approx(0, abs=1e-6)
    assert "uild no battery" in answer.outcome.headline


def test_a_stores_capital_is_spread_and_a_free_rating_is_no_larger_than_needed(offer):
    battery = {"capital_cost_per_kwh": 438 / 1.1, "life_years": 1, "existing_mwh": 0.004}
    answer = offer(storage={"battery": battery}, discount_rate=0.1)
    assert lines(answer, "storage") == approx([0.6])
    assert answer.outcome.figures["capital_cost"] == approx((10 - 4) * 438 / 1.1)
    assert list(answer.outcome.tables["results.capacities"].capacity_mw) == approx([0.02, 0.01])


def test_annual_matching_counts_only_what_is_paid_for(offer):
    """An offer on demand that nobody takes brings no certificates."""
    dear = {"dear": SUN | {"contract": "on_demand", "cost_per_kwh": 9}}
    assert list(offer(plants=dear, min_annual_match_share=1).contracts.capacity_kw) == approx(
        [0, 20], abs=1e-5
    )


def test_a_limit_on_a_sized_contracts_energy_bounds_what_is_signed(offer):
    answer = offer(market=(2, 2), limits={"volume": {"energy": {"sun": 1}, "at_most": 25 * 4380}})
    assert answer.contracts.capacity_kw[0] == approx(25)


def test_plants_that_tie_lose_the_same_share_and_consumers_share_by_load(offer):
    plants = {"twin": SUN | {"min_kw": 30, "cost_per_kwh": 2}}
    answer = offer([[5, 15], [5, 15]], sun=(1, 0.25), plant={"min_kw": 10, "max_kw": 10}, plants=plants)
    assert list(answer.contracts.lost_kwh) == approx([5, 15])
    assert answer.power("twin")[1] == approx([7.5 / 4, 7.5 * 3 / 4], rel=1e-4)


def test_the_energy_balance_has_no_meter_that_imports_and_exports_at_once(offer):
    tariff = {"energy": [{"per_kwh": 3, "export_per_kwh": 0.5}]}
    answer = offer([4, 4], sun=[1, 0.2], plant={"min_kw": 10, "max_kw": 10}, tariff=tariff, exports="credit")
    balance = answer.outcome.tables["results.energy_balance"].set_index("component")
    assert balance.supplied_mwh_per_year["utility to a"] == approx(2 * 4.38)
    assert balance.drawn_mwh_per_year["exports of a"] == approx(6 * 4.38)


def test_only_surplus_is_exported_from_the_pool(offer):
    tariff = {"energy": [{"per_kwh": 3, "export_per_kwh": 2}]}
    plants = {"cheap": SUN | {"contract": "on_demand", "cost_per_kwh": 0.5}}
    answer = offer([[4, 6]] * 2, plant={"max_kw": 30}, plants=plants, tariff=tariff, exports="credit")
    assert answer.total.exported_kwh == approx(30)
    assert answer.power("cheap")[0] == approx([4, 6])
    assert answer.total.optimal_cost == approx(30 + 5 + 30 - 60)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"min_renewable_share": 0.6}, "at most 0.5 of the load can come from .* add storage"),
        ({"min_renewable_share": 1, "storage": {"b": {"max_mwh": 0.005}}}, "at most 0.75 .* losses of b"),
        ({"min_renewable_share": 1, "storage": {"b": BATTERY}, "plant": {"max_kw": 15}}, "at most 0.7 "),
        ({"min_annual_match_share": 6}, "at most 5 of the load can be matched"),
        (
            {"min_renewable_share": 0.5, "limits": {"cap": {"sizes": {"sun": 1}, "at_most": 4}}},
            "at most 0.2 .* limits.cap",
        ),
        (
            {"min_renewable_share": 0.5, "limits": {"cap": {"sizes": {"sun": 1}, "at_least": 400}}},
            "No plan can meet limits.cap",
        ),
    ],
)
def test_an_unreachable_share_says_how_far_the_offers_reach(offer, settings, words):
    with pytest.raises(SolveError, match=words):
        offer(**settings)


def test_the_curve_of_cost_against_the_hourly_share(offer):
    """Directly, a kWh saves 1. Through the store it costs 2.5 + 0.25 + 2, which is 1.75 above the utility."""
    battery = BATTERY | {"cost_per_kwh_year": 8760, "max_mwh": 0.006}
    answer = offer(
        plant={"cost_per_kwh": 2}, storage={"b": battery}, matching_curve=[1, 0.9, 0.8, 0.6, 0.2, 0]
    )
    assert list(answer.matching_curve.optimal_cost) == approx(
        [50, 50, 53.5, 60.5, np.nan, np.nan], nan_ok=True
    )
    assert list(answer.matching_curve.storage_kwh[:4]) == approx([0, 0, 2, 6], abs=1e-5)
    assert answer.warnings.count("at most 0.8 of the load") == 1


def test_emissions_follow_the_intensity_of_each_hour(offer, series):
    inputs = {"emissions_kg_per_kwh": series([0.2, 0.9])}
    total = offer(plant={"min_kw": 14}, market=(0.5, 0.5), emissions_kg_per_kwh="grid", inputs=inputs).total
    assert total.emissions_avoided_t == approx(0.002)
    assert total.emissions_t == approx(0.009)
    assert total.emissions_avoided_elsewhere_t == approx(0.0008)
    assert offer(emissions_kg_per_kwh=1).total.emissions_avoided_t == approx(0.01)
    assert np.isnan(offer().total.emissions_avoided_t)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"plant": {"capacity_kw": 5}}, "either capacity_kw, or max_kw"),
        ({"plant": {"max_kw": None}}, "either capacity_kw, or max_kw"),
        ({"plant": {"min_kw": 101}}, "above max_kw"),
        ({"plant": {"contract": "financial"}}, "give export_prices or prices"),
        ({"plant": {"contract": "financial", "wheeling_per_kwh": 1}}, "needs a physical contract"),
        ({"plant": {"kind": "biomass", "fixed_per_h": 1}}, "fixed_per_h needs capacity_kw"),
        ({"plant": {"contract": "on_demand"}, "market": (1, 1)}, "export_prices needs a plant"),
        ({"storage": {"b": {"capital_cost_per_kwh": 1, "life_years": 9}}}, "needs discount_rate"),
        ({"storage": {"utility": {}}}, "names the utility"),
        ({"storage": {"sun": {}}}, "names both a plant and a store"),
    ],
)
def test_settings_that_cannot_hold_are_refused(offer, settings, words):
    with pytest.raises(ValidationError, match=words):
        offer(**settings)


def cvxpy_cost(load, weather, market, plants, share):
    """Two days of June, written from the manual with a flow for each pair. The last buyer is the battery."""
    (energy, power), stored = cp.Variable(2, nonneg=True), cp.Variable(48, nonneg=True)
    given = cp.Variable(load.shape, nonneg=True)
    cost, arriving, certificates, limits = (40 * energy + 60 * power) * 48 / 8760, 0, 0, []
    for (name, plant), factor in zip(plants.items(), weather.T, strict=True):
        size, sent = cp.Variable(bounds=[0, plant["max_kw"]]), cp.Variable((48, 4), nonneg=True)
        available, taken, sold = size * factor, cp.sum(sent, axis=1), cp.Variable(48, nonneg=True)
        paid = taken if plant["contract"] == "on_demand" else available
        limits += [taken + sold <= available]
        limits += {"on_demand": [sold == 0], "financial": [sold == available]}.get(plant["contract"], [])
        cost += (
            plant["cost_per_kwh"] * cp.sum(paid)
            - market @ sold
            + plant.get("wheeling_per_kwh", 0) * cp.sum(sent)
        )
        if name == "straw":
            cost += 0.002 * cp.sum_squares(sent if plant["cost_curve"] == "pair" else taken)
            limits += [sent[:, 3] == 0] if plant["cost_curve"] == "pair" else []
        arriving += (1 - plant.get("wheeling_loss_share", 0)) * sent
        certificates += cp.sum(paid)
    utility, charge, discharge = load - arriving[:, :3] - given, arriving[:, 3], cp.sum(given, axis=1)
    limits += [stored[np.roll(np.arange(48), -1)] == stored + 0.85 * charge - discharge, stored <= energy]
    limits += [charge <= power, discharge <= power, utility >= 0.1 * load]
    limits += [cp.sum(utility) <= (1 - share) * load.sum(), certificates >= 1.1 * load.sum()]
    cost += cp.sum((market + 0.03) @ utility) + 9 * 48 / 720 * cp.sum(cp.max(utility, axis=0))
    return cp.Problem(cp.Minimize(cost), limits).solve(solver=cp.CLARABEL)


@pytest.mark.parametrize("seed", range(4))
def test_the_pool_costs_what_a_flow_for_each_pair_does(study, series, seed):
    random = np.random.default_rng(seed)
    load, market = random.uniform(0.2, 1, (48, 3)) * [5, 60, 200], random.normal(0.06, 0.05, 48)
    weather = random.normal(0.4, 0.4, (48, 5)).clip(0, 1)
    plants = {
        "near": {"cost_per_kwh": 0.09},
        "far": {"cost_per_kwh": 0.08, "wheeling_per_kwh": 0.004, "wheeling_loss_share": 0.05},
        "virtual": {"cost_per_kwh": 0.065, "contract": "financial"},
        "river": {"cost_per_kwh": 0.11, "contract": "on_demand", "max_kw": 30},
        "straw": {
            "kind": "biomass",
            "cost_per_kwh": 0.05,
            "contract": "on_demand",
            "quadratic_per_kw2_h": 0.002,
        },
    }
    plants = {name: SUN | {"max_kw": 400} | plant for name, plant in plants.items()}
    plants["straw"]["cost_curve"], share = ["pair", "plant"][seed % 2], [0.5, 0.88][seed // 2]
    inputs = {"availability": dict(zip(plants, map(series, weather.T), strict=True))}
    inputs |= dict.fromkeys(["price_per_mwh", "export_price_per_mwh"], series(1000 * market))
    answer = study(
        load,
        inputs=inputs,
        plants=plants,
        storage={"b": {"cost_per_kwh_year": 40, "cost_per_kw_year": 60, "round_trip_efficiency": 0.85}},
        prices="market",
        export_prices="market",
        energy_per_kwh=0.03,
        demand_per_kva_month=9,
        max_plant_share=0.9,
        min_renewable_share=share,
        min_annual_match_share=1.1,
    )
    cost = cvxpy_cost(load, weather, market, plants, share)
    assert answer.consumers.optimal_cost.sum() == approx(cost, rel=2e-6)
    assert cost * (1 - 1e-5) < answer.total.bound < cost * (1 + 1e-7)


def test_a_generous_limit_does_not_upset_the_solver(offer):
    random = np.random.default_rng(0)
    load, sun = random.uniform(5, 15, (2000, 2)), random.normal(0.3, 0.4, 2000).clip(0, 1)
    given = {"sun": sun, "storage": {"b": {"cost_per_kwh_year": 438}}, "min_renewable_share": 1}
    near, far = (offer(load, plant={"max_kw": kw}, **given) for kw in (1e3, 1e9))
    assert list(far.consumers.optimal_cost) == approx(list(near.consumers.optimal_cost), rel=1e-5)
