"""Open-Meteo's replies: JSON for one place or a list of places, and CSV or a workbook."""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from data_lake.sources.arrays import Floats, Times
from data_lake.sources.documents import expected_layout, read_json
from data_lake.sources.errors import long_means
from data_lake.sources.file_head import FileHead, row_with
from data_lake.sources.formats.common.provider_table import ProviderTable
from data_lake.sources.formats.common.station import Channel, Station, station_reading
from data_lake.sources.reading import Reading, Request, Source
from data_lake.sources.stamp_convention import StampConvention
from data_lake.sources.table.parsing.cells import Row
from models.common.calendar.zone_names import is_time_zone

FORMAT = "Open-Meteo"
HEADER = row_with("latitude", "longitude", "utc.offset.seconds")

_ERA5_CELL_DEGREES = 0.25
_LIGHT = {
    "shortwave_radiation": "irradiance",
    "direct_normal_irradiance": "direct",
    "diffuse_radiation": "diffuse",
}
_SECTIONS = ("hourly", "minutely_15")
_FIGURES = ("latitude", "longitude", "elevation", "utc_offset_seconds")
# Whatever follows a variable's name is a model or a member. Daily statistics and spreads are no readings.
_VARIABLE = re.compile(
    r"(?:wind_?speed_(?P<height>\d+)m|temperature_2m"
    rf"|(?P<sun>{'|'.join(_LIGHT)})(?P<instant>_instant)?)"
    r"(?P<suffix>_(?!(?:max|min|mean|sum|spread|anomaly|clear_sky|previous_day\d)(?:_|$))\w+)?"
)


def recognises(head: FileHead) -> bool:
    is_refusal = head.is_json_with("error", "reason") and len(head.text) < 2000
    return is_refusal or head.is_json_with("latitude", "utc_offset_seconds") or head.has_row(HEADER)


def read(source: Source, request: Request) -> Reading:
    stations = _from_json(source) if FileHead(source).is_json_with() else list(_from_table(source, request))
    return station_reading(FORMAT, stations, source, request, cell_degrees=_ERA5_CELL_DEGREES)


def _from_json(source: Source) -> list[Station]:
    document = read_json(source)
    with expected_layout(source, FORMAT):
        if "reason" in document:
            raise source.damaged(f'this is a refusal, not data: "{document["reason"]}"')
        places = document if isinstance(document, list) else [document]
        return [_json_station(place, source) for place in places]


def _json_station(place: dict[str, Any], source: Source) -> Station:
    section = next((name for name in _SECTIONS if name in place), None)
    if section is None:
        raise long_means(source)
    series, units = dict(place[section]), place[f"{section}_units"]
    times = series.pop("time")
    arrays = {name: np.array(values, float).reshape(len(times)) for name, values in series.items()}
    in_seconds = units.get("time") == "unixtime"
    channels = [each for name, values in arrays.items() if (each := _channel(name, units[name], values.copy))]
    stamps = np.array(times, "datetime64[s]")
    if np.isnat(stamps).any():
        raise ValueError("a stamp is missing")
    return _station(place, stamps, in_seconds, channels, list(series))


def _from_table(source: Source, request: Request) -> Iterator[Station]:
    """A table of the places comes first, then a table for each resolution."""
    head = ProviderTable.open(source, request, HEADER, ragged=True)
    time_column = int(head.find("location_id") is not None)
    starts = np.flatnonzero(head.fits(time_column, "time$")).tolist()
    sections = [_section(head, start, stop) for start, stop in pairwise([*starts, len(head.cells)])]
    if not sections:
        raise source.damaged(f"the {FORMAT} file has no rows")
    table = max(sections, key=lambda each: (bool(_channels(each)), len(each.cells)))
    table, places = table.data_rows(time_column), head.take(np.arange(starts[0]))
    for row in range(len(places.cells)):
        place: dict = {name.lower(): places.cells.texts(i)[row] for i, name in enumerate(head.names)}
        place |= {name: places.numbers(places.need(name))[row] for name in _FIGURES}
        rows = table.take(table.cells.texts(0) == place["location_id"]) if time_column else table
        in_seconds = bool(rows.fits(time_column, r"-?\d{9,10}$").all())
        stamps = rows.numbers(time_column).astype("datetime64[s]") if in_seconds else rows.stamps(time_column)
        station = _station(place, stamps, in_seconds, _channels(rows), rows.names)
        yield replace(station, lines=rows.cells.lines)


def _section(table: ProviderTable, start: int, stop: int) -> ProviderTable:
    header = Row(int(table.cells.lines[start]), tuple(table.cells.row(start).values()))
    return replace(table.take(np.arange(start + 1, stop)), header=header)


def _channels(table: ProviderTable) -> list[Channel]:
    columns = table.matches(r"(\w+) *(\(.*\))?")
    channels = (_channel(match[1], match[0], partial(table.numbers, column)) for column, match in columns)
    return list(filter(None, channels))


def _channel(name: str, unit: str, values: Callable[[], Floats]) -> Channel | None:
    if not (match := _VARIABLE.fullmatch(name.lower())):
        return None
    kind = "wind" if match["height"] else _LIGHT.get(match["sun"], "temperature")
    clock = StampConvention("end" if match["sun"] and not match["instant"] else "instant")
    height_m = float(match["height"]) if match["height"] else None
    optional = bool(match["suffix"] or match["instant"])
    return Channel(kind, name, unit.replace("mp/h", "mph"), clock, values, height_m, optional)


def _station(
    place: dict[str, Any], stamps: Times, in_seconds: bool, channels: list[Channel], variables: list[str]
) -> Station:
    """One offset holds for the whole reply, even where the named zone has summer time. Unix time has none."""
    lat, lon, altitude_m, offset_s = np.array([place.get(name) for name in _FIGURES], float).tolist()
    zone = str(place.get("timezone"))
    return Station(
        lat=lat,
        lon=lon,
        altitude_m=altitude_m,
        stamps=stamps,
        utc_offset_hours=0 if in_seconds else offset_s / 3600,
        timezone=zone if "/" in zone and is_time_zone(zone) else None,
        channels=channels,
        variables=variables,
    )
