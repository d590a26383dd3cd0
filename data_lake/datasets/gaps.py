"""Linear interpolation across gaps no longer than `max_gap_hours`."""

from contextlib import closing
from dataclasses import replace

import numpy as np
import pandas as pd

from data_lake.sources.reading import Block
from data_lake.storage.lake import Lake
from data_lake.storage.series_parquet import SeriesWriter
from data_lake.versions.manifest import Part
from models.common.units import US_PER_MINUTE


def fill_gaps(lake: Lake, kind: str, gaps: pd.DataFrame) -> list[Part]:
    """Write the interpolated rows, one part per year, so that new data leaves earlier parts unchanged."""
    parts = []
    for _, of_year in gaps.groupby(pd.to_datetime(gaps.start_us, unit="us").dt.year):
        with lake.scratch() as path:
            with closing(SeriesWriter(path, kind)) as writer:
                for _, alike in of_year.groupby(
                    ["height_m", "start_us", "end_us", "last_minutes", "first_minutes"]
                ):
                    writer.write(replace(_interpolate(alike), filled=True))
            file = lake.keep_parquet(f"clean.{kind}", path, writer.rows)
        parts.append(Part(file=file, start_us=of_year.start_us.min(), end_us=of_year.end_us.max()))
    return parts


def _interpolate(gaps: pd.DataFrame) -> Block:
    """Fill one gap at several sites, linearly between interval midpoints, at the previous reading's step."""
    gap = gaps.iloc[0]
    step_us = gap.last_minutes * US_PER_MINUTE
    starts = np.arange(gap.start_us, gap.end_us, step_us)
    ends = np.minimum(starts + step_us, gap.end_us)
    before = gap.start_us - step_us / 2
    after = gap.end_us + gap.first_minutes * US_PER_MINUTE / 2
    along = ((starts + ends) / 2 - before) / (after - before)
    return Block(
        times=starts.astype("datetime64[us]"),
        minutes=np.maximum((ends - starts) // US_PER_MINUTE, 1),
        sites=list(gaps.site),
        values=gaps.last_value.to_numpy() + np.outer(along, gaps.first_value - gaps.last_value),
        height_m=gap.height_m,
    )
