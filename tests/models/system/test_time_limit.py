"""A study is refused if it is too large, and gives the best that it has if it runs out of time."""

import time
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import wattlake
from models.solvers.clock import (
    TimeLimitError,
    is_time_to_stop,
    require_time,
    timing_study,
    unless_out_of_time,
)
from models.solvers.highs import LinearProgram, load_program, run
from models.solvers.parts import solve_in_parts

RANDOM = np.random.default_rng(0)
HOURS = pd.date_range("2021-06-01", periods=24 * 70, freq="h", tz="UTC")
DATA = {
    "site": pd.Series(RANDOM.uniform(50, 150, len(HOURS)), HOURS),
    "sun": pd.Series(
        np.sin((HOURS.hour - 6) / 12 * np.pi).to_numpy().clip(0) * RANDOM.uniform(0.3, 0.9, len(HOURS)), HOURS
    ),
}
MICROGRID = {
    "model": "microgrid",
    "load": "site",
    "objective": "min_cost",
    "pv": {"dataset": "sun", "capital_cost_per_kw": 900},
    "battery": {"cost_per_kwh": 250},
    "generators": {
        "set": {"capital_cost_per_kw": 600, "fuel_litres_per_kwh": 0.3, "fuel_price_per_litre": 1}
    },
}
SYSTEM = {
    "model": "power_system",
    "demand": "site",
    "plants": {
        "solar": {"availability": "sun", "cost_per_kw_year": 60},
        "gas": {"cost_per_kw_year": 70, "fuel_cost_per_mwh": 200},
    },
    "storage": {"battery": {"cost_per_kwh_year": 20, "cost_per_kw_year": 20}},
}


WHOLE_SETS = MICROGRID | {
    "generators": {"set": MICROGRID["generators"]["set"] | {"unit_kw": 60, "min_load_share": 0.3}}
}
NO_TIME = {"time_limit_s": 1e-9}


@pytest.fixture
def grace(monkeypatch):
    """Set the grace, so that no test depends on the machine's speed."""
    return lambda seconds: monkeypatch.setattr("models.solvers.clock.GRACE_S", seconds)


def gap_of(answer, problem):
    [warning] = [text for text in answer.warnings if f"{problem} reached time_limit_s" in text]
    return float(warning.partition("(")[2].partition("%")[0]) / 100


@pytest.mark.parametrize(
    ("study", "cost"), [(MICROGRID, "present_cost"), (WHOLE_SETS, "present_cost"), (SYSTEM, "annual_cost")]
)
def test_a_search_out_of_time_gives_its_first_design_and_a_true_gap(study, cost, grace):
    grace(600)
    least, answer = wattlake.solve(study, DATA).figures[cost], wattlake.solve(study | NO_TIME, DATA)
    assert answer.figures[cost] * (1 - gap_of(answer, "cost")) < least < 0.999 * answer.figures[cost]
    assert answer.headline.endswith("a better answer may exist.")


def test_a_portfolio_out_of_time_has_its_gap(grace):
    grace(600)
    output = pd.DataFrame(RANDOM.uniform(0, 0.9, (len(HOURS), 8)), HOURS).add_prefix("site")
    answer = wattlake.solve({"model": "wind_portfolio", "wind": "output"} | NO_TIME, {"output": output})
    assert gap_of(answer, "firm_profit_exact") > 0.001


def test_a_what_if_takes_no_figure_from_an_unfinished_search(grace):
    grace(600)
    what_if = {"figure": "annual_cost", "settings": {"plants.gas.fuel_cost_per_mwh": [100, 300]}}
    answer = wattlake.solve(SYSTEM | NO_TIME | {"sensitivity": what_if}, DATA)
    assert answer.tables["sensitivity"]["result"].isna().all()


def test_building_stops_at_the_deadline(grace, monkeypatch):
    grace(0)
    monkeypatch.delattr("models.system.model.TiledModel.compile")
    with pytest.raises(wattlake.WattlakeError, match="No answer was found within time_limit_s"):
        wattlake.solve(SYSTEM | NO_TIME, DATA)


