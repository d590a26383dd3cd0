"""AEMO's monthly price and demand files."""

from dataclasses import replace

import numpy as np

from data_lake.sources.errors import lacks_kind
from data_lake.sources.file_head import FileHead, row_with
from data_lake.sources.formats.common import nem
from data_lake.sources.formats.common.market import MarketSeries, market_reading
from data_lake.sources.formats.common.provider_table import ProviderTable
from data_lake.sources.reading import Reading, Request, Source

FORMAT = "AEMO price and demand"
HEADER = row_with("region", "settlementdate", r"(rrp|totaldemand)\b[^,]*")


def recognises(head: FileHead) -> bool:
    return head.has_row(HEADER)


def read(source: Source, request: Request) -> Reading:
    if request.settings.kind not in nem.VARIABLES:
        raise lacks_kind(source, request, FORMAT, nem.VARIABLES)
    table = ProviderTable.open(source, request, HEADER, dated_by="SETTLEMENTDATE")
    offered = [_settled(rows, region) for region, rows in table.groups(table.need("REGION"))]
    return market_reading(FORMAT, offered, source, request, timezone=nem.MARKET_ZONE)


def _settled(table: ProviderTable, region: str) -> MarketSeries:
    """Keep the settled rows. Any other is a forecast, or a last line that was cut short."""
    series = nem.region_series(table, region)
    column = table.find("PERIODTYPE")
    if column is None or (settled := table.fits(column, "(TRADE|ACTUAL)$")).all():
        return series
    note = table.cells.origin.note(np.flatnonzero(~settled), "left out, as PERIODTYPE is not TRADE")
    return replace(series, values=np.where(settled, series.values, np.nan), repairs=[note])
