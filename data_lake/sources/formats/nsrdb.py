"""NREL's National Solar Radiation Database, and other weather files in SAM's CSV layout."""

from collections import defaultdict

from data_lake.sources.file_head import FileHead, row_with
from data_lake.sources.formats.common.provider_table import ProviderTable, number
from data_lake.sources.formats.common.station import in_one_year, standard_zone, station_reading
from data_lake.sources.reading import Reading, Request, Source
from data_lake.sources.stamp_convention import HOUR_STARTS, INSTANT, StampConvention
from data_lake.sources.table.parsing.cells import Row

FORMAT = "NSRDB"
HEADER = row_with("year", "month", "day", "hour")

_VARIABLES = {
    "irradiance": ("GHI", "W/m2"),
    "direct": ("DNI", "W/m2"),
    "diffuse": ("DHI", "W/m2"),
    "albedo": ("(?:Surface )?Albedo", "pu"),
    "temperature": ("Temperature|Tdry", "°C"),
    "wind": ("Wind Speed|Wspd", "m/s"),
}


def recognises(head: FileHead) -> bool:
    return head.has_row(row_with("source", "latitude", "longitude", "time zone")) and head.has_row(HEADER)


def read(source: Source, request: Request) -> Reading:
    table = ProviderTable.open(source, request, HEADER, dated_by="Year")
    *_, names, values = Row(0, ()), Row(0, ()), *table.above
    about = defaultdict(str, {name.lower(): values[column] for column, name in enumerate(names.cells)})
    stamps, clock, channels = table.calendar_stamps(), _clock(table), []
    # NSRDB takes its wind from MERRA-2 at 2 m. Other sources are stations, which measure at 10 m.
    heights_m = {"wind": 2 if about["source"].upper() == "NSRDB" else 10}
    for kind, (pattern, usual_unit) in _VARIABLES.items():
        for column, match in table.matches(pattern):
            unit = about[f"{match[0].lower()} units"] or usual_unit
            channels.append(table.channel(column, kind, unit, clock, -9999, height_m=heights_m.get(kind)))
    station = table.station(
        lat=number(about["latitude"]),
        lon=number(about["longitude"]),
        altitude_m=number(about["elevation"]),
        stamps=stamps,
        utc_offset_hours=number(about["time zone"]),
        timezone=standard_zone(number(about["local time zone"])),
        channels=channels,
    )
    return station_reading(FORMAT, [in_one_year(station)], source, request)


def _clock(table: ProviderTable) -> StampConvention:
    """Readings are snapshots. An hourly file takes them at half past, so that each stands for its hour."""
    if (minute := table.find("Minute")) is None:
        return HOUR_STARTS
    return StampConvention("centre", 60) if (table.numbers(minute) == 30).all() else INSTANT
