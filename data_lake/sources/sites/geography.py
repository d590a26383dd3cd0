"""Gives sites their regions and altitudes."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from data_lake.sources import places
from data_lake.sources.archives import Unpacker
from data_lake.sources.arrays import Floats
from data_lake.sources.errors import listed
from data_lake.sources.file_head import FileHead
from data_lake.sources.geojson import Feature, read_areas
from data_lake.sources.grid.grib import read_geopotential
from data_lake.sources.grid.layout import GridLayout
from data_lake.sources.grid.netcdf import open_netcdf
from data_lake.sources.reading import Source
from data_lake.sources.table.parsing.words import FACTS
from data_lake.sources.table.side_table import SideTable
from models.common.errors import DataError

_GROUND_VARIABLES = ("z", "PHIS", "height", "altitude_m")


def locate(sites: pd.DataFrame, *, regions: Source | None, altitude: Source | None) -> pd.DataFrame:
    """`sites`, with `region` and `altitude_m` set from the files that are given.

    A site outside every polygon keeps the region it had, if any. One beyond the altitude's grid is an error.
    """
    located = sites.copy()
    if regions:
        found = pd.Series(_regions(*_coordinates(sites, regions), regions), sites.index, "str")
        located["region"] = found.fillna(sites["region"]) if "region" in sites else found
    if altitude:
        located["altitude_m"] = _altitudes_m(sites, altitude)
    return located


def _coordinates(sites: pd.DataFrame, source: Source) -> tuple[Floats, Floats]:
    lat, lon = sites.reindex(columns=["lat", "lon"]).to_numpy(float, na_value=np.nan).T
    if (unknown := np.isnan(lat + lon)).any():
        raise DataError(
            f"{source.name} cannot be applied to sites without coordinates: {listed(sites.site[unknown], 5)}. "
            "Give the dataset a sites table of site, lat and lon."
        )
    return lat, places.tidy_longitude(lon)


def _regions(lat: Floats, lon: Floats, source: Source) -> NDArray[np.object_]:
    """On a border or in an overlap the smallest polygon wins, so the order of the file does not matter."""
    areas = read_areas(source)
    key = _name_property(areas, source)
    regions = np.full(lat.size, None, object)
    for area in sorted(areas, key=lambda area: (area.geometry.area, str(area.properties[key])), reverse=True):
        regions[area.holds(lat, lon)] = str(area.properties[key])
    if lat.size and pd.isna(regions).all():
        raise source.error(
            "no site lies in any of its polygons. GeoJSON gives [longitude, latitude], in that order."
        )
    return regions


def _name_property(areas: list[Feature], source: Source) -> str:
    """The first usual property that every polygon has, or else the only one."""
    filled = ({key for key, value in area.properties.items() if value not in (None, "")} for area in areas)
    shared = set.intersection(*filled)
    usual = [key for name in FACTS["region_properties"] for key in sorted(shared) if key.lower() == name]
    if usual or len(shared) == 1:
        return (usual or list(shared))[0]
    raise source.error(
        'nothing names the regions. Give every polygon a property "name"; '
        f"the properties they share are: {listed(sorted(shared))}."
    )


def _altitudes_m(sites: pd.DataFrame, source: Source) -> Floats:
    wanted = places.on_sphere(*_coordinates(sites, source))
    known = np.concatenate([np.empty((0, 3)), *_altitude_rows(source)])
    known = np.unique(known[np.isfinite(known).all(axis=1)], axis=0)
    if not known.size:
        raise source.error("there is no altitude in it. Give ERA5's z, MERRA-2's PHIS or a table.")
    grid = places.on_sphere(known[:, 0], known[:, 1])
    position, distance_km = places.nearest(wanted, grid)
    if (beyond := distance_km > places.reach_km(grid, position)).any():
        raise DataError(
            f"{source.name} has no altitude near {listed(sites.site[beyond], 5)} "
            f"(up to {distance_km.max():,.0f} km away). Give a file that covers every site."
        )
    return known[position, 2].round(1)


def _altitude_rows(source: Source) -> Iterator[Floats]:
    """Rows of latitude, longitude and altitude."""
    for member in Unpacker(source):
        sample = FileHead(member)
        if sample.is_netcdf:
            with open_netcdf(member) as file:
                layout = GridLayout(file)
                if (heights := layout.altitude_m(_GROUND_VARIABLES)) is not None:
                    yield np.column_stack([*layout.coordinates, heights])
        elif sample.is_grib:
            yield from read_geopotential(member)
        else:
            yield _table_rows(member)


def _table_rows(source: Source) -> Floats:
    frame = SideTable(source).frame().rename(columns=str.lower)
    frame = frame.rename(columns={"latitude": "lat", "longitude": "lon", "elevation_m": "altitude_m"})
    columns = ["lat", "lon", "altitude_m"]
    if not all(name in frame and pd.api.types.is_numeric_dtype(frame[name]) for name in columns):
        raise source.error(
            "an altitude table needs numbers under lat, lon and altitude_m; "
            f"its columns are {listed(frame.columns)}."
        )
    return frame[columns].to_numpy(float, na_value=np.nan)
