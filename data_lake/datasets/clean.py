"""Convert one raw file to one clean Parquet part, and summarise it for validation."""

from collections.abc import Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
import pyarrow as pa

from data_lake.datasets.file_coverage import SERIES, block_outline, format_time
from data_lake.datasets.schema import VALUE_COLUMNS
from data_lake.sources import read_source
from data_lake.sources.reading import Block, Reading, Request, Source
from data_lake.sources.settings import ReadSettings
from data_lake.storage.lake import Lake
from data_lake.storage.series_parquet import SeriesWriter, starts_us
from data_lake.versions.manifest import InputFile, Part, StoredFile
from models.common.errors import DataError
from models.common.units import HOURS_PER_DAY, HOURS_PER_YEAR, MINUTES_PER_HOUR, US_PER_HOUR

VALUES_PER_ROW_GROUP = 2_000_000
EXAMPLES = 5
LONGEST_INTERVAL_MINUTES = 367 * HOURS_PER_DAY * MINUTES_PER_HOUR
# Two readings agree if they differ by no more than single precision can.
RELATIVE_TOLERANCE = 2e-7


@dataclass
class FileSummary:
    """Statistics over all of a file's readings, with the first few invalid rows as examples."""

    file: str
    readings: int = 0
    blanks: int = 0
    minimum: float = np.nan
    maximum: float = np.nan
    typical_size: float = np.nan
    """The median over sites of the mean absolute value, among sites with at least a week of readings."""
    conflicts: int = 0
    equal_duplicates: int = 0
    out_of_range: int = 0
    out_of_range_rows: list[str] = field(default_factory=list)
    conflicting_rows: list[str] = field(default_factory=list)


def clean_file(lake: Lake, name: str, raw: StoredFile, request: Request) -> tuple[InputFile, FileSummary]:
    readings = read_source(Source(lake.local_path(raw), name), request)
    return clean_readings(lake, name, readings, request.settings, raw)


def clean_readings(
    lake: Lake, name: str, unread: Iterable[Reading], settings: ReadSettings, raw: StoredFile | None = None
) -> tuple[InputFile, FileSummary]:
    """Write readings as one part. Derived rows have no `raw` file, so the part stands in for it."""
    summary = FileSummary(name)
    if settings.kind == "history":
        readings = list(unread)
        rows = pd.concat([reading.history for reading in readings], ignore_index=True)
        summary.readings = len(rows)
        stored: dict = {"part": Part(file=_keep_frame(lake, rows))}
    else:
        readings, stored = _clean_series(lake, unread, settings.kind, summary)
    repairs = [repair for reading in readings for repair in reading.repairs]
    if summary.equal_duplicates:
        repairs.append(f"{summary.equal_duplicates:,} repeated rows with equal values were merged")
    record = InputFile(
        name=name,
        raw=raw or stored["part"].file,
        format=", ".join(sorted({reading.format for reading in readings})),
        timezone=settings.timezone
        or agreed("timezone", [(name, item.timezone) for item in readings])
        or "UTC",
        currency=agreed("currency", [(name, item.currency) for item in readings]) or settings.currency,
        understood=list(dict.fromkeys(phrase for reading in readings for phrase in reading.understood)),
        repairs=repairs,
        snapshot_minutes=readings[0].snapshot_minutes,
        **stored,
    )
    return record, summary


def agreed(setting: str, claims: list[tuple[str, str | None]]) -> str | None:
    """Return the value that the files state for a setting, or raise if they state different ones."""
    files = {value: name for name, value in claims if value}
    if len(files) > 1:
        found = " and ".join(f"{value} in {name}" for value, name in sorted(files.items()))
        remedy = {"timezone": "Set timezone to the zone of its days", "currency": "Make a dataset for each"}
        raise DataError(f"its files disagree on the {setting}: {found}. {remedy[setting]}.")
    return next(iter(files), None)


def _clean_series(
    lake: Lake, unread: Iterable[Reading], kind: str, summary: FileSummary
) -> tuple[list[Reading], dict]:
    readings, outlines = [], []
    sites: set[str] = set()
    with lake.scratch() as path:
        with closing(SeriesWriter(path, kind)) as writer:
            for reading in unread:
                readings.append(reading)
                for block in reading.blocks:
                    sites.update(block.sites)
                    for piece in _sorted_pieces(block, summary, kind):
                        writer.write(piece)
                        outlines.append(block_outline(piece, kind))
        file = lake.keep_parquet(f"clean.{kind}", path, writer.rows)
    if not writer.rows:
        return readings, {"part": Part(file=file)}
    outline = pd.concat(outlines, ignore_index=True)
    _summarise(outline[~outline.flat], summary)
    return readings, {
        "part": Part(file=file, start_us=outline.start_us.min(), end_us=outline.end_us.max()),
        "outline": _keep_frame(lake, outline),
        "sites": _keep_frame(lake, _sites(sites, readings)),
    }


def _keep_frame(lake: Lake, frame: pd.DataFrame) -> StoredFile:
    return lake.keep_table("meta.outlines", pa.Table.from_pandas(frame, preserve_index=False))


