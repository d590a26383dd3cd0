"""The user's own limits and the shared tables, on sites that can be worked by hand."""

import numpy as np
import pytest
from pytest import approx

from models.common.errors import SettingsError, SolveError

SUNNY = [0] * 6 + [1000] * 12 + [0] * 6
IDEAL = {"charge_efficiency": 1, "discharge_efficiency": 1, "depth_of_discharge": 1}
SITE = {
    "pv": {"capital_cost_per_kw": 1000},
    "grid": {"import_price_per_kwh": 0.2},
    "inverter_efficiency": 1,
    "life_years": 10,
}
SAVED_PER_KW = 10 * 4380 * 0.2 - 1000


def site(study, days=1, **more):
    return study({"load_kw": [10] * 24 * days, "irradiance_wm2": SUNNY * days}, **SITE | more)


def limit_of(answer):
    return answer.outcome.tables["results.limits"].iloc[0]


@pytest.mark.parametrize("days", [1, 50])
@pytest.mark.parametrize(
    ("limit", "pv_kw", "shadow_price"),
    [
        ({"sizes": {"pv": 5}, "at_most": 30}, 6, SAVED_PER_KW / 5),
        ({"sizes": {"pv": 5}, "at_most": 60}, 10, 0),
        ({"sizes": {"pv": 1}, "at_least": 12, "at_most": 20}, 12, 1000),
        ({"energy": {"pv": 1}, "at_most": 4380 * 4}, 4, SAVED_PER_KW / 4380),
        ({"energy": {"pv": 1, "grid": -0.25}, "at_most": 0}, 4, SAVED_PER_KW / 4380 / 1.25),
    ],
)
def test_a_limit_is_kept_and_priced_whole_and_in_blocks(study, days, limit, pv_kw, shadow_price):
    answer = site(study, days, limits={"mine": limit})
    assert answer.size["pv"] == approx(pv_kw, rel=1e-5)
    assert limit_of(answer).shadow_price == approx(shadow_price, rel=1e-4, abs=1e-6)


def test_a_budget_over_panels_and_a_battery(study):
    """Past 10 kW, a kW of panels needs 12 kWh, and the pair costs 2,200 and saves 8,760."""
    budget = {"sizes": {"pv": 1000, "battery_energy": 100}, "at_most": 21_000}
    answer = site(study, battery=IDEAL | {"cost_per_kwh": 100}, limits={"budget": budget})
    assert (answer.size["pv"], answer.size["battery_energy"]) == approx((15, 60))
    assert limit_of(answer).value == approx(21_000)
    assert limit_of(answer).shadow_price == approx(8760 / 2200 - 1)


@pytest.mark.parametrize("days", [1, 50])
def test_with_whole_sets_a_limit_is_priced_for_the_sets_as_they_run(study, days):
    diesel = {"capital_cost_per_kw": 1, "variable_cost_per_mwh": 200, "unit_kw": 10, "min_load_share": 0.1}
    roof = {"sizes": {"pv": 1}, "at_most": 6}
    answer = site(study, days, grid=None, generators={"diesel": diesel}, limits={"roof": roof})
    assert limit_of(answer).shadow_price == approx(SAVED_PER_KW, rel=1e-3)


def test_a_floor_on_output_is_not_met_by_charging_and_discharging_at_once(study):
    battery = {"cost_per_kwh": 5000, "cost_per_kw": 1, "life_years": 10}
    answer = site(study, battery=battery, limits={"floor": {"energy": {"pv": 1}, "at_least": 50_000}})
    assert answer.energy.generated_kwh_per_year["pv"] == approx(50_000)
    assert np.minimum(answer.storage.charge_kw, answer.storage.discharge_kw).max() == 0
    assert "The design is proven only to within" in answer.warnings


def test_only_the_limits_that_conflict_are_named(study):
    limits = {
        "roof": {"sizes": {"pv": 1}, "at_most": 2},
        "green": {"energy": {"grid": 1}, "at_most": 60_000},
        "idle": {"sizes": {"grid": 1}, "at_most": 99},
    }
    with pytest.raises(SolveError, match=r"No plan can meet limits.green and limits.roof together"):
        site(study, limits=limits)


@pytest.mark.parametrize(
    ("limit", "words"),
    [
        ({"sizes": {"PV": 1}}, r'limits.x.sizes: the study has no component "PV". The choices are .*pv'),
        ({"sizes": {"batery": 1}}, 'Did you mean "battery"'),
        ({"energy": {"battery_energy": 1}}, '"battery_energy" has no output'),
    ],
)
def test_a_name_that_a_limit_cannot_use_is_refused(study, limit, words):
    with pytest.raises(SettingsError, match=words):
        site(study, battery={"cost_per_kwh": 1}, limits={"x": limit | {"at_most": 1}})


def test_the_cash_flows_are_those_beside_the_grid_and_come_to_the_saving(study):
    battery = IDEAL | {"cost_per_kwh": 100, "life_years": 4}
    answer = site(study, battery=battery, discount_rate=0.05)
    flows = answer.outcome.tables["results.cash_flows"]
    assert flows.query("item != 'imports'").to_numpy().tolist() == [
        [0, "capital", approx(-32_000)],
        [4, "replacement", approx(-12_000)],
        [8, "replacement", approx(-12_000)],
        [10, "salvage", approx(6000)],
    ]
    assert flows.query("item == 'imports'").amount.tolist() == approx([17_520] * 10)
    assert (flows.amount / 1.05**flows.year).sum() == approx(answer.summary.saving_npv)
    capacities = answer.outcome.tables["results.capacities"].set_index("component")
    assert capacities.capacity_mw.to_dict() == approx({"pv": 0.02, "battery": 0.01})
    assert capacities.energy_mwh["battery"] == approx(0.12)
    balance = answer.outcome.tables["results.energy_balance"].groupby("bus").sum(numeric_only=True)
    assert balance.supplied_mwh_per_year.to_dict() == approx({"load": 87.6, "battery intake": 43.8})
    assert balance.drawn_mwh_per_year.to_dict() == approx({"load": 87.6, "battery intake": 43.8})
