"""Bills, savings and outages."""

from functools import partial

import numpy as np
import pytest
from pytest import approx

from models.common.errors import DataError, SolveError
from models.system.solve.choose import solve

IDEAL = {"charge_efficiency": 1, "discharge_efficiency": 1, "depth_of_discharge": 1}
SUNNY = [0] * 6 + [1000] * 12 + [0] * 6
TEN_YEARS = {"life_years": 10, "inverter_efficiency": 1, "objective": "min_cost"}
PEAKY = [10] * 23 + [34]


@pytest.mark.parametrize("days", [31, 59])
def test_a_battery_is_sized_against_the_demand_charge(study, days):
    """It flattens the load to 11 kW with 23 kWh and 23 kW, which cost 6,900."""
    tariff = {"energy": [{"per_kwh": 0.1}], "demand": [{"per_kw": 20}], "fixed_per_month": 50}
    battery = IDEAL | {"cost_per_kwh": 200, "cost_per_kw": 100}
    answer = study({"load_kw": PEAKY * days}, tariff, battery=battery, **TEN_YEARS)
    months = {31: 1, 59: 2}[days] * 365 / days
    before, after = (0.1 * 11 * 8760 + months * (50 + 20 * peak_kw) for peak_kw in (34, 11))
    assert answer.size == approx({"grid": 11, "battery_energy": 23, "battery_power": 23}, rel=1e-5)
    assert (answer.summary.annual_bill_before, answer.summary.annual_bill_after) == approx((before, after))
    assert answer.summary.present_cost == approx(6900 + 10 * after)
    assert answer.summary.saving_npv == approx(10 * (before - after) - 6900)
    assert answer.summary.payback_years == approx(6900 / (before - after), rel=1e-5)
    assert answer.bills.query("item == 'demand'").groupby("bill")["quantity"].max().to_dict() == approx(
        {"before": 34, "after": 11}, rel=1e-5
    )
    assert answer.outcome.figures["annual_bill_before"] > answer.outcome.figures["annual_bill_after"]
    assert answer.controllers.present_cost["cycle_charging"] == approx(answer.summary.present_cost, rel=1e-4)


@pytest.mark.parametrize(("days", "export_price"), [(2, 0.05), (2, 0.3), (50, 0.05)])
def test_one_meter_never_imports_and_exports_at_once(study, days, export_price):
    series = {"load_kw": [10] * 24 * days, "irradiance_wm2": SUNNY * days}
    given = {"pv": {"capital_cost_per_kw": 0, "size_kw": 25}, "grid": {"export_price_per_kwh": export_price}}
    answer = study(series, {"energy": [{"per_kwh": 0.2}]}, **given, **TEN_YEARS)
    assert answer.energy.exported_kwh_per_year["pv"] == approx(15 * 4380)
    assert answer.summary.annual_bill_after == approx(4380 * (10 * 0.2 - 15 * export_price))
    assert answer.summary.bound <= answer.summary.present_cost + 1e-3


def test_a_tariff_needs_dates(study):
    with pytest.raises(DataError, match="typed profiles have no dates"):
        study(None, {"energy": [{"per_kwh": 0.2}]}, load_profile_kw=PEAKY)


def test_the_saving_on_diesel_alone_and_its_payback_after_a_replacement(study):
    """10 kW of PV cost 30,000 now and again in year 5, and save 8,760 a year."""
    diesel = {"capital_cost_per_kw": 100, "variable_cost_per_mwh": 200}
    pv = {"capital_cost_per_kw": 3000, "life_years": 5, "loss_factor": 0}
    answer = study(
        {"load_kw": [10] * 24, "irradiance_wm2": SUNNY}, pv=pv, generators={"diesel": diesel}, **TEN_YEARS
    )
    alone = answer.alternatives.loc["diesel alone"]
    assert (alone.present_cost, alone.saving_npv) == approx((1000 + 175_200, 87_600 - 60_000))
    assert alone.payback_years == approx(60_000 / 8760)
    assert "over 10 years that saves 27,600 against diesel alone." in answer.outcome.headline


def test_outages_are_survived_for_as_long_as_sun_and_battery_last(study):
    """The battery must hold 30 kWh all night for a three-hour outage. By day the panels carry the critical load."""
    parts = {"pv": {"capital_cost_per_kw": 0, "size_kw": 10}, "battery": IDEAL | {"cost_per_kwh": 100}}
    outage = {"min_hours": 3, "critical_load_share": 0.5}
    series = {"load_kw": [20] * 24, "irradiance_wm2": SUNNY}
    answer = study(series, grid={"import_price_per_kwh": 0.2}, outage=outage, **parts, **TEN_YEARS)
    survived = answer.outages.set_index("hour")["survived_hours"]
    assert answer.size["battery_energy"] == approx(30)
    assert survived[[18, 23, 0, 2, 3]].tolist() == [3, 3, 3, 3, 15]
    assert survived[6:16].ge(np.arange(12, 2, -1)).all()
    assert answer.summary.shortest_outage_hours == 3


@pytest.mark.parametrize(("steps", "hours"), [(53, 1), (53, 7), (30, 40)])
def test_the_battery_for_an_outage_is_the_least_that_a_simulation_needs(study, monkeypatch, steps, hours):
    monkeypatch.setattr("models.microgrid.study.solve", partial(solve, steps_per_block=25))
    random = np.random.default_rng(steps + hours)
    load_kw, light = random.uniform(5, 20, steps), random.uniform(-1000, 1000, steps).clip(0)
    battery = {
        "cost_per_kwh": 1e5,
        "charge_efficiency": 0.9,
        "discharge_efficiency": 0.8,
        "depth_of_discharge": 1,
    }
    answer = study(
        {"load_kw": load_kw, "irradiance_wm2": light},
        pv={"capital_cost_per_kw": 0, "size_kw": 40},
        battery=battery,
        grid={"import_price_per_kwh": 0.2},
        outage={"min_hours": hours},
    )
    spare_kw = 40 * light / 1000 - load_kw / 0.9
    gains = np.where(spare_kw > 0, 0.9 * spare_kw, spare_kw / 0.8)
    deepest = max(
        -np.take(gains, range(start, start + hours), mode="wrap").cumsum().min() for start in range(steps)
    )
    assert answer.size["battery_energy"] == approx(deepest, rel=1e-5)
    assert answer.summary.shortest_outage_hours >= hours


def test_an_outage_that_nothing_can_bridge_is_named(study):
    with pytest.raises(SolveError, match=r"cannot also allow for outage.min_hours = 4"):
        study(load_profile_kw=PEAKY, grid={"import_price_per_kwh": 0.2}, outage={"min_hours": 4})


def test_a_falling_tier_gives_the_true_bill_and_a_bound(study):
    """PV costs 0.14 a kWh and displaces only the second tier's 0.10, though the mean price is 0.2."""
    tariff = {"energy": [{"per_kwh": 0.5, "tiers": [{"above_kwh": 1860, "per_kwh": 0.1}]}]}
    series = {"load_kw": [10] * 744, "irradiance_wm2": SUNNY * 31}
    answer = study(series, tariff, pv={"capital_cost_per_kw": 0.14 * 43_800}, **TEN_YEARS)
    assert answer.size["pv"] == approx(0, abs=1e-6)
    assert answer.summary.present_cost == approx(10 * 365 / 31 * (930 + 558))
    assert answer.summary.bound <= answer.summary.present_cost * (1 + 1e-9)
