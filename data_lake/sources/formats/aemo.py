"""AEMO's monthly price and demand files, and the reports of its Market Management System (MMS), as on NEMWEB.

A report holds several tables. A row starts with C for a comment, I for a table's column names or D for data.
"""

from dataclasses import replace

import numpy as np

from data_lake.sources.arrays import Times, Wholes
from data_lake.sources.errors import lacks_kind
from data_lake.sources.file_head import FileHead, row_with
from data_lake.sources.formats.common.market import MarketSeries, market_reading
from data_lake.sources.formats.common.provider_table import ProviderTable, open_provider_file
from data_lake.sources.reading import Reading, Request, Source
from data_lake.sources.stamp_convention import steps_minutes
from data_lake.sources.table.io.table_file import Selection
from data_lake.sources.table.parsing.cells import Row, join

MARKET_ZONE = "Australia/Brisbane"
UTC_OFFSET = np.timedelta64(10, "h")
_VARIABLES = {"price": ("RRP", "AUD/MWh"), "load": ("TOTALDEMAND", "MW")}
_FEW_ROWS = 12
_LAST_HALF_HOUR_END = np.datetime64("2021-10-01T00:00")
_MONTHLY_HEADER = row_with("region", "settlementdate", r"(rrp|totaldemand)\b[^,]*")
_REPORT_HEADER = r"i,[a-z]\w+,\w*,\d+,[a-z]"

# The tables of actual values, the settled ones first. Forecasts, such as PREDISPATCH, are not among them.
_TABLES = {
    "price": ("TRADING PRICE", "TREGION", "DISPATCH PRICE", "DREGION"),
    "load": ("DISPATCH REGIONSUM", "DREGION", "TRADING REGIONSUM", "TREGION"),
}
_COLUMNS_READ = range(80)
_WIDEST_TABLE = 10_000


def recognises(head: FileHead) -> bool:
    return _is_report(head) or head.has_row(_MONTHLY_HEADER)


def _is_report(head: FileHead) -> bool:
    return head.has_row(_REPORT_HEADER) and head.has_row(r"[cd],")


def read(source: Source, request: Request) -> Reading:
    if _is_report(FileHead(source, request.settings)):
        return _read_report(source, request)
    format = "AEMO price and demand"
    if request.settings.kind not in _VARIABLES:
        raise lacks_kind(source, request, format, _VARIABLES)
    table = ProviderTable.open(source, request, _MONTHLY_HEADER, dated_by="SETTLEMENTDATE")
    offered = [_settled(rows, region) for region, rows in table.groups(table.need("REGION"))]
    return market_reading(format, offered, source, request, timezone=MARKET_ZONE)


def _read_report(source: Source, request: Request) -> Reading:
    sections, ended = _sections(source, request)
    name = next((name for name in _TABLES.get(request.settings.kind, ()) if name in sections), None)
    if name is None:
        raise lacks_kind(source, request, "AEMO MMS", sections)
    dispatch = name.startswith("D")
    offered = [series for table in sections[name] for series in _regions(table, dispatch=dispatch)]
    reading = market_reading("AEMO MMS", offered, source, request, timezone=MARKET_ZONE)
    reading.understood.insert(0, f"the table {name}")
    if not ended:
        reading.repairs.append("END OF REPORT is missing, so the last line was left out as perhaps cut short")
    return reading


def _sections(source: Source, request: Request) -> tuple[dict[str, list[ProviderTable]], bool]:
    """Each run of data rows, by its table's name, and whether the closing comment is there."""
    wanted = _TABLES.get(request.settings.kind, ())
    file, parts = open_provider_file(source, request, _REPORT_HEADER), []
    for chunk in file.chunks(Selection(0, _WIDEST_TABLE, _COLUMNS_READ)):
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
        tables = sections.setdefault(names[start], [])
        if rows.size:
            tables.append(ProviderTable(source, request, (), header, cells.take(rows), file.separator))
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
        offered.append(replace(_region_series(rows, region, dispatch=dispatch), preliminary=preliminary))
    return offered


def _settled(table: ProviderTable, region: str) -> MarketSeries:
    """Keep the settled rows. Any other is a forecast, or a last line that was cut short."""
    series = _region_series(table, region)
    column = table.find("PERIODTYPE")
    if column is None or (settled := table.fits(column, "(TRADE|ACTUAL)$")).all():
        return series
    note = table.cells.origin.note(np.flatnonzero(~settled), "left out, as PERIODTYPE is not TRADE")
    return replace(series, values=np.where(settled, series.values, np.nan), repairs=[note])


def _region_series(table: ProviderTable, region: str, *, dispatch: bool = False) -> MarketSeries:
    """One region's rows. Dispatch has always been by five minutes, and trading since October 2021."""
    name, unit = _VARIABLES[table.request.settings.kind]
    ends = table.stamps(table.need("SETTLEMENTDATE"))
    minutes = np.where(dispatch | (ends > _LAST_HALF_HOUR_END), 5, 30)
    if stated := table.request.settings.interval_minutes:
        minutes[:] = stated
    else:
        _check_step(table, ends, minutes)
    return MarketSeries(
        site=region,
        header=name,
        unit=unit,
        times=ends - minutes.astype("timedelta64[m]") - UTC_OFFSET,
        minutes=minutes,
        values=table.numbers(table.need(rf"{name}\b.*")),
        lines=table.cells.lines,
        understood=["stamps mark the end of each interval, in market time (UTC+10)"],
    )


def _check_step(table: ProviderTable, ends: Times, minutes: Wholes) -> None:
    """A file that someone has averaged or thinned keeps its columns, and only its stamps show it."""
    off_step = ends.astype("datetime64[m]").astype(np.int64) % minutes != 0
    if off_step.any() or (ends.size > _FEW_ROWS and steps_minutes(ends).min() > minutes.max()):
        row = off_step.argmax()
        raise table.cells.error(
            row,
            f"the rows are not the market's {minutes[row]}-minute intervals. Use the file as it was "
            f"downloaded, or set interval_minutes {table.request.section}.",
        )
