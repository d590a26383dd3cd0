"""A user's table of sites, to the columns of `clean.sites`."""

import json
import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from data_lake.sources.arrays import Floats
from data_lake.sources.reading import Source
from data_lake.sources.table.parsing import words
from data_lake.sources.table.parsing.cells import Row, as_text
from data_lake.sources.table.parsing.numbers import is_missing, is_number
from data_lake.sources.table.side_table import SideTable
from data_lake.sources.table.sniff.decimal import guess_decimal
from data_lake.sources.units import METRES_PER_FOOT

_DEGREES = "deg degrees decimal dd wgs n e north east"
_LATITUDE = words.vocabulary("latitude")
_LONGITUDE = words.vocabulary("longitude")
_ALTITUDE = words.vocabulary("altitude")
_REGION = words.vocabulary("region")
_PLACES = words.SITE - _REGION - {"country", "zone", "area"}
_DECIMAL = r"\d+(?:[.,]\d+)?"
_ANGLE = re.compile(
    rf"([NSEW])? ?(-?{_DECIMAL}) ?[°º]? ?(?:({_DECIMAL}) ?['′’] ?(?:({_DECIMAL}) ?(?:\"|″|'')?)?)? ?([NSEW])?"
)


class _SiteTable(SideTable):
    """A side table in which a site may have any name, even "Total"."""

    totals = ()

    def header_row(self, head: Sequence[Row]) -> Row | None:
        for row, below in pairwise(head):
            has_both = all(any(map(angle.names, row.cells)) for angle in (_LATITUDE, _LONGITUDE))
            if has_both and not any(map(is_number, row.cells)) and any(map(is_number, below.cells)):
                return row
        return None


def read_sites(source: Source) -> pd.DataFrame:
    side = _SiteTable(source)
    lat, lon = _find(side, _LATITUDE, _DEGREES), _find(side, _LONGITUDE, _DEGREES)
    altitude, region = _find(side, _ALTITUDE, "m ft feet asl masl ground"), _find(side, _REGION, "")
    if (lat is None) != (lon is None):
        raise side.table.error(
            f"a table of sites needs both lat and lon; the columns are {side.table.labels()}."
        )
    site = _site_column(side, region)
    sites = pd.DataFrame({"site": side.cells.texts(site)})
    sites["lat"] = np.nan if lat is None else _angles(side, lat, (-90, 90))
    sites["lon"] = np.nan if lon is None else _angles(side, lon, (-180, 360))
    sites["altitude_m"] = np.nan if altitude is None else _altitudes(side, altitude)
    sites["region"] = None if region is None else [text or None for text in side.cells.texts(region)]
    sites["attributes"] = _attributes(side, [site, lat, lon, altitude, region])
    _check_names(side, sites)
    return sites.drop_duplicates().sort_values("site", ignore_index=True)


def _find(side: SideTable, vocabulary: words.Vocabulary, beside: str) -> int | None:
    allowed = vocabulary | {*beside.split(), "site", "name"}
    names = {c: words.words(re.sub(r"[(\[].*", "", name)) for c, name in enumerate(side.table.names)}
    found = [column for column, name in names.items() if name & vocabulary and name <= allowed]
    return _one(side, [c for c in found if names[c] == {"region"}] or found)


def _one(side: SideTable, found: list[int]) -> int | None:
    if len(found) > 1:
        raise side.table.error(
            f"{side.table.labels(found)} say the same thing. Rename or remove all but one."
        )
    return found[0] if found else None


def _site_column(side: SideTable, region: int | None) -> int:
    names = {column: words.words(name) for column, name in enumerate(side.table.names) if column != region}
    for fits in (
        lambda name: name == {"site"},
        lambda name: name & _PLACES and "name" in name,
        lambda name: name == {"name"} or (name & _PLACES and name <= _PLACES | words.QUALIFIERS),
        lambda name: name in ({"id"}, {"code"}),
    ):
        if (column := _one(side, [column for column, name in names.items() if fits(name)])) is not None:
            return column
    raise side.table.error(
        f"a table of sites needs a column called site; the columns are {side.table.labels()}."
    )


def _angles(side: SideTable, column: int, limits: tuple[int, int]) -> Floats:
    texts = side.cells.texts(column)
    if any(re.search(r"[°º]|\d ?[NSEW]$|^[NSEW] ?\d", text) for text in texts):
        degrees = np.array([_angle(side, row, text) for row, text in enumerate(texts)])
    else:
        degrees = side.numbers(column, below_1000=True)
    if (wrong := (degrees < limits[0]) | (degrees > limits[1])).any():
        raise side.cells.error(
            wrong.argmax(),
            f'"{side.table.label(column)}" is {degrees[wrong.argmax()]:g}, which is not between {limits[0]} and '
            f"{limits[1]} degrees. Are lat and lon swapped, or in metres?",
        )
    return degrees


def _angle(side: SideTable, row: int, text: str) -> float:
    """Degrees from a spelling such as 33.9 S or 52°08'15"N."""
    if is_missing(text):
        return np.nan
    if not (match := _ANGLE.fullmatch(text) or _ANGLE.fullmatch(f"{text}'")):
        raise side.cells.error(row, f'"{text[:40]}" is not an angle. Write it in degrees, such as -33.87.')
    degrees, minutes, seconds = (abs(float((part or "0").replace(",", "."))) for part in match.group(2, 3, 4))
    is_negative = match[2].startswith("-") or (match[1] or match[5]) in ("S", "W")
    return (degrees + minutes / 60 + seconds / 3600) * (-1 if is_negative else 1)


def _altitudes(side: SideTable, column: int) -> Floats:
    """A cell's own unit, as in "120 m" or "400 ft", comes before the header's."""
    units = [re.search(r"(?i)(?<=[\d ])(m|ft|feet)$", text) for text in side.cells.texts(column)]
    header = side.table.names[column]
    in_feet = [bool(words.words(unit[1] if unit else header) & {"ft", "feet"}) for unit in units]
    bare = pc.replace_substring_regex(as_text(side.cells[column]), r"(?i)(\d) ?(m|ft|feet)\s*$", r"\1")
    cells = replace(side.cells, columns={column: bare})
    heights = side.table.numbers(cells, column, guess_decimal(side.table, [column]))
    return heights * np.where(in_feet, METRES_PER_FOOT, 1)


def _attributes(side: SideTable, taken: list[int | None]) -> list[str] | None:
    names = side.table.names
    others = {name: side.values(c).tolist() for c, name in enumerate(names) if name and c not in taken}
    rows = [dict(zip(others, row, strict=True)) for row in zip(*others.values(), strict=True)]
    filled = [{name: value for name, value in row.items() if not pd.isna(value)} for row in rows]
    return [json.dumps(row, sort_keys=True, ensure_ascii=False) for row in filled] or None


def _check_names(side: SideTable, sites: pd.DataFrame) -> None:
    if (blank := sites.site == "").any():
        raise side.cells.error(blank.argmax(), "the site has no name. Fill it in, or remove the row.")
    if (clash := sites.site.duplicated() & ~sites.duplicated()).any():
        name = sites.site[clash.argmax()]
        raise side.cells.error(
            clash.argmax(), f'"{name}" is listed twice, with different figures. Keep one row.'
        )
