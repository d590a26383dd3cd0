"""How well a price chain that was fitted without a year describes that year."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from models.feed_in_tariff.derive.markov_chain import count_steps
from models.feed_in_tariff.derive.natural_breaks import classify, price_class_edges
from models.feed_in_tariff.derive.price_chain import PriceHistory
from models.feed_in_tariff.methods.convolution import DAYS


def holdout_table(history: PriceHistory, peak_states: int) -> pd.DataFrame:
    """A row for each calendar year that has a month of days, if the other years have one too."""
    seen, years = history.day_classes >= 0, history.track.calendar.years
    splits = {year: (seen & (years != year), seen & (years == year)) for year in np.unique(years)}
    return pd.DataFrame(
        {"year": year} | _score(history, fitted, held, peak_states)
        for year, (fitted, held) in splits.items()
        if min(fitted.sum(), held.sum()) >= DAYS
    )


def _score(history: PriceHistory, fitted: NDArray, held: NDArray, peak_states: int) -> dict[str, float]:
    track = history.track
    hours, value = track.day_hours, track.calendar.total(track.days, track.hours * track.values)
    edges = price_class_edges(history.day_peaks[fitted], hours[fitted], peak_states)
    classes, count = classify(history.day_peaks, edges), len(edges) + 1
    expected, found = (
        np.bincount(classes[days], hours[days], count) / hours[days].sum() for days in (fitted, held)
    )
    steps, held_steps = (count_steps(np.where(days, classes, -1), count) for days in (fitted, held))
    # Additive smoothing keeps the loss of a transition that was never seen finite.
    chances = (steps + expected) / (steps.sum(axis=1, keepdims=True) + 1)
    return {
        "days": held.sum(),
        "fitted_price_per_mwh": value[fitted].sum() / hours[fitted].sum(),
        "actual_price_per_mwh": value[held].sum() / hours[held].sum(),
        "misplaced_share": min(np.abs(expected - found).sum() / 2, 1),
        "chain_log_loss": _log_loss(held_steps, chances),
        "independent_log_loss": _log_loss(held_steps, expected),
    }


def _log_loss(steps: NDArray, chances: NDArray) -> float:
    return float((steps * -np.log(chances)).sum() / steps.sum()) if steps.any() else np.nan
