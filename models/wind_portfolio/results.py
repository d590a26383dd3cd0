"""Portfolios, laid out as the rows of the published tables."""

import calendar
from collections.abc import Sequence

import numpy as np
import pandas as pd

from models.common.units import HOURS_PER_DAY, MWH_PER_TWH
from models.wind_portfolio.derive.output import Output
from models.wind_portfolio.derive.performance import PERCENTS, score
from models.wind_portfolio.derive.sites import productive
from models.wind_portfolio.inputs import StudyInputs
from models.wind_portfolio.settings import StudySettings
from models.wind_portfolio.solve import Portfolio

Tables = dict[str, pd.DataFrame]


def shares_of(portfolios: Sequence[Portfolio]) -> np.ndarray:
    return np.array([portfolio.shares for portfolio in portfolios])


def score_table(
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


def summary_table(inputs: StudyInputs, settings: StudySettings) -> pd.DataFrame:
    row = {
        "sites": int(productive(inputs.moments.mean, settings).sum()),
        "hours": inputs.moments.hours,
        "hours_left_out": inputs.gaps.hours.sum(),
        "rated_mw": inputs.rated_mw,
        "firm_mw": settings.firm_mw,
        "shrinkage": settings.shrinkage,
        "best_site": inputs.output.sites[inputs.moments.mean.argmax()],
        "holdout_years": ", ".join(map(str, inputs.holdout_years)) or None,
    }
    return pd.DataFrame([row])


def frontier_table(
    targets_mw: list[float], portfolios: Sequence[Portfolio], scores: pd.DataFrame
) -> pd.DataFrame:
    reached = scores.loc[scores.kind == "frontier", ["target_mw", "portfolio", "mean_mw", "std_mw"]]
    shares = pd.DataFrame(shares_of(portfolios)).loc[reached.index]
    reached = reached.assign(status="optimal", share_moved=shares.diff().abs().sum(axis=1, skipna=False) / 2)
    table = pd.DataFrame({"target_mw": targets_mw}).merge(reached, how="left")
    return table.fillna({"status": "unreachable"})


def portfolio_table(
    portfolios: Sequence[Portfolio], scores: pd.DataFrame, settings: StudySettings, rated_mw: float
) -> pd.DataFrame:
    return scores.drop(columns="duration_mw").assign(
        sites=(shares_of(portfolios) > 0).sum(axis=1),
        capacity_factor=scores.mean_mw / rated_mw,
        energy_twh_per_year=_yearly_energy_twh(scores.mean_mw / rated_mw, settings),
    )


def allocation_table(portfolios: Sequence[Portfolio], sites: tuple[str, ...]) -> pd.DataFrame:
    shares = shares_of(portfolios) * [[portfolio.kind != "yardstick"] for portfolio in portfolios]
    row, column = np.nonzero(shares)
    names = np.array([portfolio.name for portfolio in portfolios])
    return pd.DataFrame(
        {"portfolio": names[row], "site": np.array(sites)[column], "share": shares[row, column]}
    )


def duration_table(scores: pd.DataFrame) -> pd.DataFrame:
    columns = {
        "portfolio": scores.portfolio.repeat(len(PERCENTS)).to_numpy(),
        "percent_of_time": np.tile(PERCENTS, len(scores)),
        "output_mw": np.concatenate(scores.duration_mw),
    }
    return pd.DataFrame(columns)


def policy_tables(
    portfolios: Sequence[Portfolio], traces: Sequence[tuple[Portfolio, dict[int, float]]]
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
    steps = [(found.policy, *point) for found, trace in traces for point in trace.items()]
    return {
        "results.wind_policies": pd.DataFrame(
            answers, columns=["policy", "method", "objective", "bound", "portfolio"]
        ),
        "results.wind_convergence": pd.DataFrame(steps, columns=["policy", "step", "objective"]),
    }


def _yearly_energy_twh(capacity_factor: pd.Series, settings: StudySettings) -> pd.Series:
    """The turbines stand still outside the chosen months, as in the thesis's Table 7.1."""
    hours = HOURS_PER_DAY * sum(calendar.monthrange(2001, month)[1] for month in settings.months)
    delivered_mw = (settings.total_capacity_mw or np.nan) * (1 - settings.transmission_loss_share)
    return capacity_factor * delivered_mw * hours / MWH_PER_TWH
