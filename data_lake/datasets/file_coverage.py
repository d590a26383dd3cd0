"""The outline of a file: a run-length summary of its gap-free stretches and its runs of a constant value.

It covers every reading in a few rows for each site, so gaps, overlaps and stuck values are found across a
whole dataset without reading its older files again.
"""

import numpy as np
import pandas as pd

from data_lake.sources.reading import Block
from data_lake.storage.series_parquet import ends_us, starts_us
from models.common.units import MINUTES_PER_HOUR, US_PER_HOUR

SERIES = ["site", "height_m"]

# How long one value may repeat before it looks like a stuck sensor.
STUCK_AFTER_HOURS = {"wind": 24, "irradiance": 6, "temperature": 24, "flow": 720}
USUAL_QUANTILE = 0.9
# For the kinds with no tight physical range, the least level that counts as usual. It lets through a price of 5,000
# after a month near zero, and a car's charger on a meter that mostly shows standby.
LEAST_USUAL_LEVEL = {"price": 5.0, "load": 0.1, "flow": 1.0}


def stuck_after_hours(kind: str) -> int:
    return STUCK_AFTER_HOURS.get(kind, 72)


def block_outline(block: Block, kind: str) -> pd.DataFrame:
    """Summarise a sorted block: a row for each stretch (`flat` false) and each long constant run (`flat` true)."""
    values = np.ascontiguousarray(block.values.T)
    present = ~np.isnan(values)
    joined = present[:, 1:] & present[:, :-1] & (starts_us(block)[1:] == ends_us(block)[:-1])
    parts = [_stretches(block, values, present, joined, kind), _flat_runs(block, values, joined, kind)]
    return pd.concat(parts, ignore_index=True)


def _stretches(
    block: Block, values: np.ndarray, present: np.ndarray, joined: np.ndarray, kind: str
) -> pd.DataFrame:
    first, last = _ends_of_runs(present, joined)
    rows = _spans(block, values, first, last).assign(flat=False)
    if not len(rows):
        return rows
    known = values if present.all() else np.where(present, values, 0)
    # A pyranometer reads a little below zero in the dark, which is no light.
    size = np.maximum(known, 0) if kind == "irradiance" else np.abs(known)
    weighted = size * (block.minutes / MINUTES_PER_HOUR).astype(values.dtype)
    rows["minimum"] = np.fmin.reduceat(values.ravel(), first).astype(float)
    rows["maximum"] = np.fmax.reduceat(values.ravel(), first).astype(float)
    rows["size_hours"] = np.add.reduceat(weighted.ravel(), first).astype(float)
    if kind in LEAST_USUAL_LEVEL:
        site = first // values.shape[1]
        level, distinct = _usual_level(size)
        rows["usual_level"] = level[site].astype(float)
        rows["distinct"] = np.where(np.diff(site, prepend=-1), distinct[site], 0)  # Count each site's once.
    if kind == "irradiance":
        # The energy-weighted time of day, as a vector, shows when the sun stood highest.
        angle = 2 * np.pi * ((starts_us(block) + ends_us(block)) / 2 / US_PER_HOUR % 24) / 24
        within_day = block.minutes <= 180
        for name, wave in (("sun_x", np.cos), ("sun_y", np.sin)):
            rows[name] = np.add.reduceat((weighted * wave(angle) * within_day).ravel(), first)
    return rows


