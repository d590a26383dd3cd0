"""Check the built-in suites without Great Expectations, which takes longer to load than most studies do to solve.

It serves what is never published, such as an answer from Python. A test holds it to the same verdicts.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from expectations.validator import Result


def run_in_pandas(
    expectations: Sequence[Mapping[str, Any]], rows: pd.DataFrame, parameters: Mapping[str, Any], _: bool
) -> list[Result]:
    results = []
    for one in expectations:
        given = {
            key: parameters[value["$PARAMETER"]] if isinstance(value, dict) else value
            for key, value in one["kwargs"].items()
        }
        failing = rows.index[FAILING[one["type"]](rows, **given)]
        results.append(Result(success=failing.empty, rows=list(failing)))
    return results


def _outside(
    rows: pd.DataFrame, column: str, min_value: Any = None, max_value: Any = None, strict_max: bool = False
) -> pd.Series:
    values = rows[column].astype(float)
    return (values < min_value) | (values >= max_value if strict_max else values > max_value)


def _not_greater(rows: pd.DataFrame, or_equal: bool, **given: str) -> pd.Series:
    first, second = rows[given["column_A"]], rows[given["column_B"]]
    return first < second if or_equal else first <= second


FAILING: dict[str, Any] = {
    "expect_column_values_to_be_between": _outside,
    "expect_column_pair_values_a_to_be_greater_than_b": _not_greater,
    "expect_column_values_to_not_be_null": lambda rows, column: rows[column].isna(),
    "expect_column_values_to_be_null": lambda rows, column: rows[column].notna(),
}
