"""Renewables.ninja: output or weather at a point, and capacity factors for a country."""

import re

import numpy as np

from data_lake.sources.errors import lacks_kind
from data_lake.sources.file_head import FileHead
from data_lake.sources.formats.common.market import market_reading
from data_lake.sources.formats.common.provider_table import ProviderTable
from data_lake.sources.formats.common.station import Channel, Station, station_reading
from data_lake.sources.reading import Reading, Request, Source
from data_lake.sources.stamp_convention import StampConvention
from data_lake.sources.table.times.stamps import TimeColumns
from data_lake.sources.table.times.zones import zone_in

FORMAT = "Renewables.ninja"

_KINDS = {
    "generation": "electricity|output",
    "wind": "wind_speed",
    "irradiance": "irradiance_surface|radiation_surface|swgdn",
    "temperature": "temperature|t2m",
    "load": "total_demand",
}


def recognises(head: FileHead) -> bool:
    return head.has_row(r"#? ?renewables\.ninja (wind|solar|pv|.*point api)")


def read(source: Source, request: Request) -> Reading:
    table = ProviderTable.open(source, request, r"(?=(.*,)?time(,|$))(?!.*[#{:])", dated_by="time")
    if "point api" in table.preamble.lower() or table.find(_KINDS["generation"]) is not None:
        return station_reading(FORMAT, [_point(table)], source, request)
    return _country(table)


def _point(table: ProviderTable) -> Station:
    lat, lon = table.stated(r"\blat"), table.stated(r"\blon")
    if np.isnan(lat) and (title := re.search(r"API\) - (-?[\d.]+)[, ]+(-?[\d.]+)", table.preamble)):
        lat, lon = float(title[1]), float(title[2])
    channels = [
        _channel(table, column, kind) for kind, names in _KINDS.items() for column, _ in table.matches(names)
    ]
    return table.station(
        lat=lat,
        lon=lon,
        stamps=table.stamps(table.need("time")),
        timezone=zone_in(table.preamble),
        # A wind speed is at the hub, so it is of use only where the request's height is known.
        channels=[channel for channel in channels if channel.kind != "wind" or channel.height_m],
    )


def _channel(table: ProviderTable, column: int, kind: str) -> Channel:
    """The older layout has a row of units right above the names."""
    stated = re.search(rf"\b{table.header[column]} in (\S+?),?(\s|$)", table.preamble, re.IGNORECASE)
    unit = stated[1] if stated else table.above[-1][column]
    capacity_kw, hub_m = (size if size > 0 else None for size in map(table.stated, ("capacity", "height")))
    height_m = (hub_m or table.request.settings.height_m) if kind == "wind" else None
    clock = StampConvention("start")
    return table.channel(column, kind, unit, clock, height_m=height_m, capacity_kw=capacity_kw)


def _country(table: ProviderTable) -> Reading:
    if table.request.settings.kind != "generation":
        raise lacks_kind(table.source, table.request, FORMAT, ["capacity factors"])
    others = table.matches("(?!(local_)?time$).+")
    sites = {column: match for column, match in others if table.fits(column, r"-?[\d.,]").any()}
    intervals = table.intervals(TimeColumns((table.need("time"),)), "UTC", values=list(sites))
    offered = [table.series(column, match[0], "pu", intervals) for column, match in sites.items()]
    return market_reading(FORMAT, offered, table.source, table.request, timezone="UTC")
