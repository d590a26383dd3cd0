"""MERRA-2 and GEOS-5 single-level collections, as NetCDF."""

import re

import numpy as np

from data_lake.sources.errors import long_means
from data_lake.sources.file_head import FileHead
from data_lake.sources.formats import era5
from data_lake.sources.grid.fields import Field, celsius, speed
from data_lake.sources.grid.layout import GridLayout, read_netcdf
from data_lake.sources.reading import Reading, Request, Source
from data_lake.sources.stamp_convention import INSTANT, StampConvention

FIELDS = (
    *(Field("wind", (f"U{height}M", f"V{height}M"), "ms-1", speed, height) for height in (2, 10, 50)),
    Field("irradiance", ("SWGDN",), "Wm-2"),
    Field("temperature", ("T2M",), "K", celsius),
)
_COLLECTION = re.compile(r"(tavg|inst|stat)([136MUD])_2d")


def recognises(head: FileHead) -> bool:
    held = {name.upper() for name in head.variables}
    return any(held.intersection(field.variables) for field in FIELDS) and not era5.recognises(head)


def read(source: Source, request: Request) -> Reading:
    return read_netcdf("MERRA-2 or GEOS-5", FIELDS, _clock, source, request, altitude="PHIS")


def _clock(layout: GridLayout, field: Field) -> StampConvention:
    """Means are stamped at their middle, which is always half past; snapshots are stamped on the hour."""
    named = _COLLECTION.search(" ".join(map(str, layout.file.attrs.values())))
    if named and named[2] in "MUD":
        raise long_means(layout.file.source)
    if (layout.times.astype("datetime64[m]").astype(np.int64) % 60 != 30).any():
        return INSTANT
    return StampConvention("centre", 60 * int(named[2]) if named else None)
