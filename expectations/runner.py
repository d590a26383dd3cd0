"""Runs a suite with Great Expectations. This is the one module that loads it."""

import logging
from collections.abc import Mapping, Sequence
from typing import Any

import great_expectations as gx
import pandas as pd
from great_expectations.data_context.types.base import ProgressBarsConfig

logging.getLogger("great_expectations.data_context.types.base").setLevel(logging.WARNING)


def failing_rows(
    suite: str, expectations: Mapping[str, tuple[str, dict[str, Any]]], summary: pd.DataFrame
) -> Sequence[list[int]]:
    """The rows that fail each expectation, which is given by name as its class and arguments."""
    context = gx.get_context(mode="ephemeral")
    context.variables.progress_bars = ProgressBarsConfig(globally=False)
    asset = context.data_sources.add_pandas("wattlake").add_dataframe_asset(suite)
    batch = asset.add_batch_definition_whole_dataframe("summary").get_batch({"dataframe": summary})
    built = [
        getattr(gx.expectations, kind)(**arguments, meta={"name": name})
        for name, (kind, arguments) in expectations.items()
    ]
    results = batch.validate(
        gx.ExpectationSuite(suite, built),
        result_format={"result_format": "COMPLETE", "return_unexpected_index_query": False},
    ).results
    by_name = {result.expectation_config.meta["name"]: result for result in results}
    return [_rows_of(by_name[name], name) for name in expectations]


def _rows_of(result: Any, name: str) -> list[int]:
    # An error inside Great Expectations looks like a failure that names no row, and must not pass as either.
    rows = result.result.get("unexpected_index_list") or []
    if not result.success and not rows:
        raise RuntimeError(f"the expectation '{name}' could not be checked: {result.exception_info}")
    return list(rows)
