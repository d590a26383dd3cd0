"""OMIE's day-ahead prices for Spain and Portugal: marginalpdbc, a file a day with no header row."""

import re
from datetime import date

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


def recognises(head: FileHead) -> bool:
    return bool(re.match(r"\W*MARGINALPDBC(PT)?\b", head.text))


def read(source: Source, request: Request) -> Reading:
    if request.settings.kind != "price":
        raise lacks_kind(source, request, FORMAT, ["price"])
    days: dict[date, list[FieldLine]] = {}
    for record in read_lines(source):
        if record.cells[0].isdigit():
            days.setdefault(record.day(slice(0, 3)), []).append(record)
    offered = [series for day, records in days.items() for series in _day(day, records, source)]
    return market_reading(FORMAT, offered, source, request, timezone=ZONE)


def _day(day: date, records: list[FieldLine], source: Source) -> list[MarketSeries]:
    """Periods count on from midnight, so a day has 23 to 25 hours, or four times as many quarters."""
    midnight = int(np.datetime64(day, "s").astype(np.int64))
    start, end = first_instants(ZONE, np.array([midnight, midnight + DAY]))
    periods = np.array([record.number(3) for record in records])
    seconds = (end - start) / len(records)
    if seconds not in (900, 3600) or sorted(periods) != list(range(1, len(records) + 1)):
        raise source.damaged(f"the periods of {day} do not fill the day")
    return [
        MarketSeries(
            site=site,
            header=f"marginal price {site}",
            unit="EUR/MWh",
            times=(start + (periods - 1) * seconds).astype(np.int64).view("datetime64[s]"),
            minutes=np.full(len(records), int(seconds) // 60),
            values=np.array([record.number(column) for record in records]),
            lines=np.array([record.line for record in records]),
        )
        for site, column in _COLUMNS.items()
    ]
