"""Run the study: choose portfolios, score and audit them, and lay out the tables."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from models.common.calendar.grid import NamedSeries
from models.common.errors import SolveError
from models.common.outcome import Audit, Outcome
from models.common.shared_tables import CAPACITIES
from models.common.units import KW_PER_MW
from models.solvers.clock import unless_out_of_time
from models.wind_portfolio import findings, results
from models.wind_portfolio.audit import audit
from models.wind_portfolio.derive.output import Output
from models.wind_portfolio.derive.sites import caps_of, require_known
from models.wind_portfolio.derive.yearly import yearly_means
from models.wind_portfolio.inputs import Inputs
from models.wind_portfolio.methods.limits import Limits
from models.wind_portfolio.methods.objective import Objective
from models.wind_portfolio.methods.regions import regional_portfolios
from models.wind_portfolio.results import Tables
from models.wind_portfolio.settings import StudySettings
from models.wind_portfolio.solve import Planner, Portfolio
from models.wind_portfolio.supply.inputs import refuse_too_many_steps
from models.wind_portfolio.supply.study import run_supply

Chooser = Callable[[Planner], list[Portfolio]]


def run_study(
    inputs: Inputs,
    settings: StudySettings,
    *,
    load_kw: NamedSeries | None = None,
    choose_for_backtest: Chooser = Planner.choose,
) -> Outcome:
    """`load_kw` is the demand of `supply`. The caller may cache the backtest's portfolios."""
    settings = settings.model_copy(update={"rated_kw": inputs.rated_mw * KW_PER_MW})
    if load_kw is None:
        return _run_portfolios(inputs, settings, choose_for_backtest)
    refuse_too_many_steps(inputs.output)
    portfolios = _run_portfolios(inputs, settings, choose_for_backtest)
    supply = run_supply(inputs, settings, load_kw)
    return Outcome(
        tables={**portfolios.tables, **supply.tables},
        headline=supply.headline + findings.on_basis(inputs.basis),
        figures={**supply.figures, **portfolios.figures},
        warnings=[*portfolios.warnings, *supply.warnings],
        notes=portfolios.notes,
        audits=[*portfolios.audits, *supply.audits],
        settings_used=portfolios.settings_used,
    )


def _run_portfolios(inputs: Inputs, settings: StudySettings, choose_for_backtest: Chooser) -> Outcome:
    output, rated_mw = inputs.output, inputs.rated_mw
    caps = caps_of(inputs.places, inputs.moments.mean, settings)
    planner = Planner(output, inputs.moments, Limits.of(caps), settings)
    chosen = planner.choose()
    traces = [planner.by_gradient(portfolio) for portfolio in chosen if portfolio.policy]
    regional, region_warnings = regional_portfolios(planner, inputs.places)
    portfolios = [*chosen, *(portfolio for portfolio, _ in traces), *regional]
    series = output.of(results.shares_of(portfolios))
    scores, audits = _assess(portfolios, series, planner, rated_mw)
    years_mw = yearly_means(series, output, settings)
    backtest, backtest_audits, backtest_warnings = _backtest(inputs, settings, choose_for_backtest)
    tables = {
        "results.wind_summary": results.summary_table(inputs, settings),
        "results.wind_frontier": results.frontier_table(planner.targets_mw, portfolios, scores),
        "results.wind_portfolios": results.portfolio_table(portfolios, scores, years_mw, settings, rated_mw),
        "results.wind_years": results.year_table(portfolios, years_mw, settings, rated_mw),
        "results.wind_allocations": results.allocation_table(
            portfolios, output.sites, caps, settings.total_capacity_mw
        ),
        "results.wind_duration": results.duration_table(scores),
        **results.policy_tables(portfolios, traces),
        **backtest,
        **_simulation(portfolios, output, settings),
        "derived.wind_gaps": inputs.gaps,
    }
    answer = findings.chosen_portfolio(tables)
    if settings.total_capacity_mw and not settings.supply and answer is not None:
        tables[CAPACITIES.name] = results.capacity_table(tables["results.wind_allocations"], answer.name)
    tables = {name: table for name, table in tables.items() if not table.empty}
    warnings = findings.warnings(tables, inputs, settings, best_mean_mw=planner.frontier.best_mean_mw)
    return Outcome(
        tables=tables,
        headline=findings.headline(tables, inputs, settings),
        figures=findings.figures(tables, settings),
        warnings=[*warnings, *region_warnings, *backtest_warnings],
        notes=findings.notes(tables, inputs, settings),
        audits=[*audits, *backtest_audits],
        settings_used={
            "rated_kw": settings.rated_kw,
            "firm_mw": settings.promised_mw,
            "variability_weight": Objective.of("mean_variance", settings).variability_weight,
            "targets_mw": planner.targets_mw,
            "holdout_years": list(inputs.holdout_years),
        },
    )


def _assess(
    portfolios: Sequence[Portfolio], series: np.ndarray, planner: Planner, rated_mw: float, prefix: str = ""
) -> tuple[pd.DataFrame, list[Audit]]:
    """Each portfolio's scores over the planner's own years, and the audit of each that claims something."""
    claims = [pair for pair in zip(portfolios, series, strict=True) if pair[0].optimum]
    scores = results.score_table(portfolios, series, planner.output, planner.settings, rated_mw)
    return scores, [audit(portfolio, output_mw, planner, prefix=prefix) for portfolio, output_mw in claims]


def _backtest(
    inputs: Inputs, settings: StudySettings, choose: Chooser
) -> tuple[Tables, list[Audit], list[str]]:
    """Choose everything again, filters and default targets included, without the hold-out years."""
    if inputs.fit_moments is None:
        return {}, [], []
    try:
        limits = Limits.of(caps_of(inputs.places, inputs.fit_moments.mean, settings))
    except SolveError as error:
        return {}, [], [f"There is no backtest, since its fit years allow no portfolio. {error}"]
    held = inputs.output.during(inputs.holdout_years)
    fit = inputs.output.during(set(inputs.output.years) - set(inputs.holdout_years))
    planner = Planner(fit, inputs.fit_moments, limits, settings)
    portfolios: list[Portfolio] = []
    with unless_out_of_time("the portfolios' backtest"):
        portfolios = choose(planner)
    if not portfolios:
        return {}, [], []
    shares = results.shares_of(portfolios)
    fitted, audits = _assess(portfolios, fit.of(shares), planner, inputs.rated_mw, "backtest ")
    scored = results.score_table(portfolios, held.of(shares), held, settings, inputs.rated_mw)
    periods = [
        fitted.assign(period="fit", hours=fit.hours.sum()),
        scored.assign(period="holdout", hours=held.hours.sum()),
    ]
    table = pd.concat(periods, ignore_index=True).drop(columns="duration_mw")
    return {"results.wind_backtest": table}, audits, []


def _simulation(portfolios: Sequence[Portfolio], output: Output, settings: StudySettings) -> Tables:
    if not settings.simulate:
        return {}
    from models.wind_portfolio.derive.arma import simulate  # statsmodels takes a second to load

    named = {portfolio.name: portfolio.shares for portfolio in portfolios}
    require_known("simulate", settings.simulate, [*named, *output.sites], "site or portfolio")
    shares = np.array([named.get(name, np.array(output.sites) == name) for name in settings.simulate], float)
    return simulate(dict(zip(settings.simulate, output.of(shares), strict=True)), output, settings)
