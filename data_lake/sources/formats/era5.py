"""ERA5 at single levels as NetCDF: the old packed layout, the new one, and conversions from GRIB."""

from data_lake.sources.file_head import FileHead
from data_lake.sources.grid import ecmwf
from data_lake.sources.grid.fields import Field
from data_lake.sources.grid.layout import GridLayout, read_netcdf
from data_lake.sources.reading import Reading, Request, Source
from data_lake.sources.stamp_convention import StampConvention


def recognises(head: FileHead) -> bool:
    return ecmwf.owns(head.variables)


def read(source: Source, request: Request) -> Reading:
    reading = read_netcdf(
        source, request, format="ERA5", fields=ecmwf.FIELDS, clock_of=_clock, altitudes=["z"]
    )
    reading.blocks = ecmwf.checked(reading.blocks, source, request)
    return reading


def _clock(layout: GridLayout, field: Field) -> StampConvention:
    attrs = layout.variables(field)[0].attrs
    return ecmwf.clock(field, str(attrs.get("GRIB_stepType", "")), layout.file.source)
