"""Numbers by site, from a setting or from a further column of the table of sites."""

import json
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from models.common.errors import DataError, SettingsError
from models.common.text import some, suggestion


def by_site(
    key: str, given: str | float | Mapping[str, float] | None, places: pd.DataFrame, *, otherwise: float
) -> np.ndarray:
    """A setting's value at each site. `otherwise` is for unnamed sites, and, if it is 0, for blank cells."""
    if isinstance(given, int | float):
        return np.full(len(places), float(given))
    if not isinstance(given, str):
        return np.array([(given or {}).get(site, otherwise) for site in places.index], float)
    rows = further_columns(places)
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


def further_columns(places: pd.DataFrame) -> list[dict[str, Any]]:
    return [json.loads(text) if isinstance(text, str) else {} for text in places["attributes"]]


def _number(cell: object, *, blank: float) -> float:
    try:
        return blank if cell in (None, "") else float(str(cell))
    except ValueError:
        return math.nan
