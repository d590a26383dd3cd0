"""NREL's typical meteorological years, third edition."""

import numpy as np

from data_lake.sources.file_head import FileHead
from data_lake.sources.formats.common.provider_table import ProviderTable, number
from data_lake.sources.formats.common.station import in_one_year, station_reading
from data_lake.sources.reading import Reading, Request, Source
from data_lake.sources.stamp_convention import HOUR_STARTS

FORMAT = "TMY3"
HEADER = r"date \(mm/dd/yyyy\),time \(hh:mm\),"

_VARIABLES = (
    ("irradiance", r"GHI \(.*", None),
    ("direct", r"DNI \(.*", None),
    ("diffuse", r"DHI \(.*", None),
    ("albedo", r"Alb \(.*", None),
    ("temperature", r"Dry-bulb \(.*", None),
    ("wind", r"Wspd \(.*", 10),
)
_MISSING = -9900


def recognises(head: FileHead) -> bool:
    return head.has_row(HEADER + "etr")


def read(source: Source, request: Request) -> Reading:
    table = ProviderTable.open(source, request, HEADER, dated_by=r"Date .*")
    about = [cell for row in table.above[-1:] for cell in row.cells if cell]
    utc_offset_hours, lat, lon, altitude_m = map(number, ([""] * 4 + about)[-4:])
    station = table.station(
        lat=lat,
        lon=lon,
        altitude_m=altitude_m,
        stamps=_hour_starts(table),
        utc_offset_hours=utc_offset_hours,
        channels=[
            table.channel(column, kind, match[0], HOUR_STARTS, _MISSING, height_m=height_m)
            for kind, pattern, height_m in _VARIABLES
            for column, match in table.matches(pattern)
        ],
        understood=["hours 1 to 24 are numbered by their end"],
    )
    return station_reading(FORMAT, [in_one_year(station)], source, request)


def _hour_starts(table: ProviderTable) -> np.ndarray:
    """The day's last hour may say 00:00, with the same date or the next. The row before it tells its day."""
    date, hour = table.need("Date .*"), np.timedelta64(1, "h")
    days, ends = table.stamps(date), table.stamps(date, hour=table.need("Time .*"))
    closes_day = (ends == days) & (np.roll(ends - days, 1) == 23 * hour)
    return np.where(closes_day, np.roll(ends, 1), ends - hour)
