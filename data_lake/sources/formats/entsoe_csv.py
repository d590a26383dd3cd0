"""Exports from the ENTSO-E Transparency Platform's pages, in the old layout and the new."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from data_lake.sources.bidding_zones import QUARTER_HOUR_MARKET, find_area
from data_lake.sources.errors import ReadError, lacks_kind, needs_zone
from data_lake.sources.file_head import FileHead, row_with
from data_lake.sources.formats.common.market import MarketSeries, market_reading
from data_lake.sources.formats.common.provider_table import ProviderTable
from data_lake.sources.reading import Reading, Request, Source
from data_lake.sources.table.times.stamps import TimeColumns

FORMAT = "ENTSO-E CSV"
HEADER = row_with(
    r"mtu|(mtu|time) ?\([^,]*", "[^,]*(day.ahead price|total load|actual aggregated|production type)[^,]*"
)

_TIME = r"MTU( ?\(.*\))?|Time ?\(.*\)"
_VALUES = {
    "price": r"Day.ahead Price.*",
    "load": r"Actual Total Load.*",
    "generation": r"(?P<plant>.+?) *- Actual Aggregated.*|Generation \(.*",
}
# The platform's "CET" includes summer time.
_ZONES = {"UTC": "UTC", "CET": "Europe/Brussels", "EET": "Europe/Athens", "WET": "Europe/Lisbon"}
_AREA = r"\b(?:BZN|CTA|CTY|MBA)\|(.+)|.* - .*\((\w\w)\)$"


def recognises(head: FileHead) -> bool:
    return head.has_row(HEADER)


def read(source: Source, request: Request) -> Reading:
    table = ProviderTable.open(source, request, HEADER)
    if table.find(_VALUES.get(request.settings.kind, "(?!)")) is None:
        raise lacks_kind(source, request, FORMAT, table.names)
    zone = _zone(table)
    table, repairs = _first_auction(table.data_rows(table.need(_TIME)))
    offered = [series for area, rows in _by_area(table) for series in _plants(rows, area, zone)]
    local = getattr(find_area(offered[0].site.split()[0]), "timezone", zone)
    reading = market_reading(FORMAT, offered, source, request, timezone=local)
    reading.repairs += repairs
    if any(map(_is_austrian_auction, offered)) and request.settings.kind == "price":
        reading.understood.append(
            "quarter hours before October 2025 are EXAA's auction, not the coupled market's"
        )
    return reading


def _zone(table: ProviderTable) -> str:
    """Generation exports of the old layout mark each stamp, and not the header."""
    column = table.need(_TIME)
    written = " ".join([table.header[column], *table.cells.texts(column)[:1]])
    if named := re.search(r"\((UTC|CET|EET|WET)[/)]", written.upper()):
        return _ZONES[named[1]]
    if zone := table.request.settings.timezone:
        return zone
    raise needs_zone(f'{table.source.name}: "{table.header[column]}" names no known zone', table.request)


def _first_auction(table: ProviderTable) -> tuple[ProviderTable, list[str]]:
    column = table.find("Sequence")
    if column is None or not (later := table.fits(column, ".*[2-9]")).any() or later.all():
        return table, []
    note = table.cells.origin.note(np.flatnonzero(later), "left out, as the prices of a second auction")
    return table.take(~later), [note]


def _by_area(table: ProviderTable) -> Iterator[tuple[str, ProviderTable]]:
    if (column := table.find("Area")) is not None:
        return ((_area_in(label) or label, rows) for label, rows in table.groups(column))
    return iter([(next(filter(None, map(_area_in, table.names)), ""), table)])


def _area_in(text: str) -> str:
    match = re.search(_AREA, text, re.IGNORECASE)
    label = (match[1] or match[2]) if match else ""
    return area.name if (area := find_area(label)) else label


def _plants(table: ProviderTable, area: str, zone: str) -> Iterator[MarketSeries]:
    column = table.find("Production Type")
    for plant, rows in [("", table)] if column is None else table.groups(column):
        yield from _columns(rows, area, plant, zone)


def _columns(table: ProviderTable, area: str, plant: str, zone: str) -> Iterator[MarketSeries]:
    found = dict(table.matches(_VALUES[table.request.settings.kind]))
    time = TimeColumns((table.need(_TIME),))
    intervals = table.intervals(time, zone, values=list(found), order=_date_order(table))
    for column, match in found.items():
        own_plant = match.groupdict().get("plant") or plant
        site = f"{_area_in(match[0]) or area} {own_plant}".strip() or re.sub(r" *[\[(].*", "", match[0])
        series = table.series(column, site, _unit(table, match[0]), intervals)
        yield replace(series, header=own_plant or series.header)


def _date_order(table: ProviderTable) -> str | None:
    """A spreadsheet leaves a range alone, so it is day first still; a lone stamp may have been rewritten."""
    return "dmy" if table.fits(table.need(_TIME), r"\d\d[./]\d\d[./]\d{4}.* - ").all() else None


def _unit(table: ProviderTable, header: str) -> str:
    """The header says EUR or "Currency" even where a column of currencies says otherwise."""
    column = table.find("Currency")
    texts = [] if column is None else table.cells.distinct(column)[0]
    currencies = sorted({text.upper() for text in texts if text.isalpha()})
    if len(currencies) > 1:
        raise ReadError(
            f"{table.source.name}: the prices are in {' and '.join(currencies)}, and a dataset has one currency. "
            f'Pick one: where = {{ Currency = "{currencies[0]}" }} {table.request.section}.'
        ).asking("where", *({"Currency": currency} for currency in currencies))
    return re.sub(r"\w+(?=/MWh)", currencies[0], header) if currencies else header


def _is_austrian_auction(series: MarketSeries) -> bool:
    early = series.times < np.datetime64(QUARTER_HOUR_MARKET)
    return series.site in ("AT", "DE-LU", "DE-AT-LU") and bool((series.minutes[early] == 15).any())
