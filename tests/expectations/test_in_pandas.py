"""The quick checker and Great Expectations agree on every built-in expectation."""

from importlib.resources import files

import numpy as np
import pandas as pd
import pytest

from expectations.checks import COLUMN_ARGUMENTS, _suite_file
from expectations.in_pandas import run_in_pandas
from expectations.runner import run_expectations

SUITES = [file.name.removesuffix(".json") for file in (files("expectations.suites") / "assets").iterdir()]


@pytest.mark.parametrize("name", SUITES)
def test_the_same_rows_fail(name):
    suite = _suite_file(name)
    given = [(key, value) for one in suite for key, value in one["kwargs"].items()]
    parameters = {
        value["$PARAMETER"]: 3 + 2 * (key == "max_value") for key, value in given if isinstance(value, dict)
    }
    limits = [
        3,
        5,
        *(value for key, value in given if key.endswith("_value") and not isinstance(value, dict)),
    ]
    values = [np.nan, np.inf, -np.inf, *(limit + step for limit in set(limits) for step in (-1e-9, 0, 1e-9))]
    random = np.random.default_rng(0)
    rows = pd.DataFrame(
        {column: random.choice(values, 400) for key, column in given if key in COLUMN_ARGUMENTS}
    )
    ours, theirs = (run(suite, rows, parameters, True) for run in (run_in_pandas, run_expectations))
    assert [one.rows for one in ours] == [one.rows for one in theirs]
    assert all(0 < len(one.rows) < len(rows) for one in ours)
