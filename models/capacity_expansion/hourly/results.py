"""A plan's years as they are operated: further columns for its tables, and an audit of each."""

import numpy as np
import pandas as pd

from models.capacity_expansion.hourly.operator import Operator
from models.capacity_expansion.hourly.year import BUS, DEMAND
from models.capacity_expansion.inputs import Array, Decisions
from models.capacity_expansion.methods.multistart import Multistart
from models.common.outcome import Audit
from models.common.units import MWH_PER_TWH, T_PER_MT
from models.system.audit import audit
from models.system.components.storage import Storage
from models.system.grid import curtailment_of, demand_of
from models.system.operation import Operation

NEGLIGIBLE_SHARE = 1e-6


def as_operated(
    search: Multistart, path: pd.DataFrame, years: pd.DataFrame, rival: Decisions | None
) -> tuple[pd.DataFrame, pd.DataFrame, list[Audit]]:
    """The two tables with what the hours show, and each year's audit. `rival` is the plan by yearly energy."""
    inputs = search.inputs
    operator = inputs.operator
    assert operator is not None
    installed_mw = inputs.installed_mw(search.optima[0].plan.built_mw)
    weights = _cut_weights(search, operator)
    slopes = weights @ [cut.slopes for cut in operator.cuts]
    per_t = inputs.discounts * slopes[:, -2]
    prices = (weights @ [cut.prices_per_mwh for cut in operator.cuts]).clip(min=0)
    paths, totals, audits = [], [], []
    for t, operation in enumerate(operator.operations(installed_mw)):
        rows = _technologies(operator, operation, prices[t], operator.scales[t])
        paths.append(rows.assign(year=inputs.years[t]))
        totals.append(_totals(operator, operation, rows, operator.scales[t]))
        cost = (rows["fuel_cost"].sum() + totals[-1]["unserved_cost"]) / operator.scales[t]
        audits.append(audit(f"operation in {inputs.years[t]}", operation, cost=cost))
    years = years.assign(
        **pd.DataFrame(totals),
        mean_price_per_mwh=np.average(prices, axis=1, weights=operator.year.timeline.hours_per_year),
        energy_target_twh=operator.demand_mwh / MWH_PER_TWH,
        energy_shadow_price_per_mwh=inputs.discounts * slopes[:, -1],
        emissions_cap_mt=operator.caps_t / T_PER_MT,
        emissions_shadow_price_per_t=np.where(np.isnan(operator.caps_t), np.nan, per_t),
    )
    if rival:
        uncapped = _without_cap(operator, inputs.installed_mw(rival.built_mw))
        years = years.assign(**uncapped[["emissions_mt", "unserved_mwh"]].add_prefix("yearly_plan_"))
    operated = pd.concat(paths).sort_values(["technology", "year"], ignore_index=True)
    operated["running_cost"] = path["running_cost"] + operated.pop("fuel_cost")
    return path.assign(**operated), years, audits


def _without_cap(operator: Operator, installed_mw: Array) -> pd.DataFrame:
    """Each year's totals if a fleet serves all the demand that it can, whatever it emits."""
    operations = operator.operations(installed_mw, capped=False)
    return pd.DataFrame(
        _totals(operator, operation, _technologies(operator, operation, 0, scale), scale)
        for operation, scale in zip(operations, operator.scales, strict=True)
    )


def _cut_weights(search: Multistart, operator: Operator) -> Array:
    """Years × cuts: the plan's multipliers, by which the cuts' prices blend into those of the whole plan.

    One operation's own prices would be an accident: at the cap, carbon is either free or as dear as lost load.
    """
    best, weights = search.optima[0], np.zeros((len(operator.scales), len(operator.cuts)))
    if best.solved is None:
        highest = operator.costs_by_cut(search.inputs.installed_mw(best.plan.built_mw)).argmax(axis=0)
        return np.eye(len(operator.cuts))[highest]
    for (year, number), row in zip(operator.held, search.model.above_cuts.values(), strict=False):
        weights[year, number] = abs(best.solved.duals.get(row, 0)) / search.inputs.discounts[year]
    return np.where(weights > NEGLIGIBLE_SHARE, weights, 0)  # An interior point leaves a trace on every row.


def _technologies(
    operator: Operator, operation: Operation, prices: Array | float, scale: float
) -> pd.DataFrame:
    """The plants that run on the weather for free share the curtailment in proportion."""
    year, hours = operator.year, scale * operator.year.timeline.hours_per_year
    parts = dict(zip(year.technologies, year.parts, strict=True))
    output_mw = {name: operation.flow(part.name, "output") for name, part in parts.items()}
    possible_mw = {
        name: year.steps[name].to_numpy() * operation.sizes[part.name]
        for name, part in parts.items()
        if name in year.steps
    }
    offered_mw = {
        name: possible_mw[name]
        for name, each in year.technologies.items()
        if each.availability and not (each.fuel_cost_per_mwh or each.emissions_t_per_mwh)
    }
    used_mw = sum((output_mw[name] for name in offered_mw), -operation.flow(curtailment_of(BUS), "power"))
    used_share = (used_mw / np.maximum(sum(offered_mw.values()), 1e-9)).clip(0, 1)
    output_mw |= {name: used_share * each for name, each in offered_mw.items()}
    rows = []
    for name, each in year.technologies.items():
        part, output_mwh = parts[name], float(hours @ output_mw[name])
        is_used = output_mwh > NEGLIGIBLE_SHARE * scale * year.demand_mwh
        unused_mw = (possible_mw.get(name, 0) - output_mw[name]).clip(min=0)
        row = {
            "technology": name,
            "energy_twh": np.nan if each.storage else output_mwh / MWH_PER_TWH,
            "emissions_mt": each.emissions_t_per_mwh * output_mwh / T_PER_MT,
            "fuel_cost": each.fuel_cost_per_mwh * output_mwh,
            "curtailed_twh": hours @ unused_mw / MWH_PER_TWH if name in possible_mw else 0,
            "captured_price_per_mwh": hours @ (prices * output_mw[name]) / output_mwh if is_used else np.nan,
            "storage_cycles": np.nan,
        }
        if isinstance(part, Storage) and is_used:
            row["storage_cycles"] = output_mwh / (scale * operation.sizes[part.energy])
        rows.append(row)
    return pd.DataFrame(rows)


def _totals(
    operator: Operator, operation: Operation, technologies: pd.DataFrame, scale: float
) -> dict[str, float]:
    year, unserved_mw = operator.year, operation.flow(demand_of(BUS), "unserved")
    hours = year.timeline.hours_per_year
    unserved_mwh = scale * hours @ unserved_mw
    return {
        **technologies[["energy_twh", "emissions_mt", "curtailed_twh"]].sum(),
        "unserved_mwh": unserved_mwh,
        "unserved_hours": hours @ (unserved_mw > NEGLIGIBLE_SHARE * year.steps[DEMAND].mean()),
        "unserved_cost": unserved_mwh * year.settings.unserved_price_per_mwh,
    }
