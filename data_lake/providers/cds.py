"""ERA5 over an area, from the Copernicus Climate Data Store, through ECMWF's client.

A request is a job that waits in a queue. Its id is noted beside the download, so a later run takes it up.
"""

import math
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta
from functools import cached_property
from importlib.util import find_spec
from pathlib import Path
from textwrap import shorten
from typing import Any

from data_lake.providers import http
from data_lake.providers.provider import Content, NoData, Piece, Provider, fingerprint
from data_lake.providers.retries import LONGEST_WAIT_S, PermanentError, TransientError, failure_for
from models.common.errors import SettingsError

COLLECTION = "reanalysis-era5-single-levels"
CELLS_PER_DEGREE = 4
QUEUE_TIMEOUT_S = 3600.0
QUEUE_IS_FULL = "temporarily limited"
FIRST_POLL_S = 1.0
LONGEST_POLL_S = 60.0
TIMEOUTS_S = (http.CONNECT_TIMEOUT_S, http.SILENCE_TIMEOUT_S)
# Each variable's name in a request, and in the file.
VARIABLES = {
    "irradiance": {"surface_solar_radiation_downwards": "ssrd"},
    "temperature": {"2m_temperature": "t2m"},
}


class ClimateDataStore(Provider):
    title = "The Climate Data Store"
    host = "https://cds.climate.copernicus.eu"
    path = "/api"
    delay = timedelta(days=6)
    revised_for = timedelta(days=120)
    recheck_after = timedelta(days=7)
    token_variables = ("CDSAPI_KEY", "ECMWF_DATASTORES_KEY")
    needs_token = True

    @property
    def variables(self) -> dict[str, str]:
        if self.settings.kind != "wind":
            return VARIABLES[self.settings.kind]
        return {f"{h}m_{axis}_component_of_wind": f"{axis}{h}" for h in self.heights_m for axis in "uv"}

    def pieces(self) -> Iterator[Piece]:
        """A month at a time, to stay under the store's limit on a request's size."""
        area = self._area()
        subject = "_".join(["-".join(self.variables.values()), *map(str, area)])
        for first, last in self.months():
            query = {
                "product_type": ["reanalysis"],
                "variable": list(self.variables),
                "year": [str(first.year)],
                "month": [f"{first.month:02}"],
                "day": [f"{day:02}" for day in range(first.day, last.day + 1)],
                "time": [f"{hour:02}:00" for hour in range(24)],
                "area": area,
                "data_format": "netcdf",
                "download_format": "unarchived",
            }
            yield Piece(f"{subject}_{first:%Y-%m}.nc", "ERA5", first, last, query)

    def _area(self) -> list[float]:
        """North, west, south and east, widened to ERA5's grid and to at least two cells each way."""
        west, south, east, north = self.settings.bbox or _box_around(self.settings.points or {})
        width = east - west if east >= west else east - west + 360
        west = (west + 180) % 360 - 180
        west, east = _widen(west, west + width)
        south, north = _widen(min(south, 90 - 1 / CELLS_PER_DEGREE), north)
        return [north, west, south, min(east, west + 360 - 1 / CELLS_PER_DEGREE)]

    def check_ready(self) -> None:
        if find_spec("ecmwf") is None or find_spec("ecmwf.datastores") is None:
            raise SettingsError("this provider needs ECMWF's client: install wattlake[cds].")
        super().check_ready()
        if ":" in self.token.secret:
            raise SettingsError(
                f"{self.token.variable} holds a key of the retired UID:key form. "
                "Copy the personal access token from your profile at the store."
            )

    def download(self, piece: Piece, target: Path) -> Content:
        # NumPy and the NetCDF library are slow to import, and only this needs them.
        from data_lake.providers.cds_file import inspect

        note = target.with_name(f"{fingerprint(self.address, piece.query)}.job")
        with self._translated(note):
            job = self._job(piece, note)
            _wait_for(job)
            self._save(job.get_results(), target)
        note.unlink()
        return inspect(piece, target, set(self.variables.values()))

    @cached_property
    def _client(self) -> Any:
        from ecmwf.datastores import Client

        # It warns if it cannot get the store's news; and left alone, it retries for 17 hours.
        with warnings.catch_warnings(action="ignore"):
            client = Client(
                self.address, self.token.secret, timeout=TIMEOUTS_S, progress=False, maximum_tries=1
            )
        self.connections.enter_context(client.session)
        return client

    def _save(self, results: Any, target: Path) -> None:
        """Fetch a finished job's file. The client's own download hides an HTTP error, such as a passing 503."""
        with self._client.session.get(results.location, stream=True, timeout=TIMEOUTS_S) as response:
            response.raise_for_status()
            with target.open("wb") as file:
                file.writelines(response.iter_content(2**20))
        if target.stat().st_size != results.content_length:
            raise TransientError("the download was cut off")

    def _job(self, piece: Piece, note: Path) -> Any:
        if note.exists() and (job_id := note.read_text(encoding="utf-8")):
            return self._client.get_remote(job_id)
        job = self._client.submit(COLLECTION, dict(piece.query))
        note.write_text(job.request_id, encoding="utf-8")
        return job

    @contextmanager
    def _translated(self, note: Path) -> Iterator[None]:
        """Turn the client's failures into ours, and forget a job that can come to nothing."""
        import requests
        from ecmwf.datastores.processing import LinkError, ProcessingFailedError

        try:
            yield
        except requests.HTTPError as error:
            raise self._refusal(error.response, str(error), note) from None
        except ProcessingFailedError as error:
            note.unlink()
            if QUEUE_IS_FULL in str(error):
                raise _full_queue() from None
            raise PermanentError(
                f"the job failed ({self._brief(str(error))}). Run again to submit anew."
            ) from None
        except requests.RequestException as error:
            raise TransientError(
                f"the connection to {self.address} failed ({type(error).__name__})"
            ) from None
        except (LinkError, AssertionError, *http.MALFORMED):
            # The result may have expired, so the job is not worth keeping.
            note.unlink(missing_ok=True)
            raise TransientError("the reply was cut off or not as asked") from None

    def _refusal(self, response: Any, message: str, note: Path) -> Exception:
        # The client's first line only repeats the status and the address.
        status, reason = response.status_code, self._brief(message.partition("\n")[2])
        if status in (404, 410) and note.exists():
            note.unlink()
            return TransientError("the store has lost the job", wait_s=0)
        failure = failure_for(status, reason, response.headers.get("Retry-After"))
        if 400 <= status < 429 and isinstance(failure, PermanentError):
            note.unlink(missing_ok=True)
        if QUEUE_IS_FULL in message:
            return _full_queue()
        if "available yet" in reason:
            return NoData()
        if "licence" in reason.lower():
            return PermanentError(
                f"accept the licence of {COLLECTION} on the store's website first ({reason})."
            )
        if "cost limits" in reason.lower():
            return PermanentError(
                f"the request is too large ({reason}). Choose a smaller area, or one height_m."
            )
        return failure

    def _brief(self, message: str) -> str:
        return shorten(self.token.hide(message), 300)


