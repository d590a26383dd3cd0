"""The one reader for plain tables in CSV, Excel or Parquet."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd

    from data_lake.sources.reading import Reading, Request, Source


def read_table(source: Source, request: Request) -> Reading:
    """A table of readings over time, or of yearly figures. What it leaves in doubt is refused."""
    if request.settings.kind == "history":
        from data_lake.sources.history import read_history

        return read_history(source, request)
    from data_lake.sources.table.series import read_series

    return read_series(source, request)


def read_frame(source: Source) -> pd.DataFrame:
    """A small side table, with its headers trimmed and its columns of numbers parsed."""
    from data_lake.sources.table.frame import SideTable

    return SideTable(source).frame()