def _usual_level(sizes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each row, a high quantile of its distinct values above zero, and how many of those there are.

    Counting each value once keeps a repeated fill value, and a meter's standby draw, from setting the level.
    """
    ordered = np.sort(sizes, axis=1)
    rank = np.cumsum(np.diff(ordered, axis=1, prepend=0) > 0, axis=1, dtype=np.int32)
    distinct = rank[:, -1]
    wanted = np.floor(USUAL_QUANTILE * (distinct - 1)) + 1
    return ordered[np.arange(len(ordered)), (rank >= wanted[:, None]).argmax(axis=1)], distinct


def _flat_runs(block: Block, values: np.ndarray, joined: np.ndarray, kind: str) -> pd.DataFrame:
    same = joined & (values[:, 1:] == values[:, :-1])
    if kind in ("irradiance", "generation"):
        same &= values[:, 1:] > 0  # Night and calm are not faults.
    if kind == "generation":
        same &= values[:, 1:] < 0.8  # Nor is a gale that holds a farm at its rating, less losses.
    in_run = np.pad(same, ((0, 0), (1, 0))) | np.pad(same, ((0, 0), (0, 1)))
    runs = _spans(block, values, *_ends_of_runs(in_run, same)).assign(flat=True)
    long = runs.end_us - runs.start_us >= stuck_after_hours(kind) * US_PER_HOUR
    may_go_on = (runs.start_us == starts_us(block)[0]) | (runs.end_us == ends_us(block)[-1])
    return runs[long | may_go_on]


def _ends_of_runs(member: np.ndarray, joined: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The flat indices of the first and last cell of each run of joined cells in a row."""
    first, last = member.copy(), member.copy()
    first[:, 1:] &= ~joined
    last[:, :-1] &= ~joined
    return np.flatnonzero(first), np.flatnonzero(last)


def _spans(block: Block, values: np.ndarray, first: np.ndarray, last: np.ndarray) -> pd.DataFrame:
    length = values.shape[1]
    return pd.DataFrame(
        {
            "site": pd.array(np.asarray(block.sites, dtype=object)[first // length], dtype="str"),
            "height_m": float(block.height_m or 0),
            "start_us": starts_us(block)[first % length],
            "end_us": ends_us(block)[last % length],
            "readings": last - first + 1,
            "first_value": values.ravel()[first].astype(float),
            "last_value": values.ravel()[last].astype(float),
            "first_minutes": block.minutes[first % length].astype(np.int64),
            "last_minutes": block.minutes[last % length].astype(np.int64),
            "preliminary": block.preliminary is not None,
        }
    )


def sort_spans(spans: pd.DataFrame) -> pd.DataFrame:
    """Sort spans by series and time, and add `previous_end_us`: the latest end among a series' earlier spans."""
    spans = spans.sort_values([*SERIES, "start_us", "preliminary", "end_us"], ignore_index=True)
    series = spans.groupby(SERIES, sort=False).ngroup()
    previous_end = spans.end_us.groupby(series).cummax().shift(fill_value=0)
    previous_end = previous_end.where(series.duplicated(), spans.start_us)
    return spans.assign(series=series, previous_end_us=previous_end)


def find_gaps(stretches: pd.DataFrame) -> pd.DataFrame:
    """List the gaps between sorted stretches, with the readings on either side."""
    after = stretches[stretches.start_us > stretches.previous_end_us]
    before = stretches.sort_values("preliminary", kind="stable").drop_duplicates(["series", "end_us"])
    before = before[["series", "end_us", "last_value", "last_minutes"]]
    after = after[["series", *SERIES, "previous_end_us", "start_us", "first_value", "first_minutes"]]
    gaps = after.rename(columns={"start_us": "end_us", "previous_end_us": "start_us"})
    gaps = gaps.merge(before.rename(columns={"end_us": "start_us"}), on=["series", "start_us"])
    return gaps.assign(hours=(gaps.end_us - gaps.start_us) / US_PER_HOUR)


def longest_flat_runs(runs: pd.DataFrame) -> pd.DataFrame:
    """Find each series' longest run of a constant value, joined across blocks and files."""
    runs = sort_spans(runs)
    follows = runs.series.duplicated() & (runs.start_us <= runs.previous_end_us)
    fresh = ~follows | (runs.first_value.diff() != 0)
    whole = runs.groupby(fresh.cumsum()).agg(
        site=("site", "first"),
        height_m=("height_m", "first"),
        stuck_from_us=("start_us", "min"),
        end_us=("end_us", "max"),
        stuck_value=("first_value", "first"),
    )
    whole["stuck_hours"] = (whole.pop("end_us") - whole.stuck_from_us) / US_PER_HOUR
    return whole.sort_values("stuck_hours", kind="stable").drop_duplicates(SERIES, keep="last")


def format_time(microseconds: float) -> str:
    return f"{pd.Timestamp(int(microseconds), unit='us'):%Y-%m-%d %H:%M} UTC"
