"""Documents of the ENTSO-E Transparency Platform: day-ahead prices, actual load and actual generation."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from xml.etree.ElementTree import Element

import numpy as np

from data_lake.sources import limits
from data_lake.sources.arrays import Floats
from data_lake.sources.bidding_zones import QUARTER_HOUR_MARKET, find_area
from data_lake.sources.documents import read_xml
from data_lake.sources.errors import NotInFile, lacks_kind
from data_lake.sources.file_head import FileHead
from data_lake.sources.formats.common.market import MarketSeries, market_reading
from data_lake.sources.reading import Reading, Request, Source

FORMAT = "ENTSO-E XML"

_KINDS = {"A44": "price", "A65": "load", "A74": "generation", "A75": "generation"}
_AREA_TAGS = {
    "price": "in_Domain.mRID",
    "load": "outBiddingZone_Domain.mRID",
    "generation": "inBiddingZone_Domain.mRID",
}
_PLANTS = {
    "B11": "Hydro Run-of-river and poundage",
    "B16": "Solar",
    "B18": "Wind Offshore",
    "B19": "Wind Onshore",
}
_REALISED = "A16"
_DAY_AHEAD = "A01"
_REPEATS_OMITTED = "A03"
_CONTRACT = "contract_MarketAgreement.type"
_SEQUENCE = "classificationSequence_AttributeInstanceComponent.position"


@dataclass(frozen=True)
class Period:
    series: Element
    element: Element
    area: str
    start: datetime
    minutes: int
    count: int

    @property
    def end(self) -> datetime:
        return self.start + timedelta(minutes=self.minutes * self.count)


def recognises(head: FileHead) -> bool:
    return head.text.lstrip().startswith("<") and bool(re.search(r"<[\w:]+_MarketDocument\b", head.text))


def read(source: Source, request: Request) -> Reading:
    document = read_xml(source)
    _check_type(document, source, request)
    try:
        periods = list(_periods(document, request.settings.kind))
        limits.check_count(source, sum(period.count for period in periods), limits.STAMPS, "intervals")
        periods, repairs = _day_ahead(periods, source) if request.settings.kind == "price" else (periods, [])
        offered = [replace(_series(period), repairs=repairs) for period in periods]
    except (ValueError, OverflowError) as error:
        raise source.damaged(f"a time series cannot be read: {error}") from error
    timezone = getattr(find_area(min(period.area for period in periods)), "timezone", "UTC")
    return market_reading(FORMAT, offered, source, request, timezone=timezone)


def _check_type(document: Element, source: Source, request: Request) -> None:
    if document.tag.startswith("Acknowledgement"):
        raise source.damaged(
            f'this is a refusal from ENTSO-E, not data: "{_text(document, "Reason/text")[:300]}"'
        )
    code = _text(document, "type")
    if _KINDS.get(code) != request.settings.kind:
        raise lacks_kind(source, request, FORMAT, [_KINDS.get(code, f"a document of type {code}")])
    if code != "A44" and _text(document, "process.processType", _REALISED) != _REALISED:
        raise NotInFile(
            f"{source.name}: the file holds a forecast. Download actual values (process type A16)."
        )


def _periods(document: Element, kind: str) -> Iterator[Period]:
    # A generation document also lists what plants consume, under another tag for the area.
    for series in (each for each in document.iter("TimeSeries") if _text(each, _AREA_TAGS[kind])):
        for element in series.iter("Period"):
            start, end = (_instant(_text(element, f"timeInterval/{edge}")) for edge in ("start", "end"))
            minutes = _resolution_minutes(_text(element, "resolution"))
            count, rest = divmod(end - start, timedelta(minutes=minutes))
            if rest or count < 1:
                raise ValueError(f"the period from {start} to {end} is not made of {minutes}-minute steps")
            yield Period(series, element, _text(series, _AREA_TAGS[kind]), start, minutes, count)


def _day_ahead(periods: list[Period], source: Source) -> tuple[list[Period], list[str]]:
    """The coupled day-ahead auction, where a document also has intraday prices or Austria's earlier auction."""
    daily = [each for each in periods if _text(each.series, _CONTRACT, _DAY_AHEAD) == _DAY_AHEAD]
    if not daily:
        raise NotInFile(f"{source.name}: the file holds intraday prices only. Download contract type A01.")
    first = [each for each in daily if _text(each.series, _SEQUENCE, "1") == "1"] or daily
    hourly = [each for each in first if each.minutes == 60]
    finer = [each for each in first if each.minutes != 60]
    # Older documents number no sequence, and then only the resolution tells the auctions apart.
    kept = [
        each
        for each in first
        if (each.minutes == 60) == (each.start < QUARTER_HOUR_MARKET)
        or not any(_covers(other, each) for other in (finer if each.minutes == 60 else hourly))
    ]
    repairs = {
        "intraday prices were left out": len(daily) < len(periods),
        "the prices of a second auction for the same hours were left out": len(kept) < len(daily),
    }
    return kept, [note for note, applies in repairs.items() if applies]


def _covers(other: Period, period: Period) -> bool:
    return other.area == period.area and other.start <= period.start and period.end <= other.end


def _series(period: Period) -> MarketSeries:
    series = period.series
    area = getattr(find_area(period.area), "name", period.area)
    plant = _PLANTS.get(code := _text(series, "MktPSRType/psrType"), code)
    currency = _text(series, "currency_Unit.name")
    unit = _text(series, "price_Measure_Unit.name") or _text(series, "quantity_Measure_Unit.name")
    repeats = _text(series, "curveType") == _REPEATS_OMITTED
    sequence = _text(series, _SEQUENCE, "1")
    notes = {
        "an omitted point repeats the one before": repeats,
        f"auction sequence {sequence}": sequence != "1",
    }
    return MarketSeries(
        site=f"{area} {plant}".strip(),
        header=plant or area,
        unit=(f"{currency}/" if currency else "") + {"MAW": "MW", "MWH": "MWh"}.get(unit, unit),
        times=np.datetime64(period.start, "s")
        + np.arange(period.count) * np.timedelta64(period.minutes, "m"),
        minutes=np.full(period.count, period.minutes),
        values=_values(period, repeats),
        understood=["times in UTC", *(note for note, applies in notes.items() if applies)],
    )


def _values(period: Period, repeats: bool) -> Floats:
    values = np.full(period.count, np.nan)
    given = np.zeros(period.count, bool)
    for point in period.element.iter("Point"):
        index = int(_text(point, "position")) - 1
        if not 0 <= index < period.count or given[index]:
            raise ValueError(
                f"position {index + 1} is repeated or outside the period from {period.start} UTC"
            )
        values[index] = float(_text(point, "price.amount") or _text(point, "quantity") or "nan")
        given[index] = True
    if repeats:
        return values[np.maximum.accumulate(np.where(given, np.arange(period.count), 0))]
    return values


def _resolution_minutes(resolution: str) -> int:
    if not (match := re.fullmatch(r"PT([1-9]\d*)([MH])", resolution)):
        raise ValueError(f'the resolution "{resolution}" is not in minutes or hours')
    return int(match[1]) * (60 if match[2] == "H" else 1)


def _instant(text: str) -> datetime:
    moment = datetime.fromisoformat(text)
    return moment.astimezone(UTC).replace(tzinfo=None) if moment.tzinfo else moment


def _text(element: Element, path: str, default: str = "") -> str:
    return (element.findtext(path) or "").strip() or default
