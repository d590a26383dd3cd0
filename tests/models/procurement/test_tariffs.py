"""Purchases on utility tariffs and as-produced contracts, against hand calculations and cvxpy."""

from functools import partial

import cvxpy as cp
import numpy as np
import pytest
from pydantic import ValidationError
from pytest import approx

from models.common.errors import SettingsError

FLAT = {"energy": [{"per_kwh": 3}]}
ROOF = {"kind": "solar", "capacity_kw": 30, "availability": "sun", "contract": "as_produced"}


@pytest.fixture(params=["pyomo", "fast"])
def solve(request, study):
    return partial(study, solver=request.param)


@pytest.fixture
def sun(series):
    return {"availability": {"p": series([0, 1])}}


def lines(answer, consumer="a"):
    rows = answer.bill_items.query("bill == 'optimal' and consumer == @consumer")
    return rows.groupby("item").cost.sum().to_dict()


def test_the_optimum_on_a_convex_tariff_is_that_of_cvxpy(study, series):
    count = 2 * 24 * 59
    load = np.random.default_rng(0).uniform(20, 100, count) * np.where(np.arange(count) < 48 * 31, 1.5, 1)
    tariff = {
        "energy": [{"per_kwh": 0.08, "tiers": [{"above_kwh": 45_000, "per_kwh": 0.13}]}],
        "demand": [{"per_kw": 12, "ratchet": {"share": 0.7, "months": 3}}, {"per_kw": 5, "hours": [18, 22]}],
        "demand_window_minutes": 60,
        "min_per_month": 4300,
        "tax_share": 0.1,
    }
    answer = study(
        series(load, "2021-01-01", 30), plant={"capacity_kw": 40, "cost_per_kwh": 0.11}, tariff=tariff
    )
    own = cp.Variable(count, bounds=[0, np.minimum(load, 40)])
    hourly = (load - own)[::2] / 2 + (load - own)[1::2] / 2
    cost, earlier = 0.11 * cp.sum(own) / 2, 0
    for month in (hourly[:744], hourly[744:]):
        evening = month[np.flatnonzero(np.isin(np.arange(month.size) % 24, range(18, 22)))]
        energy = 0.08 * cp.sum(month) + 0.05 * cp.pos(cp.sum(month) - 45_000)
        demand = 12 * cp.maximum(cp.max(month), 0.7 * earlier) + 5 * cp.max(evening)
        cost, earlier = cost + 1.1 * cp.maximum(energy + demand, 4300), cp.max(month)
    least = cp.Problem(cp.Minimize(cost)).solve(solver=cp.HIGHS)
    assert (answer.total.optimal_cost, answer.total.bound) == approx((least, least), rel=2e-6)


def test_each_consumer_has_its_own_tariff_and_the_dearer_gets_the_plant(solve):
    dear = {"name": "dear", "energy": [{"per_kwh": 5}], "fixed_per_day": 7}
    answer = solve([[10, 10]], plant={"capacity_kw": 12}, tariff=FLAT, consumer_tariffs={"b": dear})
    assert lines(answer, "a") == approx({"energy": 24, "plant_energy": 4})
    assert list(answer.bills.optimal_cost) == approx([28, 27])
    assert list(answer.plants.marginal_value_per_kwh) == approx([3], rel=1e-5)


def test_a_consumer_that_is_unknown_or_has_no_tariff_is_named(study):
    with pytest.raises(SettingsError, match=r'no consumer "z".* no tariff for b\.'):
        study([[1, 1]], consumer_tariffs={"a": FLAT, "z": FLAT})


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"tariff": FLAT, "demand_per_kva_month": 5}, "remove demand_per_kva_month"),
        ({"tariff": FLAT, "periods": "typical_days"}, "chronological"),
        ({"exports": "credit"}, "needs a tariff"),
        (
            {"tariff": FLAT, "exports": "credit", "plant": ROOF, "max_plant_share": 0.5},
            "remove max_plant_share",
        ),
        ({"plant": {"contract": "as_produced", "quadratic_per_kw2_h": 1}}, "on_demand"),
    ],
)
def test_settings_that_would_be_ignored_are_refused(study, settings, message):
    with pytest.raises(ValidationError, match=message):
        study([1], **settings)


