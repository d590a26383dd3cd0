"""A record of output and the settings in; portfolios, their scores and their audits out."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from models.common.errors import SolveError
from models.common.outcome import Audit, Outcome
from models.wind_portfolio import findings, results
from models.wind_portfolio.audit import audit
from models.wind_portfolio.output import Output
from models.wind_portfolio.planner import Planner, Portfolio
from models.wind_portfolio.record import Record
from models.wind_portfolio.regions import regional_portfolios
from models.wind_portfolio.results import Tables
from models.wind_portfolio.settings import StudySettings
from models.wind_portfolio.sites import limits_of, require_known

Chooser = Callable[[Planner], list[Portfolio]]


def run_study(
    record: Record, settings: StudySettings, choose_for_backtest: Chooser = Planner.choose
) -> Outcome:
    """New data leaves the backtest's fit years alone, so the caller may have kept their portfolios."""
    limits = limits_of(record.places, record.moments.mean, settings)
    planner = Planner(record.output, record.moments, limits, settings)
    chosen = planner.choose()
    climbs = [planner.by_gradient(portfolio) for portfolio in chosen if portfolio.policy]
    regional, region_warnings = regional_portfolios(planner, record.places.region)
    portfolios = [*chosen, *(portfolio for portfolio, _ in climbs), *regional]
    scores, audits = _assess(portfolios, planner, record)
    backtest, backtest_audits, backtest_warnings = _backtest(record, settings, choose_for_backtest)
    tables = {
        "results.wind_summary": results.summary_table(record, settings),
        "results.wind_frontier": results.frontier_table(planner.targets_mw, portfolios, scores),
        "results.wind_portfolios": results.portfolio_table(portfolios, scores, settings, record.rated_mw),
        "results.wind_allocations": results.allocation_table(portfolios, record.output.sites),
        "results.wind_duration": results.duration_table(scores),
        **results.policy_tables(portfolios, climbs),
        **backtest,
        **_simulation(portfolios, record.output, settings),
        "derived.wind_gaps": record.gaps,
    }
    tables = {name: table for name, table in tables.items() if not table.empty}
    warnings = findings.warnings(tables, record, settings, best_mean_mw=planner.frontier.best_mean_mw)
    return Outcome(
        tables=tables,
        headline=findings.headline(tables),
        figures=findings.figures(tables),
        warnings=[*warnings, *region_warnings, *backtest_warnings],
        notes=findings.notes(record, settings),
        audits=[*audits, *backtest_audits],
    )


def _assess(
    portfolios: Sequence[Portfolio], planner: Planner, record: Record, prefix: str = ""
) -> tuple[pd.DataFrame, list[Audit]]:
    """Each portfolio's scores over the planner's own years, and the audit of each that claims something."""
    series = planner.output.of(results.shares_of(portfolios))
    claims = [pair for pair in zip(portfolios, series, strict=True) if pair[0].optimum]
    scores = results.score_table(portfolios, series, planner.output, planner.settings, record.rated_mw)
    return scores, [audit(portfolio, output_mw, planner, prefix=prefix) for portfolio, output_mw in claims]


def _backtest(
    record: Record, settings: StudySettings, choose: Chooser
) -> tuple[Tables, list[Audit], list[str]]:
    """Choose everything again, filters and default targets included, without the hold-out years."""
    if record.fit_moments is None:
        return {}, [], []
    try:
        limits = limits_of(record.places, record.fit_moments.mean, settings)
    except SolveError as error:
        return {}, [], [f"There is no backtest, since its fit years allow no portfolio. {error}"]
    held = record.output.during(record.holdout_years)
    fit = record.output.during(set(record.output.years) - set(record.holdout_years))
    planner = Planner(fit, record.fit_moments, limits, settings)
    portfolios = choose(planner)
    fitted, audits = _assess(portfolios, planner, record, "backtest ")
    scored = results.score_table(
        portfolios, held.of(results.shares_of(portfolios)), held, settings, record.rated_mw
    )
    periods = [
        fitted.assign(period="fit", hours=fit.hours.sum()),
        scored.assign(period="holdout", hours=held.hours.sum()),
    ]
    return (
        {"results.wind_backtest": pd.concat(periods, ignore_index=True).drop(columns="duration_mw")},
        audits,
        [],
    )


def _simulation(portfolios: Sequence[Portfolio], output: Output, settings: StudySettings) -> Tables:
    if not settings.simulate:
        return {}
    from models.wind_portfolio.arma import simulate  # statsmodels takes a second to load

    named = {portfolio.name: portfolio.shares for portfolio in portfolios}
    require_known("simulate", settings.simulate, [*named, *output.sites], "site or portfolio")
    shares = np.array([named.get(name, np.array(output.sites) == name) for name in settings.simulate], float)
    return simulate(dict(zip(settings.simulate, output.of(shares), strict=True)), output, settings)
