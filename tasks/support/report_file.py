"""Keeps the report in the lake as current as the catalogue."""

from contextlib import suppress

from pydantic import TypeAdapter

from data_lake.catalog.state import digest
from data_lake.storage.lake import Lake
from data_lake.versions.commit import list_versions, manifest_path, open_problems, read_names
from tasks.support.code_version import code_of
from tasks.support.failures import debugging, describe

REPORT = "report.html"
MADE_FROM = "cache/report-state"
CHARTS = "cache/report-charts.json"


def refresh_report(lake: Lake, version: int) -> list[str]:
    """Write the report if it is out of date, and give any warning. The version is published either way."""
    if not version:
        return []
    code = code_of("tasks.report").key
    # Not the runs themselves: one that fails as the last did leaves the page as it is.
    state = digest(
        code,
        list_versions(lake),
        version,
        lake.store.read(manifest_path(version)),
        read_names(lake),
        open_problems(lake),
    ).encode()
    with suppress(FileNotFoundError):
        if lake.store.read(MADE_FROM) == state and lake.store.read(REPORT):
            return []
    try:
        _write_report(lake, version, code)
        lake.write(MADE_FROM, state)
    except Exception as error:
        if debugging():
            raise
        lake.store.delete(REPORT)
        return [f"the report was not written: {describe(error)}"]
    return []


def _write_report(lake: Lake, version: int, code: str) -> None:
    """Draw only the charts of studies that have changed since the last report."""
    from tasks.report import render_report
    from tasks.report.chart_budget import ChartBudget, Gallery

    cache, earlier = TypeAdapter(dict[str, dict[str, Gallery]]), {}
    with suppress(FileNotFoundError, ValueError):
        earlier = {} if lake.forced_run else cache.validate_json(lake.store.read(CHARTS)).get(code, {})
    budget = ChartBudget(earlier)
    lake.write(REPORT, render_report(lake, version, budget))
    if budget.galleries.keys() != earlier.keys():
        lake.write(CHARTS, cache.dump_json({code: budget.galleries}))
