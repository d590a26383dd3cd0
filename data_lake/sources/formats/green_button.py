"""Green Button: a North American utility's meter readings, as an Atom feed of ESPI entries."""

import re
from collections import Counter
from dataclasses import replace
from xml.etree.ElementTree import Element

import numpy as np

from data_lake.sources.documents import expected_layout, read_xml
from data_lake.sources.errors import lacks_kind, needs_zone
from data_lake.sources.file_head import FileHead
from data_lake.sources.formats.common.market import MarketSeries, market_reading
from data_lake.sources.reading import Reading, Request, Source

FORMAT = "Green Button"
# ESPI's codes for watt-hours, of electricity, delivered or net, in each interval. All but the first may be absent.
_WATT_HOURS = "72"
_LOAD = {"commodity": ("0", "1", "2"), "flowDirection": ("0", "1", "4"), "accumulationBehaviour": ("0", "4")}


def recognises(head: FileHead) -> bool:
    """A download may also hold a web page of the same readings."""
    is_xml = head.text.lstrip().startswith("<") and "<html" not in head.text[:500]
    return is_xml and "naesb.org/espi" in head.text


def read(source: Source, request: Request) -> Reading:
    entries = list(read_xml(source).iter("entry"))
    with expected_layout(source, FORMAT):
        offered = _loads(entries)
    if request.settings.kind != "load" or not offered:
        raise lacks_kind(source, request, FORMAT, ["load" if offered else "no electricity delivered, in Wh"])
    if not request.settings.timezone:
        fault = f"{source.name}: the stamps are in UTC, and days and tariff hours need the meter's own zone"
        raise needs_zone(fault, request, ["America/Los_Angeles"])
    return market_reading(FORMAT, offered, source, request, timezone=request.settings.timezone)


def _loads(entries: list[Element]) -> list[MarketSeries]:
    types, meters, blocks = (
        [entry for entry in entries if entry.find(f"content/{tag}") is not None]
        for tag in ("ReadingType", "MeterReading", "IntervalBlock")
    )
    offered = []
    for block in blocks:
        meter = next((each for each in meters if _links(each, "related") & _links(block, "up")), block)
        own = [each for each in types if len(types) == 1 or _links(each, "self") & _links(meter, "related")]
        if not own:
            raise KeyError("the ReadingType of a block")
        if _is_load(own[0]):
            link = min(_links(meter, "self") or _links(block, "up"), default="")
            offered.append(_series(block, own[0], site=re.sub("/IntervalBlock.*", "", link)))
    names = _meter_names({series.site for series in offered})
    return [replace(series, site=names[series.site]) for series in offered]


def _meter_names(links: set[str]) -> dict[str, str]:
    """Name each meter after its usage point's id, which is the same in every download."""
    names = {}
    for link in links:
        point = (re.findall("UsagePoint/([^/]+)", link) or ["1"])[0]
        point = str(int(point)) if re.fullmatch(r"\d\d?", point) else point
        # Some utilities number each customer's usage points from 1.
        customer = re.findall("(?:RetailCustomer|User)/([^/]+)", link) if len(point) <= 2 else []
        names[link] = "meter " + "-".join([*customer[:1], point])
    shared = Counter(names.values())
    return {
        link: name if shared[name] == 1 else f"{name} reading {link.rstrip('/').rpartition('/')[2]}"
        for link, name in names.items()
    }


def _links(entry: Element, relation: str) -> set[str]:
    return {link.get("href", "") for link in entry.findall("link") if link.get("rel") == relation}


def _is_load(reading_type: Element) -> bool:
    fits = all(reading_type.findtext(f".//{tag}", "0").strip() in codes for tag, codes in _LOAD.items())
    return fits and reading_type.findtext(".//uom", "").strip() == _WATT_HOURS


def _series(block: Element, reading_type: Element, site: str) -> MarketSeries:
    readings = list(block.iter("IntervalReading"))
    starts, seconds = (
        np.array([int(each.findtext(f"timePeriod/{tag}", "")) for each in readings], dtype=np.int64)
        for tag in ("start", "duration")
    )
    if (seconds < 60).any():
        raise ValueError("an interval is shorter than a minute")
    values = np.array([float(each.findtext("value") or "nan") for each in readings])
    return MarketSeries(
        site=site,
        header="IntervalReading",
        unit="Wh",
        times=starts.view("datetime64[s]"),
        minutes=seconds // 60,
        values=values * 10.0 ** int(reading_type.findtext(".//powerOfTenMultiplier", "0")),
    )
