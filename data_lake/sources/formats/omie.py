"""OMIE's day-ahead prices for Spain and Portugal: marginalpdbc, and the daily report with hours across."""

import re
from collections.abc import Iterator

import numpy as np

from data_lake.sources.errors import lacks_kind
from data_lake.sources.file_head import FileHead
from data_lake.sources.formats.common.market import MarketSeries, market_reading
from data_lake.sources.formats.common.positional import FieldLine, read_lines
from data_lake.sources.reading import Reading, Request, Source
from data_lake.sources.table.parsing.dates import DAY
from data_lake.sources.table.times.zones import first_instants

FORMAT = "OMIE"
ZONE = "Europe/Madrid"
_COLUMNS = {"PT": 4, "ES": 5}
_REPORT = "om(ie|el) - mercado de electricidad,.*precio del mercado diario"
_PRICES = r"precio marginal[^,]*\((.+)\)"


def recognises(head: FileHead) -> bool:
    is_report = head.has_row(_REPORT) and head.has_row(_PRICES)
    return is_report or bool(re.match(r"\W*MARGINALPDBC(PT)?\b", head.text))


def read(source: Source, request: Request) -> Reading:
    if request.settings.kind != "price":
        raise lacks_kind(source, request, FORMAT, ["price"])
    lines = list(read_lines(source))
    offered = _from_report(lines) if FileHead(source).has_row(_REPORT) else _from_rows(lines)
    return market_reading(FORMAT, list(offered), source, request, timezone=ZONE)


def _from_rows(lines: list[FieldLine]) -> Iterator[MarketSeries]:
    days: dict[np.datetime64, list[FieldLine]] = {}
    for line in lines:
        if line.cells[0].isdigit():
            days.setdefault(line.day(slice(0, 3)), []).append(line)
    for day, records in days.items():
        records.sort(key=lambda record: record.number(3))
        if [record.number(3) for record in records] != list(range(1, len(records) + 1)):
            raise records[0].error(f"the periods of {day} do not fill the day")
        for site, column in _COLUMNS.items():
            yield _series(day, site, "EUR/MWh", [(record, column) for record in records])


def _from_report(lines: list[FieldLine]) -> Iterator[MarketSeries]:
    """The title gives the day. Before July 2007 there is one price, which is Spain's."""
    for line in lines:
        if line.cells[0].upper().startswith(("OMIE", "OMEL")):
            day = line.day(slice(3, 4), "dmy")
        elif match := re.match(_PRICES, line.cells[0], re.IGNORECASE):
            site = "PT" if "portugu" in match[0].lower() else "ES"
            fields = [(line, field) for field in range(1, max(2, sum(map(bool, line.cells))))]
            yield _series(day, site, re.sub("(?i)^cent", "eurocent", match[1]), fields)


def _series(day: np.datetime64, site: str, unit: str, fields: list[tuple[FieldLine, int]]) -> MarketSeries:
    """Periods count on from midnight, so a day has 23 to 25 hours, or four times as many quarters."""
    start, end = first_instants(ZONE, (day.astype(np.int64) + np.arange(2)) * DAY)
    if (seconds := (end - start) / len(fields)) not in (900, 3600):
        raise fields[0][0].error(f"the periods of {day} do not fill the day")
    return MarketSeries(
        site=site,
        header=f"marginal price {site}",
        unit=unit,
        times=np.arange(start, end, int(seconds)).view("datetime64[s]"),
        minutes=np.full(len(fields), int(seconds) // 60),
        values=np.array([line.number(field) for line, field in fields]),
        lines=np.array([line.line for line, _ in fields]),
    )
