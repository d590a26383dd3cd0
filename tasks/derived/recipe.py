"""What a way of deriving a dataset hands back, and how a plant's output is made a span at a time."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby

import numpy as np
import pandas as pd
import pyarrow.compute as pc
import pyarrow.parquet as pq

from data_lake.datasets.dataset import Dataset, Window
from data_lake.sources.reading import Block, Reading
from models.common.timeseries import Series

FORMAT = "derived"
VALUES_AT_ONCE = 4_000_000


@dataclass(kw_only=True)
class Recipe:
    """The rows are made as `readings` is used up, which may add to the warnings and notes."""

    readings: Iterable[Reading] = ()
    """Each becomes one Parquet part."""
    includes_losses: bool = False
    is_uncalibrated: bool = False
    snapshot_minutes: float | None = None
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def plant_readings(
    weather: Dataset, output_in: Callable[[Window], Series], *, mixed_from: Sequence[str] = ()
) -> Iterator[Reading]:
    """A reading for each local year, so that new weather leaves the files of earlier years as they are.

    The output has the weather's sites, or else one site that is `mixed_from` several of them.
    """
    sites = None if mixed_from else weather.sites.reset_index()
    for _, months in groupby(weather.months(), _year_of):
        windows = list(months)
        year = weather.window(windows[0].start_us, windows[-1].end_us)
        share = (year.end_us - year.start_us) / (weather.record.end_us - weather.record.start_us)
        if weather.record.rows * min(share, 1) <= VALUES_AT_ONCE:
            windows = [year]
        blocks = (block for window in windows for block in _blocks(output_in(window), window, mixed_from))
        yield Reading(format=FORMAT, blocks=blocks, timezone=weather.timezone, sites=sites)


def _year_of(window: Window) -> int:
    return pd.Timestamp(window.start_us, unit="us", tz=window.dataset.timezone).year


def _blocks(output: Series, window: Window, mixed_from: Sequence[str]) -> Iterator[Block]:
    """Output is marked as filled or preliminary where the weather behind it is."""
    marked = _marked_rows(window)
    if mixed_from:
        marked = marked[marked.site.isin(mixed_from)].assign(site=output.sites[0])
    rows, columns = output.times.get_indexer(marked.time), pd.Index(output.sites).get_indexer(marked.site)
    filled, preliminary = np.zeros(output.values.shape, bool), np.zeros(len(output.times), bool)
    is_filled, is_preliminary = (marked[name].to_numpy() & (rows >= 0) for name in ("filled", "preliminary"))
    filled[rows[is_filled], columns[is_filled]] = True
    preliminary[rows[is_preliminary]] = True
    block = Block(
        times=output.times.tz_convert(None).to_numpy(),
        minutes=output.minutes,
        sites=output.sites,
        values=np.where(filled, np.nan, output.values),
        preliminary=preliminary,
    )
    yield block
    if filled.any():
        yield replace(block, values=np.where(filled, output.values, np.nan), filled=True)


def _marked_rows(window: Window) -> pd.DataFrame:
    start, end = (pd.Timestamp(us, unit="us", tz="UTC") for us in (window.start_us, window.end_us))
    is_within = (pc.field("time") >= start) & (pc.field("time") < end)
    wanted = (pc.field("filled") | pc.field("preliminary")) & is_within
    paths = [window.dataset.lake.local_path(part.file) for part in window.parts]
    columns = ["site", "time", "filled", "preliminary"]
    return pd.concat(pq.read_table(path, columns=columns, filters=wanted).to_pandas() for path in paths)
