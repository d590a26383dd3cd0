"""The predictive controller on a synthetic workshop: what it may know, that it makes no energy, and what it keeps."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from models.microgrid.derive.steps import chronological_steps
from models.microgrid.replay.predictive.control import run_predictive
from models.microgrid.replay.predictive.knowledge import Knowledge
from models.microgrid.settings import StudySettings
from models.microgrid.system import build_microgrid
from models.utility_tariff.settings import TariffSettings
from models.utility_tariff.tariff import build_tariff

BATTERY = {"cost_per_kwh": 300, "cost_per_kw": 200, "charge_efficiency": 0.95, "discharge_efficiency": 0.95}
PV = {"dataset": "data", "capital_cost_per_kw": 1500}
DEMAND = [{"per_kw": 18}, {"per_kw": 15, "hours": [16, 21], "weekdays": ["mon", "tue", "wed", "thu", "fri"]}]
SIZES = {"pv": 150, "diesel": 20, "grid": 260, "battery_energy": 400, "battery_power": 100}
SIZES |= {"flow_energy": 200, "flow_power": 20}


def workshop(days, seed=0):
    random, times = np.random.default_rng(seed), pd.date_range("2019", periods=24 * days, freq="h", tz="UTC")
    busy = (times.day_of_week < 5) * np.exp(-(((times.hour.to_numpy() - 14) / 4) ** 2))
    sun = np.sin((times.hour.to_numpy() - 6) / 12 * np.pi).clip(min=0) * random.uniform(
        0.3, 0.9, days
    ).repeat(24)
    series = {
        "load_kw": 40 + busy * random.uniform(150, 220, days).repeat(24) + random.uniform(0, 25, len(times)),
        "pv_capacity_factor": sun,
        "import_price_per_kwh": random.uniform(-0.02, 0.2, len(times)),
        "export_price_per_kwh": random.uniform(-0.02, 0.1, len(times)),
        "emissions_kg_per_kwh": random.uniform(0.1, 0.6, len(times)),
    }
    return pd.DataFrame(series, times)


def run(series):
    prices = dict.fromkeys(["import_price_per_kwh", "export_price_per_kwh", "emissions_kg_per_kwh"], "data")
    diesel = {"capital_cost_per_kw": 1, "fuel_litres_per_kwh": 0.25, "fuel_price_per_litre": 1}
    settings = StudySettings(
        load="data",
        pv=PV,
        grid={"tariff": "utility", "max_export_kw": 50, **prices},
        generators={"diesel": diesel | {"max_fuel_litres_per_year": 500}},
        battery=BATTERY | {"exports": True, "cycle_life": 2000},
        storage={"flow": BATTERY | {"self_discharge_per_day": 0.05}},
        flexible_loads={"vans": {"kwh_per_day": 200, "max_kw": 40, "hours": [18, 7]}},
        outage={"min_hours": 2, "critical_load_share": 0.3},
        carbon_price_per_t=100,
    )
    tariff = build_tariff(
        TariffSettings(energy=[{"per_kwh": 0.01}], demand=DEMAND, market_prices=["imports"])
    )
    return run_predictive(SIZES, build_microgrid(settings, chronological_steps(series, 60), tariff=tariff))


@pytest.fixture(scope="module")
def operation():
    return run(workshop(40))


@pytest.mark.parametrize(("now", "published"), [(5, 24), (24 * 9 + 12, 24 * 10), (24 * 30 + 15, 24 * 32)])
def test_changing_the_future_changes_no_earlier_decision(operation, now, published):
    series, other = workshop(40), workshop(40, seed=1) * 1.1
    for column in series:
        start = published if "price" in column else now
        series.loc[series.index[start] :, column] = other[column]
    changed = run(series)
    for key, flow in operation.flows.items():
        assert changed.flow(*key)[:now].tolist() == flow[:now].tolist(), key
    assert (changed.flow("battery", "charge") != operation.flow("battery", "charge"))[now:].any()


def test_it_keeps_every_physical_limit(operation):
    flow, site = operation.flow, operation.system
    dc_kw = flow("pv", "output").copy()
    for name, kept in {"battery": 1, "flow": 0.95 ** (1 / 24)}.items():
        charge, discharge, stored = (flow(name, each) for each in ("charge", "discharge", "stored"))
        assert stored[0] == 0
        assert stored[1:] == approx((kept * stored + 0.95 * charge - discharge)[:-1])
        assert 0 <= stored.min() <= stored.max() <= 0.8 * SIZES[f"{name}_energy"] + 1e-6
        assert (charge + discharge).max() <= SIZES[f"{name}_power"] + 1e-3
        dc_kw += 0.95 * discharge - charge
    supplied = (
        np.where(dc_kw > 0, 0.9 * dc_kw, dc_kw / 0.9) + flow("grid", "output") + flow("diesel", "output")
    )
    assert supplied == approx(site.load_kw + flow("vans", "power") + flow("grid exports", "power"), abs=1e-2)
    assert flow("grid exports", "power").max() <= 50
    assert 0.25 * flow("diesel", "output").sum() <= 500 * 40 / 365
    assert np.max(list(map(np.max, operation.accounts["vans"].breaches.values()))) < 1e-6


def test_on_demand_charges_it_loses_less_than_half_of_what_the_better_rule_does(study):
    series = workshop(181)
    answer = study(
        {column: series[column].to_numpy() for column in ("load_kw", "pv_capacity_factor")},
        tariff={"energy": [{"per_kwh": 0.11}, {"per_kwh": 0.2, "hours": [16, 21]}], "demand": DEMAND},
        pv=PV,
        battery=BATTERY,
        discount_rate=0.06,
        inverter_efficiency=0.97,
    )
    losses = answer.controllers.present_cost - answer.summary.present_cost
    assert 0 < losses["predictive"] < 0.5 * losses[["load_following", "cycle_charging"]].min()
    kept = answer.summary.saving_npv - losses["predictive"]
    assert answer.summary.controller_saving_npv == approx(kept)
    assert f"of which a real controller keeps {float(f'{kept:.3g}'):,.0f}." in answer.outcome.headline


def test_scenarios_start_at_the_present_load_and_stay_moved_as_far_as_past_days_did():
    steps = chronological_steps(
        workshop(1)[["load_kw"]][:9].assign(load_kw=[100, 100, 50, 120, 110, 50, 140, 0, 0]), 60
    )
    site = build_microgrid(StudySettings(load="data", grid={"import_price_per_kwh": 0.1}), steps)
    load_kw = Knowledge(site, {}, np.arange(9)).loads_kw(np.array([[6, 0, 3], [7, 1, 4], [8, 2, 5]]))
    # Of the two days' gap of 20 kW, half is left after an hour, and none after two.
    left = 0.5 * np.exp(-1 / 24)
    assert load_kw == approx(np.array([[140, 140, 140], [0, 100 + 40 * left, 110 + 20 * left], [0, 50, 50]]))


def shaved(demand, sizes):
    settings = StudySettings(load="data", grid={"tariff": "utility"}, battery=BATTERY, inverter_efficiency=1)
    tariff = build_tariff(TariffSettings(energy=[{"per_kwh": 0.11}], demand=[demand]))
    steps = chronological_steps(workshop(59)[["load_kw"]], 60)
    return run_predictive(sizes, build_microgrid(settings, steps, tariff=tariff))


def test_at_a_flat_price_the_store_gives_only_to_hold_a_peak():
    operation = shaved({"per_kw": 20}, {"grid": 230, "battery_energy": 250, "battery_power": 60})
    assert operation.flow("battery", "discharge").any()
    assert operation.system.load_kw[operation.flow("battery", "discharge") > 1e-3].min() > 180


def test_a_yearly_charge_is_held_at_the_designs_peak():
    operation = shaved(
        {"per_kw": 150, "peak_of": "year"}, {"grid": 230, "battery_energy": 400, "battery_power": 60}
    )
    assert operation.system.load_kw.max() > 270
    assert operation.flow("grid", "output").max() == approx(230, rel=0.01)
