"""PVGIS's typical years and hourly series, as CSV or JSON."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import pandas as pd

from data_lake.sources.arrays import Floats, Times, Wholes
from data_lake.sources.documents import expected_layout, read_json
from data_lake.sources.errors import NotInFile
from data_lake.sources.file_head import FileHead
from data_lake.sources.formats.common.provider_table import ProviderTable
from data_lake.sources.formats.common.station import Channel, Station, in_one_year, station_reading
from data_lake.sources.reading import Reading, Request, Source
from data_lake.sources.stamp_convention import HOUR_STARTS
from models.common.errors import DataError

FORMAT = "PVGIS"

_PLACE = ("latitude", "longitude", "elevation")
_TIME = r"time(\(UTC\))?"


@dataclass(frozen=True)
class Download:
    """What CSV and JSON both hold."""

    place: Sequence[float]
    """Latitude, longitude and altitude."""
    stamps: Sequence[str]
    columns: Mapping[str, Callable[[], Floats]]
    level: bool
    """Whether the plane of the in-plane irradiances is fixed and horizontal."""
    peak_kw: float
    offset_hours: float
    """How long after its stamp a typical year's irradiance was taken. NaN in a series, whose stamps show it."""
    lines: Wholes | None = None


def recognises(head: FileHead) -> bool:
    is_json = head.is_json_with("inputs", "location", "meteo_data", "outputs")
    return is_json or (head.has_row(r"latitude \(decimal degrees\)") and head.has_row(r"elevation \(m\)"))


def read(source: Source, request: Request) -> Reading:
    download = _from_json(source) if FileHead(source).is_json_with() else _from_table(source, request)
    channels = _channels(download)
    if request.settings.kind == "irradiance" and not download.level and "G(h)" not in download.columns:
        raise NotInFile(
            f"{source.name}: the irradiance is on a tilted or tracking plane, and Wattlake needs the horizontal. "
            'Download it with slope 0, or read its PV power with kind = "generation".'
        )
    lat, lon, altitude_m = download.place
    hours = _hours(download, source)
    # Without an offset, a stamp on the hour does not say when the snapshot was taken.
    past_the_hour = int(download.stamps[0][-2:]) if download.stamps else 0
    station = Station(
        lat=lat,
        lon=lon,
        altitude_m=altitude_m,
        stamps=hours,
        channels=channels,
        variables=list(download.columns),
        lines=download.lines,
        snapshot_minutes=download.offset_hours * 60 if download.offset_hours >= 0 else past_the_hour or None,
        understood=["each reading stands for the hour in which it is stamped"],
    )
    return station_reading(FORMAT, [in_one_year(station)], source, request)


def _from_table(source: Source, request: Request) -> Download:
    table = ProviderTable.open(source, request, _TIME + ",", dated_by=_TIME)
    return Download(
        place=[table.stated(rf"{name} \(.*?\)") for name in _PLACE],
        stamps=list(table.cells.texts(table.need(_TIME))),
        columns={match[0]: partial(table.numbers, column) for column, match in table.matches("(?!time).+")},
        level=table.stated("Slope") == 0 and not re.search("axis|tracking", table.preamble, re.IGNORECASE),
        offset_hours=table.stated(r"Irradiance Time Offset \(h\)"),
        peak_kw=table.stated(r"\(kWp\)"),
        lines=table.cells.lines,
    )


def _from_json(source: Source) -> Download:
    document = read_json(source)
    with expected_layout(source, FORMAT):
        inputs, outputs = document["inputs"], document["outputs"]
        frame = pd.DataFrame(outputs.get("tmy_hourly") or outputs["hourly"])
        stamps = frame.pop("time(UTC)" if "time(UTC)" in frame else "time")
        return Download(
            place=[float(inputs["location"][name]) for name in _PLACE],
            stamps=stamps.astype(str).tolist(),
            columns={name: values.to_numpy for name, values in frame.astype(float).items()},
            level=inputs.get("mounting_system", {}).get("fixed", {}).get("slope", {}).get("value") == 0,
            offset_hours=float(inputs["location"].get("irradiance_time_offset") or "nan"),
            peak_kw=float(inputs.get("pv_module", {}).get("peak_power") or "nan"),
        )


def _hours(download: Download, source: Source) -> Times:
    """A satellite's snapshot comes some minutes into the hour, and ERA5's mean is stamped at half past."""
    stamps = pd.to_datetime(download.stamps, format="%Y%m%d:%H%M", errors="coerce")
    if stamps.hasnans:
        row = stamps.isna().argmax()
        place = "" if download.lines is None else f", line {download.lines[row]}"
        raise DataError(
            f'{source.name}{place}: "{download.stamps[row]}" is not a time such as 20200131:0010. Mend the stamp.'
        )
    return stamps.floor("h").to_numpy()


def _channels(download: Download) -> list[Channel]:
    columns = {name.lower(): values for name, values in download.columns.items()}
    if "gb(i)" in columns and "gd(i)" in columns:
        # A horizontal plane sees no ground, so nothing reflected is left out.
        columns["gb(i) + gd(i)"] = lambda: columns["gb(i)"]() + columns["gd(i)"]()
    sun = next((name for name in ("G(h)", "G(i)") if name.lower() in columns), "Gb(i) + Gd(i)")
    variables = (
        ("irradiance", sun, "W/m2", None),
        ("direct", "Gb(n)", "W/m2", None),
        ("diffuse", "Gd(h)" if "gd(h)" in columns else "Gd(i)", "W/m2", None),
        ("temperature", "T2m", "°C", None),
        ("wind", "WS10m", "m/s", 10),
        ("generation", "P", "W", None),
    )
    peak_kw = download.peak_kw if download.peak_kw > 0 else None
    return [
        Channel(kind, name, unit, HOUR_STARTS, columns[name.lower()], height_m, capacity_kw=peak_kw)
        for kind, name, unit, height_m in variables
        if name.lower() in columns
    ]
