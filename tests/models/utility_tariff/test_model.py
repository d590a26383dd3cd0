"""The charges in a Pyomo model, against exact bills and against every plan on a grid."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from pytest import approx

from models.system.components.exchange import Exchange
from models.system.components.load import Load
from models.system.components.meter import BilledYear, Meter
from models.system.solve.choose import solve
from models.system.solve.compiled import Program
from models.system.solve.tariff_search import gap_warnings
from models.system.system import System
from models.system.timeline import Timeline
from models.utility_tariff.bill import bill


def billed(schedule, least_kw, most_kw, *, fixed_kw=None, around_kw=None, own_per_kwh=0):
    """A site whose own power lowers the flow from `most_kw`."""
    lower, upper = (least_kw, most_kw) if fixed_kw is None else (fixed_kw, fixed_kw)
    year = BilledYear(
        steps=np.arange(len(most_kw)), schedule=schedule, month_weights=np.ones(len(schedule.months))
    )
    limits = {"least": least_kw, "most": most_kw, "guesses": [least_kw, most_kw], "around": around_kw}
    return System(
        timeline=Timeline(hours=schedule.interval_hours, hours_per_year=schedule.interval_hours),
        components=[
            Load(name="load", bus="site", demand=most_kw),
            Exchange(name="own", bus="site", direction="imports", price=own_per_kwh),
            Exchange(name="net", bus="site", direction="imports", least=lower, most=upper),
        ],
        rules=[Meter(name="meter", imports=("net", "power"), years=[year], **limits)],
    )


def charged(*arguments, **options):
    """The least bill in the model, and whether the model is convex."""
    program = Program(billed(*arguments, **options), steps_per_block=730)
    solution = program.solve_linear(program.stated, deadline=np.inf, gap=0)
    return solution.objective * program.money, program.is_convex


@pytest.mark.parametrize("convex", [True, False])
@pytest.mark.parametrize("seed", range(6))
def test_the_model_charges_the_bill_or_a_bound_on_it(schedule_of, random_rate, seed, convex):
    random = np.random.default_rng(seed)
    rate = random_rate(seed, convex) | {"lookbackpercent": 0.9, "lookbackrange": 2, "demandwindow": 480}
    rate["dgrules"] = ["Net Billing Hourly", "Net Metering"][seed % 2]
    rate["energyratestructure"][0][0]["sell"] = 0.03 if convex else 0.5
    on = {"market_per_kwh": random.uniform(0, 0.05, 400)}
    schedule = schedule_of(400, minutes=240, urdb=rate, tax_share=0.1, on=on)
    most_kw = random.uniform(50, 260, 400)
    least_kw = most_kw - (45 if convex and seed % 2 else 200)
    net_kw = random.uniform(least_kw, most_kw)
    relaxed, is_convex = charged(schedule, least_kw, most_kw, fixed_kw=net_kw)
    around, _ = charged(schedule, least_kw, most_kw, fixed_kw=net_kw, around_kw=net_kw)
    assert is_convex == convex
    true_cost = bill(schedule, net_kw).cost.sum()
    assert around == approx(true_cost)
    assert relaxed <= true_cost * (1 + 1e-9)
    assert relaxed == approx(true_cost) or not convex


@pytest.mark.parametrize(
    "terms",
    [
        {"demand": [{"per_kw": 90, "peak_of": "year"}]},
        {"demand": [{"per_kw": 9, "ratchet": {"share": 0.9, "months": 2}}], "ratchet_wraps": True},
        {"energy": [{"per_kwh": 0.2, "export_per_kwh": 0.1}], "carry_credit": True, "true_up_month": 5},
        {"energy": [{"per_kwh": 0.2}], "export_credit": "net_metering", "true_up_month": "never"},
    ],
)
def test_rules_that_span_the_year_are_convex_and_exact(schedule_of, terms):
    schedule = schedule_of(365, minutes=1440, **terms)
    net_kw = np.random.default_rng(0).uniform(-20, 40, 365) + 50 * np.cos(np.arange(365) / 58)
    cost, is_convex = charged(schedule, np.full(365, -99.0), np.full(365, 99.0), fixed_kw=net_kw)
    assert is_convex
    assert cost == approx(bill(schedule, net_kw).cost.sum())


NOT_CONVEX = {
    "falling energy": {"energy": [{"per_kwh": 0.2, "tiers": [{"above_kwh": 30_000, "per_kwh": 0.05}]}]},
    "falling per kW": {"energy": [{"per_kwh": 0.2, "tiers": [{"above_kwh_per_kw": 400, "per_kwh": 0.05}]}]},
    "rising per kW": {"energy": [{"per_kwh": 0.05, "tiers": [{"above_kwh_per_kw": 400, "per_kwh": 0.3}]}]},
    "falling demand": {"demand": [{"per_kw": 90, "tiers": [{"above_kw": 50, "per_kw": 10}]}]},
    "dear exports": {"energy": [{"per_kwh": 0.05, "export_per_kwh": 0.3}]},
}


@pytest.mark.parametrize("name", NOT_CONVEX)
def test_the_search_gives_a_true_cost_and_a_bound_that_no_plan_beats(schedule_of, name):
    schedule = replace(schedule_of(3, **NOT_CONVEX[name]), hours=np.full(3, 248.0))
    most_kw = np.array([40.0, 80, 160])
    least_kw = most_kw - 60
    best = solve(billed(schedule, least_kw, most_kw, own_per_kwh=0.1), time_limit_s=60)
    bound = best.proof.bound
    on_grid = min(
        bill(schedule, most_kw - own_kw).cost.sum() + 0.1 * 248 * sum(own_kw)
        for own_kw in product([0, 40, 60], repeat=3)
    )
    assert bound <= on_grid + 1e-6
    assert bound - 1e-6 <= best.cost <= on_grid + 1e-6


def test_only_a_gap_that_matters_is_reported():
    assert not gap_warnings(1000, 999.999, "USD")
    assert "a further 20.0 USD (2.00%)" in gap_warnings(1000, 980, "USD")[0]