def _sites(names: set[str], readings: list[Reading]) -> pd.DataFrame:
    sites = pd.DataFrame({"site": sorted(names)})
    located = [reading.sites for reading in readings if reading.sites is not None]
    if located:
        sites = sites.merge(pd.concat(located).drop_duplicates("site"), how="left", on="site")
    return sites


def _sorted_pieces(block: Block, summary: FileSummary, kind: str) -> Iterator[Block]:
    """Split a block into sorted, deduplicated pieces that are each all final or all preliminary."""
    if not block.values.size:
        return
    order = np.argsort(np.asarray(block.sites, dtype=object), kind="stable")
    if (np.diff(order) != 1).any():
        block = replace(block, sites=[block.sites[index] for index in order], values=block.values[:, order])
    if len(set(block.sites)) < len(block.sites):
        twice = pd.Series(block.sites).mode()[0]
        raise DataError(f'{summary.file}: two columns are both called "{twice}". Rename or remove one.')
    if block.minutes[longest := int(block.minutes.argmax())] > LONGEST_INTERVAL_MINUTES:
        line = "" if block.lines is None else f", line {block.lines[longest]}"
        raise DataError(
            f"{summary.file}{line}: the reading at {format_time(starts_us(block)[longest])} would last "
            f"{block.minutes[longest] / MINUTES_PER_HOUR / HOURS_PER_YEAR:,.1f} years, and one year is the most. "
            "Correct the mistyped date, or set interval_minutes."
        )
    _note_out_of_range(block, summary, kind)
    early = np.zeros(len(block.times), bool) if block.preliminary is None else block.preliminary
    by_time = np.lexsort((block.minutes, starts_us(block)))
    for preliminary in np.unique(early):
        rows = _take(block, by_time[early[by_time] == preliminary], bool(preliminary))
        rows = _without_repeats(rows, summary)
        summary.blanks += int(np.isnan(rows.values).sum())
        length = max(1, VALUES_PER_ROW_GROUP // len(rows.sites))
        for start in range(0, len(rows.times), length):
            piece = _take(rows, np.arange(start, min(start + length, len(rows.times))), bool(preliminary))
            yield replace(piece, values=np.asfortranarray(piece.values))


def _take(block: Block, rows: np.ndarray, preliminary: bool) -> Block:
    unbroken = (np.diff(rows) == 1).all()
    return replace(
        block,
        times=block.times[rows],
        minutes=block.minutes[rows],
        values=block.values[rows[0] : rows[-1] + 1] if unbroken else block.values[rows],
        lines=None if block.lines is None else block.lines[rows],
        preliminary=np.ones(len(rows), bool) if preliminary else None,
    )


def _without_repeats(block: Block, summary: FileSummary) -> Block:
    fresh = np.r_[True, (np.diff(starts_us(block)) != 0) | (np.diff(block.minutes) != 0)]
    if fresh.all():
        return block
    first = np.flatnonzero(fresh)
    low, high = np.fmin.reduceat(block.values, first), np.fmax.reduceat(block.values, first)
    groups, columns = np.nonzero(high - low > RELATIVE_TOLERANCE * np.abs(high))
    summary.conflicts += len(groups)
    summary.equal_duplicates += len(fresh) - len(first)
    for group, column in zip(groups[:EXAMPLES], columns, strict=False):
        rows = np.flatnonzero(np.cumsum(fresh) == group + 1)
        extremes = [rows[pick(block.values[rows, column])] for pick in (np.nanargmin, np.nanargmax)]
        summary.conflicting_rows.append(" but ".join(_cell(block, row, column) for row in sorted(extremes)))
    return replace(_take(block, first, block.preliminary is not None), values=low)


def _note_out_of_range(block: Block, summary: FileSummary, kind: str) -> None:
    low, high = physical_range(kind)
    outside = (block.values < np.float64(low)) | (block.values > np.float64(high))
    if outside.any():
        rows, columns = np.nonzero(outside)
        summary.out_of_range += len(rows)
        examples = zip(rows[:EXAMPLES], columns, strict=False)
        summary.out_of_range_rows += [_cell(block, row, column) for row, column in examples]


def physical_range(kind: str) -> tuple[float, float]:
    """Return a kind's declared range. An open end becomes ±1e15, to catch infinity and fill values."""
    low, high = VALUE_COLUMNS[kind].minimum, VALUE_COLUMNS[kind].maximum
    return -1e15 if low is None else low, 1e15 if high is None else high


def _cell(block: Block, row: int, column: np.integer) -> str:
    line = "" if block.lines is None else f"line {block.lines[row]}: "
    time = format_time(starts_us(block)[row])
    return f"{line}{block.sites[int(column)]} at {time} is {block.values[row, column]:.8g}"


def _summarise(stretches: pd.DataFrame, summary: FileSummary) -> None:
    summary.readings = int(stretches.readings.sum())
    summary.minimum, summary.maximum = stretches.minimum.min(), stretches.maximum.max()
    hours = (stretches.end_us - stretches.start_us) / US_PER_HOUR
    totals = stretches.assign(hours=hours).groupby(SERIES)[["size_hours", "hours"]].sum()
    summary.typical_size = (totals.size_hours / totals.hours)[totals.hours >= 168].median()
