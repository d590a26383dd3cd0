"""The first rows that a file gave, for a person to compare with the file."""

import pandas as pd

from data_lake.storage.lake import Lake
from data_lake.versions.manifest import InputFile

ROWS = 3


def first_rows(lake: Lake, file: InputFile) -> pd.DataFrame:
    """The first clean rows of the file's first site or technology, with times on the file's local clock."""
    if not file.part.file.rows:
        return pd.DataFrame()
    rows = next(lake.open_parquet(file.part.file).iter_batches(ROWS)).to_pandas()
    if "time" in rows:
        rows["time"] = rows.time.dt.tz_convert(file.timezone)
    return rows.drop(columns=["filled", "preliminary"], errors="ignore").dropna(axis=1, how="all")
