"""Checks, as Great Expectations suites, and their verdicts.

Suites are checked on summaries that cover every row, because Great Expectations needs gigabytes for a large
table. A summary's rows belong to subjects, such as files or scenarios, and each subject gets its own verdict.
"""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import pandas as pd

from data_lake.versions.manifest import Validation
from expectations.validator import run_suite

Expectation = tuple[str, dict[str, Any]]
"""A class of `great_expectations.expectations` and its arguments."""


@dataclass(frozen=True)
class Check:
    name: str
    expectation: Expectation
    explain: Callable[[Any], str]
    """What a failing row of the summary means, and the remedy."""
    severity: Literal["error", "warning"] = "error"


def between(column: str, low: float | None = None, high: float | None = None) -> Expectation:
    """Nulls pass, so use it on columns where null means that the check does not apply."""
    return "ExpectColumnValuesToBeBetween", {"column": column, "min_value": low, "max_value": high}


def not_below(column: str, floor: str) -> Expectation:
    rule = {"or_equal": True, "ignore_row_if": "either_value_is_missing"}
    return "ExpectColumnPairValuesAToBeGreaterThanB", {"column_A": column, "column_B": floor, **rule}


def validate(
    suite: str, checks: Sequence[Check], summary: pd.DataFrame, subject: str
) -> dict[Hashable, list[Validation]]:
    """Each subject's verdict on each check. `subject` is the summary's column that names them."""
    if summary.empty:
        raise ValueError(f"the suite {suite} was given no rows, on which every row check would pass")
    summary = summary.reset_index(drop=True)
    failing = run_suite(suite, {check.name: check.expectation for check in checks}, summary)
    verdicts: dict[Hashable, list[Validation]] = {name: [] for name in summary[subject]}
    for check, rows in zip(checks, failing, strict=True):
        failures = {name: _explain(check, own) for name, own in summary.loc[rows].groupby(subject)}
        for name, validations in verdicts.items():
            validations.append(
                Validation(expectation=check.name, severity=check.severity, failure=failures.get(name))
            )
    return verdicts


def _explain(check: Check, rows: pd.DataFrame) -> str:
    others = f" The same holds for {len(rows) - 1:,} more." if len(rows) > 1 else ""
    return check.explain(next(rows.itertuples())) + others
