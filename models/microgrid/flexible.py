"""Lay a flexible load's daily windows over the steps."""

import numpy as np
import pandas as pd

from models.common.errors import DataError
from models.common.units import HOURS_PER_DAY, MINUTES_PER_HOUR
from models.microgrid import components
from models.microgrid.parts import LOAD_BUS
from models.solvers.highs import Vector
from models.system.components.flexible_load import FlexibleLoad


def clock_hours(steps: pd.DataFrame) -> Vector:
    """The start of each step on the local clock, in hours from some midnight."""
    if steps["time"].isna().any():
        return steps["hour"].to_numpy(float)
    return (steps["time"].dt.tz_localize(None) - pd.Timestamp(0)).dt.total_seconds().to_numpy() / 3600


def flexible_load_of(name: str, load: components.FlexibleLoad, steps: pd.DataFrame) -> FlexibleLoad:
    """A step that lies partly in a window has that part of the power.

    The window that a cycle's end cuts off goes on at its start. One that is short of data needs less, in proportion.
    """
    hours = float(steps["minutes"].iloc[0]) / MINUTES_PER_HOUR
    day, ends_after = np.divmod(clock_hours(steps) + hours - load.hours[0] - 1e-9, HOURS_PER_DAY)
    inside = (
        (np.minimum(ends_after, load.window_hours) - (ends_after - hours).clip(min=0)).round(6).clip(min=0)
    )
    clock_change = float(steps["time"].notna().all())
    windows = []
    for cycle in steps.groupby("period", sort=False).indices.values():
        open_steps = cycle[inside[cycle] > 0]
        own = np.split(open_steps, np.flatnonzero(np.diff(day[open_steps])) + 1)
        if len(own) > 1 and inside[own[0]].sum() + inside[own[-1]].sum() < load.window_hours + 1e-3:
            own = [*own[1:-1], np.r_[own[-1], own[0]]]
        windows += [window for window in own if len(window)]
    if not windows:
        raise DataError(
            f"The data has no step within flexible_loads.{name}.hours. Give at least a whole day."
        )
    open_hours = np.array([inside[window].sum() for window in windows])
    is_whole = open_hours > load.window_hours - clock_change - 1e-3
    energy = load.kwh_per_day * np.where(is_whole, 1, open_hours / load.window_hours)
    return FlexibleLoad(
        name=name,
        bus=LOAD_BUS,
        windows=windows,
        energy=np.minimum(energy, load.max_kw * open_hours),
        step_hours=hours,
        most=load.max_kw * inside / hours,
    )
