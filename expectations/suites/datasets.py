"""What a dataset must satisfy as a whole, across its files (`assets/series.json` and `assets/history.json`)."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from data_lake.datasets.clean import RELATIVE_TOLERANCE
from data_lake.datasets.extremes import describe_reading
from data_lake.datasets.file_coverage import LEAST_USUAL_LEVEL, stuck_after_hours
from data_lake.datasets.merge import Assembly
from data_lake.datasets.schema import HISTORY
from data_lake.datasets.settings import DatasetSettings
from data_lake.sources.names import lookalikes
from data_lake.sources.reading import Source
from data_lake.storage.lake import Lake
from data_lake.versions.manifest import InputFile, Validation
from expectations.checks import Expectation, built_in, validate
from expectations.suites.own import validate_own_suite
from models.common.units import US_PER_HOUR


def validate_dataset(
    lake: Lake,
    settings: DatasetSettings,
    inputs: list[InputFile],
    side_files: Mapping[str, Source],
    assembly: Assembly,
    timezone: str,
) -> list[Validation]:
    if assembly.history is not None:
        limits = {f"{c.name}_min": c.minimum for c in HISTORY.columns}
        limits |= {f"{c.name}_max": c.maximum for c in HISTORY.columns}
        validations = _verdicts(built_in("history"), assembly.history, assembly, limits)
    else:
        series = _with_extremes(lake, settings, inputs, assembly.series)
        validations = _validate_series(settings, series, assembly, timezone)
    if settings.suite:
        validations += validate_own_suite(
            lake, side_files[settings.suite], settings.kind, assembly.parts, inputs
        )
    return validations


def _verdicts(
    suite: list[Expectation], rows: pd.DataFrame, assembly: Assembly, parameters: dict[str, Any]
) -> list[Validation]:
    # Conflicts belong to the whole dataset, so only its first row carries them.
    rows = rows.reset_index(drop=True).assign(subject=0, conflict_count=pd.Series([len(assembly.conflicts)]))
    return validate(suite, rows, "subject", parameters | {"conflicts": "; ".join(assembly.conflicts)})[0]


def _validate_series(
    settings: DatasetSettings, series: pd.DataFrame, assembly: Assembly, timezone: str
) -> list[Validation]:
    twins = {first: other for first, other, *_ in lookalikes(set(series.site))}
    series = series.assign(
        twin=series.site.map(twins),
        hours_short=(series.end_us.max() - series.end_us) / US_PER_HOUR,
        level_ratio=series.high_level / series.low_level,
    )
    if settings.kind == "irradiance":
        series = _with_sunlight(series, timezone)
    tags = [settings.kind, *settings.changed("min", "max", "sites")]
    tags.append("load whose unit is set" if settings.kind == "load" and settings.unit else "other series")
    low, high = settings.min or 0, settings.max or 0
    parameters = {
        # A study has no sensor, and one plant may set its price all year.
        "stuck_after_hours": 10**9 if settings.from_study else stuck_after_hours(settings.kind),
        "min": low,
        "max": high,
        # A reading stored in single precision, or converted from another unit, may just miss a limit that it equals.
        "least_allowed": low - RELATIVE_TOLERANCE * abs(low),
        "most_allowed": high + RELATIVE_TOLERANCE * abs(high),
    }
    return _verdicts(built_in("series", tags), series, assembly, parameters)


def _with_extremes(
    lake: Lake, settings: DatasetSettings, inputs: list[InputFile], series: pd.DataFrame
) -> pd.DataFrame:
    """Add how far each series strays beyond its usual level, on the sides that `min` and `max` leave open."""

    def describe(file: float, site: str, value: float) -> str:
        return describe_reading(lake, settings.kind, inputs[int(file)], site, value)

    def readings(extreme: str) -> list[Callable[[], str]]:
        return [
            partial(describe, *one) for one in series[[f"{extreme}_file", "site", extreme]].to_numpy(object)
        ]

    usual = series.usual_level.clip(lower=LEAST_USUAL_LEVEL.get(settings.kind))
    above = series.maximum.clip(lower=0) / usual * (settings.max is None)
    below = -series.minimum.clip(upper=0) / usual * (settings.min is None)
    series = series.assign(lowest=readings("minimum"), highest=readings("maximum"), usual_level=usual)
    return series.assign(
        outlier_ratio=np.fmax(above, below).abs(),
        outlier=series.highest.where(above >= below, series.lowest),
        outlier_limit=np.where(above >= below, "max", "min"),
    )


def _with_sunlight(series: pd.DataFrame, timezone: str) -> pd.DataFrame:
    polar_night_possible = (series.lat.abs() > 60) & (series.hours < 24 * 200)
    noons = pd.DataFrame([_worst_noon(row, timezone) for row in series.itertuples()], index=series.index)
    return series.assign(
        brightest=series.maximum.where((series.hours >= 48) & (series.maximum > 0) & ~polar_night_possible),
        noon_error_hours=noons[0],
        noon_file=noons[1],
    )


def _worst_noon(row: Any, timezone: str) -> tuple[float, str]:
    """How far from noon a site's sunlight peaks in its worst file: by longitude, or else by the local clock."""
    if not isinstance(row.noons_utc, list) or (pd.isna(row.lon) and timezone == "UTC"):
        return np.nan, ""
    ahead_hours = row.lon / 15
    if pd.isna(row.lon):
        ahead_hours = (
            pd.Timestamp(int(row.start_us), unit="us", tz=timezone).utcoffset().total_seconds() / 3600
        )
    return max((abs((noon + ahead_hours) % 24 - 12), file) for file, noon in row.noons_utc)
