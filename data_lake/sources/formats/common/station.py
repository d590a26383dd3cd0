"""What the formats of weather at a point share: choosing variables, naming the place, typical years."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from data_lake.sources import places
from data_lake.sources.arrays import Flags, Floats, Times, Wholes
from data_lake.sources.errors import keep_heights, lacks_kind, listed, needs_column, refuse_long_means
from data_lake.sources.formats.common.conversion import Conversion, is_named, not_a_column
from data_lake.sources.reading import Block, Reading, Request, Source
from data_lake.sources.stamp_convention import StampConvention
from data_lake.sources.table.times.zones import fixed_zone

TYPICAL_YEAR = 1990
"""Has no 29 February, starts on a Monday, and is pvlib's choice too."""

_NEAR_KM = 50


@dataclass(frozen=True)
class Channel:
    """One variable that a file offers."""

    kind: str
    name: str
    unit: str
    clock: StampConvention
    values: Callable[[], Floats]
    height_m: float | None = None
    optional: bool = False
    """Read only if `columns` names it, or if nothing better is there."""
    capacity_kw: float | None = None


@dataclass(frozen=True, kw_only=True)
class Station:
    lat: float
    lon: float
    altitude_m: float = math.nan
    stamps: Times
    """As the file writes them, `utc_offset_hours` ahead of UTC."""
    utc_offset_hours: float = 0
    timezone: str | None = None
    """For days and seasons. By default the zone of the stamps."""
    channels: Sequence[Channel]
    variables: Sequence[str]
    """All that the file holds, for messages."""
    lines: Wholes | None = None
    snapshot_minutes: float | None = None
    """See `Reading`."""
    understood: list[str] = field(default_factory=list)
    repairs: list[str] = field(default_factory=list)


def station_reading(
    format: str, stations: Sequence[Station], source: Source, request: Request, *, cell_degrees: float = 0.001
) -> Reading:
    """Build the reading. `cell_degrees` is the provider's grid spacing: points in one cell share its readings."""
    first, snapshot_minutes = stations[0], stations[0].snapshot_minutes
    blocks, sites, understood = [], [], []
    for station in stations:
        if not station.stamps.size:
            raise source.damaged(f"the {format} file has no rows")
        place = _place(station, source)
        names = _site_names(place["lat"], place["lon"], cell_degrees, source, request)
        sites += [{"site": name, **place} for name in names]
        for channel in _choose(station, format, source, request):
            conversion = Conversion.of(channel.unit, channel.name, source, request, channel.capacity_kw)
            blocks.append(_block(station, channel, conversion, names))
            if channel.clock.stamp == "instant":
                snapshot_minutes = 0
            height = f" at {channel.height_m:g} m" if channel.height_m else ""
            understood += [f'{channel.kind}{height} from "{channel.name}" {conversion}', str(channel.clock)]
        refuse_long_means(station.stamps, source, request)
    offset = f"{first.utc_offset_hours:+g}" if first.utc_offset_hours else ""
    return Reading(
        format=format,
        blocks=blocks,
        snapshot_minutes=snapshot_minutes,
        timezone=first.timezone or standard_zone(first.utc_offset_hours) or "UTC",
        sites=pd.DataFrame(sites).drop_duplicates("site").dropna(axis=1, how="all"),
        understood=list(dict.fromkeys([*understood, f"times in UTC{offset}", *first.understood])),
        repairs=list(dict.fromkeys(repair for station in stations for repair in station.repairs)),
    )


def standard_zone(utc_offset_hours: float) -> str | None:
    """The zone that keeps this offset all year, if it is a possible one."""
    return fixed_zone(round(utc_offset_hours * 3600)) if abs(utc_offset_hours) <= 14 else None


