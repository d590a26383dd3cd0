"""What the outlines of a dataset's files say together: its series, their gaps, and where files overlap."""

import math
import pickle
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from data_lake.datasets.file_coverage import (
    MICROSECONDS_PER_HOUR,
    SERIES,
    gaps_of,
    in_order,
    longest_flat_runs,
)
from data_lake.storage.lake import Lake
from data_lake.versions.manifest import InputFile

# Outlines have a row or two for each site and file, which is millions for decades of a national grid.
ROWS_AT_ONCE = 200_000


@dataclass(frozen=True)
class Survey:
    series: pd.DataFrame
    """A row for each site and height that has a reading."""
    gaps: pd.DataFrame
    overlaps: pd.DataFrame
    """By a file's place in the inputs, the `start_us` and `end_us` between which it overlaps any."""


def survey_outlines(lake: Lake, inputs: list[InputFile], sites: pd.Series, max_gap_hours: float) -> Survey:
    """`sites` is sorted, and names all that the files hold."""
    names = [file.name for file in inputs]
    parts = [_survey(outline, names, max_gap_hours) for outline in _by_sites(lake, inputs, sites)]
    return Survey(
        series=pd.concat([part.series for part in parts], ignore_index=True),
        gaps=pd.concat([part.gaps for part in parts], ignore_index=True),
        overlaps=_file_spans(pd.concat([part.overlaps for part in parts])),
    )


def _by_sites(lake: Lake, inputs: list[InputFile], sites: pd.Series) -> Iterator[pd.DataFrame]:
    """All files' outlines, some sites at a time. A nameless file holds the rest meanwhile."""
    outlines = {index: file.outline for index, file in enumerate(inputs) if file.outline}
    groups = math.ceil(sum(outline.rows for outline in outlines.values()) / ROWS_AT_ONCE)
    listed, offsets = pa.array(sites), defaultdict(list)
    with tempfile.TemporaryFile() as held:
        for index, outline in outlines.items():
            rows = lake.open_parquet(outline).read(use_threads=False)
            rows = rows.append_column("file", pa.repeat(index, len(rows)))
            group = pc.index_in(rows["site"], listed).to_numpy().astype(np.int64) * groups // len(sites)
            for number in np.unique(group):
                offsets[number].append(held.tell())
                pickle.dump(rows.filter(group == number), held)
        for number in sorted(offsets):
            pieces = []
            for offset in offsets[number]:
                held.seek(offset)
                pieces.append(pickle.load(held))
            yield pa.concat_tables(pieces, promote_options="permissive").to_pandas()


def _survey(outline: pd.DataFrame, files: list[str], max_gap_hours: float) -> Survey:
    stretches = in_order(outline[~outline.flat])
    gaps = gaps_of(stretches)
    gaps["filled"] = gaps.hours <= max_gap_hours
    series = stretches.groupby(SERIES).agg(
        start_us=("start_us", "min"), end_us=("end_us", "max"), maximum=("maximum", "max")
    )
    open_gaps = gaps[~gaps.filled].groupby(SERIES)
    series = series.join(
        open_gaps.agg(gaps=("hours", "size"), gap_hours=("hours", "sum"), gap_us=("start_us", "min"))
    )
    series = series.join(longest_flat_runs(outline[outline.flat]).set_index(SERIES))
    overlapping = stretches.start_us < stretches.reach_us
    cluster = (~overlapping).cumsum()
    return Survey(
        series=series.join(_by_file(stretches, files)).reset_index(),
        gaps=gaps,
        overlaps=_file_spans(stretches[cluster.isin(cluster[overlapping])]),
    )


def _file_spans(spans: pd.DataFrame) -> pd.DataFrame:
    return spans.groupby("file").agg({"start_us": "min", "end_us": "max"})


def _by_file(stretches: pd.DataFrame, files: list[str]) -> pd.DataFrame:
    """For each series, the files with the lowest and highest level; for sunlight, each file's hour of noon."""
    stretches = stretches.assign(hours=(stretches.end_us - stretches.start_us) / MICROSECONDS_PER_HOUR)
    sums = [name for name in ("hours", "size_hours", "sun_x", "sun_y") if name in stretches]
    totals = stretches.groupby([*SERIES, "file"], as_index=False)[sums].sum()
    totals = totals[(totals.hours >= 24) & (totals.size_hours > 0)]
    totals = totals.assign(level=totals.size_hours / totals.hours, name=np.array(files, object)[totals.file])
    by_level = totals.sort_values("level", kind="stable").groupby(SERIES)
    found = by_level.agg(
        low_level=("level", "first"),
        low_file=("name", "first"),
        high_level=("level", "last"),
        high_file=("name", "last"),
    )
    if "sun_x" in totals:
        lit = totals[
            np.hypot(totals.sun_x, totals.sun_y) > np.maximum(0.1 * totals.size_hours, 2 * totals.hours)
        ]
        noons = zip(lit.name, np.arctan2(lit.sun_y, lit.sun_x) * 24 / (2 * np.pi) % 24, strict=True)
        found["noons_utc"] = (
            lit.assign(noon=pd.Series(list(noons), lit.index, object)).groupby(SERIES).noon.agg(list)
        )
    return found
