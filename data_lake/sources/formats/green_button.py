"""Green Button: a North American utility's meter readings, as an Atom feed of ESPI entries."""

from dataclasses import replace
from xml.etree.ElementTree import Element

import numpy as np

from data_lake.sources.documents import expected_layout, read_xml
from data_lake.sources.errors import lacks_kind
from data_lake.sources.file_head import FileHead
from data_lake.sources.formats.common.market import MarketSeries, market_reading
from data_lake.sources.reading import Reading, Request, Source
from models.common.errors import DataError

FORMAT = "Green Button"
# ESPI's codes for watt-hours, of electricity, delivered or net, in each interval. All but the first may be absent.
_WATT_HOURS = "72"
_LOAD = {"commodity": ("0", "1", "2"), "flowDirection": ("0", "1", "4"), "accumulationBehaviour": ("0", "4")}


def recognises(head: FileHead) -> bool:
    return head.text.lstrip().startswith("<") and "naesb.org/espi" in head.text


def read(source: Source, request: Request) -> Reading:
    entries = list(read_xml(source).iter("entry"))
    with expected_layout(source, FORMAT):
        offered = _loads(entries)
    if request.settings.kind != "load" or not offered:
        raise lacks_kind(source, request, FORMAT, ["load" if offered else "no electricity delivered, in Wh"])
    if not request.settings.timezone:
        raise DataError(
            f"{source.name}: the stamps are in UTC, and days and tariff hours need the meter's own zone. "
            f'Set timezone under [datasets.{request.dataset}], such as "America/Los_Angeles".'
        )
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
            offered.append(
                _series(block, own[0], site=min(_links(meter, "self") - _links(block, "self"), default=""))
            )
    # The links hold account numbers, which make poor names.
    links = sorted({series.site for series in offered})
    return [replace(series, site=f"meter {links.index(series.site) + 1}") for series in offered]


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
