import json
from dataclasses import replace

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest

from models.common.errors import DataError, SolveError
from models.system.audit import audit
from models.system.components.load import Load
from models.system.solve.choose import solve
from models.wind_portfolio.supply.study import supply_inputs
from models.wind_portfolio.supply.system import build_system

STORAGE = {"cost_per_kwh_year": 5, "cost_per_kw_year": 30, "round_trip_efficiency": 0.8}
SUPPLY = {"demand": "d", "cost_per_kw_year": 260, "backup_per_mwh": 180, "renewable_shares": []}
QUICK = {"solver": "fast", "targets_mw": [0], "policies": []}


def study_of(wind, mw, load, supply, **more):
    return wind(mw, load=load, supply=SUPPLY | supply, **(QUICK | more))


def daily_load(steps):
    return 100 + 30 * np.sin(np.arange(steps) / 4)


def by_cvxpy(
    factors, load, supply, *, costs=260, least=0, most=1e5, hours=1, weights=None, rules=lambda **_: []
):
    supply, steps = SUPPLY | supply, len(load)
    weights = np.full(steps, 1 / steps) if weights is None else weights / weights.sum()
    size, energy, power = (cp.Variable(shape, nonneg=True) for shape in (factors.shape[1], (), ()))
    charge, discharge, stored, water, backup = (cp.Variable(steps, nonneg=True) for _ in range(5))
    dam = supply.get("reservoir", {"power_mw": 0, "energy_mwh_per_year": 0})
    limits = [
        factors @ size + discharge + water + backup >= load + charge,
        cp.hstack([stored[1:], stored[:1]]) == stored + hours * (0.8 * charge - discharge),
        *(stored <= energy, charge <= power, discharge <= power, size >= least, size <= most),
        *(water <= dam["power_mw"], cp.mean(water) <= dam["energy_mwh_per_year"] / 8760),
        weights @ backup <= supply.get("max_backup_share", 1) * (weights @ load),
        *([] if "storage" in supply else [power == 0]),
        *rules(size=size, stored=stored, energy=energy, backup=backup),
    ]
    cost = (
        cp.sum(cp.multiply(costs, size - least))
        + 5 * energy
        + 30 * power
        + 8.76 * supply["backup_per_mwh"] * weights @ backup
    )
    return 1000 * cp.Problem(cp.Minimize(cost), limits).solve(cp.HIGHS)


def test_by_hand(wind):
    """Wind blows every other hour. 10 MW serve the demand, and 12.5 MW charge the 10 MWh of the calm hour."""
    study = study_of(
        wind, [[2.0], [0]], [10, 10], {"storage": STORAGE, "backup_per_mwh": 1000, "currency": "GBP"}
    ).solve()
    plan = study.table("supply").iloc[0]
    assert [plan.capacity_mw, plan.storage_mwh, plan.storage_mw] == pytest.approx([22.5, 10, 12.5], rel=1e-3)
    assert [plan.annual_cost, plan.bound] == pytest.approx([6_275_000] * 2, rel=1e-5)
    assert [plan.lull_start.hour, plan.lull_hours, plan.lull_shortfall_mwh] == [1, 1, 10]
    assert list(study.table("supply_dispatch").discharge_mw) == pytest.approx([0, 10], abs=1e-2)
    assert study.outcome.headline.startswith("The least-cost supply has 22.5 MW at 1 site, 10 MWh of storage")


@pytest.mark.parametrize(
    ("sites", "solver", "supply"),
    [
        (5, "fast", {}),
        (5, "fast", {"storage": STORAGE, "backup_per_mwh": 1}),
        (150, "fast", {"storage": STORAGE}),
        (150, "fast", {"storage": STORAGE, "max_backup_share": 0.004, "backup_per_mwh": 0}),
        (5, "fast", {"storage": STORAGE, "max_backup_share": 0}),
        (5, "fast", {"storage": STORAGE, "reservoir": {"power_mw": 20, "energy_mwh_per_year": 4e4}}),
        (
            5,
            "pyomo",
            {
                "storage": STORAGE,
                "reservoir": {"power_mw": 20, "energy_mwh_per_year": 4e4},
                "max_backup_share": 0.01,
            },
        ),
    ],
)
def test_against_cvxpy(wind, weather, sites, solver, supply):
    mw, load, costs = weather(240, sites).astype("f4"), daily_load(240), np.linspace(200, 300, sites)
    places = {
        "region": np.resize(["a", "b"], sites),
        "attributes": [json.dumps({"cost": c, "lease": 150}) for c in costs],
    }
    limits = {"site_limits_mw": "lease", "existing_mw": {"s001": 20}, "region_limits_mw": {"a": 120}}
    study = study_of(
        wind, mw, load, supply | {"cost_per_kw_year": "cost"}, places=places, solver=solver, **limits
    ).solve()
    built = 20 * (np.arange(sites) == 1)
    least = by_cvxpy(
        mw / 2,
        load,
        supply,
        costs=costs,
        least=built,
        most=150,
        rules=lambda size, **_: [cp.sum(size[::2]) <= 120],
    )
    plan, flows = study.table("supply").iloc[0], study.table("supply_dispatch")
    assert plan.annual_cost == pytest.approx(least, rel=2e-5)
    assert least * (1 - 2e-5) <= plan.bound <= least * (1 + 1e-7)
    assert 1 - plan.renewable_share <= supply.get("max_backup_share", 1) + 1e-6
    sizes = (
        study.table("supply_sites", "site").capacity_mw.reindex(study.places.index, fill_value=0).to_numpy()
    )
    assert flows.generation_mw.to_numpy() == pytest.approx(mw @ sizes / 2)
    assert plan.curtailed_mwh_per_year == pytest.approx(8760 * flows.curtailed_mw.mean())


