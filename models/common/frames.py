"""Rows laid out as a declared table."""

from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from models.common.tables import Table

DTYPES = {"DOUBLE": "float64", "BOOLEAN": "boolean", "INTEGER": "Int64", "VARCHAR": "str"}


def frame_of(table: Table, rows: Iterable[Mapping[str, Any]]) -> pd.DataFrame:
    """The table's columns, null where a row leaves one out."""
    frame = pd.DataFrame(list(rows), columns=table.column_names)
    return frame.astype({column.name: DTYPES[column.type] for column in table.columns})
