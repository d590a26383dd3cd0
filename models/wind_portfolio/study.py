"""A record of output and the settings in; portfolios, their scores and their audits out."""

import calendar
from collections.abc import Sequence

import numpy as np
import pandas as pd

from models.errors import SolveError
from models.outcome import Audit, Outcome
from models.wind_portfolio import summary
from models.wind_portfolio.audit import audit
from models.wind_portfolio.output import Output
from models.wind_portfolio.performance import PERCENTS, score
from models.wind_portfolio.planner import Planner, Portfolio
from models.wind_portfolio.record import Record
from models.wind_portfolio.regions import regional_portfolios
from models.wind_portfolio.settings import StudySettings
from models.wind_portfolio.sites import limits_of, productive, require_known

Tables = dict[str, pd.DataFrame]


def solve_study(record: Record, settings: StudySettings) -> Outcome:
    limits = limits_of(record.places, record.moments.mean, settings)
    planner = Planner(record.output, record.moments, limits, settings)
    chosen = planner.choose()
    climbs = [planner.by_gradient(portfolio) for portfolio in chosen if portfolio.policy]
    regional, region_warnings = regional_portfolios(planner, record.places.region)
    portfolios = [*chosen, *(portfolio for portfolio, _ in climbs), *regional]
    scores, audits = _assess(portfolios, planner, record)
    backtest, backtest_audits, backtest_warnings = _backtest(record, settings)
    tables = {
        "results.wind_summary": _summary_table(record, settings),
        "results.wind_frontier": _frontier_table(planner.targets_mw, portfolios, scores),
        "results.wind_portfolios": _portfolio_table(portfolios, scores, settings, record.rated_mw),
        "results.wind_allocations": _allocation_table(portfolios, record.output.sites),
        "results.wind_duration": _duration_table(scores),
        **_policy_tables(portfolios, climbs),
        **backtest,
        **_simulation(portfolios, record.output, settings),
        "derived.wind_gaps": record.gaps,
    }
    tables = {name: table for name, table in tables.items() if not table.empty}
    warnings = summary.warnings(tables, record, settings, best_mean_mw=planner.frontier.best_mean_mw)
    return Outcome(
        tables=tables,
        headline=summary.headline(tables),
        figures=summary.figures(tables),
        warnings=[*warnings, *region_warnings, *backtest_warnings],
        notes=summary.notes(record, settings),
        audits=[*audits, *backtest_audits],
    )


def yearly_energy_twh(capacity_factor: pd.Series, settings: StudySettings) -> pd.Series:
    """The turbines stand still outside the chosen months, as in the thesis's Table 7.1."""
    hours = 24 * sum(calendar.monthrange(2001, month)[1] for month in settings.months)
    delivered_mw = (settings.national_capacity_mw or np.nan) * (1 - settings.transmission_loss)
    return capacity_factor * delivered_mw * hours / 1e6


def _assess(
    portfolios: Sequence[Portfolio], planner: Planner, record: Record, prefix: str = ""
) -> tuple[pd.DataFrame, list[Audit]]:
    """Each portfolio's scores over the planner's own years, and the audit of each that claims something."""
    series = planner.output.of(_shares(portfolios))
    claims = [pair for pair in zip(portfolios, series, strict=True) if pair[0].optimum]
    scores = _scores(portfolios, series, planner.output, planner.settings, record.rated_mw)
    return scores, [audit(portfolio, output_mw, planner, prefix=prefix) for portfolio, output_mw in claims]


def _backtest(record: Record, settings: StudySettings) -> tuple[Tables, list[Audit], list[str]]:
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
    portfolios = planner.choose()
    fitted, audits = _assess(portfolios, planner, record, "backtest ")
    scored = _scores(portfolios, held.of(_shares(portfolios)), held, settings, record.rated_mw)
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


def _shares(portfolios: Sequence[Portfolio]) -> np.ndarray:
    return np.array([portfolio.shares for portfolio in portfolios])


