"""NREL's WIND Toolkit, as CSV."""

from dataclasses import replace

import numpy as np

from data_lake.sources.file_head import FileHead, row_with
from data_lake.sources.formats.common.provider_table import ProviderTable
from data_lake.sources.formats.common.station import Channel, standard_zone, station_reading
from data_lake.sources.reading import Reading, Request, Source
from data_lake.sources.stamp_convention import INSTANT

FORMAT = "WIND Toolkit"
HEADER = row_with("year", "month", "day", "hour", "minute")

_WIND = r"wind ?speed[ _](?:at )?(\d+) ?m\b.*"
_TEMPERATURE = r"(?:air )?temperature[ _](?:at )?(\d+) ?m\b.*"


def recognises(head: FileHead) -> bool:
    return head.has_row(row_with("siteid")) and head.has_row(HEADER)


def read(source: Source, request: Request) -> Reading:
    table = ProviderTable.open(source, request, HEADER, dated_by="Year")
    station = table.station(
        lat=table.stated("Latitude"),
        lon=table.stated("Longitude"),
        stamps=table.calendar_stamps(),
        # The first edition states no zone, and is in UTC.
        utc_offset_hours=float(np.nan_to_num(table.stated("Data Timezone"))),
        timezone=standard_zone(table.stated("Site Timezone")),
        channels=[*_at_heights(table, "wind", _WIND), *_air_temperatures(table)],
    )
    return station_reading(FORMAT, [station], source, request)


def _at_heights(table: ProviderTable, kind: str, pattern: str) -> list[Channel]:
    return [
        table.channel(column, kind, match[0], INSTANT, height_m=float(match[1]))
        for column, match in table.matches(pattern)
    ]


def _air_temperatures(table: ProviderTable) -> list[Channel]:
    """List the air temperatures. Only the lowest is read, unless `columns` names another."""
    channels = sorted(_at_heights(table, "temperature", _TEMPERATURE), key=lambda each: each.height_m or 0)
    return [replace(each, height_m=None, optional=each is not channels[0]) for each in channels]
