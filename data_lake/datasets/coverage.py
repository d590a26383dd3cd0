"""Combine the outlines of a dataset's files to find its series, their gaps, and where files overlap."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from data_lake.datasets.bundles import bundles
from data_lake.datasets.extremes import extremes_by_series
from data_lake.datasets.file_coverage import SERIES, find_gaps, format_time, longest_flat_runs, sort_spans
from data_lake.storage.lake import Lake
from data_lake.versions.manifest import InputFile, Part, StoredFile
from models.common.errors import DataError
from models.common.spool import Spool
from models.common.units import HOURS_PER_YEAR, US_PER_HOUR

# Outlines have a row or two for each site and file, which is millions for decades of a national grid.
ROWS_AT_ONCE = 200_000
# Studies lay a dataset's whole span out in memory, and a span this empty comes from a mistyped year.
MOST_EMPTY_YEARS = 100


@dataclass(frozen=True)
class Coverage:
    series: pd.DataFrame
    """A row for each site and height that has a reading."""
    gaps: pd.DataFrame
    overlaps: pd.DataFrame
    """The `start_us` and `end_us` of each file's overlap with others, indexed by its position in the inputs."""
    spans: pd.DataFrame
    """The distinct `start_us` and `end_us` of the stretches, each with a `file` that has it."""


def dataset_coverage(lake: Lake, inputs: list[InputFile], sites: pd.Series, max_gap_hours: float) -> Coverage:
    """Compute the coverage. `sites` must be sorted, and include every site in the files."""
    names = [file.name for file in inputs]
    parts = [_coverage(outline, names, max_gap_hours) for outline in _site_groups(lake, inputs, sites)]
    spans = pd.concat([part.spans for part in parts])
    _refuse_empty_centuries(spans, names)
    return Coverage(
        spans=spans,
        series=pd.concat([part.series for part in parts], ignore_index=True),
        gaps=pd.concat([part.gaps for part in parts], ignore_index=True),
        overlaps=_file_spans(pd.concat([part.overlaps for part in parts])),
    )


def _refuse_empty_centuries(spans: pd.DataFrame, files: list[str]) -> None:
    spans = spans.sort_values("start_us", ignore_index=True)
    empty_us = (spans.start_us - spans.end_us.cummax().shift()).clip(lower=0)
    if (years := empty_us.sum() / US_PER_HOUR / HOURS_PER_YEAR) > MOST_EMPTY_YEARS:
        after = spans.loc[empty_us.idxmax()]
        before = spans.loc[spans.end_us[: after.name].idxmax()]
        raise DataError(
            f"{years:,.0f} years of its span have no reading, and {MOST_EMPTY_YEARS} is the most. The longest gap runs "
            f"from {format_time(before.end_us)} in {files[before.file]} to {format_time(after.start_us)} in "
            f"{files[after.file]}. Correct the mistyped year, or make a dataset for each period."
        )


def _site_groups(lake: Lake, inputs: list[InputFile], sites: pd.Series) -> Iterator[pd.DataFrame]:
    """Yield all files' outlines in groups of sites, spooled to disk to bound memory."""
    groups = math.ceil(sum(file.outline.rows for file in inputs if file.outline) / ROWS_AT_ONCE)
    listed, spool, pieces = pa.array(sites), Spool(), defaultdict(list)
    for rows in _read_outlines(lake, inputs):
        group = pc.index_in(rows["site"], listed).to_numpy().astype(np.int64) * groups // len(sites)
        for number in np.unique(group):
            pieces[number].append(spool.keep(rows.filter(group == number)))
    for number in sorted(pieces):
        yield pa.concat_tables([get() for get in pieces[number]], promote_options="permissive").to_pandas()


def _read_outlines(lake: Lake, inputs: list[InputFile]) -> Iterator[pa.Table]:
    """Yield outlines with the column `file`, their position in the inputs."""
    outlines = [(index, file.outline) for index, file in enumerate(inputs) if file.outline]

    def read(file: StoredFile) -> pa.Table:
        return lake.open_parquet(file).read(use_threads=False)

    for places, key in bundles([outline for _, outline in outlines], "outlines"):
        indices, files = zip(*(outlines[place] for place in places), strict=True)
        if key and (cached := lake.recall(key, Part)):
            rows = read(cached.file)
        else:
            rows = pa.concat_tables(map(read, files), promote_options="permissive")
            if key:
                lake.remember(key, Part(file=lake.keep_table("meta.outlines", rows)))
        yield rows.append_column("file", pa.array(np.repeat(indices, [file.rows for file in files])))


def _coverage(outline: pd.DataFrame, files: list[str], max_gap_hours: float) -> Coverage:
    stretches = sort_spans(outline[~outline.flat])
    gaps = find_gaps(stretches)
    gaps["filled"] = gaps.hours <= max_gap_hours
    series = stretches.groupby(SERIES).agg(start_us=("start_us", "min"), end_us=("end_us", "max"))
    open_gaps = gaps[~gaps.filled].groupby(SERIES)
    missing = open_gaps.agg(gaps=("hours", "size"), gap_hours=("hours", "sum"), gap_us=("start_us", "min"))
    series = series.join(missing).join(longest_flat_runs(outline[outline.flat]).set_index(SERIES))
    overlapping = stretches.start_us < stretches.previous_end_us
    cluster = (~overlapping).cumsum()
    return Coverage(
        series=series.join(_file_levels(stretches, files)).join(extremes_by_series(stretches)).reset_index(),
        gaps=gaps,
        spans=stretches[["start_us", "end_us", "file"]].drop_duplicates(["start_us", "end_us"]),
        overlaps=_file_spans(stretches[cluster.isin(cluster[overlapping])]),
    )


def _file_spans(spans: pd.DataFrame) -> pd.DataFrame:
    return spans.groupby("file").agg({"start_us": "min", "end_us": "max"})


def _file_levels(stretches: pd.DataFrame, files: list[str]) -> pd.DataFrame:
    """Find each series' files of lowest and highest mean level and, for irradiance, each file's solar noon."""
    stretches = stretches.assign(hours=(stretches.end_us - stretches.start_us) / US_PER_HOUR)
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
        least = np.maximum(0.1 * totals.size_hours, 2 * totals.hours)
        lit = totals[np.hypot(totals.sun_x, totals.sun_y) > least]
        noons = zip(lit.name, np.arctan2(lit.sun_y, lit.sun_x) * 24 / (2 * np.pi) % 24, strict=True)
        lit = lit.assign(noon=pd.Series(list(noons), lit.index, object))
        found["noons_utc"] = lit.groupby(SERIES).noon.agg(list)
    return found
