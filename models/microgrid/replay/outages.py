"""How long a site on the grid would ride through an outage, from each hour in which one could start."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Literal, get_args

import numpy as np
import pandas as pd

from models.common.units import HOURS_PER_DAY, HOURS_PER_YEAR
from models.microgrid.components import LONGEST_OUTAGE_HOURS
from models.microgrid.parts import GRID, Source, Store
from models.microgrid.system import Microgrid
from models.microgrid.tables import OUTAGES, SURVIVAL
from models.solvers.highs import Indices, Vector
from models.system.operation import Operation

Policy = Literal["fuel first", "longest first", "storage first"]
"""Whether limited fuel is burnt before storage is drawn on, and then also recharges it. Under "longest first",
whichever tank or store would last longest gives first, which keeps the most power for later."""
SAMPLES = 30_000
"""Of starts with failures. The standard error of a probability is then below 0.003."""


def outage_results(design: Operation, site: Microgrid) -> tuple[dict[str, pd.DataFrame], dict[str, float]]:
    """The tables and the summary's figures. Storage starts as the optimal dispatch left it."""
    starts = np.flatnonzero(site.steps["hour"] % 1 == 0)
    weights = site.timeline.hours_per_year[starts] / site.timeline.hours[0]
    island = _Island(design, site)
    policies: tuple[Policy, ...] = get_args(Policy) if island.tanks and island.stores else ("fuel first",)
    trials = {policy: replace(island, policy=policy).survived_hours(starts) for policy in policies}
    policy = max(trials, key=lambda each: (trials[each].min(), weights @ trials[each]))
    table = site.steps.iloc[starts][["period", "hour", "time"]].reset_index(drop=True)
    tables = {OUTAGES.name: table.assign(hours_per_year=weights, survived_hours=trials[policy])}
    figures = {
        "shortest_outage_hours": trials[policy].min(),
        "mean_outage_hours": np.average(trials[policy], weights=weights),
    }
    if site.outage.failing_parts:
        repeats = math.ceil(SAMPLES / len(starts))
        failures = _failure_times(design, site, repeats * len(starts))
        survived = replace(island, policy=policy, fails_after=failures).survived_hours(
            np.tile(starts, repeats)
        )
        aim = site.outage.min_hours or HOURS_PER_DAY
        lengths = np.union1d(np.arange(1.0, LONGEST_OUTAGE_HOURS + 1), [aim])
        chances = {h: np.average(survived >= h - 1e-3, weights=np.tile(weights, repeats)) for h in lengths}
        tables[SURVIVAL.name] = pd.DataFrame(chances.items(), columns=SURVIVAL.column_names).clip(
            upper=[np.inf, 1]
        )
        figures["survival_probability"] = min(1, chances[aim])
    return tables, figures


def _failure_times(design: Operation, site: Microgrid, count: int) -> dict[str, Vector]:
    """By part, sets × samples: the hours after which each fails. The samples are a seeded Latin hypercube."""
    random, outage, times = np.random.default_rng(0), site.outage, {}
    for name in outage.failing_parts:
        unit = site.sources[name].size.unit if name in site.sources else 0
        sets = max(1, round(design.sizes[name] / unit)) if unit else 1
        draws = random.permuted(np.tile((np.arange(count) + 0.5) / count, (sets, 1)), axis=1)
        lasting = np.log((1 - outage.failure_share.get(name, 0)) / draws)
        times[name] = np.where(lasting > 0, outage.mean_hours_to_failure.get(name, 1e12) * lasting, 0)
    return times


