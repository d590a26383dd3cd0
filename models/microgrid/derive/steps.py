"""The steps that a design must serve, from the datasets and from what is typed in."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from models.common.calendar.align import align
from models.common.calendar.days import minute_of_day
from models.common.calendar.grid import NamedSeries, finest_step
from models.common.calendar.seasons import hours_per_year
from models.common.errors import DataError
from models.common.timeseries import Series
from models.common.units import DAYS_PER_YEAR, KWH_PER_MWH, MINUTES_PER_DAY, MINUTES_PER_HOUR
from models.microgrid.settings import Pattern, StudySettings
from models.plants.solar import dc_capacity_factor
from models.solvers.highs import Vector
from models.system.size_limit import refuse_too_many_flows

CONDITIONS = (
    "load_kw",
    "pv_capacity_factor",
    "wind_capacity_factor",
    "import_price_per_kwh",
    "export_price_per_kwh",
)
CRITICAL, INTENSITY = "critical_kw", "emissions_kg_per_kwh"
LOADS, OUTPUTS = ("load_kw", CRITICAL), ("pv_capacity_factor", "wind_capacity_factor")
LONGEST_READING_MINUTES = 180
MOST_FLOWS = 10_000_000


def column_for(quantity: str, plant: str) -> str:
    """The name of a plant's own series. That of `pv` or `wind` is the quantity's."""
    return quantity if plant in ("pv", "wind") else f"{quantity} of {plant}"


@dataclass(frozen=True, kw_only=True)
class Conditions:
    step_minutes: int
    series: pd.DataFrame | None = None
    """Those of `CONDITIONS` that apply and any further series, by local time. None if the study has no dataset."""
    peak_kw: float = 0
    """The load's highest reading, which a longer step averages away."""
    ac_arrays: Collection[str] = ()
    """The arrays whose output is already net of their losses and of their own inverter."""
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def sized_as_ac(self, settings: StudySettings) -> Collection[str]:
        """A typed pattern gives irradiance, and so DC, whatever dataset the design is replayed on."""
        return () if settings.uses_typed_patterns else self.ac_arrays


def conditions_of(
    settings: StudySettings, inputs: Mapping[str, NamedSeries], *, ac_arrays: Collection[str] = ()
) -> Conditions:
    """`inputs` are named as the series are, with the load first, or `irradiance_wm2`, `horizontal_wm2` and `air_c`."""
    step_minutes = settings.step_minutes or _finest_step(settings, inputs)
    if not inputs:
        return Conditions(step_minutes=step_minutes)
    _check(inputs)
    flows, hours = (
        _flows_in_a_step(settings),
        max(one.covered_hours for one in inputs.values() if one.may_lead),
    )
    refuse_too_many_flows(flows, hours=hours, step_minutes=step_minutes, most=MOST_FLOWS, longest_minutes=60)
    timeline = align(inputs, step_minutes=step_minutes)
    values = timeline.values.assign(**_typed(settings, minute_of_day(timeline.values.index), step_minutes))
    values[values.columns.intersection(LOADS)] *= settings.houses
    for name, pv in settings.arrays.items():
        light, air, output = (column_for(each, name) for each in ("irradiance_wm2", "air_c", OUTPUTS[0]))
        if light in values:
            values[output] = dc_capacity_factor(
                values[light].to_numpy(),
                values[air].to_numpy() if air in values else None,
                temperature_coefficient_per_c=pv.temperature_coefficient_per_c,
            )
        if output in values and name not in ac_arrays:
            values[output] *= 1 - (pv.loss_factor or 0)
    outputs = [column for column in values if column.startswith(OUTPUTS)]
    values[outputs] = values[outputs].clip(lower=0)  # A meter shows an idle plant's own draw.
    columns = dict.fromkeys([*CONDITIONS, *outputs, CRITICAL, INTENSITY])
    # Modelled output peaks whenever its panels face the sun, so it says nothing of the clock.
    measured = [column_for(OUTPUTS[0], name) for name in settings.arrays if name not in ac_arrays]
    return Conditions(
        step_minutes=step_minutes,
        series=values[[column for column in columns if column in values]],
        peak_kw=settings.houses * float(np.nanmax(inputs["load_kw"].series.values)) if settings.load else 0,
        ac_arrays=ac_arrays,
        warnings=timeline.warnings + (_odd_noon(values, measured[0], step_minutes) if measured else []),
        notes=timeline.notes,
    )


def per_kwh(price_per_mwh: Series) -> Series:
    return replace(price_per_mwh, values=price_per_mwh.values / KWH_PER_MWH)


def chronological_steps(series: pd.DataFrame, step_minutes: int) -> pd.DataFrame:
    return series.reset_index(drop=True).assign(
        period="series",
        hour=(series.index - series.index[0]) / pd.Timedelta(hours=1),
        time=series.index,
        minutes=step_minutes,
        hours_per_year=hours_per_year(series.index, step_minutes / MINUTES_PER_HOUR),
    )


def pattern_steps(patterns: pd.DataFrame, step_minutes: int) -> pd.DataFrame:
    """From rows like those of `derived.microgrid_patterns`."""
    patterns = patterns.sort_values(["pattern", "hour"], ignore_index=True).dropna(axis="columns", how="all")
    return patterns.rename(columns={"pattern": "period"}).assign(
        time=pd.Series(pd.NaT, patterns.index, "datetime64[us, UTC]"),
        minutes=step_minutes,
        hours_per_year=DAYS_PER_YEAR * patterns["share"] * step_minutes / 60,
    )


