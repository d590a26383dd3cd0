"""Run expectations with Great Expectations. This is the one module that loads it."""

import logging
import warnings
from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

import great_expectations as gx
import pandas as pd
from great_expectations.data_context.types.base import ProgressBarsConfig
from great_expectations.expectations.expectation_configuration import ExpectationConfiguration

from expectations.validator import Result

logging.getLogger("great_expectations.data_context.types.base").setLevel(logging.WARNING)


def run_expectations(
    expectations: Sequence[Mapping[str, Any]],
    rows: pd.DataFrame,
    parameters: Mapping[str, Any],
    all_failures: bool,
) -> list[Result]:
    """Check expectations, written as in a suite file. Without `all_failures`, only the first few rows are named."""
    results: dict[int, Result] = {}
    built = []
    for place, written in enumerate(expectations):
        try:
            config = ExpectationConfiguration(
                type=written["type"], kwargs=written["kwargs"], meta={"place": place}
            )
            built.append(config.to_domain_obj())
        except Exception as error:  # Its errors for a bad configuration share no base class.
            results[place] = Result(error=" ".join(str(error).split()))
    detail = {
        "result_format": "COMPLETE" if all_failures else "SUMMARY",
        "return_unexpected_index_query": False,
    }
    with warnings.catch_warnings(action="ignore"):
        found = (
            _batch_definition()
            .get_batch({"dataframe": rows})
            .validate(
                gx.ExpectationSuite("suite", built),
                result_format=detail,
                expectation_parameters=dict(parameters),
            )
        )
    results |= {one.expectation_config.meta["place"]: _result(one) for one in found.results}
    return [results[place] for place in range(len(expectations))]


@cache
def _batch_definition() -> Any:
    context = gx.get_context(mode="ephemeral")
    context.variables.progress_bars = ProgressBarsConfig(globally=False)
    asset = context.data_sources.add_pandas("wattlake").add_dataframe_asset("rows")
    return asset.add_batch_definition_whole_dataframe("rows")


def _result(found: Any) -> Result:
    # An error inside Great Expectations looks like a failure, and must not pass for one.
    info = found.exception_info or {}
    for one in (info, *info.values()):
        if hasattr(one, "get") and one.get("raised_exception"):
            return Result(error=" ".join(str(one["exception_message"]).split()))
    details = found.result
    return Result(
        success=bool(found.success),
        rows=list(details.get("unexpected_index_list") or details.get("partial_unexpected_index_list") or []),
        unexpected=details.get("unexpected_count"),
        checked=details.get("element_count", 0) - (details.get("missing_count") or 0),
        observed=details.get("observed_value"),
    )
