"""What ERA5's variables mean, and its NetCDF files: the old packed layout, the new one, and conversions from GRIB."""

from collections.abc import Iterable, Iterator

import numpy as np

from data_lake.sources.arrays import Floats
from data_lake.sources.errors import long_means
from data_lake.sources.file_head import FileHead
from data_lake.sources.grid.fields import Field, celsius, speed
from data_lake.sources.grid.layout import GridLayout, read_netcdf
from data_lake.sources.reading import Block, Reading, Request, Source
from data_lake.sources.stamp_convention import HOUR_ENDS, INSTANT, StampConvention

_PACKING_NOISE_WM2 = 1.0


def _mean_over_hour(joules_per_m2: Floats) -> Floats:
    return (joules_per_m2 / 3600).clip(min=0)


FIELDS = (
    *(Field("wind", (f"u{height}", f"v{height}"), "ms-1", speed, height) for height in (10, 100, 200)),
    *(Field("wind", (f"si{height}",), "ms-1", height_m=height) for height in (10, 100, 200)),
    Field("irradiance", ("ssrd",), "Jm-2", _mean_over_hour),
    Field("irradiance", ("avg_sdswrf",), "Wm-2"),
    Field("irradiance", ("msdwswrf",), "Wm-2"),
    Field(
        "irradiance",
        ("ssrd", "fdir"),
        "Jm-2",
        lambda ssrd, fdir: _mean_over_hour(ssrd - fdir),
        variable="diffuse",
    ),
    Field("temperature", ("t2m",), "K", celsius),
)


def recognises(head: FileHead) -> bool:
    """MERRA-2 from an OPeNDAP server has a `t2m` too, but on `lat` rather than `latitude`."""
    own = head.variables & {name for field in FIELDS for name in field.variables}
    return bool(own - {"t2m"} or (own and "latitude" in head.variables))


def read(source: Source, request: Request) -> Reading:
    reading = read_netcdf("ERA5", FIELDS, _netcdf_clock, source, request, altitude="z")
    reading.blocks = checked(reading.blocks, source, request)
    return reading


def _netcdf_clock(layout: GridLayout, field: Field) -> StampConvention:
    attrs = layout.variables(field)[0].attrs
    return clock(field, str(attrs.get("GRIB_stepType", "")), layout.file.source)


def clock(field: Field, step_type: str, source: Source) -> StampConvention:
    if step_type in ("avgua", "avgad", "avgid", "avgas", "avgd"):
        raise long_means(source)
    return HOUR_ENDS if field.kind == "irradiance" else INSTANT


def checked(blocks: Iterable[Block], source: Source, request: Request) -> Iterator[Block]:
    """Pass the blocks through, and refuse accumulated radiation.

    ERA5-Land has the same `ssrd`, with the same attributes, but adds it up from midnight UTC.
    Only the values tell: sunshine falls off each afternoon, and a running total stays level through the night.
    """
    settled = request.settings.kind != "irradiance"
    for block in blocks:
        if not settled:
            same_day = np.diff(block.times.astype("datetime64[D]")) == np.timedelta64(0)
            later = same_day & (np.diff(block.times) > np.timedelta64(0))
            rise, reached = np.diff(block.values, axis=0)[later], block.values[1:][later]
            settled = bool((rise < -_PACKING_NOISE_WM2).any())
            level = (np.abs(rise) <= _PACKING_NOISE_WM2) & (reached > 10 * _PACKING_NOISE_WM2)
            if not settled and (level[1:] & level[:-1]).any():
                raise source.error(
                    "ssrd adds up through each day, as in ERA5-Land or a forecast. "
                    "Download it from ERA5 at single levels, which gives each hour by itself."
                )
        yield block
