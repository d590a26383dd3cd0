"""The plan in words, and what should temper it."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from models.common.text import brief, brief_percent, largest, rounded, some
from models.power_system.results import Plan
from models.power_system.system import plant_of
from models.system.component import Equipment
from models.system.components.storage import Storage

NOTABLE_REGRET = 0.02
NOTABLE_SHARE = 1e-4


def headline(plan: Plan, capacities: pd.DataFrame) -> str:
    summary, currency = plan.summary, plan.settings.currency
    added_mw = (
        capacities.groupby("kind")["new_capacity_mw"]
        .sum()
        .rename({"line": "lines", "generator": "generators"})
    )
    built = largest(dict(added_mw[added_mw > NOTABLE_SHARE * plan.operation.system.mean_demand]), "MW")
    cost, caveat = brief(summary["annual_cost"], currency), ""
    if (short := summary["unserved_mwh_per_year"] / (summary["demand_mwh_per_year"] or 1)) > NOTABLE_SHARE:
        caveat = f" It leaves {brief_percent(short)} of the demand unserved."
    elif plan.inputs.has_one_weather_year:
        caveat = " It is sized on only one year of weather."
    return f"Build {built or 'nothing'}: the system then costs {cost} a year.{caveat}"


def warnings(plan: Plan, backtest: Mapping[str, Plan]) -> Iterator[str]:
    summary, settings = plan.summary, plan.settings
    if summary["unserved_mwh_per_year"] > NOTABLE_SHARE * summary["demand_mwh_per_year"]:
        share = summary["unserved_mwh_per_year"] / summary["demand_mwh_per_year"]
        yield (
            f"{share:.2%} of the demand goes unserved, in {summary['unserved_hours_per_year']:,.0f} hours a year. "
            "Serving it would cost more than unserved_price_per_mwh, or pass a limit."
        )
    yield from _free_growth_warnings(plan)
    for part in plan.components.itertuples():
        plant = settings.plants.get(str(part.component))
        if (
            plant
            and np.min(plant.fuel_cost_per_mwh) < 0
            and part.curtailed_mwh_per_year > NOTABLE_SHARE * part.output_mwh_per_year
        ):
            yield (
                f"{part.component} earns its negative fuel cost on {rounded(part.curtailed_mwh_per_year)} MWh a year "
                "that are curtailed. If that would not be paid, take the subsidy off its cost_per_kw_year instead."
            )
    if lossless := [
        name
        for name, store in settings.storage.items()
        if not any("efficiency" in key for key in store.model_fields_set)
    ]:
        yield f"No efficiency is given for {some(lossless)}, so it loses nothing. Set round_trip_efficiency."
    if plan.inputs.has_one_weather_year:
        yield "The plan is sized on one weather year, and may fall short in others. Give several."
    if "holdout" in backtest:
        yield from _backtest_warnings(backtest)


def _free_growth_warnings(plan: Plan) -> Iterator[str]:
    system, built = plan.operation.system, plan.operation.sizes
    for part in system.of_kind(Equipment):
        # A new store may well be priced by its energy or its power alone.
        is_priced_store = isinstance(part, Storage) and any(map(system.unit_cost, part.sizes))
        for name, size in part.sizes.items():
            grows = (
                (system.unit_cost(name) == 0)
                & np.isinf(size.most)
                & (built[name] > size.existing * (1 + NOTABLE_SHARE))
            )
            is_tied = isinstance(part, Storage) and part.hours
            if np.any(grows) and not (is_priced_store and (is_tied or not size.existing)):
                key = "max_mwh" if isinstance(part, Storage) and name == part.energy else "max_mw"
                yield f"The plan adds to {plant_of(part)} for nothing. Give that a cost, or set {key}."


def _backtest_warnings(backtest: Mapping[str, Plan]) -> Iterator[str]:
    cost, least = (backtest[period].operation.cost for period in ("holdout", "hindsight"))
    if cost > (1 + NOTABLE_REGRET) * least > 0:
        unserved_mwh = backtest["holdout"].scores()["unserved_mwh_per_year"]
        yield (
            f"In the hold-out years, a plan made without them cost {cost / least - 1:.1%} more than the best plan, and "
            f"left {rounded(unserved_mwh)} MWh a year unserved. Other weather may do the same to this one."
        )
