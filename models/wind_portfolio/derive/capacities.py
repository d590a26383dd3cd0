"""Limits and existing farms in MW, from the settings or from columns of the table of sites."""

import json
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from models.common.errors import DataError, SettingsError
from models.common.text import some, suggestion
from models.wind_portfolio.settings import StudySettings

CAPACITY_COLUMN = re.compile(r"capacity(?!.?factor)|(^|[\W_])[kmg]w\)?$", re.IGNORECASE)
PRICE_COLUMN = re.compile(r"cost|price|capex|opex|per[\W_]|/", re.IGNORECASE)


@dataclass(frozen=True, kw_only=True)
class Capacities:
    """Limits count what exists, and are never below it."""

    existing_mw: np.ndarray
    site_limits_mw: np.ndarray
    """Infinite at a site that has no limit."""
    members: np.ndarray
    """Limited regions × sites: true where the region holds the site."""
    region_limits_mw: np.ndarray

    @classmethod
    def of(cls, places: pd.DataFrame, settings: StudySettings, *, may_build: np.ndarray) -> Self:
        existing_mw = by_site("existing_mw", settings.existing_mw, places, otherwise=0)
        limits_mw = by_site("site_limits_mw", settings.site_limits_mw, places, otherwise=np.inf)
        regions, members = region_members(places, settings.region_limits_mw)
        region_limits_mw = np.array([settings.region_limits_mw[region] for region in regions], float)
        return cls(
            existing_mw=existing_mw,
            site_limits_mw=np.maximum(np.where(may_build, limits_mw, 0), existing_mw),
            members=members,
            region_limits_mw=np.maximum(region_limits_mw, members @ existing_mw),
        )


def region_members(places: pd.DataFrame, named: Mapping[str, float]) -> tuple[list[str], np.ndarray]:
    """The named regions that have sites, and a row for each that is true at its sites."""
    regions = sorted(set(named) & set(places.region.dropna()))
    return regions, np.array([places.region.isin([region]) for region in regions], bool).reshape(
        -1, len(places)
    )


def by_site(
    key: str, given: str | Mapping[str, float] | None, places: pd.DataFrame, *, otherwise: float
) -> np.ndarray:
    """A setting's value at each site. `otherwise` is for unnamed sites, and, if it is 0, for blank cells."""
    if not isinstance(given, str):
        return np.array([(given or {}).get(site, otherwise) for site in places.index], float)
    rows = _attributes(places)
    if given not in (columns := {column for row in rows for column in row}):
        advice = (
            suggestion(given, columns, "Its further columns are") if columns else "Set sites on the dataset."
        )
        raise SettingsError(
            f'{key} names the column "{given}", which the table of sites does not have. {advice}'
        )
    values = np.array([_number(row.get(given), blank=np.nan if otherwise else 0) for row in rows])
    if len(bad := places.index[~(values >= 0) | np.isinf(values)]):
        raise DataError(
            f'{key} reads the column "{given}" of the table of sites, which has no number of 0 or more for '
            f"{some(bad)}. Fill it in, or list such sites in exclude_sites."
        )
    return values


def unused_capacity_warnings(places: pd.DataFrame, settings: StudySettings) -> list[str]:
    """Warn of a column that looks like the sites' capacity, if the study sets no limits."""
    columns = sorted({column for row in _attributes(places) for column in row})
    unused = [
        column
        for column in columns
        if CAPACITY_COLUMN.search(column)
        and not PRICE_COLUMN.search(column)
        and column != settings.existing_mw
    ]
    if not unused or settings.site_limits_mw is not None:
        return []
    likeliest = max(unused, key=lambda column: "capacity" in column.lower())
    return [
        f'The table of sites has a column "{likeliest}" that the study does not use, so a plan may put more at '
        f"a site than it can hold. Name a column of MW in site_limits_mw"
        + ("." if settings.total_capacity_mw else ", and set total_capacity_mw.")
    ]


def _attributes(places: pd.DataFrame) -> list[dict[str, Any]]:
    return [json.loads(text) if isinstance(text, str) else {} for text in places["attributes"]]


def _number(cell: object, *, blank: float) -> float:
    try:
        return blank if cell in (None, "") else float(str(cell))
    except ValueError:
        return math.nan
