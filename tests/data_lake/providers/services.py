"""One server on loopback that answers as each provider's documentation says, with synthetic data.

The providers' awkward defaults are kept, so a client that forgets a parameter gets wrong numbers.
"""

import io
import json
import math
import tempfile
import threading
import uuid
import zipfile
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import parse_qsl, urlsplit
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import xarray as xr

TOKEN = "dummy-0123-token"
HOUR, DAY = timedelta(hours=1), timedelta(days=1)
BRUSSELS = ZoneInfo("Europe/Brussels")
ERA5_NAMES = {
    "10m_u_component_of_wind": "u10",
    "10m_v_component_of_wind": "v10",
    "100m_u_component_of_wind": "u100",
    "100m_v_component_of_wind": "v100",
    "surface_solar_radiation_downwards": "ssrd",
    "2m_temperature": "t2m",
}


@dataclass
class Answer:
    status: int = 200
    body: bytes = b""
    headers: dict = field(default_factory=dict)


@dataclass
class Asked:
    method: str
    path: str
    query: dict
    headers: dict


def as_json(document, status=200):
    return Answer(status, json.dumps(document).encode(), {"Content-Type": "application/json"})


def steps(start, stop, step=HOUR):
    return [start + number * step for number in range((stop - start) // step)]


def hours_since_2000(time):
    return (time.replace(tzinfo=None) - datetime(2000, 1, 1)) / HOUR


def wind_ms(time, lat, lon, height_m=100):
    hours = hours_since_2000(time)
    weather = 3.5 * math.sin(hours / 17 + lon / 3) + 2 * math.sin(hours / 7.3 + lat / 2)
    return round((7 + math.sin(lat * lon) + weather) * (height_m / 100) ** 0.14, 2)


def sun_wm2(middle, lon):
    return round(max(0, -800 * math.cos((hours_since_2000(middle) + lon / 15) * math.pi / 12)), 1)


def price(start):
    hours = hours_since_2000(start)
    return round(40 + 15 * math.sin(hours * math.pi / 12) + 12 * math.sin(hours / 97) ** 9, 2)


def weather(name, time, lat, lon):
    if height := {"wind_speed_10m": 10, "wind_speed_100m": 100, "WS10M": 10, "WS50M": 50}.get(name):
        return wind_ms(time, lat, lon, height)
    if name in ("temperature_2m", "T2M"):
        return round(10 + sun_wm2(time, lon) / 100 + math.sin(hours_since_2000(time) / 9), 1)
    return sun_wm2(time + {"shortwave_radiation": -HOUR / 2, "ALLSKY_SFC_SW_DWN": HOUR / 2}[name], lon)


class Services(ThreadingHTTPServer):
    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.asked = []
        self.today = date(2025, 6, 20)
        self.published_until = None
        """The first day with no data, if the providers are later than usual."""
        self.revision = 0.0
        """Added to every value."""
        self.faults = []
        """For each coming request: None, an Answer, or a function of the right one (None hangs up)."""
        self.empty_months = set()
        self.open_meteo_calls = 0.0
        self.jobs = {}
        self.polls_in_queue = 1
        self.job_failure = None
        self.refusal = None
        self.jobs_to_reject = 0
        self.zipped = False

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.005,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()

    def handle_error(self, request, client_address):
        """A client that has given up is no news."""

    def horizon(self, delay_days):
        return datetime.combine(self.published_until or self.today - delay_days * DAY, datetime.min.time())

    def answer(self, asked, body):
        if asked.path == "/v1/archive":
            return self.open_meteo(asked.query)
        if asked.path == "/api/temporal/hourly/point":
            return self.nasa_power(asked.query)
        if asked.path.startswith("/aemo/data/nem/priceanddemand/"):
            return self.aemo(asked)
        if asked.path == "/api":
            return self.entsoe(asked.query)
        return self.cds(asked, body)

    def open_meteo(self, query):
        first, last = (datetime.fromisoformat(query[key]) for key in ("start_date", "end_date"))
        if last.date() > self.today:
            reason = f"Parameter 'end_date' is out of allowed range from 1940-01-01 to {self.today}"
            return as_json({"error": True, "reason": reason}, 400)
        names, times = query["hourly"].split(","), steps(first, last + DAY)
        self.open_meteo_calls += max(1, len(times) / 24 / 14 * len(names) / 10)
        step = 0.25 if query.get("models") == "era5" else 0.07
        lat, lon = (round(float(query[key]) / step) * step for key in ("latitude", "longitude"))
        speed = ("m/s", 1) if query.get("wind_speed_unit") == "ms" else ("km/h", 3.6)
        units, hourly = {"time": "iso8601"}, {"time": [time.isoformat()[:16] for time in times]}
        horizon = self.horizon(5)
        for name in names:
            units[name], scale = {"s": ("W/m²", 1), "t": ("°C", 1), "w": speed}[name[0]]
            values = (weather(name, time, lat, lon) * scale + self.revision for time in times)
            hourly[name] = [v if time < horizon else None for v, time in zip(values, times, strict=True)]
        head = {"latitude": lat, "longitude": lon, "generationtime_ms": len(self.asked) / 7}
        clock = {"utc_offset_seconds": 0, "timezone": "GMT", "timezone_abbreviation": "GMT"}
        return as_json(head | clock | {"elevation": 120.0, "hourly_units": units, "hourly": hourly})

    def nasa_power(self, query):
        first, last = (datetime.strptime(query[key], "%Y%m%d") for key in ("start", "end"))
        lat, lon = float(query["latitude"]), float(query["longitude"])
        standard = query.get("time-standard", "LST")
        shift = timedelta() if standard == "UTC" else -round(lon / 15) * HOUR
        names, horizon = query["parameters"].split(","), self.horizon(6)
        series = {
            name: {
                f"{time:%Y%m%d%H}": weather(name, time + shift, lat, lon) + self.revision
                if time < horizon
                else -999.0
                for time in steps(first, last + DAY)
            }
            for name in names
        }
        title = "NASA/POWER Source Native Resolution Hourly Data"
        api = {"version": "v2.7.0", "name": "POWER Hourly API"}
        header = {"title": title, "api": api, "fill_value": -999.0, "time_standard": standard}
        units = {"W": "m/s", "A": "Wh/m^2", "T": "C"}
        return as_json(
            {
                "type": "Feature",
                "geometry": {"type": "Point", "coordinates": [round(lon, 3), round(lat, 3), 120.0]},
                "properties": {"parameter": series},
                "header": header | {"start": query["start"], "end": query["end"]},
                "messages": [],
                "parameters": {name: {"units": units[name[0]], "longname": name} for name in names},
                "times": {"data": len(self.asked) / 7, "process": 0.02},
            }
        )

    def aemo(self, asked):
        if not asked.headers.get("User-Agent", "").startswith("Mozilla"):
            return Answer(403, b"<html>Forbidden</html>")
        month, region = asked.path.removesuffix(".csv").split("_")[-2:]
        first = datetime.strptime(month, "%Y%m")
        stop = min((first + 32 * DAY).replace(day=1), self.horizon(0))
        if stop <= first or month in self.empty_months:
            return Answer(404, b"<!DOCTYPE html><html>Page not found</html>")
        step = timedelta(minutes=5 if first >= datetime(2021, 10, 1) else 30)
        rows = [
            f"{region},{start + step:%Y/%m/%d %H:%M:%S},{6000 + 50 * price(start):.2f},"
            f"{price(start) + self.revision:.2f},TRADE\r\n"
            for start in steps(first, stop, step)
        ]
        return Answer(body=("REGION,SETTLEMENTDATE,TOTALDEMAND,RRP,PERIODTYPE\r\n" + "".join(rows)).encode())

    def entsoe(self, query):
        if query.get("securityToken") != TOKEN:
            return acknowledgement(f"Unauthorized. Invalid token {query.get('securityToken')}.", 401)
        first, stop = (
            datetime.strptime(query[key], "%Y%m%d%H%M").replace(tzinfo=UTC).astimezone(BRUSSELS)
            for key in ("periodStart", "periodEnd")
        )
        is_load = query["documentType"] == "A65"
        if is_load and stop > pd.Timestamp(first.astimezone(UTC)) + pd.DateOffset(months=1):
            return acknowledgement("Provided time interval is larger than maximum allowed period 'P1M'.", 400)
        days = [
            day
            for day in steps(first.replace(hour=0), stop + DAY, DAY)
            if day < stop and day.date() < self.horizon(-1).date() and f"{day:%Y%m}" not in self.empty_months
        ]
        if not days:
            return acknowledgement("No matching data found for Data item Day-ahead Prices [12.1.D].")

        def span(day):
            """Prices come as whole days, and load just as asked."""
            return (max(day, first), min(day + DAY, stop)) if is_load else (day, day + DAY)

        root, space, fields, value = entsoe_vocabulary(query)
        series = "".join(
            f"<TimeSeries><mRID>{len(self.asked) + number}</mRID>{variant}<curveType>A03</curveType>"
            f"{self.entsoe_period(*span(day), value, offset)}</TimeSeries>"
            for number, day in enumerate(days)
            for variant, offset in fields
        )
        head = (
            f"<mRID>{uuid.uuid4().hex}</mRID><revisionNumber>1</revisionNumber><type>{query['documentType']}</type>"
            + ("<process.processType>A16</process.processType>" if value == "quantity" else "")
            + f"<createdDateTime>{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ}</createdDateTime>"
        )
        return Answer(body=f'<?xml version="1.0"?>\n<{root} xmlns="{space}">{head}{series}</{root}>'.encode())

    def entsoe_period(self, start, end, value, offset):
        start, end = start.astimezone(UTC), end.astimezone(UTC)
        points = "".join(
            f"<Point><position>{position}</position>"
            f"<{value}>{price(time) + offset + self.revision:.2f}</{value}></Point>"
            for position, time in enumerate(steps(start, end), 1)
        )
        interval = f"<start>{start:%Y-%m-%dT%H:%MZ}</start><end>{end:%Y-%m-%dT%H:%MZ}</end>"
        return (
            f"<Period><timeInterval>{interval}</timeInterval><resolution>PT60M</resolution>{points}</Period>"
        )

    def cds(self, asked, body):
        path = asked.path.removeprefix("/api/retrieve/v1/").split("/")
        if asked.path.startswith("/cache/"):
            return Answer(body=self.jobs[path[-1]]["file"])
        if asked.path.endswith("/messages"):
            return as_json({"messages": []})
        if asked.headers.get("PRIVATE-TOKEN") != TOKEN:
            return as_json({"title": "Authentication failed"}, 401)
        if path[-1] == "execution":
            return self.refusal or self.submit(json.loads(body)["inputs"])
        if path[0] == "processes":
            return as_json({"id": path[1]})
        if path[1] not in self.jobs:
            return as_json({"title": "job not found"}, 404)
        return self.job_results(path[1]) if path[-1] == "results" else self.job_status(path[1], asked)

    def submit(self, request):
        if request.get("data_format") != "netcdf" or "format" in request:
            return as_json({"title": "invalid request"}, 400)
        job = uuid.uuid4().hex
        self.jobs[job] = {"request": request, "polls": 0, "file": self.era5(request)}
        self.jobs[job]["rejected"] = len(self.jobs) <= self.jobs_to_reject
        links = [{"rel": "monitor", "href": f"{self.url}/api/retrieve/v1/jobs/{job}"}]
        return as_json({"jobID": job, "status": "accepted", "links": links}, 201)

    def job_status(self, job, asked):
        self.jobs[job]["polls"] += 1
        outcome = "rejected" if self.jobs[job]["rejected"] else "failed" if self.job_failure else "successful"
        status = "accepted" if self.jobs[job]["polls"] <= self.polls_in_queue else outcome
        return as_json(
            {"jobID": job, "status": status, "links": [{"rel": "self", "href": self.url + asked.path}]}
        )

    def job_results(self, job):
        if self.jobs[job]["rejected"]:
            reason = "Number queued requests for this dataset is temporarily limited."
            return as_json({"title": "The job has been rejected", "traceback": reason}, 400)
        if self.job_failure:
            return as_json({"title": "The job has failed", "traceback": self.job_failure}, 400)
        size = len(self.jobs[job]["file"])
        return as_json({"asset": {"value": {"href": f"{self.url}/cache/{job}", "file:size": size}}})

    def era5(self, request):
        [year], [month] = request["year"], request["month"]
        times = [
            datetime.fromisoformat(f"{year}-{month}-{day}T{time}")
            for day in request["day"]
            for time in request["time"]
        ]
        north, west, south, east = request["area"]
        lats, lons = np.arange(north, south - 0.1, -0.25), np.arange(west, east + 0.1, 0.25)
        speed = np.array([[[wind_ms(t, lat, lon) for lon in lons] for lat in lats] for t in times], "f4")
        expver = "0001" if times[-1].date() < self.today - 90 * DAY else "0005"
        dimensions = ("valid_time", "latitude", "longitude")
        grid = xr.Dataset(
            {
                name: (dimensions, speed * (0.6 if name[0] == "u" else -0.8), {"units": "m s**-1"})
                for name in map(ERA5_NAMES.get, request["variable"])
            },
            {"valid_time": times, "latitude": lats, "longitude": lons, "number": 0},
            {"GRIB_centre": "ecmf", "history": f"converted for request {len(self.asked)}"},
        ).assign_coords(expver=("valid_time", [expver] * len(times)))
        with tempfile.TemporaryDirectory() as folder:
            grid.to_netcdf(Path(folder, "era5.nc"), engine="netcdf4")
            content = Path(folder, "era5.nc").read_bytes()
        if not self.zipped:
            return content
        with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
            archive.writestr("data_stream-oper_stepType-instant.nc", content)
        return packed.getvalue()


def entsoe_vocabulary(query):
    """The root, its namespace, the fields and the offset in value of each series, and the tag of a value."""
    if query["documentType"] == "A65":
        fields = (
            "<businessType>A04</businessType>"
            f"<outBiddingZone_Domain.mRID>{query['outBiddingZone_Domain']}</outBiddingZone_Domain.mRID>"
            "<quantity_Measure_Unit.name>MAW</quantity_Measure_Unit.name>"
        )
        space = "urn:iec62325.351:tc57wg16:451-6:generationloaddocument:3:0"
        return "GL_MarketDocument", space, [(fields, 3000)], "quantity"
    contracts = {"A01": 0} if query.get("contract_MarketAgreement.type") == "A01" else {"A01": 0, "A07": 500}
    fields = (
        f"<businessType>A62</businessType><in_Domain.mRID>{query['in_Domain']}</in_Domain.mRID>"
        f"<out_Domain.mRID>{query['out_Domain']}</out_Domain.mRID>"
        "<contract_MarketAgreement.type>{}</contract_MarketAgreement.type>"
        "<currency_Unit.name>EUR</currency_Unit.name><price_Measure_Unit.name>MWH</price_Measure_Unit.name>"
    )
    space = "urn:iec62325.351:tc57wg16:451-3:publicationdocument:7:3"
    variants = [(fields.format(contract), offset) for contract, offset in contracts.items()]
    return "Publication_MarketDocument", space, variants, "price.amount"


def acknowledgement(text, status=200):
    space = "urn:iec62325.351:tc57wg16:451-1:acknowledgementdocument:7:0"
    reason = f"<Reason><code>999</code><text>{text}</text></Reason>"
    root = "Acknowledgement_MarketDocument"
    return Answer(status, f'<{root} xmlns="{space}">{reason}</{root}>'.encode())


class Handler(BaseHTTPRequestHandler):
    def respond(self):
        address = urlsplit(self.path)
        asked = Asked(self.command, address.path, dict(parse_qsl(address.query)), dict(self.headers))
        self.server.asked.append(asked)
        answer = self.server.answer(asked, self.rfile.read(int(self.headers.get("Content-Length", 0))))
        if self.server.faults and (fault := self.server.faults.pop(0)):
            answer = fault(answer) if callable(fault) else fault
        if answer is None:
            return
        self.send_response(answer.status)
        for name, value in ({"Content-Length": len(answer.body)} | answer.headers).items():
            self.send_header(name, str(value))
        self.end_headers()
        if self.command != "HEAD":
            self.wfile.write(answer.body)

    do_GET = do_POST = do_HEAD = respond

    def log_message(self, *_):
        pass
