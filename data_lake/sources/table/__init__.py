"""Reads plain tables in CSV, Excel or Parquet. Start at `series.py`."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd

    from data_lake.sources.reading import Source


def read_frame(source: Source) -> pd.DataFrame:
    """A small side table, with its headers trimmed and its columns of numbers parsed."""
    from data_lake.sources.table.side_table import SideTable

    return SideTable(source).frame()
