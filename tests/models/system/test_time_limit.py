"""A study is refused if it is too large, and gives the best that it has if it runs out of time."""

import itertools
from contextlib import suppress
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import wattlake
from models.solvers.highs import LinearProgram, TimeLimitError, load_program, run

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


@pytest.mark.parametrize(
    ("study", "cost", "blocks"), [(MICROGRID, "present_cost", 3), (SYSTEM, "annual_cost", 10)]
)
def test_a_search_out_of_time_gives_its_best_design_and_a_true_gap(study, cost, blocks, monkeypatch):
    least = wattlake.solve(study, DATA).figures[cost]
    # Time runs out in the third round, however fast the machine is.
    readings = itertools.count()
    clock = SimpleNamespace(monotonic=lambda: np.inf if next(readings) == 2 * blocks else 0)
    monkeypatch.setattr("models.solvers.benders.search.time", clock)
    answer = wattlake.solve(study, DATA)
    [warning] = [text for text in answer.warnings if "reached time_limit_s" in text]
    gap = float(warning.partition("(")[2].partition("%")[0]) / 100
    assert answer.figures[cost] * (1 - gap) < least < 0.999 * answer.figures[cost]


def test_ten_years_of_minutes_are_refused_with_a_step_that_fits():
    hours = pd.date_range("2011", "2021", freq="h", tz="UTC", inclusive="left")
    data = {name: pd.Series(np.resize(each, len(hours)), hours) for name, each in DATA.items()}
    with pytest.raises(wattlake.WattlakeError, match=r"5,260,320 steps.*Set step_minutes to 6 or more"):
        wattlake.solve(MICROGRID | {"step_minutes": 1}, data)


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