def test_the_curve_and_a_share_beyond_reach(wind, weather):
    mw, load, limits = weather(240, 3), daily_load(240), {f"s00{site}": 70 for site in range(3)}
    supply = {"storage": STORAGE, "renewable_shares": [0.3, 0.7, 1]}
    curve = study_of(wind, mw, load, supply, site_limits_mw=limits).solve().table("supply_curve")
    assert list(curve.status) == ["optimal", "optimal", "unreachable"]
    for row in curve[:2].itertuples():
        backup = 1 - row.target_share
        build = by_cvxpy(mw / 2, load, supply | {"backup_per_mwh": 0, "max_backup_share": backup}, most=70)
        assert row.annual_cost == pytest.approx(build + 180 * 8760 * backup * load.mean(), rel=1e-3)
    with pytest.raises(SolveError, match="backup must give about"):
        study_of(wind, mw, load, {"max_backup_share": 0}, site_limits_mw=limits).solve()


def test_a_season_that_comes_twice_counts_once(wind, weather):
    times = pd.date_range("2021-10-01", periods=547, tz="UTC")
    mw, load, weights = weather(547, 3), daily_load(547), np.repeat([0.5, 1, 0.5], [182, 183, 182])
    study = study_of(wind, mw, load, {"storage": STORAGE}, times=times, minutes=1440).solve()
    least = by_cvxpy(mw / 2, load, {"storage": STORAGE}, hours=24, weights=weights)
    assert study.table("supply").annual_cost[0] == pytest.approx(least, rel=2e-5)


def test_a_plan_is_tried_on_a_year_that_it_never_saw_with_demand_borrowed_by_weekday(wind):
    times = pd.date_range("2021-01-01", "2022-12-31", tz="UTC")
    load = pd.Series(np.where(times[:365].day_of_week > 4, 50, 100), times[:365])
    mw = np.where(times.year == 2021, 1.0, 0.8)[:, None]
    study = study_of(wind, mw, load, {}, times=times, minutes=1440).solve()
    demand = study.table("supply_dispatch").demand_mw.to_numpy()
    assert demand == pytest.approx(np.where(times.day_of_week > 4, 50, 100))
    scores, short = study.table("supply_backtest", "period"), 20 * (times[365:].day_of_week < 5).mean()
    assert list(scores.capacity_mw) == pytest.approx([200, 200, 250], rel=5e-3)
    assert list(scores.annual_cost) == pytest.approx([52e6, 52e6 + 180 * 8760 * short, 65e6], rel=2e-3)
    assert any("nearest matching weekday" in warning for warning in study.outcome.warnings)
    assert any("more than the best plan" in warning for warning in study.outcome.warnings)


def test_hours_with_no_demand_are_left_out_and_none_at_all_is_refused(wind, weather):
    load = pd.Series(100.0, pd.date_range("2021-01-01", periods=96, freq="15min", tz="UTC"))
    study = study_of(wind, weather(30, 2), load, {}).solve()
    assert study.table("supply").hours[0] == 24
    assert any("leaves out 6 hours" in warning for warning in study.outcome.warnings)
    assert any("15-minute readings of d are averaged" in warning for warning in study.outcome.warnings)
    with pytest.raises(DataError, match="no demand at the times"):
        study_of(wind, weather(30, 2), load.shift(100, "D"), {}).solve()


RULES = {
    "on sizes": (
        lambda model: (
            model.at(np.array([1]), model.sizes["wind"])
            >= 0.5 * model.sums(np.ones(len(model.system.sizes["wind"].most)), model.sizes["wind"])
        ),
        lambda size, **_: [size[1] >= 0.5 * cp.sum(size)],
        "benders, greedy",
    ),
    "on backup": (
        lambda model: model.flows["demand in grid", "unserved"] <= 10,
        lambda backup, **_: [backup <= 10],
        "benders, highs",
    ),
    "on storage": (
        lambda model: model.flows["storage", "stored"] >= 0.3 * model.sizes["storage_energy"],
        lambda stored, energy, **_: [stored >= 0.3 * energy],
        "benders, highs",
    ),
}


