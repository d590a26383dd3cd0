"""What ERA5's variables mean, whether they come as NetCDF or as GRIB."""

from collections.abc import Iterable, Iterator, Set

import numpy as np

from data_lake.sources.errors import long_means
from data_lake.sources.grid.fields import Field, Values, celsius, speed
from data_lake.sources.reading import Block, Request, Source
from data_lake.sources.stamp_convention import StampConvention

_PACKING_NOISE_WM2 = 1.0


def _mean_over_hour(joules_per_m2: Values) -> Values:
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


def owns(variables: Set[str]) -> bool:
    """MERRA-2 from an OPeNDAP server has a `t2m` too, but on `lat` rather than `latitude`."""
    own = variables & {name for field in FIELDS for name in field.variables}
    return bool(own - {"t2m"} or (own and "latitude" in variables))


def clock(field: Field, step_type: str, source: Source) -> StampConvention:
    if step_type in ("avgua", "avgad", "avgid", "avgas", "avgd"):
        raise long_means(source)
    return StampConvention("end", 60) if field.kind == "irradiance" else StampConvention("instant")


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
