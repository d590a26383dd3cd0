"""The supply plan in words, and what should temper it."""

from collections.abc import Iterator, Mapping

import pandas as pd

from models.common.text import brief, count, some
from models.wind_portfolio.settings import StudySettings

Tables = Mapping[str, pd.DataFrame]
FIGURES = [
    "annual_cost",
    "cost_per_mwh",
    "renewable_share",
    "capacity_mw",
    "storage_mwh",
    "storage_mw",
    "peak_backup_mw",
]
NOTABLE_REGRET = 0.02


def headline(tables: Tables) -> str:
    plan = tables["results.wind_supply"].iloc[0]
    build = f"{brief(plan.capacity_mw)} MW at {count(plan.sites, 'site')}" if plan.sites else "no site"
    if plan.new_capacity_mw < plan.capacity_mw:
        build += f" ({brief(plan.new_capacity_mw)} MW of it new)"
    store = f"{brief(plan.storage_mwh)} MWh of storage" if plan.storage_mwh else "no storage"
    short = 1 - plan.renewable_share
    backup = f"backup for {brief(100 * short)}% of the demand" if short > 1e-6 else "no backup"
    cost = brief(plan.annual_cost, plan.currency)
    return f"The least-cost supply has {build}, {store} and {backup}, for {cost} a year."


def figures(tables: Tables) -> dict[str, float]:
    return tables["results.wind_supply"].iloc[0][FIGURES].astype(float).add_prefix("supply_").to_dict()


def warnings(tables: Tables, settings: StudySettings) -> Iterator[str]:
    assert settings.supply is not None
    if not settings.total_capacity_mw and settings.keys_in_mw:
        yield (
            f"Only the supply plan obeys {some(settings.keys_in_mw)}. Set total_capacity_mw for the frontier and "
            "the recommended portfolio to do so too."
        )
    if shares := settings.changed("max_share", "site_caps", "region_caps"):
        yield f"The supply plan chooses its own total, and ignores {some(shares)}. It obeys limits in MW."
    if len(settings.months) < 12:
        yield "The supply plan's yearly figures take the whole year to be like the chosen months."
    if (backtest := tables.get("results.wind_supply_backtest")) is None:
        return
    scores, cap = backtest.set_index("period"), settings.supply.max_backup_share
    held = scores.loc["holdout"]
    if cap is not None and 1 - held.renewable_share > cap + 1e-4:
        yield (
            f"In the hold-out years, a supply plan made without them needed backup for {1 - held.renewable_share:.2%} "
            f"of the demand, above max_backup_share = {cap:g}. Leave a margin for other weather."
        )
    if (
        "hindsight" in scores.index
        and held.annual_cost > (1 + NOTABLE_REGRET) * scores.annual_cost["hindsight"] > 0
    ):
        regret = held.annual_cost / scores.annual_cost["hindsight"] - 1
        yield f"In the hold-out years, a supply plan made without them cost {regret:.1%} more than the best plan."
