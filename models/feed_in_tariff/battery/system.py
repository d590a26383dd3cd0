"""The battery and its offers as a system, which sizes it and audits its dispatch."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from models.common.errors import SolveError
from models.common.outcome import Audit
from models.feed_in_tariff.battery.offers import NAMES, SINKS, Conditions, Offers
from models.feed_in_tariff.settings import PlantBattery, StudySettings
from models.finance.cash_flows import Asset, Finance
from models.solvers.highs import UnboundedError
from models.system.audit import audit
from models.system.battery import storage_fields
from models.system.component import Amount, Size
from models.system.components.exchange import Exchange
from models.system.components.storage import Storage
from models.system.system import System
from models.system.timeline import Timeline

MOST_STEPS = 90_000
"""Sizing takes as many copies of the record as fit in this, and at least one."""
GAP, TIME_LIMIT_S = 1e-5, 3600
GOLDEN_RATIO = (1 + 5**0.5) / 2


def store_of(battery: PlantBattery, health: Amount = 1) -> Storage:
    return Storage(
        name="battery",
        **storage_fields(battery, health),
        from_bus="intake",
        to_bus="outlet",
        is_rated_at_bus=False,
        delivery_efficiency=battery.discharge_efficiency,
    )


def system_of(store: Storage, offers: Offers, timeline: Timeline) -> System:
    trades = [
        Exchange(name=name, bus=store.from_bus, direction="imports", most=kw, price=price)
        if row < SINKS.start
        else Exchange(name=name, bus=store.to_bus, direction="exports", most=kw, price=price)
        for row, (name, kw, price) in enumerate(zip(NAMES, offers.kw, offers.per_kwh, strict=True))
        if kw.any()
    ]
    return System(timeline=timeline, components=[store, *trades])


def best_sizes(
    settings: StudySettings, battery: PlantBattery, weights: Mapping[Conditions, float], finance: Finance
) -> tuple[float, float, Audit]:
    """The kW and kWh with the highest net present value. `weights` are what 1 a year in each case adds to it."""
    from models.system.solve.choose import solve  # A given battery needs no Pyomo, which is slow to load.

    # The solvers suit powers near 1, and costs by the year.
    unit_kw, total = settings.capacity_kw / 4, sum(weights.values())
    shares = np.array([*weights.values()]) / total
    offers, timeline, health = _sample(settings, battery, list(weights), shares)
    store = store_of(battery, health)

    def yearly(size: Size) -> Size:
        price = sum(finance.present_costs(size.asset).values()) / total
        return Size(asset=Asset(price=price), least=size.least / unit_kw, most=size.most / unit_kw)

    wear_cost = sum(case.wear_per_kwh * weight for case, weight in weights.items()) / total
    power, energy = yearly(store.size), yearly(store.energy_size)
    store = replace(store, size=power, energy_size=energy, wear_cost=wear_cost)
    try:
        system = system_of(store, replace(offers, kw=offers.kw / unit_kw), timeline)
        best = solve(system, time_limit_s=TIME_LIMIT_S, gap=GAP)
    except UnboundedError:
        raise SolveError(
            "There is no best battery, since a larger one always earns more than it costs. Set max_export_kw, "
            "battery.max_kw or battery.max_kwh."
        ) from None
    checked, money = audit("the battery's sizes", best, cost=best.cost), -total * unit_kw
    size_kw = float(np.clip(unit_kw * best.sizes[store.power], *battery.range_kw))
    size_kwh = float(np.clip(unit_kw * best.sizes[store.energy], *battery.range_kwh))
    return size_kw, size_kwh, replace(checked, objective=money * best.cost, bound=money * best.proof.bound)


def _sample(
    settings: StudySettings, battery: PlantBattery, cases: Sequence[Conditions], shares: NDArray
) -> tuple[Offers, Timeline, NDArray]:
    """A copy of the record for each case, with the battery's health in each step.

    If there are too many cases for that, they take turns week by week, as often as their shares say.
    """
    record = cases[0].replay
    copies, weeks = max(1, MOST_STEPS // len(record.hours)), np.arange(record.days[-1] // 7 + 1)
    turns = np.arange(len(cases))[:, None] + 0 * weeks
    if len(cases) > copies:
        draws = (np.arange(copies)[:, None] + weeks * GOLDEN_RATIO % 1) / copies
        turns, shares = np.searchsorted(shares.cumsum()[:-1], draws), np.full(copies, 1 / copies)
    parts = []
    for number, case in enumerate(cases):
        replay, offers = case.replay, case.offers(settings, battery)
        copy, steps = np.nonzero(turns[:, replay.days // 7] == number)
        by_step = np.vstack(
            [replay.starts_us, replay.hours, replay.hours_per_year, offers.kw, offers.per_kwh]
        )
        parts.append(np.vstack([copy, np.full(len(copy), case.health), by_step[:, steps]]))
    rows = np.hstack(parts)
    copy, health, _, hours, hours_per_year, *offered = rows[:, np.lexsort(rows[[2, 0]])]
    timeline = Timeline(
        hours=hours,
        hours_per_year=hours_per_year * shares[copy.astype(int)],
        cycle_starts=np.unique(copy, return_index=True)[1].tolist(),
    )
    return Offers(*np.split(np.array(offered), 2)), timeline, health
