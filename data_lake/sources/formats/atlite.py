"""An atlite cutout."""

import numpy as np

from data_lake.sources.file_head import FileHead
from data_lake.sources.grid.fields import Field, celsius
from data_lake.sources.grid.layout import GridLayout, read_netcdf
from data_lake.sources.reading import Reading, Request, Source
from data_lake.sources.stamp_convention import HOUR_ENDS, INSTANT, StampConvention

FIELDS = (
    *(Field("wind", (f"wnd{height}m",), "ms-1", height_m=height) for height in (10, 100)),
    Field("irradiance", ("influx_direct", "influx_diffuse"), "Wm-2", np.add),
    Field("irradiance", ("influx",), "Wm-2"),
    Field("irradiance", ("influx_diffuse",), "Wm-2", variable="diffuse"),
    Field("temperature", ("temperature",), "K", celsius),
)


def recognises(head: FileHead) -> bool:
    held = head.variables
    return held >= {"x", "y"} and any(held.issuperset(field.variables) for field in FIELDS)


def read(source: Source, request: Request) -> Reading:
    return read_netcdf("atlite cutout", FIELDS, _clock, source, request, altitude="height")


def _clock(layout: GridLayout, field: Field) -> StampConvention:
    """A cutout keeps its origin's stamps: ERA5's radiation is for the hour before, and SARAH's is not."""
    if field.kind != "irradiance":
        return INSTANT
    attrs = layout.variables(field)[0].attrs
    origin = str(attrs.get("module", layout.file.attrs.get("module", "era5")))
    return StampConvention("start") if "sarah" in origin else HOUR_ENDS
