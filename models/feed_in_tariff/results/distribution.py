"""The distributions of a day's and a month's income in year 1, as a table."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from models.feed_in_tariff.appraisal.investment import Investment
from models.feed_in_tariff.methods.convolution import DAYS, Month, cumulative

BINS = 80
SHOWN = (0.0005, 0.995)
"""The bins span these quantiles, since the rarest spikes would squeeze all else into a few."""


def distribution_table(investment: Investment, months: Mapping[str, Month]) -> pd.DataFrame:
    plant, replay = investment.markov, investment.replay
    replayed = investment.month_incomes[0] if replay.shows_risk else None
    incomes, probabilities = plant.day_incomes(1), plant.inputs.joint_probabilities
    edges = _bin_edges(incomes, probabilities, replayed)
    below = {name: np.interp(edges, *cumulative(incomes, each, edges[-1])) for name, each in months.items()}
    if replayed is not None:
        below["replay"] = (replayed < edges[:, None]) @ replay.month_weights
    distinct, index = np.unique(incomes, return_inverse=True)
    parts = [_rows("day", "independent", distinct, distinct, np.bincount(index, probabilities))]
    for method, chances in below.items():
        shares = np.diff(chances, prepend=0, append=1)
        parts.append(_rows("month", method, np.append(np.nan, edges), np.append(edges, np.nan), shares))
    return pd.DataFrame({name: np.concatenate([part[name] for part in parts]) for name in parts[0]})


def _bin_edges(incomes: NDArray, probabilities: NDArray, replayed: NDArray | None) -> NDArray:
    mean = probabilities @ incomes
    # A certain income still needs bins of some width.
    spread = max(np.sqrt(DAYS * probabilities @ (incomes - mean) ** 2), 1e-3 * DAYS * abs(mean), 1e-3)
    # By Cantelli's inequality, fewer than 0.5% of months lie 15 standard deviations above the mean.
    sums, below = cumulative(incomes, Month.independent(probabilities), DAYS * mean + 15 * spread)
    quantiles = sums.take(np.searchsorted(below, SHOWN), mode="clip")
    marks = [*quantiles, DAYS * mean - spread, DAYS * mean + spread]
    if replayed is not None:
        marks += [*np.quantile(replayed, SHOWN)]
    return np.linspace(min(marks), max(marks), BINS + 1)


def _rows(period: str, method: str, lows: NDArray, highs: NDArray, shares: NDArray) -> dict[str, NDArray]:
    return {
        "period": np.full(len(shares), period),
        "method": np.full(len(shares), method),
        "bin": np.arange(len(shares)),
        "income_from": lows,
        "income_to": highs,
        "probability": shares.clip(0, 1),
    }