def _scores(
    portfolios: Sequence[Portfolio],
    series: np.ndarray,
    output: Output,
    settings: StudySettings,
    rated_mw: float,
) -> pd.DataFrame:
    rows = [
        {"portfolio": portfolio.name, "kind": portfolio.kind, "target_mw": portfolio.target_mw}
        | score(output_mw, output, settings, rated_mw=rated_mw)
        for portfolio, output_mw in zip(portfolios, series, strict=True)
    ]
    scores = pd.DataFrame(rows).astype({"target_mw": float})
    return scores.assign(lull_start=pd.to_datetime(scores.lull_start, utc=True))


def _summary_table(record: Record, settings: StudySettings) -> pd.DataFrame:
    row = {
        "sites": int(productive(record.moments.mean, settings).sum()),
        "hours": record.moments.hours,
        "hours_left_out": record.gaps.hours.sum(),
        "rated_mw": record.rated_mw,
        "firm_mw": settings.firm_mw,
        "shrinkage": settings.shrinkage,
        "best_site": record.output.sites[record.moments.mean.argmax()],
        "holdout_years": ", ".join(map(str, record.holdout_years)) or None,
    }
    return pd.DataFrame([row])


def _frontier_table(
    targets_mw: list[float], portfolios: Sequence[Portfolio], scores: pd.DataFrame
) -> pd.DataFrame:
    reached = scores.loc[scores.kind == "frontier", ["target_mw", "portfolio", "mean_mw", "std_mw"]]
    shares = pd.DataFrame(_shares(portfolios)).loc[reached.index]
    reached = reached.assign(status="optimal", share_moved=shares.diff().abs().sum(axis=1, skipna=False) / 2)
    table = pd.DataFrame({"target_mw": targets_mw}).merge(reached, how="left")
    return table.fillna({"status": "unreachable"})


def _portfolio_table(
    portfolios: Sequence[Portfolio], scores: pd.DataFrame, settings: StudySettings, rated_mw: float
) -> pd.DataFrame:
    return scores.drop(columns="duration_mw").assign(
        sites=(_shares(portfolios) > 0).sum(axis=1),
        capacity_factor=scores.mean_mw / rated_mw,
        energy_twh_per_year=yearly_energy_twh(scores.mean_mw / rated_mw, settings),
    )


def _allocation_table(portfolios: Sequence[Portfolio], sites: tuple[str, ...]) -> pd.DataFrame:
    shares = _shares(portfolios) * [[portfolio.kind != "yardstick"] for portfolio in portfolios]
    row, column = np.nonzero(shares)
    names = np.array([portfolio.name for portfolio in portfolios])
    return pd.DataFrame(
        {"portfolio": names[row], "site": np.array(sites)[column], "share": shares[row, column]}
    )


def _duration_table(scores: pd.DataFrame) -> pd.DataFrame:
    columns = {
        "portfolio": scores.portfolio.repeat(len(PERCENTS)).to_numpy(),
        "percent_of_time": np.tile(PERCENTS, len(scores)),
        "output_mw": np.concatenate(scores.duration_mw),
    }
    return pd.DataFrame(columns)


def _policy_tables(
    portfolios: Sequence[Portfolio], climbs: Sequence[tuple[Portfolio, dict[int, float]]]
) -> Tables:
    answers = [
        (
            found.policy,
            found.name.rpartition("_")[2],
            found.optimum.objective,
            found.optimum.bound,
            found.name,
        )
        for found in portfolios
        if found.policy and found.optimum
    ]
    steps = [(found.policy, *point) for found, trace in climbs for point in trace.items()]
    return {
        "results.wind_policies": pd.DataFrame(
            answers, columns=["policy", "method", "objective", "bound", "portfolio"]
        ),
        "results.wind_convergence": pd.DataFrame(steps, columns=["policy", "step", "objective"]),
    }