def test_market_prices_reach_only_the_tariffs_that_pass_them_on(study, series):
    answer = study(
        [[1, 1]],
        tariff=FLAT,
        consumer_tariffs={"b": FLAT | {"name": "fixed", "market_prices": []}},
        prices="spot",
        inputs={"price_per_mwh": series([500])},
    )
    assert list(answer.bills.baseline_cost) == approx([3.5, 3])


def test_a_falling_tier_gives_the_true_bill_and_a_bound(solve):
    # The day's threshold is 100 kWh. Buying 60 of 240 kWh at 2 would only displace the tier that costs 1.
    tariff = {"energy": [{"per_kwh": 5, "tiers": [{"above_kwh": 3000, "per_kwh": 1}]}]}
    assert solve([10] * 24, plant={"capacity_kw": 2.5}, tariff=tariff).total.optimal_cost == approx(640)
    assert solve([10] * 24, plant={"capacity_kw": 10}, tariff=tariff).total.optimal_cost == approx(480)
    # Only 30% of the load must be bought, which the relaxation prices on the chord between the tiers.
    plant = {"capacity_kw": 10, "cost_per_kwh": 4}
    answer = solve([10] * 24, plant=plant, tariff=tariff, min_renewable_share=0.3)
    assert (answer.total.optimal_cost, answer.total.bound) == approx((288 + 568, 288 + 0.7 * 640), rel=1e-5)
    assert "none can save more than a further 120" in answer.warnings


@pytest.mark.parametrize("rates", [{}, {"tariff": FLAT | {"export_credit": "net_metering"}}])
def test_output_that_is_paid_as_produced_is_paid_when_lost(solve, sun, rates):
    answer = solve([[5, 15], [5, 15]], plant=ROOF, inputs=sun, **rates)
    assert lines(answer) == approx({"energy": 15, "plant_energy": 10, "plant_surplus": 5})
    assert (answer.total.saving, answer.total.lost_kwh) == approx((0, 10), abs=1e-5)
    assert list(answer.plants.output_kw) == approx([0, 30])
    assert "(33.3%) of the output" in answer.warnings
    assert ('exports = "credit"' in answer.warnings) == bool(rates)


@pytest.mark.parametrize(
    ("tariff", "utility_cost"),
    [
        (FLAT | {"export_credit": "net_metering"}, 3 * (20 - 10)),
        ({"energy": [{"per_kwh": 3, "export_per_kwh": 1}]}, 3 * 20 - 10),
        ({"energy": [{"per_kwh": 3, "export_per_kwh": 4}]}, 3 * 20 - 40),
    ],
)
def test_surplus_is_exported_on_the_tariffs_terms(solve, sun, tariff, utility_cost):
    answer = solve([20, 20], plant=ROOF, inputs=sun, tariff=tariff, exports="credit", min_renewable_share=0.5)
    assert answer.total.optimal_cost == approx(utility_cost + 60)
    assert (answer.total.exported_kwh, answer.total.renewable_share) == approx((10, 0.5))
    assert answer.power("p").ravel() == approx([0, 20])


def test_a_plant_on_demand_is_not_bought_for_export(solve, sun):
    plants = {
        "p": ROOF | {"cost_per_kwh": 2},
        "weir": {"kind": "hydro", "capacity_kw": 99, "cost_per_kwh": 1},
    }
    tariff = {"energy": [{"per_kwh": 3, "export_per_kwh": 2}]}
    answer = solve([20, 20], plants=plants, inputs=sun, tariff=tariff, exports="credit")
    assert answer.total.optimal_cost == approx(60 + 40 - 2 * 30)


def test_negative_load_earns_the_export_credit(solve):
    tariff = {"energy": [{"per_kwh": 3, "export_per_kwh": 1}]}
    total = solve([10, -4], plant={"capacity_kw": 6}, tariff=tariff, exports="credit").total
    assert (total.baseline_cost, total.optimal_cost, total.exported_kwh) == approx((26, 20, 4))


def test_several_zones_with_a_demand_rate_point_to_tariffs(study, paper_tariff):
    assert any("set tariff" in warning for warning in study([1], **paper_tariff()).outcome.warnings)
    assert not any("set tariff" in warning for warning in study([1], demand_per_kva_month=5).outcome.warnings)


@pytest.mark.parametrize("contract", [{}, {"contract": "on_demand"}])
def test_unsold_wind_is_named_unless_the_contract_was_chosen(study, contract):
    answer = study([10], plant={"kind": "wind", "capacity_kw": 40, **contract})
    assert ("75% of its output is not" in answer.warnings) == (not contract)
