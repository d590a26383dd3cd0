"""The answer in words, and what should temper it."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from models.common.text import count, some
from models.common.units import HOURS_PER_YEAR
from models.wind_portfolio.inputs import StudyInputs, sites_with_gaps
from models.wind_portfolio.settings import StudySettings

Tables = Mapping[str, pd.DataFrame]
FIGURES = ["mean_mw", "std_mw", "p90_mw", "longest_lull_hours", "firm_profit", "energy_twh_per_year"]


def headline(tables: Tables) -> str:
    study, answer = tables["results.wind_summary"].iloc[0], _answer(tables)
    if answer is None:
        return f"No target can be reached with {count(study.sites, 'site')}."
    shares = (
        tables["results.wind_allocations"].set_index("portfolio").loc[[answer.name]].set_index("site").share
    )
    label = "recommended" if answer.kind == "recommended" else "frontier's steadiest"
    energy = f" That is {answer.energy_twh_per_year:,.4g} TWh a year." * pd.notna(answer.energy_twh_per_year)
    return (
        f"The {label} portfolio uses {_sites_used(shares, study.sites)}. "
        f"Each {study.rated_mw:.3g} MW gives {answer.mean_mw:.3g} MW on average "
        f"(capacity factor {answer.capacity_factor:.0%}, deviation {answer.std_mw:.3g} MW) "
        f"and at least {answer.p90_mw:.3g} MW for 90% of the time.{energy}"
    )


def figures(tables: Tables) -> dict[str, float]:
    answer = _answer(tables)
    return {} if answer is None else answer[FIGURES].dropna().astype(float).to_dict()


def warnings(
    tables: Tables, inputs: StudyInputs, settings: StudySettings, *, best_mean_mw: float
) -> list[str]:
    return [
        *_on_data(tables, inputs, settings),
        *_on_answers(tables, settings, best_mean_mw),
        *_on_backtest(tables),
    ]


def notes(inputs: StudyInputs, settings: StudySettings) -> list[str]:
    rules = {
        "Output is gross: no loss_factor is set for wakes, downtime or cables.": not settings.loss_factor,
        f"Covariances between sites were shrunk by {settings.shrinkage:g} for the optimiser. "
        "The published deviations are those of the data.": settings.shrinkage,
        "There is no backtest: the record does not split into calendar years to fit and to hold out.": (
            settings.holdout_years is None and not inputs.holdout_years
        ),
    }
    return [note for note, applies in rules.items() if applies]


def _sites_used(shares: pd.Series, sites: int) -> str:
    if sites == 1:
        return f"the only site, {shares.idxmax()}"
    if len(shares) == 1:
        return f"1 of {sites:,} sites, {shares.idxmax()}"
    return f"{len(shares):,} of {sites:,} sites, led by {shares.idxmax()} ({shares.max():.0%})"


def _answer(tables: Tables) -> Any:
    """The recommended portfolio's row, or failing that the frontier's first."""
    portfolios = tables["results.wind_portfolios"].set_index("portfolio")
    answers = portfolios[portfolios.kind.isin(["recommended", "frontier"])]
    return None if answers.empty else answers.iloc[0]


def _on_data(tables: Tables, inputs: StudyInputs, settings: StudySettings) -> Iterator[str]:
    study, gaps = tables["results.wind_summary"].iloc[0], inputs.gaps
    if len(gaps):
        culprits = sites_with_gaps(inputs.output)
        yield (
            f"{study.hours_left_out:,.6g} hours were left out because readings are missing, the first "
            f"at {gaps.start_time[0]:%Y-%m-%d %H:%M} UTC; derived.wind_gaps lists them."
            + f" Most are at {culprits}."
            * bool(culprits)
        )
    if (intervals := len(inputs.output.hours)) <= study.sites:
        yield (
            f"There are {study.sites:,} sites but only {intervals:,} intervals, so the optimiser can fit noise "
            "and the frontier understates the deviation. Add data, or set shrinkage."
        )
    elif study.hours < 0.9 * HOURS_PER_YEAR * len(settings.months) / 12:
        yield f"The study rests on {study.hours:,.0f} hours, less than a year. Other seasons may differ."
    if inputs.output.hours.max() > 1:
        yield "Some intervals are longer than an hour. They hide swings and lulls, so output looks steadier."


def _on_answers(tables: Tables, settings: StudySettings, best_mean_mw: float) -> Iterator[str]:
    study, frontier = tables["results.wind_summary"].iloc[0], tables["results.wind_frontier"]
    if len(beyond := frontier.target_mw[frontier.status == "unreachable"]):
        targets = some(f"{target:g}" for target in beyond)
        yield f"No portfolio reaches a mean of {targets} MW: the best possible is {best_mean_mw:.5g} MW."
    sites_used = tables["results.wind_portfolios"].set_index("portfolio").sites
    piled = [name for name in settings.policies if name != "firm_profit" and sites_used[f"{name}_exact"] == 1]
    if piled and study.sites > 1:
        yield (
            f"The optimum of {', '.join(piled)} is a single site: such objectives are linear and ignore "
            "covariance. Set max_share to spread it."
        )
    if "firm_profit" in settings.policies and settings.firm_mw > best_mean_mw:
        yield f"firm_mw = {settings.firm_mw:g} promises more than the best mean, {best_mean_mw:.3g} MW."


def _on_backtest(tables: Tables) -> Iterator[str]:
    if (backtest := tables.get("results.wind_backtest")) is None:
        return
    profit = backtest[backtest.period == "holdout"].set_index("portfolio").firm_profit
    if "recommended" in profit and profit["recommended"] < profit["equal"] - 0.01 * abs(profit["equal"]):
        yield (
            "In the hold-out years the recommended method earned less than equal shares: "
            f"a firm profit of {profit['recommended']:.3g} against {profit['equal']:.3g}."
        )
