"""Grid carbon intensity from Electricity Maps, NESO and the EIA: plain tables that leave some things unsaid."""

from dataclasses import replace
from typing import Any, NamedTuple

from data_lake.sources.file_head import FileHead, row_with
from data_lake.sources.reading import Reading, Request, Source
from data_lake.sources.table.series import read_series

IS_PLAIN_TABLE = True
"""The table reader's settings all apply."""


class _Provider(NamedTuple):
    header: str
    settings: dict[str, Any]


_EIA_COLUMN = "CO2 Emissions Intensity for Consumed Electricity"
_PROVIDERS = {
    "Electricity Maps": _Provider(
        row_with("zone id", r"carbon intensity[^,]*\(direct\)"),
        {"columns": ("Carbon intensity gCO₂eq/kWh (direct)",), "site_column": "Zone id"},
    ),
    "NESO carbon intensity": _Provider(
        row_with(r"datetime \(utc\)", r"actual carbon intensity[^,]*"),
        {"columns": ("Actual Carbon Intensity",)},
    ),
    "NESO generation mix": _Provider(
        row_with("datetime", "carbon_intensity", "low_carbon"),
        {"columns": ("CARBON_INTENSITY",), "unit": "g/kWh"},
    ),
    "EIA Grid Monitor": _Provider(
        row_with("utc time", _EIA_COLUMN.lower()),
        {"columns": (_EIA_COLUMN,), "unit": "lb/kWh", "time_column": "UTC time", "stamps": "end"},
    ),
}


def recognises(head: FileHead) -> bool:
    return any(head.has_row(provider.header) for provider in _PROVIDERS.values())


def read(source: Source, request: Request) -> Reading:
    """Any other kind in these files, such as the EIA's demand, is read as from any table."""
    settings, head = request.settings, FileHead(source, request.settings)
    name = next((name for name, provider in _PROVIDERS.items() if head.has_row(provider.header)), None)
    if name is None or settings.kind != "carbon":
        return read_series(source, request)
    # The stamps are in UTC, whatever zone the user gives for local days.
    in_utc = request.with_defaults(**_PROVIDERS[name].settings).with_settings(timezone="UTC")
    return replace(read_series(source, in_utc), format=name)
