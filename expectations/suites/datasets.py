"""What a dataset must satisfy as a whole, across its files."""

from typing import Any

import numpy as np
import pandas as pd

from data_lake.datasets.file_coverage import format_time, stuck_after_hours
from data_lake.datasets.merge import Assembly
from data_lake.datasets.schema import HISTORY
from data_lake.datasets.settings import DatasetSettings
from data_lake.versions.manifest import Validation
from expectations.checks import Check, between, validate
from models.common.text import count
from models.common.units import US_PER_HOUR

FILES_AGREE = Check(
    "files agree where they overlap",
    between("conflict_count", high=0),
    lambda row: f"its files conflict: {'; '.join(row.conflicts)}. Remove the wrong rows or the older file.",
)
EVERY_SITE_READ = Check(
    "every site has readings",
    between("hours", low=1e-9),
    lambda row: f'"{row.site}" has no reading in any file. Leave it out by listing the others in `columns`.',
)
NO_GAPS = Check(
    "no gaps",
    between("gap_hours", high=0),
    lambda row: (
        f"{row.site} lacks {row.gap_hours:,.6g} hours in {count(int(row.gaps), 'gap')}, from "
        f"{format_time(row.gap_us)}; see meta.gaps. Set max_gap_hours to interpolate short ones."
    ),
    "warning",
)
SITES_KEEP_UP = Check(
    "every site runs to the end",
    between("hours_short", high=24),
    lambda row: (
        f"{row.site} ends at {format_time(row.end_us)}, {row.hours_short:,.0f} hours before the last site does."
    ),
    "warning",
)
SITES_LISTED = Check(
    "every site is in the table of sites",
    between("located", low=1),
    lambda row: f'the table of sites has no coordinates for "{row.site}". Add a row with exactly that name.',
    "warning",
)
SUNLIGHT_UNIT = Check(
    "irradiance is in W/m²",
    between("brightest", low=2),
    lambda row: (
        f"{row.site} never gets more than {row.maximum:.3g} W/m². If the files are in kW/m², set unit."
    ),
)
# Mid-afternoon solar noon is real in western China and Spain, where the clock is far from the sun.
DARK_AT_NIGHT = Check(
    "no sunlight at night",
    between("noon_error_hours", high=3.5),
    lambda row: (
        f"in {row.noon_file}, sunlight at {row.site} peaks {row.noon_error_hours:.1f} hours from noon, so the sun "
        "shines at night. Set timezone to the zone that the stamps are really in."
    ),
)


def _not_stuck(kind: str) -> Check:
    return Check(
        "no stuck values",
        between("stuck_hours", high=stuck_after_hours(kind) - 1e-9),
        lambda row: (
            f"{row.site} stays at {row.stuck_value:.6g} for {row.stuck_hours:,.0f} hours from "
            f"{format_time(row.stuck_from_us)}. If its sensor was stuck, blank those readings."
        ),
        "warning",
    )


def _one_unit(settings: DatasetSettings) -> Check:
    """A slip between kW and MW is a factor of 1,000. That blocks only a load whose files do not state their unit."""
    return Check(
        "one unit in all files",
        between("level_ratio", high=300),
        lambda row: (
            f"{row.site} averages {row.high_level:.4g} in {row.high_file} but {row.low_level:.4g} in {row.low_file}. "
            "Check their units. To settle it, put the unit in each file's header and leave `unit` out."
        ),
        "error" if settings.kind == "load" and settings.unit else "warning",
    )


def validate_dataset(settings: DatasetSettings, assembly: Assembly, timezone: str) -> list[Validation]:
    whole = pd.DataFrame({"conflict_count": [len(assembly.conflicts)], "conflicts": [assembly.conflicts]})
    validations = _verdicts(settings.kind, [FILES_AGREE], whole)
    if assembly.history is not None:
        return validations + _verdicts("history rows", _history_checks(), assembly.history)
    assert assembly.series is not None
    series = assembly.series.assign(
        located=assembly.series.lat.notna().astype(int),
        hours_short=(assembly.series.end_us.max() - assembly.series.end_us) / US_PER_HOUR,
        level_ratio=assembly.series.high_level / assembly.series.low_level,
    )
    checks = [EVERY_SITE_READ, NO_GAPS, SITES_KEEP_UP, _not_stuck(settings.kind), _one_unit(settings)]
    if settings.sites:
        checks.append(SITES_LISTED)
    if settings.kind == "irradiance":
        series = _with_sunlight(series, timezone)
        checks += [SUNLIGHT_UNIT, DARK_AT_NIGHT]
    return validations + _verdicts(f"{settings.kind} series", checks, series)


def _verdicts(suite: str, checks: list[Check], summary: pd.DataFrame) -> list[Validation]:
    return validate(suite, checks, summary.assign(subject=suite), "subject")[suite]


def _history_checks() -> list[Check]:
    def in_range(name: str, low: float | None, high: float | None) -> Check:
        return Check(
            f"{name} is in range",
            between(name, low, high),
            lambda row: (
                f"{row.file}, line {row.line}: {name} cannot be {getattr(row, name):g}. Correct or blank it."
            ),
        )

    return [in_range(c.name, c.minimum, c.maximum) for c in HISTORY.columns if c.minimum is not None]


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
