"""Hourly weather at a point, from NASA POWER."""

import json
from collections.abc import Mapping
from datetime import date, timedelta
from typing import Any, ClassVar

from data_lake.providers.http import Pace
from data_lake.providers.points import PointProvider, hourly_content
from data_lake.providers.provider import DAY, Content, Piece


class NasaPower(PointProvider):
    title = "NASA POWER"
    host = "https://power.larc.nasa.gov"
    path = "/api/temporal/hourly/point"
    delay = timedelta(days=7)
    revised_for = timedelta(days=180)
    # No limit is published, so this is a guess at good manners.
    pace = Pace(30)
    step_degrees = 0.001
    wind_variable = "WS{height}M"
    other_variables: ClassVar = {"irradiance": "ALLSKY_SFC_SW_DWN", "temperature": "T2M"}

    def query(self, lat: float, lon: float, first: date, last: date) -> Mapping[str, Any]:
        return {
            "latitude": lat,
            "longitude": lon,
            "start": f"{first:%Y%m%d}",
            "end": f"{last:%Y%m%d}",
            "parameters": ",".join(self.variables),
            "community": "re",
            "format": "json",
            # The default is local solar time.
            "time-standard": "UTC",
        }

    def may_lack(self, piece: Piece) -> bool:
        # Hourly sun can trail the other variables by months.
        return self.settings.end is None and piece.first > self.start and piece.last == self.end

    def error_message(self, status: int, body: bytes) -> str:
        if status == 200:
            return ""
        document = json.loads(body)
        return str(document.get("messages") or document["detail"]).strip("[]'")

    def inspect(self, piece: Piece, body: bytes) -> Content:
        document = json.loads(body)
        header, parameters = document["header"], document["properties"]["parameter"]
        if header.get("time_standard", "UTC").upper() != "UTC":
            raise ValueError("not in UTC")
        days = [f"{piece.first + offset * DAY:%Y%m%d}" for offset in range(piece.days)]
        hours = [f"{day}{hour:02}" for day in days for hour in range(24)]
        series = [[parameters[variable][hour] for hour in hours] for variable in self.variables]
        return hourly_content(piece, [[None if v == header["fill_value"] else v for v in s] for s in series])
