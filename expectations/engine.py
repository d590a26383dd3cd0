"""Runs a suite with Great Expectations.

Suites are checked on summaries that cover every row, because Great Expectations needs gigabytes for a large
table. A summary's rows belong to subjects, such as files or scenarios, and each subject gets its own verdict.
"""

import logging
import threading
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import great_expectations as gx
import pandas as pd
from great_expectations.data_context.types.base import ProgressBarsConfig

from data_lake.manifest import Validation

logging.getLogger("great_expectations.data_context.types.base").setLevel(logging.WARNING)

# Great Expectations keeps its context in a global.
_one_at_a_time = threading.Lock()


@dataclass(frozen=True)
class Check:
    name: str
    expectation: Any
    explain: Callable[[Any], str]
    """What a failing row of the summary means, and the remedy."""
    severity: Literal["error", "warning"] = "error"


def between(column: str, low: float | None = None, high: float | None = None) -> Any:
    """Nulls pass, so use it on columns where null means that the check does not apply."""
    return gx.expectations.ExpectColumnValuesToBeBetween(column=column, min_value=low, max_value=high)


def not_below(column: str, floor: str) -> Any:
    return gx.expectations.ExpectColumnPairValuesAToBeGreaterThanB(
        column_A=column, column_B=floor, or_equal=True, ignore_row_if="either_value_is_missing"
    )


def validate(
    suite: str, checks: Sequence[Check], summary: pd.DataFrame, subject: str
) -> dict[Hashable, list[Validation]]:
    """Each subject's verdict on each check. `subject` is the summary's column that names them."""
    summary = summary.reset_index(drop=True)
    failing = _failing_rows(suite, checks, summary)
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


def _failing_rows(name: str, checks: Sequence[Check], summary: pd.DataFrame) -> list[list[int]]:
    if summary.empty:
        raise ValueError(f"the suite {name} was given no rows, on which every row check would pass")
    expectations = [
        check.expectation.copy(update={"meta": {"index": index}}) for index, check in enumerate(checks)
    ]
    with _one_at_a_time:
        context = gx.get_context(mode="ephemeral")
        context.variables.progress_bars = ProgressBarsConfig(globally=False)
        asset = context.data_sources.add_pandas("wattlake").add_dataframe_asset(name)
        batch = asset.add_batch_definition_whole_dataframe("summary").get_batch({"dataframe": summary})
        results = batch.validate(
            gx.ExpectationSuite(name, expectations),
            result_format={"result_format": "COMPLETE", "return_unexpected_index_query": False},
        ).results
    by_index = {result.expectation_config.meta["index"]: result for result in results}
    return [_rows_of(by_index[index], check) for index, check in enumerate(checks)]


def _rows_of(result: Any, check: Check) -> list[int]:
    # An error inside Great Expectations looks like a failure that names no row, and must not pass as either.
    rows = result.result.get("unexpected_index_list") or []
    if not result.success and not rows:
        raise RuntimeError(f"the expectation '{check.name}' could not be checked: {result.exception_info}")
    return list(rows)
