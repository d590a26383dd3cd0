"""PIQP against Ipopt, both against cvxpy, and the audit against bad schedules."""

from dataclasses import replace

import cvxpy as cp
import numpy as np
import pytest
from pytest import approx

from models.common.errors import SolveError
from models.procurement import study as procurement
from models.procurement.derive.intervals import build_intervals
from models.procurement.derive.parameters import Parameters
from models.procurement.inputs import Inputs
from models.procurement.results import Results
from models.procurement.settings import StudySettings
from models.procurement.solve import solve_purchases as solve
from models.solvers import parts as decomposition
from models.system.components.generator import Generator


def random_plant(random):
    plant = {
        "kind": "biomass",
        "capacity_kw": random.uniform(20, 90),
        "cost_per_kwh": random.choice([2, 2.5, 4]),
        "quadratic_per_kw2_h": random.choice([0, 0.02]),
        "cost_curve": random.choice(["pair", "plant"]),
        "wheeling_per_kwh": random.choice([0, 0.2]),
        "wheeling_loss_share": random.choice([0, 0.06]),
    }
    return plant | ({"fuel_stock_t": 0.5, "fuel_kg_per_kwh": 1.25} if random.random() < 0.25 else {})


def cvxpy_cost(load, wind, settings):
    """Two days of June on the paper's first tariff, written from the manual's equations."""
    hour = np.arange(48) % 24
    ratio = np.select([(hour < 6) | (hour >= 22), hour >= 18], [0.75, 1.8], 1)
    cost, utility, limits = 0, load, []
    for name, plant in settings.plants.items():
        bought = cp.Variable(load.shape, nonneg=True)
        output = cp.sum(bought, axis=1)
        utility = utility - (1 - plant.wheeling_loss_share) * bought
        cost += (plant.cost_per_kwh + plant.wheeling_per_kwh) * cp.sum(output)
        cost += plant.quadratic_per_kw2_h * cp.sum_squares(bought if plant.cost_curve == "pair" else output)
        limits.append(output <= plant.capacity_kw * (wind if name == "wind" else 1))
        limits += [cp.sum(output) <= 400] if plant.fuel_stock_t else []
    cost += 2.9 * cp.sum(ratio @ utility)
    for zone_ratio in (0.75, 1, 1.8):
        zone = utility[np.flatnonzero(ratio == zone_ratio)]
        kwh = cp.max(zone, axis=0) * zone.shape[0] if settings.demand_charge == "metered" else zone
        cost += 245 * zone_ratio / 0.9 / 720 * cp.sum(kwh)
    limits += [utility >= 0.3 * load, cp.sum(utility) <= (1 - settings.min_renewable_share) * load.sum()]
    return cp.Problem(cp.Minimize(cost), limits).solve(solver=cp.CLARABEL)


@pytest.mark.parametrize("seed", range(6))
def test_three_solvers_agree(study, series, paper_tariff, seed):
    random = np.random.default_rng(seed)
    load = random.uniform(0.2, 1, (48, 3)) * [5, 60, 200] * (random.random((48, 3)) > 0.05)
    wind = np.clip(random.normal(0.4, 0.4, 48), 0, 1)
    plants = {name: random_plant(random) for name in "xyz"}
    plants["wind"] = {"kind": "wind", "capacity_kw": 150, "cost_per_kwh": 2.5, "availability": "wind"}
    settings = paper_tariff() | {"plants": plants, "power_factor": 0.9, "max_plant_share": 0.7}
    settings |= {
        "demand_charge": ["metered", "folded"][seed % 2],
        "min_renewable_share": [0, 0, 0.55][seed % 3],
    }
    inputs = {"availability": {"wind": series(wind)}}
    pyomo, fast = (study(load, inputs=inputs, solver=solver, **settings) for solver in ("pyomo", "fast"))
    cost = cvxpy_cost(load, wind, StudySettings(load="load", **settings))
    assert [pyomo.total.optimal_cost, fast.total.optimal_cost] == approx([cost, cost], rel=1e-7)
    assert list(fast.bills.optimal_cost) == approx(list(pyomo.bills.optimal_cost), rel=1e-4)
    assert list(fast.schedule.power_kw) == approx(list(pyomo.schedule.power_kw), abs=0.2)
    assert cost * (1 - 2e-6) < fast.outcome.audits[0].bound < cost * (1 + 1e-8)


