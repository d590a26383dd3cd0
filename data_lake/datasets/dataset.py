"""A validated dataset, as a study reads it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import pandas as pd

from data_lake.datasets.read import read_series
from data_lake.storage.hashing import key_of
from data_lake.storage.lake import Lake
from data_lake.versions.manifest import DatasetRecord, Part
from models.common.timeseries import Series, local_midnights


@dataclass(frozen=True)
class Dataset:
    name: str
    record: DatasetRecord
    lake: Lake

    @property
    def kind(self) -> str:
        return self.record.kind

    @property
    def timezone(self) -> str:
        return self.record.timezone

    @property
    def currency(self) -> str | None:
        return self.record.currency

    @property
    def heights_m(self) -> tuple[float, ...]:
        """The heights of a wind dataset, lowest first."""
        return tuple(self.record.heights_m)

    @property
    def snapshot_minutes(self) -> float | None:
        """If all its readings are snapshots rather than means, how far into its interval each was taken."""
        made = self.record.derivation
        found = {made.snapshot_minutes} if made else {file.snapshot_minutes for file in self.record.inputs}
        return found.pop() if len(found) == 1 else None

    @property
    def includes_losses(self) -> bool:
        """Whether it is a derived plant's output after its losses, which for PV means AC."""
        return bool(self.record.derivation and self.record.derivation.includes_losses)

    @property
    def is_uncalibrated(self) -> bool:
        """Whether it is wind speeds, or rests on output that was modelled from them and not fitted to a meter."""
        return self.kind == "wind" or bool(self.record.derivation and self.record.derivation.is_uncalibrated)

    @property
    def content_key(self) -> str:
        return self.record.content_key

    @cached_property
    def sites(self) -> pd.DataFrame:
        """The dataset's rows of `clean.sites`, indexed and sorted by site."""
        return self.lake.read_frame(self.record.sites).set_index("site")

    def history(self) -> pd.DataFrame:
        """The dataset's rows of `clean.history`, sorted by technology and year."""
        return self.lake.read_frame(self.record.parts[0].file)

    def read(self, *, height_m: float | None = None, sites: Sequence[str] | None = None) -> Series:
        """Read the whole series. Use `months()` for one that may not fit in memory."""
        return self.window(self.record.start_us, self.record.end_us).read(height_m=height_m, sites=sites)

    def window(self, start_us: int, end_us: int) -> Window:
        parts = [part for part in self.record.parts if part.start_us < end_us and part.end_us > start_us]
        return Window(self, start_us, end_us, tuple(parts))

    def months(self) -> Iterator[Window]:
        """Each local calendar month that may hold readings, in order."""
        span = pd.to_datetime([self.record.start_us, self.record.end_us - 1], unit="us", utc=True)
        first, last = span.tz_convert(self.timezone).tz_localize(None).to_period("M")
        midnights = local_midnights(pd.period_range(first, last + 1).to_timestamp(), self.timezone)
        windows = (self.window(int(start), int(end)) for start, end in pairwise(midnights.as_unit("us").asi8))
        return (window for window in windows if window.parts)


@dataclass(frozen=True)
class Window:
    """The intervals of a dataset that start within a span of time, in microseconds since 1970."""

    dataset: Dataset
    start_us: int
    end_us: int
    parts: tuple[Part, ...]

    @property
    def content_key(self) -> str:
        """A cache key for this span alone. Data that arrives for another span does not change it."""
        files, record = [part.file.sha256 for part in self.parts], self.dataset.record
        return key_of(self.start_us, self.end_us, files, record.timezone, record.sites.sha256)

    def read(self, *, height_m: float | None = None, sites: Sequence[str] | None = None) -> Series:
        """A column for each of `sites` (by default all, sorted), and a row wherever any has a reading.

        Wind needs `height_m`, unless the dataset has only one. Where sites differ in resolution, longer
        intervals are cut at the shorter ones' edges. A window that falls in a gap has no rows.
        """
        dataset = self.dataset
        if height_m is None and dataset.heights_m:
            [height_m] = dataset.heights_m
        return read_series(
            dataset.lake,
            self.parts,
            sites=tuple(dataset.sites.index if sites is None else sites),
            height_m=height_m,
            span_us=(self.start_us, self.end_us),
            timezone=dataset.timezone,
        )
