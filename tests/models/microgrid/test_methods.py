"""The decomposition against the model in one piece, and the audit against both."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest

from models.microgrid import accounts
from models.microgrid.audit import audit, violations
from models.microgrid.derive.steps import chronological_steps
from models.microgrid.inputs import build_inputs
from models.microgrid.model import build_model
from models.microgrid.results import operation_of
from models.microgrid.settings import StudySettings
from models.microgrid.solve import solve
from models.solvers.benders import MOST_LOADED_BLOCKS
from models.solvers.highs import InfeasibleError, UnboundedError


def random_study(seed, steps=72):
    """Synthetic weather and prices, with each part and limit present or not by chance."""
    random = np.random.default_rng(seed)

    def some(options, chance=0.5):
        return {name: value for name, value in options.items() if random.random() < chance}

    def plant(capital):
        extras = {"tariff_per_kwh": random.uniform(0, 0.4), "max_kw": random.uniform(20, 300), "min_kw": 10}
        return {"capital_cost_per_kw": capital * random.uniform(0.3, 2)} | some(extras, 0.4)

    def fuelled(capital, price):
        fuel = {"heat_rate_gj_per_mwh": 12, "fuel_price_per_gj": price}
        return plant(capital) | fuel | some({"max_fuel_gj_per_year": random.uniform(500, 5000)})

    trade = some(
        {"export_price_per_kwh": "p", "max_export_kw": 40, "max_kw": 50, "fixed_cost_per_kw_year": 60}
    )
    parts = {
        "wind": plant(2000) | {"dataset": "w"},
        "biomass": fuelled(3000, 2),
        "generators": {"diesel": fuelled(600, 25)},
        "grid": {"import_price_per_kwh": "p"} | trade,
    }
    battery = {"cost_per_kwh": random.uniform(20, 400)} | some(
        {"cost_per_kw": 150, "max_kwh": 400, "size_kw": 40}
    )
    options = {
        "objective": "min_cost",
        "discount_rate": 0.07,
        "max_unserved_share": 0.03,
        "unserved_price_per_kwh": 0.6,
    }
    further = {
        "reserve": {"load_share": 0.1, "pv_share": 0.4, "wind_share": 0.5},
        "inverter": {"capital_cost_per_kw": 200},
        "storage": {
            "flow": {"cost_per_kwh": 60, "cost_per_kw": 900, "cycle_life": 1500, "charge_efficiency": 0.8}
        },
        "load_growth": 0.01,
    }
    settings = StudySettings(
        **some(further, 0.25),
        load="l",
        irradiance="s",
        pv=plant(1500),
        **some(parts),
        **some({"battery": battery}, 0.85),
        **some(options, 0.35),
    )
    prices = random.normal(0.15, 0.1, steps)
    series = {
        "load_kw": random.uniform(20, 100, steps),
        "pv_capacity_factor": np.sin((np.arange(steps) - 6) * np.pi / 12).round(9).clip(0)
        * random.random(steps),
        "wind_capacity_factor": random.normal(0.3, 0.3, steps).clip(0, 1),
    }
    series |= {"import_price_per_kwh": prices} if settings.grid else {}
    if settings.grid and settings.grid.export_price_per_kwh:
        series["export_price_per_kwh"] = prices * random.choice([0.3, 1, 1.2])
    minutes = int(random.choice([30, 60]))
    times = pd.date_range("2019", periods=steps, freq=f"{minutes}min", tz="UTC")
    table = chronological_steps(pd.DataFrame(series, times), minutes)
    if random.random() < 0.3:
        table["period"] = (np.arange(steps) // 24).astype(str)
    return settings, build_inputs(settings, table)


def audited_objective(solve, settings, inputs):
    try:
        design = solve(inputs, time_limit_s=60)
    except (InfeasibleError, UnboundedError) as failure:
        return type(failure)
    operation = operation_of(design, inputs)
    objective = accounts.net_cost(accounts.summary_of(operation, inputs, settings), settings)
    assert audit("", design, operation, inputs, objective=objective).max_violation < 1e-6
    return objective


@pytest.mark.parametrize("seed", range(24))
def test_blocks_reach_the_optimum_of_the_model_in_one_piece(seed):
    settings, inputs = random_study(seed)
    expected = audited_objective(solve, settings, inputs)
    found = audited_objective(partial(solve, steps_per_block=17), settings, inputs)
    assert found == (expected if isinstance(expected, type) else pytest.approx(expected, rel=1e-6, abs=0.1))


def test_blocks_too_many_to_stay_loaded_reach_the_same_optimum():
    settings, inputs = random_study(1, steps=MOST_LOADED_BLOCKS + 24)
    found = audited_objective(partial(solve, steps_per_block=1), settings, inputs)
    assert found == pytest.approx(audited_objective(solve, settings, inputs), rel=1e-6)


@pytest.mark.parametrize("days", [1, 50])
def test_constraints_added_to_the_model_are_obeyed_whole_and_in_blocks(study, monkeypatch, days):
    def with_further_rules(inputs, around_kw):
        model = build_model(inputs, around_kw)
        model.reserve = pyo.Constraint(
            model.steps, rule=lambda _, step: model.store["battery"].stored[step] >= 8
        )
        model.quota = pyo.Constraint(
            expr=sum(model.to_load["dear", step] for step in model.steps) >= 3 * len(model.steps)
        )
        model.pair = pyo.Constraint(expr=model.size["cheap"] >= 2 * model.size["dear"] + 10)
        return model

    monkeypatch.setattr("models.microgrid.methods.compiled.build_model", with_further_rules)
    plant = {"capital_cost_per_kw": 100}
    generators = {"cheap": plant, "dear": plant | {"variable_cost_per_mwh": 50}}
    answer = study({"load_kw": [10] * 24 * days}, generators=generators, battery={"cost_per_kwh": 1})
    assert ("Benders" in answer.outcome.audits[0].solver) == (days > 1)
    assert answer.dispatch["stored_kwh"].min() == pytest.approx(8)
    assert answer.energy.delivered_kwh_per_year["dear"] == pytest.approx(3 * 8760)
    assert (answer.size["cheap"], answer.size["dear"]) == pytest.approx((16, 3))


@pytest.fixture(scope="module")
def solved():
    settings = StudySettings(
        load="l",
        biomass={
            "capital_cost_per_kw": 1,
            "size_kw": 10,
            "heat_rate_gj_per_mwh": 10,
            "max_fuel_gj_per_year": 876,
        },
        battery={"cost_per_kwh": 1, "cost_per_kw": 1},
    )
    series = pd.DataFrame({"load_kw": [0, 0, 14, 14]}, pd.date_range("2019", periods=4, freq="h", tz="UTC"))
    inputs = build_inputs(settings, chronological_steps(series, 60))
    design = solve(inputs, time_limit_s=60)
    return design, operation_of(design, inputs), inputs


@pytest.mark.parametrize(
    ("table", "row", "column", "change", "rule"),
    [
        ("flows", 2, "direct_kw", -1, "energy balance"),
        ("flows", 0, "generated_kw", -1, "conversion losses"),
        ("flows", 2, "generated_kw", 1, "plant sizes"),
        ("flows", 2, "generated_kw", 40, "fuel"),
        ("storage", 0, "stored_kwh", 1, "closed cycle"),
        ("flows", 0, "stored_kwh", 1, "storage by source"),
        ("flows", 0, "stored_kwh", -1, "no negative flow"),
        ("storage", 2, "charge_kw", 1, "no charging and discharging at once"),
        ("flows", 0, "to_grid_kw", 1, "exports"),
        ("dispatch", 2, "unserved_kw", 1, "unserved share"),
        ("sizes", 0, "size", 1, "size limits"),
        ("sizes", 1, "size", -1, "usable energy"),
        ("sizes", 2, "size", -1, "battery power"),
    ],
)
def test_the_audit_catches_each_kind_of_breach(solved, table, row, column, change, rule):
    _, operation, inputs = solved
    assert violations(operation, inputs)[rule] < 1e-9
    spoilt = getattr(operation, table).copy()
    spoilt.loc[row, column] += change
    assert violations(replace(operation, **{table: spoilt}), inputs)[rule] > 0.01


def test_the_audit_catches_discharging_where_it_is_barred(solved):
    _, operation, inputs = solved
    barred = replace(inputs, may_discharge=np.zeros(len(inputs.steps), bool))
    assert violations(operation, barred)["no discharging at a negative import price"] > 0.01


def test_the_audit_catches_an_objective_that_drifts_or_a_gap_left_open(solved):
    design, operation, inputs = solved
    assert audit("", design, operation, inputs, objective=design.objective * 1.01).max_violation > 0.005
    unproven = replace(design, bound=design.objective * 0.99)
    assert audit("", unproven, operation, inputs, objective=design.objective).max_violation > 0.005
