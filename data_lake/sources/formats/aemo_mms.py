"""Reports of AEMO's Market Management System, as on NEMWEB.

A file holds several tables. A row starts with C for a comment, I for a table's column names or D for data.
"""

from dataclasses import replace

import numpy as np

from data_lake.sources.errors import lacks_kind
from data_lake.sources.file_head import FileHead
from data_lake.sources.formats.common import nem
from data_lake.sources.formats.common.market import MarketSeries, market_reading
from data_lake.sources.formats.common.provider_table import ProviderTable, open_provider_file
from data_lake.sources.reading import Reading, Request, Source
from data_lake.sources.table.parsing.cells import Row, join

FORMAT = "AEMO MMS"
HEADER = r"i,[a-z]\w+,\w*,\d+,[a-z]"

# The tables of actual values, the settled ones first. Forecasts, such as PREDISPATCH, are not among them.
_TABLES = {
    "price": ("TRADING PRICE", "TREGION", "DISPATCH PRICE", "DREGION"),
    "load": ("DISPATCH REGIONSUM", "DREGION", "TRADING REGIONSUM", "TREGION"),
}
_COLUMNS_READ = range(80)
_WIDEST_TABLE = 10_000


def recognises(head: FileHead) -> bool:
    return head.has_row(HEADER) and head.has_row(r"[cd],")


def read(source: Source, request: Request) -> Reading:
    sections, ended = _sections(source, request)
    name = next((name for name in _TABLES.get(request.settings.kind, ()) if name in sections), None)
    if name is None:
        raise lacks_kind(source, request, FORMAT, sections)
    offered = [
        series for table in sections[name] for series in _regions(table, dispatch=name.startswith("D"))
    ]
    reading = market_reading(FORMAT, offered, source, request, timezone=nem.MARKET_ZONE)
    reading.understood.insert(0, f"the table {name}")
    if not ended:
        reading.repairs.append("END OF REPORT is missing, so the last line was left out as perhaps cut short")
    return reading


def _sections(source: Source, request: Request) -> tuple[dict[str, list[ProviderTable]], bool]:
    """Each run of data rows, by its table's name, and whether the closing comment is there."""
    wanted = _TABLES.get(request.settings.kind, ())
    parts = []
    for chunk in open_provider_file(source, request, HEADER).chunks(
        after_line=0, width=_WIDEST_TABLE, columns=_COLUMNS_READ
    ):
        kept = (chunk.texts(0) != "D") | np.isin(_table_names(chunk.texts(1), chunk.texts(2)), wanted)
        kept[-1:] = True
        parts.append(chunk.take(kept))
    cells = join(parts)
    marks, names = cells.texts(0), _table_names(cells.texts(1), cells.texts(2))
    headers = np.flatnonzero(marks == "I").tolist()
    sections: dict[str, list[ProviderTable]] = {}
    for start, stop in zip(headers, [*headers[1:], len(cells) - 1], strict=True):
        rows = start + np.flatnonzero((marks[start:stop] == "D") & (names[start:stop] == names[start]))
        header = Row(int(cells.lines[start]), tuple(cells.row(start).values()))
        tables = [ProviderTable(source, request, (), header, cells.take(rows))] if rows.size else []
        sections.setdefault(names[start], []).extend(tables)
    return sections, marks[-1] == "C"


def _table_names(reports: np.ndarray, parts: np.ndarray) -> np.ndarray:
    return np.where(parts == "", reports, reports + " " + parts)


def _regions(table: ProviderTable, *, dispatch: bool) -> list[MarketSeries]:
    # During an intervention dispatch is run twice, and the run without it sets the price.
    if (intervention := table.find("INTERVENTION")) is not None:
        table = table.take(table.numbers(intervention) == 0)
    offered = []
    for region, rows in table.where().groups(table.need("REGIONID")):
        status = rows.find("PRICE_STATUS")
        preliminary = None if status is None else rows.fits(status, "NOT FIRM")
        offered.append(replace(nem.region_series(rows, region, dispatch=dispatch), preliminary=preliminary))
    return offered