def test_the_papers_size_goes_to_ipopt(study, paper_tariff):
    load = np.random.default_rng(0).uniform(2_000, 18_000, (24, 22))
    plants = {
        f"p{n}": {"kind": "biomass", "capacity_kw": 8000, "cost_per_kwh": 2 + n / 9}
        | {"quadratic_per_kw2_h": 2e-4 * (n < 4)}
        for n in range(11)
    }
    settings = paper_tariff() | {"plants": plants, "max_plant_share": 0.4, "periods": "typical_days"}
    settings |= {"demand_charge": "folded"}
    default, fast = (study(load, solver=solver, **settings) for solver in ("auto", "fast"))
    assert default.outcome.audits[0].solver == "ipopt"
    assert list(default.bills.optimal_cost) == approx(list(fast.bills.optimal_cost), rel=1e-5)


@pytest.fixture
def parameters_of(series):
    def build(load, **changes):
        plants = {"p": {"kind": "hydro", "capacity_kw": 10, "cost_per_kwh": 2}}
        settings = StudySettings(load="load", energy_per_kwh=3, plants=plants, **changes)
        return Parameters(build_intervals(Inputs(loads={"load": series(load)}), settings, []), settings)

    return build


@pytest.mark.parametrize(("share", "parts"), [(0, 2), (0.1, 1)])
def test_parts_follow_what_joins_the_intervals(parameters_of, monkeypatch, share, parts):
    found, split = [], decomposition.independent_parts
    monkeypatch.setattr(decomposition, "PART_VARIABLES", 1000)
    monkeypatch.setattr(decomposition, "independent_parts", lambda *a: found.append(split(*a)) or found[-1])
    solve(parameters_of(np.ones(24 * 61), demand_per_kva_month=1, min_renewable_share=share, solver="fast"))
    assert len(found[-1]) == parts


@pytest.mark.parametrize(("hours", "solver"), [(4, "ipopt"), (1500, "decomposed")])
def test_constraints_added_to_the_model_are_obeyed(study, monkeypatch, hours, solver):
    class WithFurtherRules(Generator):
        def add_to(self, model):
            super().add_to(model)
            first, second = (model.flows[self.name, f"to {bus}"] for bus in self.outlets)
            model.add_row(first <= model.series(model.system.demand / 8))
            model.add_row(model.sums(np.ones(hours), model.flows[self.name, "output"]) <= 7 * hours)
            model.add_row(model.at(np.array([1]), second) <= 1)

    monkeypatch.setattr("models.procurement.system.Generator", WithFurtherRules)
    answer = study(np.full((hours, 2), 8), plant={"capacity_kw": 99}, solver="auto")
    bought = answer.power("p")
    assert answer.outcome.audits[0].solver == solver
    assert (bought[:, 0].max(), bought.sum(), bought[1, 1]) == approx((2, 7 * hours, 1), rel=1e-3)


def test_many_blocks_come_back_in_order(study):
    load = np.random.default_rng(1).uniform(0, 9, (1500, 8))
    served = np.minimum(1, 36 / load.sum(axis=1, keepdims=True))
    assert study(load, plant={"capacity_kw": 36}).power("p") == approx(load * served, abs=5e-3)


@pytest.mark.parametrize(("factor", "error"), [(1.01, 0), (0.99, 0), (1, 0.01), (np.nan, 0)])
def test_the_audit_fails_a_breach_a_dearer_schedule_and_a_wrong_bill(parameters_of, factor, error):
    parameters = parameters_of([20, 30], demand_per_kva_month=100)
    best = solve(parameters)
    flows = {key: flow * factor if key[1].startswith("to ") else flow for key, flow in best.flows.items()}
    results = Results(parameters, replace(best, flows=flows))
    assert procurement._audit("test", Results(parameters, best)).max_violation < 1e-6
    results.bills["optimal_cost"] += error
    assert not procurement._audit("test", results).max_violation <= 1e-6


@pytest.mark.parametrize("solver", ["pyomo", "fast"])
def test_a_limit_on_a_years_output_is_kept_and_priced(study, solver):
    """A day stands for a 365th of the year, and each kWh from the plant saves 1."""
    given = {"plant": {"capacity_kw": 10, "cost_per_kwh": 2}, "energy_per_kwh": 3, "solver": solver}
    answer = study([8] * 24, limits={"water": {"energy": {"p": 1}, "at_most": 36_500}}, **given)
    assert answer.power("p").sum() == approx(100)
    assert answer.outcome.tables["results.limits"].shadow_price[0] == approx(1 / 365, rel=1e-4)
    for limit in ({"energy": {"p": 1}, "at_least": 80_000}, {"sizes": {"p": 1}, "at_most": 9}):
        with pytest.raises(SolveError, match=r"No plan can meet limits.water"):
            study([8] * 24, limits={"water": limit}, **given)
