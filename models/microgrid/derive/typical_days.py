"""Typical days, clustered from a series."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy.cluster import hierarchy

from models.common.calendar.days import minute_of_day
from models.common.calendar.seasons import hours_per_year
from models.common.errors import DataError
from models.common.outcome import Outcome
from models.common.timeseries import local_midnights
from models.common.units import HOURS_PER_DAY, MINUTES_PER_DAY
from models.microgrid.derive.steps import CONDITIONS, weighted_means
from models.microgrid.tables import PATTERN_SERIES, PATTERNS

EXTREME_DAYS = {
    "darkest_day": ("pv_capacity_factor", lambda days: -days.sum(axis=1)),
    "calmest_day": ("wind_capacity_factor", lambda days: -days.sum(axis=1)),
    "peak_day": ("load_kw", lambda days: days.max(axis=1)),
}
"""Days that decide the sizes and that a mean would smooth away: the column, and the score to maximise."""


def cluster_days(series: pd.DataFrame, *, timezone: str, step_minutes: int, count: int) -> Outcome:
    """Keep the extreme days as they were, and group the rest by Ward's method.

    Each pattern is the mean of its days, so the patterns keep the series' energy. Each season counts once.
    """
    series = series.tz_convert(timezone)
    days = _whole_days(series, step_minutes)
    names = pd.Series(None, days.index, dtype="str")
    for name, (column, score) in EXTREME_DAYS.items():
        alike = [days[each] for each in series if each.startswith(column)]
        if alike and (scores := score(sum(alike))).nunique() > 1:
            names[scores.idxmax()] = names.dropna().get(scores.idxmax(), name)
    names[names.isna()] = _typical_names(days[names.isna()], series.std(ddof=0), count)
    weights = pd.Series(hours_per_year(days.index.tz_localize("UTC"), HOURS_PER_DAY), days.index)
    means = weighted_means(days, weights, names).stack().rename_axis(["pattern", "hour"]).reset_index()
    means["share"] = means["pattern"].map(weights.groupby(names).sum() / weights.sum())
    partial = series.index.tz_localize(None).normalize().nunique() - len(days)
    further = [column for column in series if column not in CONDITIONS]
    tables = {PATTERN_SERIES.name: means.melt(["pattern", "hour"], further, "series")} if further else {}
    return Outcome(
        tables=tables
        | {
            PATTERNS.name: means.reindex(columns=["pattern", "hour", "share", *CONDITIONS]),
            "derived.microgrid_days": pd.DataFrame({"date": days.index.date, "pattern": names.to_numpy()}),
        },
        notes=[f"Days that the data covers only in part belong to no pattern: {partial:,}."]
        if partial
        else [],
    )


def patterns_in(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """The clustered patterns, with a column for each series."""
    if PATTERN_SERIES.name not in tables:
        return tables[PATTERNS.name]
    further = tables[PATTERN_SERIES.name].pivot(index=["pattern", "hour"], columns="series", values="value")
    return tables[PATTERNS.name].join(further, on=["pattern", "hour"])


def _whole_days(series: pd.DataFrame, step_minutes: int) -> pd.DataFrame:
    """Local days × (column, hour). When clocks change, the two like hours merge and the lost one repeats."""
    dates = series.index.tz_localize(None).normalize()
    hours = minute_of_day(series.index) // step_minutes * step_minutes / 60
    counts = dates.value_counts().sort_index()
    start, end = (
        local_midnights(days, series.index.tz) for days in (counts.index, counts.index + pd.Timedelta(days=1))
    )
    whole = counts.index[counts * pd.Timedelta(minutes=step_minutes) >= end - start]
    if whole.empty:
        raise DataError(
            'The datasets share no whole day to cluster. Give more, or set periods = "chronological".'
        )
    clock = np.arange(0, MINUTES_PER_DAY, step_minutes) / 60
    means = series.groupby([dates, hours]).mean()
    tables = {name: means[name].unstack().reindex(index=whole, columns=clock) for name in series}
    return pd.concat({name: table.ffill(axis=1).bfill(axis=1) for name, table in tables.items()}, axis=1)


def _typical_names(days: pd.DataFrame, spread: pd.Series, count: int) -> list[str]:
    """Each day's pattern, numbered from the most common. Every column weighs alike, whatever its unit."""
    labels = np.arange(len(days))
    if len(days) > count:
        varies = spread.where(spread > 1e-9 * days.abs().max().groupby(level=0).max()[spread.index], np.inf)
        tree = hierarchy.ward(days.div(varies, axis="columns", level=0).to_numpy())
        labels = hierarchy.fcluster(tree, count, criterion="maxclust")
    ranks = {label: rank for rank, label in enumerate(pd.Series(labels).value_counts().index, start=1)}
    return [f"typical_{ranks[label]:0{len(str(count))}}" for label in labels]
