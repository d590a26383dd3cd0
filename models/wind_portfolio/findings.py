"""The answer in words, and what should temper it."""

import calendar
from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from models.common.calendar.seasons import short_record_warnings
from models.common.text import brief, count, some
from models.wind_portfolio.derive.capacities import unused_capacity_warnings
from models.wind_portfolio.derive.yearly import LEAST_YEARS_FOR_P90, season_hours
from models.wind_portfolio.figures import PORTFOLIO_FIGURES
from models.wind_portfolio.inputs import Inputs, OutputBasis, sites_with_gaps
from models.wind_portfolio.settings import StudySettings

Tables = Mapping[str, pd.DataFrame]


def headline(tables: Tables, inputs: Inputs, settings: StudySettings) -> str:
    study, answer = tables["results.wind_summary"].iloc[0], chosen_portfolio(tables)
    if answer is None:
        return f"No target can be reached with {count(study.sites, 'site')}."
    allocations = tables["results.wind_allocations"]
    shares = allocations[allocations.portfolio == answer.name].set_index("site").share
    label = "recommended" if answer.kind == "recommended" else "frontier's steadiest"
    total_mw = settings.total_capacity_mw
    scale = total_mw / study.rated_mw if total_mw else 1
    subject = f"its {brief(total_mw)} MW" if total_mw else f"each {brief(study.rated_mw)} MW"
    when = f"in {_months(settings.months)}, " if len(settings.months) < 12 else ""
    return (
        f"The {label} portfolio uses {_sites_used(shares, study.sites)}: {when}{subject} gives "
        f"{brief(scale * answer.mean_mw)} MW on average, and at least {brief(scale * answer.p90_mw)} MW for 90% of "
        f"the time.{on_basis(inputs.basis)}"
    )


def figures(tables: Tables, settings: StudySettings) -> dict[str, float]:
    if (answer := chosen_portfolio(tables)) is None:
        return {}
    found = answer[list(PORTFOLIO_FIGURES)].dropna().astype(float).to_dict()
    found["firm_output_mw"] = found["firm_profit"] / settings.price
    if turbines := (settings.total_capacity_mw or 0) / tables["results.wind_summary"].rated_mw[0]:
        scaled = ("mean_mw", "std_mw", "p90_mw", "firm_output_mw")
        found |= {f"total_{name}": float(turbines * found[name]) for name in scaled}
    return found


def warnings(tables: Tables, inputs: Inputs, settings: StudySettings, *, best_mean_mw: float) -> list[str]:
    return [
        *unused_capacity_warnings(inputs.places, settings),
        *_on_data(tables, inputs, settings),
        *_on_answers(tables, settings, best_mean_mw),
        *_on_backtest(tables),
    ]


def notes(tables: Tables, inputs: Inputs, settings: StudySettings) -> list[str]:
    rules = {
        "Yearly energy is that of the chosen months alone.": settings.total_capacity_mw
        and len(settings.months) < 12,
        "Output is gross: no loss_factor is set for wakes, downtime or cables.": not inputs.basis.includes_losses,
        f"There is no P90 of yearly energy: that needs {LEAST_YEARS_FOR_P90} whole years of weather.": (
            settings.total_capacity_mw and tables["results.wind_portfolios"].p90_twh_per_year.isna().all()
        ),
        f"Covariances between sites were shrunk by {settings.shrinkage:g} for the optimiser. "
        "The published deviations are those of the data.": settings.shrinkage,
        "There is no backtest: the record does not split into calendar years to fit and to hold out.": (
            settings.holdout_years is None and not inputs.holdout_years
        ),
    }
    return [note for note, applies in rules.items() if applies]


def _months(months: tuple[int, ...]) -> str:
    """Such as "the months Dec to Feb"."""
    if len(months) == 1:
        return f"the month of {calendar.month_name[months[0]]}"
    names, firsts = calendar.month_abbr, [month for month in months if (month - 2) % 12 + 1 not in months]
    if len(firsts) > 1:
        return f"the months {', '.join(names[month] for month in months)}"
    return f"the months {names[firsts[0]]} to {names[(firsts[0] + len(months) - 2) % 12 + 1]}"


def on_basis(basis: OutputBasis) -> str:
    if basis.is_uncalibrated:
        return f" Output is {'' if basis.includes_losses else 'gross, and '}modelled from uncalibrated wind speeds."
    return "" if basis.includes_losses else " Output is gross, unless the dataset is already net of losses."


def _sites_used(shares: pd.Series, sites: int) -> str:
    if sites == 1:
        return f"the only site, {shares.idxmax()}"
    if len(shares) == 1:
        return f"1 of {sites:,} sites, {shares.idxmax()}"
    return f"{len(shares):,} of {sites:,} sites, led by {shares.idxmax()} ({shares.max():.0%})"


def chosen_portfolio(tables: Tables) -> Any:
    """The recommended portfolio's row, or failing that the frontier's first."""
    portfolios = tables["results.wind_portfolios"].set_index("portfolio")
    answers = portfolios[portfolios.kind.isin(["recommended", "frontier"])]
    return None if answers.empty else answers.iloc[0]


def _on_data(tables: Tables, inputs: Inputs, settings: StudySettings) -> Iterator[str]:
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
    elif len(settings.months) == 12:
        yield from short_record_warnings(f"Dataset {settings.wind}", inputs.output.times, inputs.output.hours)
    elif study.hours < 0.9 * season_hours(settings):
        yield f"The study rests on {study.hours:,.0f} hours, less than one year of the chosen months."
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
    if "firm_profit" in settings.policies and settings.promised_mw > best_mean_mw:
        yield f"firm_mw = {settings.promised_mw:g} promises more than the best mean, {best_mean_mw:.3g} MW."


def _on_backtest(tables: Tables) -> Iterator[str]:
    if (backtest := tables.get("results.wind_backtest")) is None:
        return
    profit = backtest[backtest.period == "holdout"].set_index("portfolio").firm_profit
    if "recommended" in profit and profit["recommended"] < profit["equal"] - 0.01 * abs(profit["equal"]):
        yield (
            "In the hold-out years the recommended method earned less than equal shares: "
            f"a firm profit of {profit['recommended']:.3g} against {profit['equal']:.3g}."
        )
