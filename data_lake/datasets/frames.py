"""A pandas Series or frame, read as a file would be."""

import numpy as np
import pandas as pd

from data_lake.datasets.schema import HISTORY, VALUE_COLUMNS
from data_lake.sources import units
from data_lake.sources.reading import Block, Reading
from data_lake.sources.settings import ReadSettings
from data_lake.sources.table.follow.fill_values import FILL_VALUES
from data_lake.sources.table.follow.running_totals import find_running_total
from data_lake.sources.table.times.resolution import calendar_bounds, interval_seconds
from data_lake.sources.table.times.zones import Seconds, first_instants, zone_with
from models.common.calendar.zone_names import is_time_zone
from models.common.errors import DataError
from models.common.text import suggestion


def read_frame(frame: pd.DataFrame, settings: ReadSettings) -> Reading:
    """Each column is a site. The reading's `repairs` are what the user should be warned of."""
    if frame.empty:
        raise DataError("it holds no readings. Check how the frame was made.")
    if settings.kind == "history":
        return Reading(format="frame", history=_history(frame))
    zone, starts, minutes = _intervals(frame.index, settings)
    sites, values = [str(name) for name in frame.columns], _numbers(frame)
    values[np.isin(values, [mark for mark in settings.missing or () if not isinstance(mark, str)])] = np.nan
    if settings.missing is None and (lowest := np.nanmin(values, initial=0)) in FILL_VALUES:
        raise DataError(f"{lowest:g} may stand for no reading. Make it NaN, or set missing = [] to keep it.")
    times = starts.view("datetime64[s]")
    if settings.kind == "load" and (total := find_running_total(times, values)) is not None:
        raise DataError(
            f'"{sites[total]}" never falls, so it is a running total. Subtract each reading from the next.'
        )
    named = [unit for unit in map(units.written_unit, sites) if unit and unit.measures(settings.kind)]
    doubts = []
    if settings.unit:
        named = [_unit(settings.unit, settings)]
        values = named[0].convert(values, minutes) / (settings.capacity_kw or 1)
    elif odd := [unit.label for unit in named if (unit.factor, unit.offset) != (1, 0)]:
        column = VALUE_COLUMNS[settings.kind].name
        doubts.append(
            f"its name says {odd[0]}, but it was taken as {column}. If it is in {odd[0]}, set unit."
        )
    return Reading(
        format="frame",
        blocks=[Block(times=times, minutes=minutes, sites=sites, values=values, height_m=settings.height_m)],
        timezone=zone,
        currency=settings.currency or next((unit.currency for unit in named), None),
        repairs=doubts,
    )


def _unit(written: str, settings: ReadSettings) -> units.Unit:
    if not (unit := units.setting_unit(written)) or not unit.measures(settings.kind):
        raise DataError(f'"{written}" is no unit of {settings.kind}. Use {units.EXAMPLES[settings.kind]}.')
    if (unit.is_power and settings.kind == "generation") != bool(settings.capacity_kw):
        raise DataError("set capacity_kw for a plant's output in a unit of power or energy, and only then.")
    return unit


def _numbers(frame: pd.DataFrame) -> np.ndarray:
    for name, kind in frame.infer_objects().dtypes.items():
        if kind.kind not in "iuf":
            raise DataError(f'"{name}" holds {kind}, and not numbers. Convert it, or leave it out.')
    return frame.to_numpy(float, copy=True, na_value=np.nan)


def _intervals(index: pd.Index, settings: ReadSettings) -> tuple[str, Seconds, np.ndarray]:
    """The zone, and the start and minutes of each interval."""
    if not isinstance(index, pd.DatetimeIndex) or index.hasnans:
        raise DataError("its index should hold the time at which each interval starts. Use set_index.")
    if index.tz is None:
        raise DataError(
            'the stamps do not say which time zone they are in. Use tz_localize, with one such as "Europe/Berlin".'
        )
    starts = index.tz_convert("UTC").round("min").as_unit("s").asi8
    if len(np.unique(starts)) < index.nunique():
        raise DataError("readings are less than a minute apart. Average them to a minute or more.")
    offsets = index.tz_localize(None).as_unit("s").asi8 - index.as_unit("s").asi8
    own = str(index.tz) if is_time_zone(str(index.tz)) else zone_with(offsets, starts)
    if not (zone := settings.timezone or own):
        raise DataError(
            f'{index.tz} is no known time zone. Use tz_convert, with one such as "Europe/Berlin".'
        )
    seconds = interval_seconds(starts, ends=False)
    if settings.interval_minutes:
        seconds = np.full(len(starts), 60 * settings.interval_minutes)
        if (np.diff(np.unique(starts)) < seconds[0]).any():
            raise DataError("some stamps are less than interval_minutes apart. Lower it.")
    elif own and (days := calendar_bounds(starts + offsets, ends=False)):
        starts = first_instants(own, days[0])
        seconds = first_instants(own, days[1]) - starts
    if not seconds.all():
        raise DataError("one stamp cannot show how long its interval is. Set interval_minutes.")
    return zone, starts, seconds // 60


def _history(frame: pd.DataFrame) -> pd.DataFrame:
    rows = frame.reset_index(drop=not any(frame.index.names))
    if odd := [str(name) for name in rows if name not in HISTORY.column_names]:
        raise DataError(f'a history has no column "{odd[0]}". {suggestion(odd[0], HISTORY.column_names)}')
    if rows.reindex(columns=HISTORY.key).isna().any(axis=None):
        raise DataError("each row of a history needs a technology and a year. Add those columns.")
    numbers = rows.drop(columns="technology")
    found = pd.DataFrame(_numbers(numbers), columns=numbers.columns)
    if (found.year % 1).any():
        raise DataError("its years should be whole numbers. Round them.")
    return found.assign(technology=rows.technology.astype(str), line=rows.index + 1)
