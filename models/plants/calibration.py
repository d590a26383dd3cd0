"""Fit a wind farm's power curve to its meter, by mapping each quantile of speed to that quantile of output."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from models.common.calendar.seasons import short_record_warnings
from models.common.errors import DataError
from models.plants.calibration_tables import ERRORS

SPEEDS_MS = np.arange(0, 801) / 20
"""The speeds at which every fitted curve is given, so that curves can be averaged."""
FEWEST_HOURS = 30 * 24
LEAST_CORRELATION = 0.6
LARGE_ERROR = 0.15


@dataclass(frozen=True, kw_only=True)
class MeteredWind:
    """A meter beside the wind at its site."""

    meter: str
    meter_site: str
    site: str
    step_hours: float
    steps: pd.DataFrame
    """`speed_ms`, the share of the step that is `stopped` by the cut-out, and the `metered` and `uncalibrated`
    capacity factors, by local time and with no blank."""
    published: Callable[[np.ndarray], pd.Series]
    """The capacity factors that the dataset would hold with a given curve, as means over the same steps."""

    @property
    def label(self) -> str:
        return f"{self.meter} ({self.meter_site})"


@dataclass(frozen=True)
class Fit:
    curve: np.ndarray
    """Capacity factors at `SPEEDS_MS`."""
    errors: pd.DataFrame
    """Rows of `meta.calibration_errors`."""
    warnings: list[str]
    notes: list[str]


def fit_to_meter(pair: MeteredWind, years: Sequence[int] | None) -> Fit:
    """Fit on `years`, by default all, and score each year on a fit that leaves that year out."""
    steps, year = pair.steps, pair.steps.index.year
    fitted = year.isin(years or year)
    lacking = sorted(set(years or ()) - set(year))
    if lacking or fitted.sum() * pair.step_hours < FEWEST_HOURS:
        shared = f"{year.min()} to {year.max()}" if len(year) else "no time"
        found = f"nothing in {lacking[0]}" if lacking else f"only {fitted.sum() * pair.step_hours:,g} hours"
        raise DataError(
            f"calibrate: the meter {pair.label} and the wind share {found}, and a fit needs 30 days. "
            f"In all they share {shared}. Change calibrate.years, or give wind for the meter's dates."
        )
    rows = []
    for each, scored in steps.groupby(year):
        others = steps[fitted & (year != each)]
        miss, energy = scored.metered * np.nan, scored.metered.mean()
        if len(others) * pair.step_hours >= FEWEST_HOURS:
            miss = pair.published(_quantile_curve(others))[scored.index] - scored.metered
        rows.append(
            (
                *(pair.meter, pair.meter_site, each, pair.site, not years or each in years),
                *(len(scored) * pair.step_hours, energy, miss.mean() / (energy or np.nan)),
                *(np.sqrt((miss**2).mean()), scored.uncalibrated.mean() / (energy or np.nan) - 1),
            )
        )
    errors = pd.DataFrame(rows, columns=ERRORS.column_names)
    warnings = short_record_warnings(f"The fit to {pair.label}", steps.index[fitted], pair.step_hours)
    warnings += _unrelated_warnings(pair, steps[fitted])
    scored_warnings, notes = _describe_errors(pair, errors)
    return Fit(_quantile_curve(steps[fitted]), errors, warnings + scored_warnings, notes)


def output_of(curve: np.ndarray, speed_ms: np.ndarray, stopped: np.ndarray) -> np.ndarray:
    """Capacity factors in the precision of the speeds, and 0 where the cut-out stops the turbine."""
    return np.where(stopped, 0, np.interp(speed_ms, SPEEDS_MS, curve)).astype(speed_ms.dtype)


def _quantile_curve(steps: pd.DataFrame) -> np.ndarray:
    """Equal speeds share the mean of the outputs that their ranks span.

    Storms are left out. Their speeds rank highest and their outputs lowest, which would shift the whole curve.
    """
    if (steps := steps[steps.stopped == 0]).empty:
        raise DataError(
            "calibrate: the wind is above cut_out_ms throughout. Check that, and the wind's unit."
        )
    outputs = pd.Series(np.sort(steps.metered)).groupby(np.sort(steps.speed_ms)).mean()
    return np.interp(SPEEDS_MS, outputs.index, outputs)


def _unrelated_warnings(pair: MeteredWind, steps: pd.DataFrame) -> list[str]:
    """Quantiles match whatever the two series are, so only their correlation shows a wrong pairing."""
    with np.errstate(invalid="ignore", divide="ignore"):
        correlation = np.nan_to_num(steps.speed_ms.rank().corr(steps.metered.rank()))
    if correlation >= LEAST_CORRELATION:
        return []
    return [
        f"The meter {pair.label} hardly follows the wind at {pair.site} (rank correlation {correlation:.2f}), "
        "so the hours of output are unreliable. Check both datasets' places and time zones."
    ]


def _describe_errors(pair: MeteredWind, errors: pd.DataFrame) -> tuple[list[str], list[str]]:
    """A warning or a note on the worst year that the fit did not see."""
    scored = errors[errors.hours >= FEWEST_HOURS].dropna(subset="energy_error")
    if scored.empty:
        return [f"The fit to {pair.label} is untested, as the meter has no other year to score it on."], []
    worst = scored.loc[scored.energy_error.abs().idxmax()]
    text = (
        f"Fitted to {pair.label} without {worst.year}, that year's energy is out by {worst.energy_error:+.1%} "
        f"({worst.uncalibrated_energy_error:+.1%} uncalibrated). See {ERRORS.name}."
    )
    return ([text], []) if abs(worst.energy_error) > LARGE_ERROR else ([], [text])
