"""Downloads from SMARD, the Bundesnetzagentur's market data site, in German or English."""

import re
from dataclasses import replace

from data_lake.sources.errors import lacks_kind
from data_lake.sources.file_head import FileHead
from data_lake.sources.formats.common.market import market_reading
from data_lake.sources.formats.common.provider_table import ProviderTable
from data_lake.sources.reading import Reading, Request, Source
from data_lake.sources.table.times.stamps import TimeColumns
from data_lake.sources.units import find_unit

FORMAT = "SMARD"
ZONE = "Europe/Berlin"
# Dates alone would claim other people's tables too, which need not be in German time.
HEADER = (
    r"(?=(.*,)?(datum|start date|date)\b).*(originalaufl|berechnete aufl|(original|calculated) resolution"
    r"|gesamt \(netzlast\)|total \(grid load\)|(deutschland/luxemburg|germany/luxembourg) ?\[)"
)

_START = "Datum von|Start date|Datum|Date"
_GRID_LOAD = r"Netzlast|Gesamt( \(Netzlast\))?|grid load|Total( \(grid load\))?"
_OTHER_LOAD = r".*(Netzlast|Residual|grid load).*"


def recognises(head: FileHead) -> bool:
    return head.has_row(HEADER)


def read(source: Source, request: Request) -> Reading:
    table = ProviderTable.open(source, request, HEADER)
    kind = request.settings.kind
    sites = {column: match[1] for column, match in table.matches(r"(.+?) *\[.*") if find_unit(match[0], kind)}
    is_load = any(re.fullmatch(_OTHER_LOAD, site, re.IGNORECASE) for site in sites.values())
    if not sites or (kind == "generation" and is_load):
        raise lacks_kind(source, request, FORMAT, table.names)
    start = table.need(_START)
    german = table.header[start].lower().startswith("datum")
    table = replace(table.data_rows(start), grouped_decimal="," if german else ".")
    order = "dmy" if table.fits(start, r"\d\d?\.").all() else None
    # Older files keep the time of day in a column of its own.
    clock = table.find("Anfang|Uhrzeit|Start|Time of day")
    time = TimeColumns((start,), clock, end=table.find("Datum bis|End date"))
    intervals = table.intervals(time, ZONE, values=list(sites), order=order)
    offered = [table.series(column, site, table.header[column], intervals) for column, site in sites.items()]
    offered = [replace(series, optional=_is_optional(series.site, kind)) for series in offered]
    return market_reading(FORMAT, offered, source, request, timezone=ZONE)


def _is_optional(site: str, kind: str) -> bool:
    if kind == "load":
        return not re.fullmatch(_GRID_LOAD, site, re.IGNORECASE)
    return bool(re.search("Anrainer|neighbour", site, re.IGNORECASE))
