"""Names for places, and distances between them."""

import numpy as np
from numpy.typing import ArrayLike

from data_lake.sources.arrays import Floats, Rows

EARTH_RADIUS_KM = 6371.0
GRAVITY_MS2 = 9.80665
# Coarse enough that float32 and float64 coordinates agree, and fine enough for a grid of 5/16 of a degree.
_DECIMALS = 4


def tidy_latitude(degrees: ArrayLike) -> Floats:
    return np.asarray(degrees, float).round(_DECIMALS) + 0.0


def tidy_longitude(degrees: ArrayLike) -> Floats:
    """From -180 up to 180, whichever convention the file follows."""
    return tidy_latitude((tidy_latitude(degrees) + 180) % 360 - 180)


def place_name(lat: float, lon: float) -> str:
    """A name such as "55.75N_7.75E", from tidy coordinates."""
    return f"{abs(lat):.7g}{'S' if lat < 0 else 'N'}_{abs(lon):.7g}{'W' if lon < 0 else 'E'}"


def on_sphere(lat: ArrayLike, lon: ArrayLike) -> Floats:
    """Points in space, in km, so that nearness is right across the date line and near the poles."""
    lat, lon = np.radians(lat), np.radians(lon)
    return EARTH_RADIUS_KM * np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], -1)


def nearest(places: Floats, among: Floats) -> tuple[Rows, Floats]:
    """For each place on the sphere, the position of the nearest of `among`, and its distance in km."""
    from scipy.spatial import KDTree

    distance_km, position = KDTree(among, balanced_tree=False).query(places)
    return position, distance_km


def reach_km(grid: Floats, cells: Rows) -> Floats:
    """How far from each of `cells` a place may lie and still count as on the grid: about one cell."""
    from scipy.spatial import KDTree

    distances_km, _ = KDTree(grid, balanced_tree=False).query(grid[cells], k=4)
    # A lone cell tells no spacing; 50 km spans half a cell of the coarsest reanalysis.
    spacing_km = np.where(np.isfinite(distances_km), distances_km, 0).max(axis=1)
    return np.where(spacing_km > 0, spacing_km, 50.0)
