"""Check a suite on a table whose rows belong to subjects, such as files or scenarios, and judge each subject.

A suite is in Great Expectations' own JSON format. An expectation's `description` is its name, and its `meta` has:

- `message`: what a failing row means, and the remedy. It is a format string over the row's columns.
- `only_for`: if given, the expectation applies only where one of these tags does.
"""

import json
import string
from collections.abc import Collection, Hashable, Mapping, Sequence
from functools import cache
from importlib.resources import files
from typing import Any, Literal

import pandas as pd

from data_lake.datasets.clean import EXAMPLES
from data_lake.datasets.file_coverage import format_time
from data_lake.versions.manifest import Validation
from expectations.validator import run_suite
from models.common.text import count

Expectation = dict[str, Any]
COLUMN_ARGUMENTS = ("column", "column_A", "column_B")


@cache
def _suite_file(name: str) -> list[Expectation]:
    return json.loads(files("expectations.suites").joinpath(f"assets/{name}.json").read_bytes())[
        "expectations"
    ]


def built_in(name: str, tags: Collection[str] = ()) -> list[Expectation]:
    """Return the expectations of a built-in suite that apply, given these tags."""
    return [
        one
        for one in _suite_file(name)
        if "only_for" not in one["meta"] or set(one["meta"]["only_for"]) & {*tags}
    ]


def severity_of(expectation: Expectation) -> Literal["error", "warning"]:
    return "error" if expectation.get("severity", "critical") == "critical" else "warning"


def validate(
    suite: Sequence[Expectation],
    rows: pd.DataFrame,
    subject: str,
    parameters: Mapping[str, Any] | None = None,
) -> dict[Hashable, list[Validation]]:
    """Return each subject's verdict on each expectation. `subject` is the column that names them."""
    if rows.empty:
        raise ValueError("a suite was given no rows, on which every row check would pass")
    rows, parameters = rows.reset_index(drop=True), parameters or {}
    checked = {one["kwargs"][key] for one in suite for key in COLUMN_ARGUMENTS if key in one["kwargs"]}
    results = run_suite(suite, rows[[name for name in rows if name in checked]], parameters, True)
    verdicts: dict[Hashable, list[Validation]] = {name: [] for name in rows[subject]}
    for expectation, result in zip(suite, results, strict=True):
        name = expectation["description"]
        if result.error or not (result.success or result.rows):
            raise RuntimeError(f"the expectation '{name}' could not be checked: {result.error}")
        failing = dict(list(rows.loc[result.rows].groupby(subject))) if result.rows else {}
        for owner, observed in _observed(expectation, rows, subject, failing).items():
            failure = _explain(expectation, failing[owner], parameters) if owner in failing else None
            verdicts[owner].append(
                Validation(
                    expectation=name, severity=severity_of(expectation), failure=failure, observed=observed
                )
            )
    return verdicts


def _observed(
    expectation: Expectation, rows: pd.DataFrame, subject: str, failing: Mapping[Hashable, pd.DataFrame]
) -> dict[Hashable, str | None]:
    """For each subject, the range of the values checked against limits, or else the count of rows that failed."""
    if expectation["type"] != "expect_column_values_to_be_between":
        sizes = rows[subject].value_counts(sort=False)
        return {owner: unexpected_rows(len(failing.get(owner, ())), size) for owner, size in sizes.items()}
    column = expectation["kwargs"]["column"]
    groups, label = rows[column].groupby(rows[subject]), expectation["meta"].get("label", column)
    return {
        owner: None if pd.isna(low) else f"{label} = {low:.8g}" + f" to {high:.8g}" * bool(high != low)
        for (owner, low), high in zip(groups.min().items(), groups.max(), strict=True)
    }


def unexpected_rows(unexpected: int, total: int) -> str:
    return f"{unexpected:,} of {count(total, 'row')} unexpected"


def _explain(expectation: Expectation, rows: pd.DataFrame, parameters: Mapping[str, Any]) -> str:
    others = f" The same holds for {len(rows) - 1:,} more." if len(rows) > 1 else ""
    values = {**parameters, **rows.head(1).to_dict("records")[0]}
    return _Formatter().vformat(expectation["meta"]["message"], (), values) + others


class _Formatter(string.Formatter):
    """Adds the formats `time`, `examples` and `count NOUN`. A value that is costly to find may be a function."""

    def format_field(self, value: Any, format_spec: str) -> str:
        if format_spec == "time":
            return format_time(value)
        if format_spec == "examples":
            return "; ".join(value[:EXAMPLES])
        if format_spec.startswith("count "):
            return count(int(value), format_spec.removeprefix("count "))
        return format(value() if callable(value) else value, format_spec)
