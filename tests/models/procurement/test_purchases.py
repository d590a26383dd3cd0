"""Optima against hand calculations, each by both methods."""

from functools import partial

import numpy as np
import pytest
from pytest import approx

from models.common.errors import SolveError


@pytest.fixture(params=["pyomo", "fast"])
def solve(request, study):
    return partial(study, solver=request.param)


@pytest.mark.parametrize(("curve", "bought"), [("pair", [50, 50]), ("plant", [12.5, 37.5])])
def test_biomass_is_bought_until_its_marginal_cost_is_the_tariff(solve, curve, bought):
    answer = solve([[100, 300]], plant={"capacity_kw": 999, "quadratic_per_kw2_h": 0.01, "cost_curve": curve})
    assert answer.power("p")[0] == approx(bought, rel=1e-3)
    assert answer.total.saving == approx(sum(bought) * 0.5)


@pytest.mark.parametrize("scale", [1e-2, 1, 1e4])
def test_a_scarce_plant_is_shared_in_proportion_to_load(solve, scale):
    load = scale * np.array([[1, 100, 100, 799, 0]])
    answer = solve(load, plant={"capacity_kw": 250 * scale})
    assert answer.power("p") == approx(load / 4, rel=1e-3)


def test_a_metered_peak_is_shaved_with_dear_power(solve):
    # A kW of peak costs 6 for these four hours, and an hour of shaving 4: shave one hour, but not two.
    answer = solve([10, 14, 20, 10], plant={"capacity_kw": 99, "cost_per_kwh": 7}, demand_per_kva_month=1080)
    assert answer.power("utility").ravel() == approx([10, 14, 14, 10])
    assert answer.total.saving == approx(6 * (6 - 4))
    assert list(answer.plants.marginal_value_per_kwh) == approx([3, 5, 7, 3], rel=1e-5)


def test_marginal_value_is_that_of_the_power_displaced(solve):
    plants = {
        "cheap": {"kind": "hydro", "capacity_kw": 10, "cost_per_kwh": 1},
        "dear": {"kind": "hydro", "capacity_kw": 10, "cost_per_kwh": 2},
        "idle": {"kind": "wind", "capacity_kw": 0, "cost_per_kwh": 9, "wheeling_per_kwh": 0.1}
        | {"wheeling_loss_share": 0.5},
    }
    values = solve([5, 15, 25], plants=plants).plants.marginal_value_per_kwh
    assert list(values) == approx([1, 1, 0.4, 2, 2, 0.9, 3, 3, 1.4], rel=1e-5)


def test_fuel_goes_to_the_dearest_hour_and_is_not_burnt_before_it_arrives(solve, series):
    plant = {"capacity_kw": 1000, "fuel_kg_per_kwh": 2, "fuel_stock_t": 1.5, "min_fuel_stock_t": 1}
    inputs = {"price_per_mwh": series([0, 1000, 5000, 4000], start="2021-06-30 22:00")}
    load = series([400] * 4, start="2021-06-30 22:00")
    answer = solve(load, plant={**plant, "fuel_delivery_t_per_month": 1.2}, inputs=inputs, prices="spot")
    assert answer.power("p").ravel() == approx([0, 50, 400, 400], abs=1e-4)
    assert list(answer.plants.fuel_stock_t) == approx([1.5, 1.4, 1.8, 1])


def test_a_plant_at_its_fuel_reserve_is_off(solve):
    fuel = {"fuel_kg_per_kwh": 1, "fuel_stock_t": 1, "min_fuel_stock_t": 2}
    assert solve([5], plant={"capacity_kw": 9, "fixed_per_h": 1, **fuel}).total.optimal_cost == 15


@pytest.mark.parametrize("share", [0.3, 0.5])
def test_a_least_share_is_bought_at_a_loss_and_the_losers_are_flagged(solve, share):
    answer = solve([[10, 30]], plant={"capacity_kw": 20, "cost_per_kwh": 5}, min_renewable_share=share)
    assert list(answer.bills.saving) == approx([-20 * share, -60 * share], rel=1e-3)
    assert answer.bills.worse_off.all()
    assert "Worse off" in answer.warnings and "an extra" in answer.outcome.headline


def test_a_standing_charge_leaves_only_the_small_consumer_worse_off(solve):
    answer = solve([[1, 100]], plant={"capacity_kw": 999, "fixed_per_h": 5})
    assert list(answer.consumers.saving) == approx([-4, 95])
    assert list(answer.consumers.worse_off) == [True, False]


def test_an_unreachable_share_names_the_limits_and_the_best(solve):
    plant = {"capacity_kw": 20, "fuel_stock_t": 0.01, "fuel_kg_per_kwh": 1}
    with pytest.raises(SolveError, match=r"0.3 cannot be met: at most 0.25 .* the fuel of p"):
        solve([40], plant=plant, min_renewable_share=0.3)


def test_wind_sensitivity(solve):
    plant = {"kind": "wind", "capacity_kw": 40, "availability": 0.5}
    table = solve(
        [100], plant=plant, wind_sensitivity=[3, 0, 0.5, 1], min_renewable_share=0.05
    ).wind_sensitivity
    assert list(table.status) == ["unreachable", "optimal", "optimal", "optimal"]
    assert list(table.optimal_cost[1:]) == approx([290, 280, 260])
    assert list(table.peak_cut_share[1:]) == approx([0.1, 0.2, 0.4])


def test_the_time_limit_stops_a_solve(solve):
    with pytest.raises(SolveError, match="time"):
        solve(np.ones((24, 3)), plant={"capacity_kw": 2}, time_limit_s=1e-9)
