"""Limits and existing farms in MW, from the settings or from columns of the table of sites."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from models.common.site_columns import by_site, further_columns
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
    members = np.array([places.region.isin([region]) for region in regions], bool)
    return regions, members.reshape(-1, len(places))


def unused_capacity_warnings(places: pd.DataFrame, settings: StudySettings) -> list[str]:
    """Warn of a column that looks like the sites' capacity, if the study sets no limits."""
    columns = sorted({column for row in further_columns(places) for column in row})
    alike = [name for name in columns if CAPACITY_COLUMN.search(name) and not PRICE_COLUMN.search(name)]
    unused = [name for name in alike if name != settings.existing_mw]
    if not unused or settings.site_limits_mw is not None:
        return []
    likeliest = max(unused, key=lambda column: "capacity" in column.lower())
    return [
        f'The table of sites has a column "{likeliest}" that the study does not use, so a plan may put more at '
        f"a site than it can hold. Name a column of MW in site_limits_mw"
        + ("." if settings.total_capacity_mw else ", and set total_capacity_mw.")
    ]
