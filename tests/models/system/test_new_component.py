"""A kind of component that the source knows nothing of, from a project's files to its published tables."""

from dataclasses import replace
from functools import partial
from pathlib import Path

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
from pytest import approx

from models.finance.cash_flows import Asset
from models.microgrid.system import build_microgrid
from models.system.audit import violations
from models.system.component import Size
from models.system.components.exchange import Exchange
from models.system.solve.choose import solve
from models.system.system import System
from models.system.timeline import Timeline
from models.wind_portfolio.supply.system import build_system
from tests.models.system.pump import Pump

HOURS = 96
RANDOM = np.random.default_rng(0)
LOAD, WIND = RANDOM.uniform(50, 100, HOURS).round(1), RANDOM.uniform(-0.2, 1, (HOURS, 2)).clip(0).round(3)
PROJECT = """
workers = 1

[datasets]
load = { kind = "load", files = "data.csv", columns = ["load"], unit = "kW", timezone = "UTC" }
demand = { kind = "load", files = "data.csv", columns = ["load"], unit = "MW", timezone = "UTC" }
wind = { kind = "generation", files = "data.csv", columns = ["a", "b"], timezone = "UTC" }

[studies.site]
model = "microgrid"
load = "load"
life_years = 1
wind = { dataset = "wind", site = "a", capital_cost_per_kw = 260 }
grid = { import_price_per_kwh = 0.18 }

[studies.nation]
model = "wind_portfolio"
wind = "wind"
exclude_sites = ["b"]
policies = []
supply = { demand = "demand", cost_per_kw_year = 260, backup_per_mwh = 180, renewable_shares = [] }
"""


def by_cvxpy():
    """The least yearly cost in kW, or in thousands in MW, and the pump's size."""
    wind, size, pump = cp.Variable(nonneg=True), cp.Variable(), cp.Variable(HOURS, nonneg=True)
    cost = 260 * wind + 40 * size + 0.18 * 8760 * cp.mean(cp.pos(LOAD + pump - WIND[:, 0] * wind))
    rules = [pump <= size, cp.sum(cp.reshape(pump, (-1, 24), order="C"), axis=1) == 600]
    return cp.Problem(cp.Minimize(cost), rules).solve(cp.HIGHS), float(size.value)


def with_pump(build, bus, unit_kw):
    def built(*arguments, **options):
        system = build(*arguments, **options)
        size = Size(asset=Asset(upkeep_per_year=40 * unit_kw))
        pump = Pump(name="well", kind="pump", size=size, bus=bus, energy_per_day=600)
        return replace(system, components=[*system.components, pump])

    return built


@pytest.mark.parametrize(
    ("steps_per_block", "solvers"), [(HOURS, ["highs", "highs"]), (17, ["benders, highs", "piqp, highs"])]
)
def test_it_is_solved_audited_and_published_in_two_studies(project, monkeypatch, steps_per_block, solvers):
    monkeypatch.setattr("models.microgrid.study.build_microgrid", with_pump(build_microgrid, "load", 1))
    monkeypatch.setattr(
        "models.wind_portfolio.supply.study.build_system", with_pump(build_system, "grid", 1000)
    )
    for study in ("microgrid.carbon", "wind_portfolio.supply.study"):
        monkeypatch.setattr(f"models.{study}.solve", partial(solve, steps_per_block=steps_per_block))
    times = pd.date_range("2021", periods=HOURS, freq="h")
    project.write("data.csv", pd.DataFrame({"time": times, "load": LOAD, "a": WIND[:, 0], "b": WIND[:, 1]}))
    project.run(PROJECT)
    cost, size = by_cvxpy()
    assert project.value("select present_cost from results.microgrid_summary") == approx(cost, rel=1e-6)
    assert project.value("select annual_cost from results.wind_supply") == approx(1000 * cost, rel=1e-5)
    sizes = project.sql("select study, capacity_mw from results.capacities where kind = 'pump'")
    assert dict(sizes) == approx({"site": size / 1000, "nation": size}, rel=0.02)
    drawn = project.sql(
        "select study, drawn_mwh_per_year from results.energy_balance where component = 'well'"
    )
    assert dict(drawn) == approx({"site": 219, "nation": 219_000})
    audits = project.frame("from meta.audits where problem in ('supply', 'greatest profit')")
    assert sorted(audits.solver) == solvers
    assert audits.max_violation.max() < 1e-6


def test_its_own_account_catches_a_slip_in_its_rows(monkeypatch):
    pump = Pump(name="well", kind="pump", size=Size(most=9), bus="grid", energy_per_day=48)
    grid = Exchange(name="grid", bus="grid", direction="imports", price=1)
    system = System(timeline=Timeline(hours=np.ones(24), hours_per_year=np.ones(24)), components=[pump, grid])
    assert violations(solve(system, time_limit_s=60))["well: work"] < 1e-9
    add_to = Pump.add_to
    monkeypatch.setattr(Pump, "add_to", lambda self, model: add_to(replace(self, energy_per_day=47), model))
    assert violations(solve(system, time_limit_s=60))["well: work"] == approx(1)


def test_the_manual_shows_this_component():
    source = Path(__file__).with_name("pump.py").read_text(encoding="utf-8")
    manual = (Path(__file__).parents[3] / "docs/architecture.md").read_text(encoding="utf-8")
    assert source[source.index("@dataclass") :] in manual
