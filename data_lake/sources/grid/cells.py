"""Which cells of a grid are kept, and what they are called."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from data_lake.sources import places
from data_lake.sources.arrays import Flags, Floats, Rows
from data_lake.sources.reading import Request, Source


@dataclass(frozen=True)
class GridCells:
    positions: Rows
    """Where each kept cell is in the flattened grid."""
    lat: Floats
    lon: Floats
    point_names: tuple[str, ...] = ()
    understood: tuple[str, ...] = ()

    @cached_property
    def names(self) -> tuple[str, ...]:
        return self.point_names or tuple(map(places.place_name, self.lat.tolist(), self.lon.tolist()))

    def frame(self, altitude_m: Floats | None = None) -> pd.DataFrame:
        """`altitude_m` is for the whole flattened grid."""
        sites = pd.DataFrame({"site": self.names, "lat": self.lat, "lon": self.lon})
        if altitude_m is not None:
            sites["altitude_m"] = altitude_m[self.positions].astype(float).round(1)
        return sites


def cut(lat: Floats, lon: Floats, source: Source, request: Request) -> GridCells:
    """The cells of a flattened grid whose centres pass `bbox` and `shape`; of those, the nearest to `points`."""
    lat, lon = places.tidy_latitude(lat), places.tidy_longitude(lon)
    if not (np.abs(lat) <= 90).all() or not np.isfinite(lon).all():
        raise source.error("the grid's coordinates are not degrees of latitude and longitude.")
    kept = np.flatnonzero(_within_cuts(lat, lon, request))
    if not kept.size:
        raise source.error(
            f"no cell's centre lies within the cut; {_extent(lat, lon)}. "
            f"Check bbox ([west, south, east, north]) or shape {request.section}."
        )
    # A global grid may carry the meridian at both of its edges.
    kept = kept[~pd.Index(lat[kept] + 1j * lon[kept]).duplicated()]
    if request.settings.points:
        return _at_points(GridCells(kept, lat[kept], lon[kept]), source, request)
    note = f"{kept.size:,} of {lat.size:,} cells" if kept.size < lat.size else f"{lat.size:,} cell(s)"
    return GridCells(kept, lat[kept], lon[kept], understood=(note,))


def _within_cuts(lat: Floats, lon: Floats, request: Request) -> Flags:
    settings = request.settings
    inside = np.ones(lat.size, bool)
    if settings.bbox:
        west, south, east, north = settings.bbox
        width = 360 if east - west >= 360 else round((east - west) % 360, 6)
        inside &= (south <= lat) & (lat <= north) & ((lon - west).round(6) % 360 <= width + 1e-9)
    if settings.shape:
        from data_lake.sources.geojson import read_areas

        areas = read_areas(request.files[settings.shape])
        inside &= np.any([area.holds(lat, lon) for area in areas], axis=0)
    return inside


def _at_points(cells: GridCells, source: Source, request: Request) -> GridCells:
    points = dict(sorted((request.settings.points or {}).items()))
    grid = places.on_sphere(cells.lat, cells.lon)
    chosen, distance_km = places.nearest(places.on_sphere(*np.transpose(list(points.values()))), grid)
    for name, far_km, reach_km in zip(points, distance_km, places.reach_km(grid, chosen), strict=True):
        if far_km > reach_km:
            raise source.error(
                f'the point "{name}" is {far_km:,.0f} km from the nearest cell; '
                f"{_extent(cells.lat, cells.lon)}. Check points ([lat, lon]) {request.section}."
            )
    note = f"each point takes its nearest cell, at most {distance_km.max():.1f} km away"
    return GridCells(cells.positions[chosen], cells.lat[chosen], cells.lon[chosen], tuple(points), (note,))


def _extent(lat: Floats, lon: Floats) -> str:
    return f"the grid spans latitudes {lat.min():g} to {lat.max():g} and longitudes {lon.min():g} to {lon.max():g}"