def in_one_year(station: Station) -> Station:
    """A typical year takes each month from a different year. Restamp it; leave real years as they are."""
    months = station.stamps.astype("datetime64[M]")
    moved = np.datetime64(f"{TYPICAL_YEAR}-01") + months.astype(np.int64) % 12
    stamps = moved + (station.stamps - months)
    kept = stamps < moved + 1
    jumps = (np.diff(np.sort(station.stamps)) > np.timedelta64(300, "D")).any()
    if not jumps or np.unique(stamps[kept]).size < kept.sum():
        return station
    leap_day = "" if kept.all() else ", without 29 February"
    return replace(
        station,
        stamps=stamps[kept],
        lines=None if station.lines is None else station.lines[kept],
        channels=[_of_rows(channel, kept) for channel in station.channels],
        repairs=[
            *station.repairs,
            f"a typical year, with months from several years, was put in {TYPICAL_YEAR}{leap_day}",
        ],
    )


def _of_rows(channel: Channel, rows: Flags) -> Channel:
    return replace(channel, values=lambda: channel.values()[rows])


def _place(station: Station, source: Source) -> dict[str, float]:
    if not (abs(station.lat) <= 90 and abs(station.lon) <= 360 and -12 <= station.utc_offset_hours <= 14):
        raise source.altered("the header's latitude, longitude or time zone is missing or impossible")
    lat, lon = float(places.tidy_latitude(station.lat)), float(places.tidy_longitude(station.lon))
    return {"lat": lat, "lon": lon, "altitude_m": station.altitude_m}


def _site_names(lat: float, lon: float, cell_degrees: float, source: Source, request: Request) -> list[str]:
    points = dict(sorted((request.settings.points or {}).items()))
    if not points:
        return [places.place_name(lat, lon)]
    wanted = np.array(list(points.values()))
    apart = np.floor(wanted / cell_degrees + 0.5) * cell_degrees - (lat, lon)
    in_cell = (np.abs((apart + 180) % 360 - 180) <= cell_degrees / 4).all(axis=1)
    if in_cell.any():
        return [name for name, inside in zip(points, in_cell, strict=True) if inside]
    distance_km = np.linalg.norm(places.on_sphere(*wanted.T) - places.on_sphere(lat, lon), axis=1)
    if distance_km.min() > _NEAR_KM:
        raise source.error(
            f"the file is for [{lat:g}, {lon:g}], {distance_km.min():,.0f} km from the nearest of "
            f"the points. Check points ([lat, lon]) or files {request.section}."
        )
    return [list(points)[distance_km.argmin()]]


def _choose(station: Station, format: str, source: Source, request: Request) -> list[Channel]:
    """One channel of the dataset's kind for each height."""
    kind = request.variable or request.settings.kind
    offered = [channel for channel in station.channels if channel.kind == kind]
    if not offered:
        raise lacks_kind(source, request, format, station.variables)
    for wanted in request.settings.columns or ():
        if not any(is_named(channel.name, [wanted]) for channel in offered):
            raise not_a_column(wanted, [channel.name for channel in offered], source, request)
    by_height = defaultdict(list)
    for channel in offered:
        if is_named(channel.name, request.settings.columns or [channel.name]):
            by_height[channel.height_m or 0].append(channel)
    heights = keep_heights(by_height, source.name, request) if request.settings.kind == "wind" else by_height
    return [_only(by_height[height], source, request) for height in heights]


def _only(channels: list[Channel], source: Source, request: Request) -> Channel:
    best = [channel for channel in channels if not channel.optional] or channels
    if len(best) > 1:
        names = [channel.name for channel in best]
        raise needs_column(
            f"{source.name}: {listed(names)} all give this place's {request.settings.kind}", names, request
        )
    return best[0]


def _block(station: Station, channel: Channel, conversion: Conversion, sites: list[str]) -> Block:
    utc = station.stamps.astype("datetime64[s]") - np.timedelta64(round(station.utc_offset_hours * 60), "m")
    times, minutes = channel.clock.intervals(utc)
    values = conversion.apply(channel.values(), minutes)
    return Block(
        times=times,
        minutes=minutes,
        sites=sites,
        values=np.repeat(values[:, None], len(sites), axis=1),
        height_m=channel.height_m,
        lines=station.lines,
    )