def typed_patterns(settings: StudySettings, conditions: Conditions) -> pd.DataFrame:
    """A dataset enters as its mean day. A study with neither patterns nor datasets has one pattern."""
    step = conditions.step_minutes
    minutes = np.arange(0, MINUTES_PER_DAY, step)
    if conditions.series is None:
        day = pd.DataFrame(_typed(settings, minutes, step))
        day["load_kw"] *= settings.houses
    else:
        day = _mean_day(conditions.series, step)
    patterns = settings.patterns or {"every_day": Pattern(share=1, irradiance_wm2=(0,) * 24)}
    days = []
    for name, pattern in patterns.items():
        days.append(day.assign(pattern=name, hour=minutes / 60, share=pattern.share))
        output = dc_capacity_factor(_daily(pattern.irradiance_wm2, minutes, step))
        for array, pv in settings.arrays.items():
            days[-1][column_for(OUTPUTS[0], array)] = output * (1 - (pv.loss_factor or 0))
    return pd.concat(days)


def weighted_means(rows: pd.DataFrame, weights: pd.Series, groups: pd.Series | np.ndarray) -> pd.DataFrame:
    weights = weights / weights.max()
    return (
        rows.mul(weights, axis="index").groupby(groups).sum().div(weights.groupby(groups).sum(), axis="index")
    )


def _mean_day(series: pd.DataFrame, step_minutes: int) -> pd.DataFrame:
    weights = pd.Series(hours_per_year(series.index, step_minutes / MINUTES_PER_HOUR), series.index)
    day = weighted_means(series, weights, minute_of_day(series.index) // step_minutes)
    if len(day) < MINUTES_PER_DAY // step_minutes:
        raise DataError("The datasets do not cover every hour of the day. Give at least one whole day.")
    return day


def _typed(settings: StudySettings, minutes: np.ndarray, step_minutes: int) -> dict[str, Vector]:
    return {name: _daily(values, minutes, step_minutes) for name, values in _profiles(settings).items()}


def _profiles(settings: StudySettings) -> dict[str, tuple[float, ...]]:
    """What is typed in, as days. A constant is a day of one value."""
    given = {
        "load_kw": settings.load_profile_kw,
        **{column_for("air_c", name): pv.air_temperature_c for name, pv in settings.arrays.items()},
        "import_price_per_kwh": settings.grid and settings.grid.import_price_per_kwh,
        "export_price_per_kwh": settings.grid and settings.grid.export_price_per_kwh,
    }
    days = {name: (value,) if isinstance(value, int | float) else value for name, value in given.items()}
    return {name: day for name, day in days.items() if isinstance(day, tuple)}


def _daily(day: Sequence[float], starts: np.ndarray, step_minutes: int) -> Vector:
    """A day's mean over each step that starts at one of these minutes after midnight."""
    by_minute = np.repeat(np.array(day, dtype=float), MINUTES_PER_DAY // len(day))
    windows = by_minute[(np.arange(MINUTES_PER_DAY)[:, None] + np.arange(step_minutes)) % MINUTES_PER_DAY]
    # Averaging the differences leaves a value that holds for the whole step exactly as it was typed.
    return (by_minute + (windows - by_minute[:, None]).mean(axis=1))[starts]


def _finest_step(settings: StudySettings, inputs: Mapping[str, NamedSeries]) -> int:
    days = list(_profiles(settings).values())
    if settings.uses_typed_patterns:
        days += [pattern.irradiance_wm2 for pattern in settings.patterns.values()]
    readings = finest_step(item.series for item in inputs.values())
    return math.gcd(readings, *(MINUTES_PER_DAY // len(day) for day in days))


def _check(inputs: Mapping[str, NamedSeries]) -> None:
    for column, item in inputs.items():
        series, hours = item.series, np.median(item.series.hours)
        if not item.covered_hours:
            raise DataError(
                f"The dataset {item.dataset} has no reading at {series.sites[0]}. Choose another site."
            )
        if column.startswith((*LOADS, "irradiance_wm2", *OUTPUTS)) and hours * 60 > LONGEST_READING_MINUTES:
            raise DataError(
                f"The dataset {item.dataset} has a reading every {hours:g} hours, which hides the peaks and "
                "lulls that size a microgrid. Give hourly data, or type in a daily profile."
            )
        if column in LOADS and (negative := series.values[:, 0] < 0).any():
            raise DataError(
                f"The dataset {item.dataset} has {negative.sum():,} negative readings, the first at "
                f"{series.times[negative][0]:%Y-%m-%d %H:%M}. Give the load itself, before any own generation."
            )


def _flows_in_a_step(settings: StudySettings) -> int:
    stores = len(settings.stores)
    return (2 + stores) * len(settings.sources) + 3 * stores + len(settings.flexible_loads) + 2


def _odd_noon(values: pd.DataFrame, output: str, step_minutes: int) -> list[str]:
    """A load in local time beside sunshine in UTC gives a plausible and wrong design."""
    if output not in values:
        return []
    light = values.get("horizontal_wm2", values[output]).clip(lower=0).to_numpy()
    turns = (minute_of_day(values.index) + step_minutes / 2) / MINUTES_PER_DAY
    centre = light @ np.exp(2j * np.pi * turns)
    noon = np.angle(centre) / (2 * np.pi) * 24 % 24
    if abs(centre) <= 0.3 * light.sum() or 9.5 <= noon <= 15.5:
        return []
    return [
        f"The sun is highest at about {noon:.0f}:00 in {values.index.tz}, the study's time zone, so the load "
        "and the sun may be on different clocks. Give every dataset the timezone of the one site."
    ]
