"""Load following and cycle charging, against days worked by hand."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from models.microgrid import accounts
from models.microgrid.derive.steps import chronological_steps
from models.microgrid.parts import LOAD
from models.microgrid.replay.controllers import RULES, run_controller
from models.microgrid.settings import StudySettings
from models.microgrid.system import build_microgrid

BATTERY = {"cost_per_kwh": 100, "charge_efficiency": 1, "discharge_efficiency": 1, "depth_of_discharge": 1}
DIESEL = {"capital_cost_per_kw": 500, "fuel_litres_per_kwh": 0.25, "fuel_price_per_litre": 1}
SETS = DIESEL | {"unit_kw": 100, "min_load_share": 0.3, "no_load_fuel_share": 0.2}


def run(rule, sizes, load_kw, sun=0, **parts):
    columns = {"load_kw": load_kw, "pv_capacity_factor": sun} | (
        {"import_price_per_kwh": 0.2} if "grid" in parts else {}
    )
    series = pd.DataFrame(
        columns, pd.date_range("2019", periods=len(load_kw), freq="h", tz="UTC"), dtype=float
    )
    given = {"pv": {"capital_cost_per_kw": 1}, "battery": BATTERY, "inverter_efficiency": 1} | parts
    settings = StudySettings(load="l", irradiance="s", **given)
    site = build_microgrid(settings, chronological_steps(series, 60))
    operation = run_controller(dict.fromkeys(site.sizes, 0) | sizes, site, rule)
    usage = SimpleNamespace(
        generated=np.array([operation.flow(name, "output") for name in site.sources]),
        running=[operation.flow(name, "running") for name in site.sources],
        discharge=[operation.flow(name, "discharge") for name in site.stores],
        unserved=operation.flow(LOAD, "unserved"),
    )
    return usage, accounts.fuel_table(operation, site).iloc[-1] / (8760 / len(load_kw))


SIZES = {"pv": 100, "diesel": 200, "battery_energy": 100, "battery_power": 60}
LOAD_KW = [40, 20, 20, 50, 60, 130, 250]
SUN = [0, 1, 1, 0, 0, 0, 0]


def test_load_following_through_a_day():
    """The sun fills the battery by hour 2. In hour 4 a set's minimum load leaves 20 kWh in it, for hour 5."""
    usage, fuel = run("load_following", SIZES, LOAD_KW, SUN, generators={"diesel": SETS})
    assert usage.generated.tolist() == [[0, 80, 60, 0, 0, 0, 0], [40, 0, 0, 0, 30, 110, 200]]
    assert usage.running[1].tolist() == [1, 0, 0, 0, 1, 2, 2]
    assert usage.discharge[0].tolist() == [0, 0, 0, 50, 30, 20, 0]
    assert usage.unserved.tolist() == [0, 0, 0, 0, 0, 0, 50]
    assert fuel.fuel_litres_per_year == approx(0.25 * (6 * 20 + 0.8 * 380))
    assert (fuel.running_hours_per_year, fuel.starts_per_year) == approx((6, 2))


def test_cycle_charging_through_the_same_day():
    """From hour 4 a set runs flat out and fills the battery to 90 kWh, which then carries both peaks."""
    usage, fuel = run("cycle_charging", SIZES, LOAD_KW, SUN, generators={"diesel": SETS})
    assert usage.generated.tolist() == [[0, 50, 20, 0, 0, 0, 0], [100, 0, 0, 0, 100, 100, 200]]
    assert usage.running[1].tolist() == [1, 0, 0, 0, 1, 1, 2]
    assert usage.discharge[0].tolist() == [0, 0, 0, 50, 0, 30, 50]
    assert not usage.unserved.any()
    assert fuel.fuel_litres_per_year == approx(125)


def test_cycle_charging_goes_on_to_the_set_point_and_pays_each_loss():
    """Of 50 spare kW, 40 pass the inverter and 20 are stored. Five hours store 100 kWh, which last four."""
    battery = BATTERY | {"charge_efficiency": 0.5}
    sizes = {"diesel": 70, "battery_energy": 120, "battery_power": 60}
    usage, _ = run(
        "cycle_charging",
        sizes,
        [20] * 9,
        generators={"diesel": DIESEL},
        battery=battery,
        inverter_efficiency=0.8,
    )
    assert usage.generated[1] == approx([70] * 5 + [0] * 4)
    assert usage.discharge[0] == approx(25 * (usage.generated[1] == 0))


def test_on_the_grid_one_rule_stores_sunshine_and_the_other_shaves_the_peak():
    grid = {"import_price_per_kwh": 0.2, "capital_cost_per_kw": 1}
    sizes = {"pv": 30, "grid": 50, "battery_energy": 20, "battery_power": 20}
    following, cycling = (run(rule, sizes, [10, 30, 70], [1, 0, 0], grid=grid)[0] for rule in RULES)
    assert (following.generated[1].tolist(), following.unserved.tolist()) == ([0, 10, 50], [0, 0, 20])
    assert (cycling.generated[1].tolist(), cycling.unserved.any()) == ([0, 30, 50], False)


def test_the_cheaper_generator_runs_until_its_fuel_is_spent():
    cheap = DIESEL | {"fuel_price_per_litre": 0.1, "max_fuel_litres_per_year": 0.25 * 10 * 4380}
    usage, _ = run(
        "load_following", {"cheap": 10, "dear": 10}, [10] * 4, generators={"cheap": cheap, "dear": DIESEL}
    )
    assert usage.generated[1:].tolist() == [[10, 10, 0, 0], [0, 0, 10, 10]]


@pytest.mark.parametrize("rule", RULES)
def test_no_rule_sees_the_future_or_makes_energy(rule):
    random = np.random.default_rng(0)
    load_kw, sun = random.uniform(0, 260, 2400), random.uniform(-2, 2, 2400).clip(0)
    usage, _ = run(rule, SIZES, load_kw, sun, generators={"diesel": SETS})
    load_kw[100:200] = 0
    changed, _ = run(rule, SIZES, load_kw, sun, generators={"diesel": SETS})
    assert (usage.generated[:, :100] == changed.generated[:, :100]).all()
    assert changed.generated.sum() + changed.unserved.sum() >= load_kw.sum() - 100


def test_a_design_that_needs_foresight_is_warned_of_with_the_rule_that_works(study):
    answer = study(
        load_profile_kw=[10] * 23 + [14],
        biomass=DIESEL | {"size_kw": 12},
        battery=BATTERY | {"size_kwh": 60, "size_kw": 4},
    )
    assert answer.controllers.unserved_kwh_per_year.tolist() == approx([0, 730, 0])
    assert "it leaves 0.82% under load following. Run it under cycle charging" in answer.warnings


def test_no_saving_is_claimed_for_a_controller_where_plants_earn_tariffs(study):
    answer = study(
        {"load_kw": [100] * 48, "pv_capacity_factor": [0, 1] * 24},
        pv={"dataset": "data", "capital_cost_per_kw": 1000, "tariff_per_kwh": 0.1},
        battery={"cost_per_kwh": 100},
        grid={"import_price_per_kwh": 0.2},
    )
    assert answer.summary.saving_npv > 0
    assert answer.controllers.saving_npv.drop("optimum").isna().all()
    assert "keeps" not in answer.outcome.headline


def test_a_connection_too_small_to_be_the_baseline_is_named(study):
    answer = study(
        {"load_kw": [20, 100] * 24},
        battery={"cost_per_kwh": 100},
        grid={"import_price_per_kwh": 0.2, "max_kw": 90},
    )
    assert "so no saving is given" in " ".join(answer.outcome.notes)
