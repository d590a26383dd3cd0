"""A series' usual level, against which a fill value such as 9,999,999 stands out, and where its extremes are."""

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from data_lake.datasets.file_coverage import SERIES, USUAL_QUANTILE, format_time
from data_lake.datasets.schema import VALUE_COLUMNS
from data_lake.storage.lake import Lake
from data_lake.versions.manifest import InputFile
from models.common.text import plain_number


def extremes_by_series(stretches: pd.DataFrame) -> pd.DataFrame:
    """Find each series' minimum and maximum, the position of the file that holds each, and its usual level."""
    groups = stretches.groupby(SERIES)
    lowest = stretches.loc[groups.minimum.idxmin()].set_index(SERIES)
    highest = stretches.loc[groups.maximum.idxmax()].set_index(SERIES)
    found = lowest[["minimum"]].assign(
        minimum_file=lowest.file, maximum=highest.maximum, maximum_file=highest.file
    )
    return found.assign(usual_level=_usual_levels(stretches) if "usual_level" in stretches else np.nan)


def _usual_levels(stretches: pd.DataFrame) -> pd.Series:
    """Take the same quantile over the blocks' own usual levels, weighted by their distinct values."""
    levels = stretches[stretches.distinct > 0].sort_values("usual_level", kind="stable")
    weights = levels.groupby(SERIES).distinct
    reached = weights.cumsum() >= USUAL_QUANTILE * weights.transform("sum") - 1
    return levels[reached].groupby(SERIES).usual_level.first()


def describe_reading(lake: Lake, kind: str, file: InputFile, site: str, value: float) -> str:
    """Say where a site first has a value in a file. It reads the file's clean rows, so call it only on a failure."""
    matches = (pc.field("site") == site) & (pc.field(VALUE_COLUMNS[kind].name).cast("float64") == value)
    found = (batch.filter(matches)["time"] for batch in lake.open_parquet(file.part.file).iter_batches())
    first_us = min(pc.min(times).value for times in found if len(times))
    return f"in {file.name}, {site} at {format_time(first_us)} is {plain_number(value)}"
