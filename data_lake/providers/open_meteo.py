"""ERA5 at a point, from Open-Meteo's historical weather API."""

import json
from collections.abc import Mapping
from datetime import date, timedelta
from typing import Any, ClassVar

from data_lake.providers.http import Pace
from data_lake.providers.points import PointProvider, hourly_content
from data_lake.providers.provider import Content, Piece
from data_lake.providers.retries import PermanentError

PAID_HOST = "https://customer-archive-api.open-meteo.com"


class OpenMeteo(PointProvider):
    title = "Open-Meteo"
    host = "https://archive-api.open-meteo.com"
    path = "/v1/archive"
    delay = timedelta(days=6)
    revised_for = timedelta(days=120)
    token_variables = ("OPEN_METEO_API_KEY",)
    token_parameter = "apikey"
    # The free limit is 600 a minute.
    pace = Pace(550)
    step_degrees = 0.25
    wind_variable = "wind_speed_{height}m"
    other_variables: ClassVar = {"irradiance": "shortwave_radiation", "temperature": "temperature_2m"}

    @property
    def address(self) -> str:
        return PAID_HOST + self.path if self.token and not self.settings.url else super().address

    def query(self, lat: float, lon: float, first: date, last: date) -> Mapping[str, Any]:
        return {
            "latitude": lat,
            "longitude": lon,
            "start_date": str(first),
            "end_date": str(last),
            "hourly": ",".join(self.variables),
            "timezone": "GMT",
            # By default wind is in km/h, three models are blended, a point at sea is moved ashore, and
            # the values are adjusted to the height of the ground at the very point.
            "wind_speed_unit": "ms",
            "models": "era5",
            "cell_selection": "nearest",
            "elevation": "nan",
        }

    def calls_for(self, piece: Piece) -> float:
        """A free call is two weeks of ten variables. A paid key has no limit by the minute."""
        return 0 if self.token else max(1, piece.days / 14 * len(self.variables) / 10)

    def error_message(self, status: int, body: bytes) -> str:
        if status == 200 and b'"reason"' not in body:
            return ""
        reason = str(json.loads(body)["reason"])
        for word, period in (("hourly", "in an hour"), ("daily", "tomorrow")):
            if status == 429 and word in reason.lower():
                raise PermanentError(f"the {word} limit of free calls is used up. Run again {period}.")
        return reason

    def inspect(self, piece: Piece, body: bytes) -> Content:
        document = json.loads(body)
        hourly = document["hourly"]
        span = (hourly["time"][0], hourly["time"][-1], document["utc_offset_seconds"])
        if span != (f"{piece.first}T00:00", f"{piece.last}T23:00", 0):
            raise ValueError("other hours than those asked for")
        return hourly_content(piece, [hourly[variable] for variable in self.variables])
