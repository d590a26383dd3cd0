"""How a portfolio's output behaves over time."""

from typing import Any

import numpy as np

from models.common.units import US_PER_HOUR
from models.wind_portfolio.derive.output import Output
from models.wind_portfolio.methods.objective import Objective
from models.wind_portfolio.settings import StudySettings

PERCENTS = np.arange(101)


def score(
    output_mw: np.ndarray, output: Output, settings: StudySettings, *, rated_mw: float
) -> dict[str, Any]:
    """The columns that `results.wind_portfolios` and `results.wind_backtest` share, and `duration_mw`."""
    output_mw = output_mw.astype(float)
    duration_mw = duration_curve(output_mw, output.weights)
    lull_hours, first = longest_spell(output_mw < settings.lull_capacity_factor * rated_mw, output)
    return {
        "mean_mw": float(output.weights @ output_mw),
        "std_mw": sample_variance(output_mw, output.weights) ** 0.5,
        "p90_mw": duration_mw[90],
        "p95_mw": duration_mw[95],
        "longest_lull_hours": lull_hours,
        "lull_start": output.times[first] if lull_hours else None,
        "firm_profit": Objective.of("firm_profit", settings).value(output_mw, output.weights),
        "duration_mw": duration_mw,
    }


def sample_variance(values: np.ndarray, weights: np.ndarray) -> float:
    """With weights that sum to 1. If they are equal, the divisor is n - 1."""
    return float(weights @ (values - weights @ values) ** 2 / (1 - weights @ weights))


def duration_curve(output_mw: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The highest output that is reached for at least 0%, 1%, ... 100% of the time."""
    order = np.argsort(-output_mw)
    return output_mw[order[np.searchsorted(np.cumsum(weights[order]), PERCENTS / 100 - 1e-9)]]


def spells(low: np.ndarray, output: Output) -> np.ndarray:
    """The first interval of each run of `low` intervals. A gap in the data breaks a run."""
    adjoins = np.diff(output.times.as_unit("us").asi8) == np.rint(output.hours[:-1] * US_PER_HOUR)
    return np.flatnonzero(low & ~np.append(False, low[:-1] & adjoins))


def longest_spell(low: np.ndarray, output: Output) -> tuple[float, int]:
    """The hours of the longest run of `low` intervals, and its first."""
    firsts = spells(low, output)
    if not len(firsts):
        return 0.0, 0
    hours = np.add.reduceat(output.hours * low, firsts).round(6)
    return float(hours.max()), int(firsts[hours.argmax()])
