"""SAM's wind resource files (.srw): a place, a title, then names, units and heights above a year without dates."""

import re
from dataclasses import replace
from datetime import date

import pandas as pd

from data_lake.sources.file_head import FileHead
from data_lake.sources.formats.common.provider_table import number
from data_lake.sources.places import place_name
from data_lake.sources.reading import Reading, Request, Source
from data_lake.sources.table.follow.blocks import follow
from data_lake.sources.table.input_table import InputTable
from data_lake.sources.table.io.open import open_table
from data_lake.sources.table.parsing.cells import Row
from data_lake.sources.table.sniff.header import find_header
from data_lake.sources.table.sniff.layout import sniff

IS_PLAIN_TABLE = True
_NAMES_UNITS_HEIGHTS = r"(.*\n){2}(\W*(temp|pres|speed|dir)[a-z]*\b){2,}\W*\n.*m/s.*\n\W*\d"


def recognises(head: FileHead) -> bool:
    return bool(re.match(_NAMES_UNITS_HEIGHTS, head.text, re.IGNORECASE))


def read(source: Source, request: Request) -> Reading:
    file = open_table(source, request.settings)
    by_line = {row.line: row for row in file.head}
    place, names, units, heights = (by_line.get(line, Row(line, ())) for line in (1, 3, 4, 5))
    year, lat, lon = map(number, (place[4], place[5], place[6]))
    named = [f"{name} {heights[c]}m [{units[c]}]" for c, name in enumerate(names.cells) if name]
    dated = request.with_defaults(start=date(int(year), 1, 1)) if 1900 < year < 2200 else request
    table = InputTable(file, replace(find_header(file, heights), names=named, titles=[]), dated)
    spec = sniff(table)
    if not (abs(lat) <= 90 and abs(lon) <= 180):  # SAM's typical files are for no one place.
        return replace(follow(table, spec), format="SAM wind resource")
    values = [replace(column, site=place_name(lat, lon)) for column in spec.values]
    values = values if request.settings.kind == "wind" else values[:1]
    sites = pd.DataFrame({"site": [values[0].site], "lat": lat, "lon": lon})
    return replace(follow(table, replace(spec, values=values)), format="SAM wind resource", sites=sites)
