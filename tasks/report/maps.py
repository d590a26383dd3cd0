"""Maps on plain axes of longitude and latitude. Plotly's own maps would fetch their coastlines."""

import gzip
import math
from collections.abc import Collection
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from typing import Any

import shapely
from shapely.affinity import translate

from tasks.report.axes import axis
from tasks.report.chart import Chart, Spec
from tasks.report.marks import line

ASPECT = 1.18
LEAST_SPAN_DEG = 4
DETAIL = 1 / 700
"""The coast is simplified to this share of the map's width, which is about a pixel."""


@dataclass(frozen=True)
class Map:
    west: float
    south: float
    east: float
    north: float

    @classmethod
    def around(cls, lons: Collection[float], lats: Collection[float]) -> "Map":
        """Sites on both sides of 180 degrees get a map centred on the Pacific."""
        lons = min(lons, [lon % 360 for lon in lons], key=lambda some: round(max(some) - min(some), 6))
        lon, lat = (max(lons) + min(lons)) / 2, (max(lats) + min(lats)) / 2
        width = (max(lons) - min(lons)) / _stretch(lat)
        half_height = 0.58 * max(max(lats) - min(lats), width / ASPECT, LEAST_SPAN_DEG)
        half_width = half_height * ASPECT * _stretch(lat)
        return cls(
            lon - half_width, max(lat - half_height, -90), lon + half_width, min(lat + half_height, 90)
        )

    def place(self, lons: Collection[float]) -> list[float]:
        return [lon + 360 * (lon < self.west) for lon in lons]

    def chart(self, marks: list[Spec], **more: Any) -> Chart:
        frame = {"constrain": "domain", "showgrid": False, "zeroline": False, "hoverformat": ".2f"}
        scale = {"scaleanchor": "x", "scaleratio": _stretch((self.south + self.north) / 2)}
        return Chart(
            x=axis("Longitude", "°E", range=[self.west, self.east], **frame),
            y=axis("Latitude", "°N", range=[self.south, self.north], **frame, **scale),
            marks=[self._land(), *marks],
            layout={"plot_bgcolor": "#e3eef6", "showlegend": False, "margin": {"r": 84}},
            height_px=400,
            **more,
        )

    def _land(self) -> Spec:
        lons, lats = _outline(self)
        return line(
            "Land",
            lons,
            lats,
            "#9aa7b1",
            width=0.7,
            fill="toself",
            fillcolor="#faf9f4",
            hoverinfo="skip",
            meta="backdrop",
        )


def _stretch(lat: float) -> float:
    """How many degrees of longitude are as long as one of latitude."""
    return 1 / max(math.cos(math.radians(lat)), 0.2)


@cache
def _world() -> shapely.Geometry:
    return shapely.from_wkt(
        gzip.decompress(files(__package__).joinpath("assets/coastlines.wkt.gz").read_bytes())
    )


def _outline(window: Map) -> tuple[list, list]:
    """The rings of land in and just around the window, with a null after each."""
    width = window.east - window.west
    west, south, east, north = shapely.box(*vars(window).values()).buffer(width / 20).bounds
    points: list[tuple] = []
    for turn in (-360, 0, 360):
        land = translate(shapely.clip_by_rect(_world(), west - turn, south, east - turn, north), turn)
        for ring in shapely.get_rings(
            shapely.get_parts(land.simplify(width * DETAIL, preserve_topology=False))
        ):
            points += [*shapely.get_coordinates(ring).round(2).tolist(), (None, None)]
    return [lon for lon, _ in points], [lat for _, lat in points]
