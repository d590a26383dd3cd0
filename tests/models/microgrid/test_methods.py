"""The decomposition against the model in one piece, and the audit against both."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import pytest

from models.microgrid import accounts
from models.microgrid.derive.steps import chronological_steps
from models.microgrid.results import dispatch_of
from models.microgrid.settings import StudySettings
from models.microgrid.system import build_microgrid
from models.solvers.benders.search import MOST_LOADED_BLOCKS
from models.solvers.highs import InfeasibleError, UnboundedError
from models.solvers.parts import interior_optimum
from models.system.audit import audit, violations
from models.system.components.load import Load
from models.system.solve.choose import solve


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
    return build_microgrid(settings, table)


def audited_objective(solve, site):
    try:
        design = solve(site, time_limit_s=60)
    except (InfeasibleError, UnboundedError) as failure:
        return type(failure)
    dispatch = dispatch_of(design, site)
    cost = accounts.net_cost(accounts.summary_of(design, dispatch, site), site)
    assert audit("", design, cost=cost, tables=dispatch.residuals(site)).max_violation < 1e-6
    assert design.proof.gap is not None
    return cost


@pytest.mark.parametrize("seed", range(24))
def test_blocks_reach_the_optimum_of_the_model_in_one_piece(seed):
    site = random_study(seed)
    expected = audited_objective(solve, site)
    found = audited_objective(partial(solve, steps_per_block=17), site)
    assert found == (expected if isinstance(expected, type) else pytest.approx(expected, rel=1e-6, abs=0.1))


@pytest.mark.parametrize("seed", range(12))
def test_the_interior_method_reaches_the_optimum_of_the_model_in_one_piece(seed):
    site = random_study(seed, steps=360)
    expected = audited_objective(solve, site)
    found = audited_objective(partial(solve, steps_per_block=100, method="interior"), site)
    assert found == (expected if isinstance(expected, type) else pytest.approx(expected, rel=1e-6, abs=0.1))


@pytest.mark.parametrize("factor", [0.9, 1.1])
def test_an_interior_point_that_is_not_the_optimum_only_starts_the_search(monkeypatch, factor):
    def misleading(program, deadline):
        found = interior_optimum(program, deadline)
        return replace(found, values=factor * found.values)

    site = random_study(1, steps=360)
    monkeypatch.setattr("models.system.solve.choose.interior_optimum", misleading)
    design = solve(site, time_limit_s=60, steps_per_block=100, method="interior")
    assert "benders" in design.proof.solver
    assert design.cost == pytest.approx(solve(site, time_limit_s=60).cost, rel=1e-6)


def test_blocks_too_many_to_stay_loaded_reach_the_same_optimum():
    site = random_study(1, steps=MOST_LOADED_BLOCKS + 24)
    found = audited_objective(partial(solve, steps_per_block=1), site)
    assert found == pytest.approx(audited_objective(solve, site), rel=1e-6)


@pytest.mark.parametrize("days", [1, 50])
def test_constraints_added_to_the_model_are_obeyed_whole_and_in_blocks(study, monkeypatch, days):
    class WithFurtherRules(Load):
        def add_to(self, model):
            super().add_to(model)
            model.add_row(model.flows["battery", "stored"] >= 8)
            model.add_row(model.sums(np.ones(24 * days), model.flows["dear", "to load"]) >= 3 * 24 * days)
            model.add_row(model.sizes["cheap"] >= 2 * model.sizes["dear"] + 10)

    monkeypatch.setattr("models.microgrid.system.Load", WithFurtherRules)
    plant = {"capital_cost_per_kw": 100}
    generators = {"cheap": plant, "dear": plant | {"variable_cost_per_mwh": 50}}
    answer = study({"load_kw": [10] * 24 * days}, generators=generators, battery={"cost_per_kwh": 1})
    assert ("piqp" in answer.outcome.audits[0].solver) == (days > 1)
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
    return solve(build_microgrid(settings, chronological_steps(series, 60)), time_limit_s=60)


@pytest.mark.parametrize(
    ("flow", "step", "change", "rule"),
    [
        (("biomass", "to load"), 2, -1, "load: energy balance"),
        (("biomass", "to battery intake"), 0, 1, "battery intake: energy balance"),
        (("biomass", "output"), 0, -1, "biomass: output is used or dumped"),
        (("biomass", "output"), 2, 1, "biomass: availability"),
        (("biomass", "output"), 2, 40, "fuel of biomass: at_most"),
        (("biomass", "to battery intake"), 2, -1, "biomass: no negative flow"),
        (("battery", "stored"), 0, 1, "battery: state of charge"),
        (("battery", "charge"), 2, 1, "battery: no charging and discharging at once"),
        (("site load", "unserved"), 2, 1, "site load: unserved share"),
    ],
)
def test_the_audit_catches_each_kind_of_breach_in_a_flow(solved, flow, step, change, rule):
    assert violations(solved)[rule] < 1e-9
    spoilt = solved.flow(*flow) + change * (np.arange(4) == step)
    assert violations(replace(solved, flows=solved.flows | {flow: spoilt}))[rule] > 0.01


@pytest.mark.parametrize(
    ("size", "change", "rule"),
    [
        ("biomass", 1, "biomass: size limits"),
        ("battery_energy", -1, "battery: usable energy"),
        ("battery_power", -1, "battery: power"),
    ],
)
def test_the_audit_catches_each_kind_of_breach_in_a_size(solved, size, change, rule):
    assert violations(solved)[rule] < 1e-9
    assert violations(replace(solved, sizes=solved.sizes | {size: solved.sizes[size] + change}))[rule] > 0.01


@pytest.mark.parametrize(
    ("table", "column", "rule"),
    [
        ("dispatch", "direct_kw", "load"),
        ("flows", "generated_kw", "conversion losses"),
        ("flows", "to_grid_kw", "conversion losses"),
        ("flows", "stored_kwh", "content by source"),
        ("storage", "charge_kw", "charge by source"),
        ("storage", "discharge_kw", "discharge by source"),
    ],
)
def test_the_audit_catches_a_table_that_does_not_add_up(solved, table, column, rule):
    dispatch = dispatch_of(solved, solved.system)
    assert violations(solved, dispatch.residuals(solved.system))[f"tables: {rule}"] < 1e-9
    getattr(dispatch, table).loc[2, column] += 1
    assert violations(solved, dispatch.residuals(solved.system))[f"tables: {rule}"] > 0.01


def test_the_audit_catches_discharging_where_it_is_barred(solved):
    site = solved.system
    parts = [
        replace(part, may_discharge=False) if part.name == "battery" else part for part in site.components
    ]
    barred = replace(solved, system=replace(site, components=parts))
    assert violations(barred)["battery: no discharging where it is barred"] > 0.01


def test_the_audit_catches_an_objective_that_drifts_or_a_gap_left_open(solved):
    assert audit("", solved, cost=solved.cost * 1.01).max_violation > 0.005
    unproven = replace(solved, optimum=replace(solved.proof, bound=solved.cost * 0.99))
    assert audit("", unproven, cost=solved.cost).max_violation > 0.005
