"""What the providers of hourly weather at a point share."""

import math
from abc import abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from typing import Any, ClassVar

from data_lake.providers.http import HttpProvider
from data_lake.providers.provider import Content, NoData, Piece, fingerprint


class PointProvider(HttpProvider):
    """A request for each place and year, so that a new point or year costs only its own requests."""

    step_degrees: ClassVar[float]
    """Points are snapped to this grid, and those that then coincide share their requests."""
    wind_variable: ClassVar[str]
    other_variables: ClassVar[Mapping[str, str]]

    @abstractmethod
    def query(self, lat: float, lon: float, first: date, last: date) -> Mapping[str, Any]: ...

    @property
    def variables(self) -> list[str]:
        if self.settings.kind == "wind":
            return [self.wind_variable.format(height=height) for height in self.heights_m]
        return [self.other_variables[self.settings.kind]]

    def pieces(self) -> Iterator[Piece]:
        names = {self._snap(*point): name for name, point in (self.settings.points or {}).items()}
        for (lat, lon), name in sorted(names.items()):
            for first, last in self.years():
                file_name = f"{'-'.join(self.variables)}_{lat}_{lon}_{first.year}.json"
                yield Piece(file_name, name, first, last, self.query(lat, lon, first, last))

    def _snap(self, lat: float, lon: float) -> tuple[float, float]:
        step = self.step_degrees
        lat, lon = (math.floor(degrees / step + 0.5) * step for degrees in (lat, lon))
        return round(lat, 6), round((lon + 180) % 360 - 180, 6)


def hourly_content(piece: Piece, series: Sequence[Sequence[float | None]]) -> Content:
    """`series` has each variable's hours from the piece's first, with None for those not yet known."""
    if any(len(values) != 24 * piece.days for values in series):
        raise ValueError("hours are missing")
    known = [[(hour, float(v)) for hour, v in enumerate(values) if v is not None] for values in series]
    if not any(known):
        raise NoData
    reaches_end = all(values[-1] is not None for values in series)
    return Content(fingerprint(str(piece.first), known), reaches_end)