@dataclass(frozen=True)
class _Island:
    """The site without its grid. Many outages are run side by side: each array has a column for each."""

    design: Operation
    site: Microgrid
    policy: Policy = "fuel first"
    fails_after: Mapping[str, Vector] = field(default_factory=dict)

    @property
    def stores(self) -> list[Store]:
        return [store for store in self.site.stores.values() if self.design.sizes[store.power]]

    @property
    def tanks(self) -> list[Source]:
        """The generators whose fuel can run out."""
        return [
            s for s in self.site.sources.values() if self.design.sizes[s.name] and math.isfinite(s.outage_kwh)
        ]

    def survived_hours(self, starts: Indices) -> Vector:
        site, sizes, stores, tanks = self.site, self.design.sizes, self.stores, self.tanks
        hours, tolerance, count = site.timeline.hours[0], 1e-6 * site.load_kw.max(), len(tanks)
        efficiency, inverter_kw = site.settings.inverter_efficiency, site.inverter_kw(sizes)
        plants = [
            s for name, s in site.sources.items() if name != GRID and sizes[name] and math.isinf(s.outage_kwh)
        ]
        ratings = [(s.name, sizes[s.name]) for s in tanks] + [(s.name, sizes[s.power]) for s in stores]
        shape = len(stores), len(site.steps)
        usable = np.reshape([sizes[store.energy] * store.usable_share for store in stores], shape)
        charging, delivery, kept = np.reshape(
            [(s.charge_efficiency, s.delivery_efficiency, s.kept_share(hours)) for s in stores], (-1, 3, 1)
        ).transpose(1, 0, 2)
        # The rows are the tanks and then the stores.
        held = [*map(self._fuel_kwh, tanks), *(self.design.flow(store.name, "stored") for store in stores)]
        energy = np.reshape(held, (-1, len(site.steps)))[:, starts]
        survived, alive, steps = np.zeros(len(starts)), np.arange(len(starts)), starts
        for elapsed in hours * np.arange(1, round(LONGEST_OUTAGE_HOURS / hours) + 1):
            # A part that fails within a step gives nothing in it.
            working = {name: (at[:, alive] >= elapsed).mean(axis=0) for name, at in self.fails_after.items()}
            short_ac, spare_dc = site.critical_kw[steps], np.zeros(len(alive))
            for plant in plants:
                output = working.get(plant.name, 1) * sizes[plant.name] * plant.availability[steps]
                short_ac, spare_dc = (
                    (short_ac, spare_dc + output) if plant.is_dc else (short_ac - output, spare_dc)
                )
            inverted = np.minimum(efficiency * spare_dc, short_ac.clip(0, inverter_kw))
            need, room, spare_dc = (
                short_ac - inverted,
                inverter_kw - inverted,
                spare_dc - inverted / efficiency,
            )
            power = np.reshape(
                [working.get(n, 1) * np.full(len(alive), kw) for n, kw in ratings], energy.shape
            )
            energy[count:] *= kept
            # What each could give as AC: its power, and its energy in kWh.
            most, left = power.copy(), energy.copy()
            most[count:], left[count:] = delivery * power[count:], delivery * energy[count:]
            for row, tank in enumerate(tanks):
                load_kw = np.minimum(need, power[row]).clip(min=tolerance)
                left[row] *= load_kw / tank.fuel_alone(load_kw).clip(min=load_kw)
            lasts = _offered(most, left / hours, count, room) >= need - tolerance
            if not lasts.all():
                fails = ~lasts
                survived[alive[fails]] += _part_step(
                    most[:, fails], left[:, fails], count, room[fails], need[fails] - tolerance / 10, hours
                )
                alive, steps, need, room, spare_dc = (
                    each[lasts] for each in (alive, steps, need, room, spare_dc)
                )
                energy, power, most, left = (each[:, lasts] for each in (energy, power, most, left))
            if not len(alive):
                break
            survived[alive] += hours
            ranks = left / most.clip(min=tolerance)
            if self.policy != "longest first":
                ranks[:count] = np.inf if self.policy == "fuel first" else -1
            most = np.minimum(most, left / hours)
            most[count:] = _shared(room, most[count:], ranks[count:])
            given = _shared(need, most, ranks)
            idle = (most - given)[:count] * (self.policy == "fuel first")
            free_dc = spare_dc + efficiency * (-need).clip(0, inverter_kw)
            offer_dc = spare_dc + efficiency * np.minimum((-need).clip(min=0) + idle.sum(axis=0), room)
            space = np.minimum(power[count:], (usable[:, steps] - energy[count:]) / charging / hours).clip(
                min=0
            )
            taken = _shared(offer_dc, space, -ranks[count:])
            given[:count] += _shared((taken.sum(axis=0) - free_dc) / efficiency, idle, ranks[:count])
            energy[count:] += hours * (charging * taken - given[count:] / delivery)
            for row, tank in enumerate(tanks):
                energy[row] -= hours * tank.fuel_alone(given[row])
            energy, steps = energy.clip(min=0), site.timeline.following[steps]
        return survived.round(4)

    def _fuel_kwh(self, source: Source) -> Vector:
        """As each step starts: the fuel on site, and at most what the dispatch has left of the year's."""
        timeline, flow = self.site.timeline, self.design.flow
        burnt = (
            source.fuel_burnt(flow(source.name, "output"), flow(source.name, "running"))
            * timeline.hours_per_year
        )
        for year in timeline.years:
            # Patterns come in no order, so the whole year's use counts.
            so_far = burnt[year].cumsum() - burnt[year] if self.site.is_chronological else burnt[year].sum()
            burnt[year] = so_far * HOURS_PER_YEAR / timeline.hours_per_year[year].sum()
        return (source.max_kwh_per_year - burnt).clip(0, source.on_site_kwh)


def _offered(power: Vector, lasting: Vector, tanks: int, inverter_kw: Vector) -> Vector:
    """The power of the tanks, and of the stores through the inverter."""
    each = np.minimum(power, lasting)
    return each[:tanks].sum(axis=0) + np.minimum(each[tanks:].sum(axis=0), inverter_kw)


def _part_step(
    power: Vector, energy: Vector, tanks: int, inverter_kw: Vector, need: Vector, hours: float
) -> Vector:
    """For how long a need is met within a step that cannot be finished, by bisection."""
    lasted = np.zeros(len(need))
    for more in hours / 2 ** np.arange(1, 21):
        lasted += more * (_offered(power, energy / (lasted + more), tanks, inverter_kw) >= need)
    return lasted


def _shared(total: Vector, limits: Vector, ranks: Vector) -> Vector:
    """Give each column's `total` to its rows, the highest rank first, up to their `limits`."""
    if len(limits) < 2:
        return np.clip(total, 0, limits)
    order, shares = np.argsort(-ranks, axis=0, kind="stable"), np.empty_like(limits)
    ordered = np.take_along_axis(limits, order, axis=0)
    np.put_along_axis(shares, order, (total - (ordered.cumsum(axis=0) - ordered)).clip(0, ordered), axis=0)
    return shares