def test_a_comparison_that_there_is_no_time_for_is_left_out_with_a_warning(monkeypatch):
    def out_of_time(*_):
        raise TimeLimitError

    monkeypatch.setattr("models.microgrid.replay.alternatives.alone", out_of_time)
    answer = wattlake.solve(MICROGRID, DATA)
    assert "saving_npv" not in answer.figures
    assert any("no time for the comparison with a baseline" in text for text in answer.warnings)


def test_a_comparison_searches_on_past_the_limit_and_fails_only_after_the_grace(grace):
    grace(600)
    with timing_study(0), unless_out_of_time("the backtest"):
        assert not is_time_to_stop()
    grace(-1)
    with timing_study(0) as clock, unless_out_of_time("the backtest"):
        require_time()
    assert clock.left_out == ["the backtest"]


@pytest.mark.parametrize("iterations", [1, 5])
def test_an_interior_point_out_of_time_is_given_only_if_it_is_feasible(iterations, monkeypatch):
    def fit(solver, _):
        solver.settings.max_iter = iterations
        return True

    monkeypatch.setattr("models.solvers.qp._fit_iterations", fit)
    # The least sum of x² / 2 + i x over ten shares that add up to 3 is at x = 1 for i = 0, 1 and 2.
    program = LinearProgram(
        cost=np.arange(10.0),
        hessian=sparse.csc_array(np.eye(10)),
        matrix=sparse.csr_array(np.ones((1, 10))),
        row_lower=np.array([3.0]),
        row_upper=np.array([3.0]),
        lower=np.zeros(10),
        upper=np.ones(10),
    )
    monkeypatch.setattr("models.solvers.qp.SLOWEST_S_PER_VARIABLE", 1e9)
    if iterations == 1:
        with pytest.raises(TimeLimitError):
            solve_in_parts(program, time.monotonic() + 600)
    else:
        found = solve_in_parts(program, time.monotonic() + 600)
        assert found.status == "time_limit"
        assert found.bound <= 4.5 < found.objective


def test_ten_years_of_minutes_are_refused_with_a_step_that_fits():
    hours = pd.date_range("2011", "2021", freq="h", tz="UTC", inclusive="left")
    data = {name: pd.Series(np.resize(each, len(hours)), hours) for name, each in DATA.items()}
    with pytest.raises(wattlake.WattlakeError, match=r"5,260,320 steps.*Set step_minutes to 6 or more"):
        wattlake.solve(MICROGRID | {"step_minutes": 1}, data)


@pytest.mark.parametrize(
    ("limit", "study"),
    [
        (
            "procurement.derive.intervals.MOST_FLOWS",
            {
                "model": "procurement",
                "load": "site",
                "energy_per_kwh": 0.2,
                "plants": {"hydro": {"kind": "hydro", "capacity_kw": 50, "cost_per_kwh": 0.1}},
            },
        ),
        (
            "feed_in_tariff.battery.life.MOST_FLOWS",
            {
                "model": "feed_in_tariff",
                "prices": "site",
                "generation": "sun",
                "capacity_kw": 100,
                "capital_cost_per_kw": 900,
                "life_years": 20,
                "discount_rate": 0.05,
                "battery": {"cost_per_kwh": 250},
            },
        ),
    ],
)
def test_a_study_with_no_setting_for_its_step_is_told_another_remedy(limit, study, monkeypatch):
    monkeypatch.setattr(f"models.{limit}", 1000)
    with pytest.raises(wattlake.WattlakeError, match=r"1,680 steps, and at most 1,000 .* fewer years, or"):
        wattlake.solve(study, DATA)


def test_a_mixed_integer_program_gets_no_more_time_on_a_later_run():
    matrix = np.random.default_rng(0).integers(0, 100, (6, 50)).astype(float)
    halves, ones = matrix.sum(axis=1) // 2, np.ones(50)
    split = LinearProgram(
        cost=0 * ones,
        matrix=sparse.csr_array(matrix),
        row_lower=halves,
        row_upper=halves,
        lower=0 * ones,
        upper=ones,
    ).with_columns(sparse.csr_array(np.hstack([np.eye(6), -np.eye(6)])), cost=1)
    solver = load_program(replace(split, integer=np.arange(62) < 50))
    for _ in range(2):
        with suppress(TimeLimitError):
            run(solver, time_limit_s=0.1)
    assert solver.getOptions().time_limit == 0.1
