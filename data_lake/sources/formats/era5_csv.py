"""ERA5 at a point, from the CDS's time-series dataset, as CSV."""

import numpy as np

from data_lake.sources.file_head import FileHead, row_with
from data_lake.sources.formats import era5
from data_lake.sources.formats.common.provider_table import ProviderTable
from data_lake.sources.formats.common.station import Channel, Station, station_reading
from data_lake.sources.grid.fields import Field
from data_lake.sources.reading import Reading, Request, Source

FORMAT = "ERA5 CSV"
HEADER = row_with("valid_time", "latitude", "longitude", "u100?|ssrd|t2m")

_CLEAN_UNITS = {"wind": "m/s", "irradiance": "W/m2", "temperature": "°C"}


def recognises(head: FileHead) -> bool:
    return head.has_row(HEADER)


def read(source: Source, request: Request) -> Reading:
    table = ProviderTable.open(source, request, HEADER, dated_by="valid_time")
    places = table.numbers(table.need("latitude")) + 1j * table.numbers(table.need("longitude"))
    stations = [_station(table.take(places == place), place) for place in np.unique(places)]
    reading = station_reading(FORMAT, stations, source, request, cell_degrees=0.25)
    reading.blocks = list(era5.checked(reading.blocks, source, request))
    return reading


def _station(table: ProviderTable, place: complex) -> Station:
    fields = [field for field in era5.FIELDS if None not in map(table.find, field.variables)]
    stamps, channels = table.stamps(table.need("valid_time")), [_channel(table, field) for field in fields]
    return table.station(lat=place.real, lon=place.imag, stamps=stamps, channels=channels)


def _channel(table: ProviderTable, field: Field) -> Channel:
    def values() -> np.ndarray:
        return field.convert(*(table.numbers(table.need(name)) for name in field.variables))

    kind, name = field.variable or field.kind, " and ".join(field.variables)
    clock = era5.clock(field, "", table.source)
    return Channel(kind, name, _CLEAN_UNITS[field.kind], clock, values, field.height_m)
