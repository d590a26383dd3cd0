"""Keeps the report in the lake as current as the catalogue."""

from contextlib import suppress

from data_lake.catalog.open import state_key
from data_lake.storage.lake import Lake
from tasks.support.code_version import code_of
from tasks.support.failures import debugging, describe

REPORT = "report.html"
MADE_FROM = "cache/report-state"


def refresh_report(lake: Lake, version: int) -> list[str]:
    """Write the report if it is out of date, and give any warning. The version is published either way."""
    if not version:
        return []
    state = (state_key(lake) + code_of("tasks.report").key).encode()
    with suppress(FileNotFoundError):
        if lake.store.read(MADE_FROM) == state and lake.store.read(REPORT):
            return []
    from tasks.report import render_report

    try:
        lake.write(REPORT, render_report(lake, version))
        lake.write(MADE_FROM, state)
    except Exception as error:
        if debugging():
            raise
        lake.store.delete(REPORT)
        return [f"the report was not written: {describe(error)}"]
    return []
