"""The plan in words, and what should temper it."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from models.common.text import brief, listed, rounded, some
from models.power_system.results import Plan

NOTABLE_REGRET = 0.02
NOTABLE_SHARE = 1e-4
MOST_KINDS = 4


def headline(plan: Plan) -> str:
    summary, currency = plan.summary, plan.settings.currency
    added_mw = plan.components.groupby("kind")["new_capacity_mw"].sum().sort_values(ascending=False)
    built = [
        f"{brief(mw)} MW of {kind}" for kind, mw in added_mw.items() if mw > NOTABLE_SHARE * added_mw.sum()
    ]
    built[MOST_KINDS:] = ["some more"] if len(built) > MOST_KINDS else []
    cost, caveat = brief(summary["annual_cost"], currency), ""
    if (short := summary["unserved_mwh_per_year"] / (summary["demand_mwh_per_year"] or 1)) > NOTABLE_SHARE:
        caveat = f" {brief(100 * short)}% of the demand goes unserved."
    elif plan.inputs.weather and np.ptp(plan.inputs.years) == 0:
        caveat = " It is sized on only one year of weather."
    return (
        f"Build {listed(built) or 'no plant or store'}: the system then costs {cost} "
        f"and emits {brief(round(1e6 * summary['emissions_mt'], 3))} t of CO₂ a year.{caveat}"
    )


def warnings(plan: Plan, backtest: Mapping[str, Plan]) -> Iterator[str]:
    summary, settings, operation = plan.summary, plan.settings, plan.operation
    if summary["unserved_mwh_per_year"] > NOTABLE_SHARE * summary["demand_mwh_per_year"]:
        share = summary["unserved_mwh_per_year"] / summary["demand_mwh_per_year"]
        yield (
            f"{share:.2%} of the demand goes unserved, in {summary['unserved_hours_per_year']:,.0f} hours a year. "
            "Serving it would cost more than unserved_price_per_mwh, or pass a limit."
        )
    free = [
        name
        for name, size in operation.system.sizes.items()
        if np.any(
            (operation.system.unit_cost(name) == 0)
            & np.isinf(size.most)
            & (operation.sizes[name] > size.existing)
        )
    ]
    # A store may well be priced by its energy or its power alone.
    if free := [name for name in free if not _is_priced_store(name, plan)]:
        yield f"The plan adds to {some(free)} for nothing. Give it a cost, or set max_mw to allow nothing new."
    if lossless := [
        name
        for name, store in settings.storage.items()
        if not any("efficiency" in key for key in store.model_fields_set)
    ]:
        yield f"No efficiency is given for {some(lossless)}, so it loses nothing. Set round_trip_efficiency."
    if plan.inputs.weather and np.ptp(plan.inputs.years) == 0:
        yield "The plan is sized on one weather year, and may fall short in others. Give several."
    if "holdout" in backtest:
        yield from _backtest_warnings(backtest)


def _is_priced_store(size: str, plan: Plan) -> bool:
    system = plan.operation.system
    stores = (part for part in system.components if part.name in plan.settings.storage and size in part.sizes)
    return any(system.unit_cost(each) for store in stores for each in store.sizes)


def _backtest_warnings(backtest: Mapping[str, Plan]) -> Iterator[str]:
    scores = pd.DataFrame({name: plan.scores() for name, plan in backtest.items()})
    cost, unserved = scores.loc["annual_cost"], scores.loc["unserved_mwh_per_year", "holdout"]
    if "hindsight" in cost and cost["holdout"] > (1 + NOTABLE_REGRET) * cost["hindsight"] > 0:
        yield (
            f"In the hold-out years, a plan made without them cost {cost['holdout'] / cost['hindsight'] - 1:.1%} more "
            f"than the best plan, and left {rounded(unserved)} MWh a year unserved. Other weather may do the same to "
            "this one."
        )