def _full_queue() -> TransientError:
    return TransientError("the store rejected the job, as too many are queued", wait_s=LONGEST_WAIT_S)


def _box_around(points: dict[str, tuple[float, float]]) -> tuple[float, float, float, float]:
    """West, south, east and north: the box leaves out the widest span of longitude that has no point."""
    lats = [lat for lat, _ in points.values()]
    lons = sorted(lon % 360 for _, lon in points.values())
    neighbours = zip(lons, [*lons[1:], lons[0]], strict=True)
    east, west = max(neighbours, key=lambda pair: (pair[1] - pair[0]) % 360)
    return west, min(lats), east, max(lats)


def _widen(low: float, high: float) -> tuple[float, float]:
    first = math.floor(round(low * CELLS_PER_DEGREE, 6))
    last = max(math.ceil(round(high * CELLS_PER_DEGREE, 6)), first + 1)
    return first / CELLS_PER_DEGREE, last / CELLS_PER_DEGREE


def _wait_for(job: Any) -> None:
    deadline, pause = time.monotonic() + QUEUE_TIMEOUT_S, FIRST_POLL_S
    while not job.results_ready:
        if time.monotonic() > deadline:
            raise PermanentError(
                f"job {job.request_id} is still in the queue. Run again later: it keeps its place."
            )
        time.sleep(pause)
        pause = min(pause * 1.5, LONGEST_POLL_S)
