"""The peaks that a typical week needs: the mean of those that would have been best in each of the last four."""

import numpy as np

from models.microgrid.replay.predictive.knowledge import PAST_DAYS, Knowledge, seen
from models.solvers.algebra import Expr
from models.solvers.clock import deadline_after
from models.solvers.highs import Vector, solve_whole
from models.solvers.tiling import TiledModel
from models.system.components.flexible_load import FlexibleLoad


def peak_targets(known: Knowledge, month: int, now: int, floors_kw: Vector) -> Vector:
    """One for each demand charge. Powers are AC, and surplus is not sold."""
    site, sizes, hours, week = known.site, known.sizes, known.hours, 7 * known.day
    lag = min(now // week * week or now // known.day * known.day or 1, PAST_DAYS * known.day)
    in_month = np.flatnonzero(known.month == month)
    steps = in_month[in_month >= now][: max(lag, week)]
    past, each, model = seen(steps, now, lag), np.arange(len(steps)), TiledModel()
    paid_hours = hours * len(in_month) / len(steps)
    bought = model.variable(each)
    supply: Expr = bought
    costs = [model.series(paid_hours * known.prices(steps, now)[0].clip(min=0)) * bought]
    for source, price in known.generators:
        supply = supply + (output := model.variable(each, most=sizes[source.name]))
        costs.append(paid_hours * max(price, 0) * output)
    for store in site.stores.values():
        usable = sizes[store.energy] * store.usable_share[known.steps[now]]
        spare = max(0, usable - known.outage_kwh[past].mean() / store.delivery_efficiency)
        charge, discharge, stored = (
            model.variable(each, most=most) for most in (*[sizes[store.power]] * 2, spare)
        )
        model.add_row(
            stored + hours * (store.charge_efficiency * charge - discharge) == model.at(each + 1, stored)
        )
        supply = supply + store.delivery_efficiency * discharge - charge / site.settings.inverter_efficiency
    for load in site.of_kind(FlexibleLoad):
        part = load.within(known.steps[steps])
        supply = supply - (power := model.variable(each, most=part.most))
        model.add_row(model.sums(part.weights, power) == model.series(part.energy))
    model.add_row(supply >= model.series(known.net_kw[past]))
    weeks = np.arange(max(1, len(steps) // week))
    peaks = [model.variable(weeks, least=floor) for floor in floors_kw]
    for demand, peak in zip(known.charges, peaks, strict=True):
        billed = model.series(1.0 * demand.applies[steps]) * bought
        model.add_row(billed <= model.at((each // week).clip(max=weeks[-1]), peak))
        costs.append(float(demand.price_per_kw[month] / len(weeks)) * peak)
    values = solve_whole(model.compile(costs).program, deadline_after(site.settings.time_limit_s)).values
    return np.array([values[model.columns(peak)].mean() for peak in peaks])