@pytest.mark.parametrize("sites", [4, 150])
@pytest.mark.parametrize("rule", RULES)
def test_a_rule_added_to_the_model_is_obeyed_though_the_greedy_dispatch_knows_nothing_of_it(
    wind, weather, monkeypatch, rule, sites
):
    mw, load, (in_pyomo, in_cvxpy, solver) = weather(1200, sites), daily_load(1200), RULES[rule]
    add_to = Load.add_to
    monkeypatch.setattr(
        Load, "add_to", lambda self, model: (add_to(self, model), model.add_row(in_pyomo(model)))
    )
    study = study_of(wind, mw, load, {"storage": STORAGE}).solve()
    least = by_cvxpy(mw / 2, load, {"storage": STORAGE}, rules=in_cvxpy)
    assert least > 1.001 * by_cvxpy(mw / 2, load, {"storage": STORAGE})
    assert study.table("supply").annual_cost[0] == pytest.approx(least, rel=2e-5)
    assert study.outcome.audits[-1].solver == solver


def test_the_audit_catches_a_false_claim(wind, weather):
    study = study_of(wind, weather(600, 3), daily_load(600), {"storage": STORAGE})
    system = build_system(supply_inputs(study.record, study.settings, study.load_kw)[0])
    plan = solve(system, time_limit_s=60, gap=1e-5)
    proof, backup, stored = plan.proof, ("demand in grid", "unserved"), ("storage", "stored")
    lies = [
        replace(plan, optimum=replace(proof, objective=0.999 * proof.objective)),
        replace(plan, optimum=replace(proof, bound=0.999 * proof.bound)),
        replace(plan, optimum=replace(proof, row_breach=0.01)),
        replace(plan, flows=plan.flows | {backup: np.roll(plan.flows[backup], 1)}),
        replace(plan, flows=plan.flows | {stored: plan.flows[stored] + 1}),
        replace(plan, sizes=plan.sizes | {"wind": np.roll(plan.sizes["wind"], 1)}),
    ]
    assert audit("supply", plan, cost=plan.cost).max_violation < 1e-6
    for lie in lies:
        assert audit("supply", lie, cost=plan.cost).max_violation > 1e-6


@pytest.mark.parametrize(("sites", "solver"), [(5, "pyomo"), (5, "fast"), (150, "fast")])
def test_limits_on_sites_storage_and_energy_are_kept_and_priced(wind, weather, sites, solver):
    mw, load = weather(240, sites), daily_load(240)
    worst = mw.mean(axis=0).argmin()
    yield_mwh = 8760 * mw[:, worst].mean() / 2

    def least(total_mw=150, storage_mwh=3000, local_mwh=50_000):
        def rules(size, energy, **_):
            return [cp.sum(size) <= total_mw, energy >= storage_mwh, yield_mwh * size[worst] >= local_mwh]

        return by_cvxpy(mw / 2, load, {"storage": STORAGE, "backup_per_mwh": 900}, rules=rules)

    limits = {
        "total": {"sizes": {"wind": 1}, "at_most": 150},
        "store": {"sizes": {"storage_energy": 1}, "at_least": 3000},
        "local": {"energy": {f"s{worst:03}": 1}, "at_least": 50_000},
    }
    supply = {"storage": STORAGE, "backup_per_mwh": 900, "limits": limits, "gap": 1e-6}
    study = study_of(wind, mw, load, supply, solver=solver).solve()
    cost = least()
    assert study.table("supply").annual_cost[0] == pytest.approx(cost, rel=2e-6)
    prices = study.outcome.tables["results.limits"].set_index("name").shadow_price.to_dict()
    eased = {
        "total": least(total_mw=150.01),
        "store": least(storage_mwh=2999.99),
        "local": least(local_mwh=49_999.99),
    }
    assert prices == pytest.approx({name: (cost - each) / 0.01 for name, each in eased.items()}, rel=0.02)
    built = study.outcome.tables["results.capacities"].query("kind == 'wind'")
    assert built.capacity_mw.sum() == pytest.approx(150)


def test_a_limit_that_leaves_too_little_wind_is_named(wind, weather):
    supply = {"max_backup_share": 0.1, "limits": {"land": {"sizes": {"wind": 1}, "at_most": 10}}}
    with pytest.raises(SolveError, match=r"No plan can meet limits.land"):
        study_of(wind, weather(240, 3), daily_load(240), supply).solve()
