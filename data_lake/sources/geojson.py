"""Polygons from a GeoJSON file."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from data_lake.sources.arrays import Flags, Floats
from data_lake.sources.documents import read_json
from data_lake.sources.reading import Source


@dataclass(frozen=True)
class Feature:
    properties: dict[str, Any]
    geometry: shapely.Geometry

    def holds(self, lat: Floats, lon: Floats) -> Flags:
        """Which places lie inside or on the edge. A polygon may run past 180° to cross the date line."""
        west, _, east, _ = self.geometry.bounds
        turns = [0, *([360] if east >= 180 else []), *([-360] if west < -180 else [])]
        return np.any([shapely.intersects_xy(self.geometry, lon + turn, lat) for turn in turns], axis=0)


def read_areas(source: Source) -> list[Feature]:
    document = read_json(source)
    try:
        features = document["features"] if document["type"] == "FeatureCollection" else [document]
        areas = [_area(feature) for feature in features if feature.get("geometry", feature)]
    except (KeyError, TypeError, AttributeError, ValueError, shapely.errors.ShapelyError) as error:
        raise source.error(f"this is not valid GeoJSON ({error!r}). Export it again.") from error
    areas = [area for area in areas if area.geometry.area > 0]
    if not areas:
        raise source.error("the file has no polygon. Export areas, not points or lines.")
    west, south, east, north = shapely.total_bounds([area.geometry for area in areas])
    if max(-south, north) > 90.001 or max(-west, east) > 360.001:
        raise source.error("the coordinates are not [longitude, latitude] in degrees. Export it as WGS 84.")
    return areas


def _area(feature: dict[str, Any]) -> Feature:
    shape = shapely.geometry.shape(feature.get("geometry", feature))
    geometry = shapely.make_valid(shape, method="structure", keep_collapsed=False)
    shapely.prepare(geometry)
    named = {"id": feature["id"]} if "id" in feature else {}
    return Feature(named | (feature.get("properties") or {}), geometry)
