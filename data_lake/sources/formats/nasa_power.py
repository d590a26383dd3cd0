"""NASA POWER's hourly point data, as CSV or JSON."""

import re
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

from data_lake.sources.arrays import Floats
from data_lake.sources.documents import expected_layout, read_json
from data_lake.sources.errors import long_means
from data_lake.sources.file_head import FileHead
from data_lake.sources.formats.common.provider_table import ProviderTable
from data_lake.sources.formats.common.station import Channel, Station, station_reading
from data_lake.sources.reading import Reading, Request, Source
from data_lake.sources.stamp_convention import HOUR_STARTS

FORMAT = "NASA POWER"

_VARIABLES = {
    "WS2M": ("wind", 2),
    "WS10M": ("wind", 10),
    "WS50M": ("wind", 50),
    "ALLSKY_SFC_SW_DWN": ("irradiance", None),
    "ALLSKY_SFC_SW_DNI": ("direct", None),
    "ALLSKY_SFC_SW_DIFF": ("diffuse", None),
    "T2M": ("temperature", None),
}
_FILL = -999.0


def recognises(head: FileHead) -> bool:
    return head.has_row(r"nasa/power ") or head.is_json_with("geometry", "properties", "parameter")


def read(source: Source, request: Request) -> Reading:
    station = _from_json(source) if FileHead(source).is_json_with() else _from_table(source, request)
    return station_reading(FORMAT, [station], source, request)


def _from_json(source: Source) -> Station:
    document = read_json(source)
    with expected_layout(source, FORMAT):
        header, frame = document["header"], pd.DataFrame(document["properties"]["parameter"], dtype=float)
        if not frame.index.str.fullmatch(r"\d{10}").all():
            raise long_means(source)
        frame = frame.mask(frame.isin([_FILL, header.get("fill_value", _FILL)]))
        lon, lat, *altitude_m = map(float, document["geometry"]["coordinates"])
        return Station(
            lat=lat,
            lon=lon,
            altitude_m=altitude_m[0] if altitude_m else np.nan,
            stamps=pd.to_datetime(frame.index, format="%Y%m%d%H").to_numpy(),
            utc_offset_hours=_utc_offset_hours(header["time_standard"], lon, source),
            channels=[
                _channel(name, document["parameters"][name]["units"], frame[name].to_numpy)
                for name in frame.columns.intersection(list(_VARIABLES))
            ],
            variables=list(frame.columns),
        )


def _from_table(source: Source, request: Request) -> Station:
    table = ProviderTable.open(source, request, r"(lat,lon,|parameter,)?year,")
    if table.find("HR") is None:
        raise long_means(source)
    table = table.data_rows(table.need("YEAR"))
    lon, fill = table.stated("Longitude"), table.stated("availability range")
    standard = re.search(r"through.* in (\w+)", table.preamble, re.IGNORECASE)
    return table.station(
        lat=table.stated("Latitude"),
        lon=lon,
        altitude_m=table.stated("region"),
        stamps=table.stamps(*map(table.need, ("YEAR", "MO", "DY")), hour=table.need("HR")),
        utc_offset_hours=_utc_offset_hours(standard[1] if standard else "", lon, source),
        channels=[
            _channel(
                match[0].upper(), _stated_unit(table, match[0]), partial(table.numbers, column, _FILL, fill)
            )
            for column, match in table.matches("|".join(_VARIABLES))
        ],
    )


def _stated_unit(table: ProviderTable, name: str) -> str:
    match = re.search(rf"^{name}\b.*\((.+)\)", table.preamble, re.IGNORECASE | re.MULTILINE)
    return match[1] if match else ""


def _channel(name: str, unit: str, values: Callable[[], Floats]) -> Channel:
    kind, height_m = _VARIABLES[name]
    # The agroclimatology community's "MJ/hr" is for each square metre too.
    return Channel(kind, name, unit.replace("MJ/hr", "MJ/m2"), HOUR_STARTS, values, height_m)


def _utc_offset_hours(standard: str, lon: float, source: Source) -> float:
    """Local solar time goes by bands of 15 degrees."""
    if standard.upper() not in ("UTC", "LST"):
        raise source.error(
            "the header does not say whether its hours are in UTC or solar time (LST). "
            "Download it again with time-standard=UTC."
        )
    return float(np.round(((lon + 180) % 360 - 180) / 15)) if standard.upper() == "LST" else 0
