"""EnergyPlus weather files."""

from dataclasses import replace

import numpy as np

from data_lake.sources.file_head import FileHead
from data_lake.sources.formats.common.provider_table import ProviderTable, number
from data_lake.sources.formats.common.station import in_one_year, standard_zone, station_reading
from data_lake.sources.reading import Reading, Request, Source
from data_lake.sources.stamp_convention import StampConvention
from data_lake.sources.table.parsing.cells import Row

FORMAT = "EPW"

# The file has no row of names: a column, its name, kind and unit, its mark for no reading, and its height.
_VARIABLES = (
    (6, "Dry Bulb Temperature", "temperature", "°C", 99.9, None),
    (13, "Global Horizontal Radiation", "irradiance", "W/m2", 9999, None),
    (14, "Direct Normal Radiation", "direct", "W/m2", 9999, None),
    (15, "Diffuse Horizontal Radiation", "diffuse", "W/m2", 9999, None),
    (21, "Wind Speed", "wind", "m/s", 999, 10),
)
_ALBEDO = (32, "Albedo", "albedo", "pu", 999, None)


def recognises(head: FileHead) -> bool:
    return head.has_row("location,") and head.has_row("design conditions,")


def read(source: Source, request: Request) -> Reading:
    table = ProviderTable.open(source, request, "data periods,", ragged=True)
    minutes = 60 // int(np.nan_to_num(number(table.header[2]), nan=1).clip(1, 60))
    variables = (*_VARIABLES, _ALBEDO) if len(table.cells.columns) > _ALBEDO[0] else _VARIABLES
    names = {column: name for column, name, *_ in variables}
    if len(table.cells.columns) <= max(names):
        raise source.altered(f"the rows are too short for {FORMAT}")
    header = Row(table.header.line, tuple(names.get(column, "") for column in range(max(names) + 1)))
    table = replace(table, header=header).data_rows(0)
    location = next((row for row in table.above if row[0].lower() == "location"), Row(0, ()))
    lat, lon, local_hours, altitude_m = _location(location)
    # PVGIS states the local zone, as the format asks, but numbers its hours in UTC.
    is_unnamed_era5 = location[1] == "unknown" and location[4] == "ECMWF/ERA"
    in_utc = is_unnamed_era5 or "Irradiance Time Offset" in table.preamble
    station = table.station(
        lat=lat,
        lon=lon,
        altitude_m=altitude_m,
        stamps=_starts(table, minutes),
        utc_offset_hours=0 if in_utc else local_hours,
        timezone=standard_zone(local_hours),
        channels=[
            table.channel(column, kind, unit, StampConvention("start", minutes), missing, height_m=height_m)
            for column, _, kind, unit, missing, height_m in variables
        ],
        understood=["hours 1 to 24 are numbered by their end"],
        repairs=["the hours were taken as UTC, in which PVGIS writes them"] if in_utc and local_hours else [],
    )
    return station_reading(FORMAT, [in_one_year(station)], source, request)


def _location(row: Row) -> list[float]:
    """Latitude, longitude, UTC offset and altitude: fields 7 to 10, unless a comma in a name has moved them."""
    for first in (6, 7, 8, 5):
        lat, lon, hours, altitude_m = (number(row[first + field]) for field in range(4))
        from_solar_hours = (lon / 15 - hours + 12) % 24 - 12
        if abs(lat) <= 90 and abs(lon) <= 360 and abs(hours) <= 14 and abs(from_solar_hours) < 5:
            return [lat, lon, hours, altitude_m]
    return [number(row[field]) for field in range(6, 10)]


def _starts(table: ProviderTable, minutes: int) -> np.ndarray:
    """Hour 1 runs from midnight. Hourly files put 0 or 60 for the minute; others put the interval's end."""
    if (zero := table.numbers(3) == 0).any():
        raise table.cells.error(zero.argmax(), "EPW numbers its hours from 1 to 24. Mend the hour.")
    hour_starts = table.stamps(0, 1, 2, hour=3) - np.timedelta64(1, "h")
    into_hour = (np.nan_to_num(table.numbers(4)) - minutes) % 60 if minutes < 60 else np.zeros(1)
    return hour_starts + into_hour.astype(np.int64).astype("timedelta64[m]")
