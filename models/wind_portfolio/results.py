"""Portfolios, laid out as the rows of the published tables."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from models.common.shared_tables import CAPACITIES
from models.wind_portfolio.derive.output import Output
from models.wind_portfolio.derive.performance import PERCENTS, score
from models.wind_portfolio.derive.sites import Caps, productive
from models.wind_portfolio.derive.yearly import p90_margin, twh_per_capacity_factor
from models.wind_portfolio.inputs import Inputs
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


def summary_table(inputs: Inputs, settings: StudySettings) -> pd.DataFrame:
    row = {
        "sites": int(productive(inputs.moments.mean, settings).sum()),
        "hours": inputs.output.hours.sum(),
        "hours_left_out": inputs.gaps.hours.sum(),
        "rated_mw": inputs.rated_mw,
        "firm_mw": settings.promised_mw,
        "total_capacity_mw": settings.total_capacity_mw or np.nan,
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
    portfolios: Sequence[Portfolio],
    scores: pd.DataFrame,
    years_mw: pd.DataFrame,
    settings: StudySettings,
    rated_mw: float,
) -> pd.DataFrame:
    twh_per_mw = twh_per_capacity_factor(settings) / rated_mw
    return scores.drop(columns="duration_mw").assign(
        sites=(shares_of(portfolios) > 0).sum(axis=1),
        capacity_factor=scores.mean_mw / rated_mw,
        energy_twh_per_year=scores.mean_mw * twh_per_mw,
        p90_twh_per_year=(scores.mean_mw - p90_margin(years_mw)).clip(lower=0) * twh_per_mw,
    )


def year_table(
    portfolios: Sequence[Portfolio], years_mw: pd.DataFrame, settings: StudySettings, rated_mw: float
) -> pd.DataFrame:
    factors = (years_mw / rated_mw).set_axis([portfolio.name for portfolio in portfolios], axis=1)
    table = factors.melt(var_name="portfolio", value_name="capacity_factor", ignore_index=False)
    table = table.reset_index(names="start_time")
    return table.assign(energy_twh=table.capacity_factor * twh_per_capacity_factor(settings))


def allocation_table(
    portfolios: Sequence[Portfolio], sites: tuple[str, ...], caps: Caps, total_mw: float | None
) -> pd.DataFrame:
    shares = shares_of(portfolios) * [[portfolio.kind != "yardstick"] for portfolio in portfolios]
    row, column = np.nonzero(shares)
    columns = {
        "portfolio": np.array([portfolio.name for portfolio in portfolios])[row],
        "site": np.array(sites)[column],
        "share": shares[row, column],
        "capacity_mw": shares[row, column] * (total_mw or np.nan),
        "new_capacity_mw": (shares - caps.site_floors).clip(0)[row, column] * (total_mw or np.nan),
    }
    return pd.DataFrame(columns)


def capacity_table(allocations: pd.DataFrame, portfolio: str) -> pd.DataFrame:
    rows = allocations[allocations.portfolio == portfolio]
    rows = rows.assign(component=rows.site, kind="wind", place=rows.site)
    return rows.reindex(columns=CAPACITIES.column_names)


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
        (one.policy, one.name.rpartition("_")[2], one.optimum.objective, one.optimum.bound, one.name)
        for one in portfolios
        if one.policy and one.optimum
    ]
    columns = ["policy", "method", "objective", "bound", "portfolio"]
    steps = [(found.policy, *point) for found, trace in traces for point in trace.items()]
    return {
        "results.wind_policies": pd.DataFrame(answers, columns=columns),
        "results.wind_convergence": pd.DataFrame(steps, columns=["policy", "step", "objective"]),
    }
