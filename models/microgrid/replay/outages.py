"""How long a site on the grid would ride through an outage, from each hour in which one could start."""

import numpy as np
import pandas as pd

from models.microgrid.components import LONGEST_OUTAGE_HOURS
from models.microgrid.parts import GRID
from models.microgrid.system import Microgrid
from models.solvers.highs import Indices, Vector
from models.system.operation import Operation


def outage_table(design: Operation, site: Microgrid) -> pd.DataFrame:
    """Storage starts as the optimal dispatch left it, and generators have the fuel that they need."""
    starts = np.flatnonzero(site.steps["hour"] % 1 == 0)
    hours, tolerance = site.timeline.hours[0], 1e-6 * site.load_kw.max()
    spare_dc = _spare_dc_kw(design, site, tolerance)
    stores = site.stores.values()
    power = np.reshape([design.sizes[store.power] for store in stores], (-1, 1))
    shape = len(stores), len(site.steps)
    usable = np.reshape([design.sizes[store.energy] * store.usable_share for store in stores], shape)
    charging = np.reshape([store.charge_efficiency for store in stores], (-1, 1))
    discharging = np.reshape([store.discharge_efficiency for store in stores], (-1, 1))
    survived = np.zeros(len(starts))
    alive: Indices = np.arange(len(starts))
    steps, stored = (
        starts,
        np.reshape([design.flow(store.name, "stored") for store in stores], shape)[:, starts],
    )
    for _ in range(round(LONGEST_OUTAGE_HOURS / hours)):
        spare = spare_dc[steps]
        most_given = discharging * np.minimum(power, stored / hours)
        lasts = spare + most_given.sum(axis=0) >= -tolerance
        alive, steps, spare = alive[lasts], steps[lasts], spare[lasts]
        stored, most_given = stored[:, lasts], most_given[:, lasts]
        if not len(alive):
            break
        survived[alive] += hours
        # The store that would last longest gives first, which keeps the most power for later.
        longest_first = np.argsort(-stored / np.maximum(power, tolerance), axis=0)
        given = _shared(-spare, most_given, longest_first)
        taken = _shared(
            spare,
            np.minimum(power, (usable[:, steps] - stored) / charging / hours).clip(min=0),
            longest_first[::-1],
        )
        stored = (stored + hours * (charging * taken - given / discharging)).clip(min=0)
        steps = site.timeline.following[steps]
    table = site.steps.iloc[starts][["period", "hour", "time"]].reset_index(drop=True)
    return table.assign(
        hours_per_year=site.timeline.hours_per_year[starts] / hours, survived_hours=survived.round(6)
    )


def _spare_dc_kw(design: Operation, site: Microgrid, tolerance: float) -> Vector:
    """What the plants leave for storage in an outage. It is negative if storage must give."""
    output = {True: np.zeros(len(site.steps)), False: np.zeros(len(site.steps))}
    for name, source in site.sources.items():
        if name != GRID:
            output[source.is_dc] += design.sizes[name] * source.availability
    short_ac = site.outage.critical_load_share * site.load_kw - output[False]
    inverter_kw, efficiency = site.inverter_kw(design.sizes), site.settings.inverter_efficiency
    needed_dc = np.where(short_ac > 0, short_ac / efficiency, np.maximum(short_ac, -inverter_kw) * efficiency)
    return np.where(short_ac <= inverter_kw + tolerance, output[True] - needed_dc, -np.inf)


def _shared(total: Vector, limits: Vector, order: np.ndarray) -> Vector:
    """Give each column's `total` to its rows in `order`, up to their `limits`."""
    ordered = np.take_along_axis(limits, order, axis=0)
    shares = np.empty_like(limits)
    np.put_along_axis(shares, order, (total - (ordered.cumsum(axis=0) - ordered)).clip(0, ordered), axis=0)
    return shares
