"""Markov chains: typed in, fitted to a power series, or combined."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from models.common.calendar.track import Track
from models.common.units import HOURS_PER_DAY
from models.feed_in_tariff.derive.natural_breaks import class_edges, classify

KINDS_OF_DAY = 4
"""Days of generation or load are sorted by their mean into this many kinds. Risk costs time for each."""


@dataclass(frozen=True)
class DayChain:
    """How one kind of day follows another, and the states in which each kind is spent."""

    shares: NDArray
    steps: NDArray
    """Kinds × kinds: the chance of tomorrow's kind, given today's."""
    states: NDArray
    """Kinds × states: the share of such a day that is spent in each state."""

    @classmethod
    def memoryless(cls, probabilities: NDArray) -> "DayChain":
        return cls(np.ones(1), np.ones((1, 1)), probabilities[None])

    @classmethod
    def fit(cls, kinds: NDArray, hours: NDArray) -> "DayChain":
        """From each calendar day's kind (-1 in a gap) and the hours in each kind × state."""
        shares = hours.sum(axis=1) / hours.sum()
        counts = count_steps(kinds, len(shares))
        counts[counts.sum(axis=1) == 0] = shares  # A kind that was never seen with a day after it.
        return cls(shares, _by_row(counts), _by_row(hours))


@dataclass(frozen=True)
class Chain:
    """States in continuous time."""

    levels: NDArray
    probabilities: NDArray
    rates_per_day: NDArray
    """States × states, with zeros on the diagonal."""
    days: DayChain
    edges: NDArray | None = None
    """For a chain fitted to power, the lowest value of each state but the last, in ascending order."""

    def states_of(self, values: NDArray) -> NDArray:
        assert self.edges is not None
        return len(self.edges) - classify(values, self.edges)


def typed_chain(
    levels: Sequence[float], probabilities: Sequence[float] | None, changes_per_day: float
) -> Chain:
    """States that are entered in proportion to their probability, which keeps those probabilities steady."""
    weights = np.array(probabilities or [1.0] * len(levels))
    shares = weights / weights.sum()
    rates = shares * (1 - np.eye(len(levels)))
    rates *= changes_per_day / (shares @ rates.sum(axis=1) or 1)
    return Chain(np.array(levels, float), shares, rates, DayChain.memoryless(shares))


def fitted_chain(track: Track, count: int) -> Chain:
    """States from highest to lowest, each at its members' mean, with the rates of change that were seen."""
    edges = class_edges(track.values, track.hours, count)
    states, count = len(edges) - classify(track.values, edges), len(edges) + 1
    weights = seasonal_hours(track)
    hours = np.bincount(states, weights)
    changed = (track.ends_us[:-1] == track.starts_us[1:]) & (states[:-1] != states[1:])
    repeats = (weights / track.hours)[:-1][changed]
    changes = cross_table(states[:-1][changed], states[1:][changed], (count, count), repeats)
    return Chain(
        levels=np.bincount(states, weights * track.values) / hours,
        probabilities=hours / hours.sum(),
        rates_per_day=changes / (hours[:, None] / HOURS_PER_DAY),
        days=_fit_days(track, states, weights, count),
        edges=edges,
    )


def seasonal_hours(track: Track) -> NDArray:
    """The hours of a year that each interval stands for, with one weight for each local day."""
    days = track.days
    return track.hours * day_weights(track.calendar.total(days, track.hours_per_year), track.day_hours)[days]


def day_weights(hours_of_year: NDArray, hours: NDArray) -> NDArray:
    """The hours of a year that an hour of each day stands for; 0 in a gap."""
    return hours_of_year / np.where(hours > 0, hours, 1)


def count_steps(kinds: NDArray, count: int) -> NDArray:
    """How often each kind of day was followed by each, skipping days marked -1."""
    seen = (kinds[:-1] >= 0) & (kinds[1:] >= 0)
    return cross_table(kinds[:-1][seen], kinds[1:][seen], (count, count))


def cross_table(
    rows: NDArray, columns: NDArray, shape: tuple[int, int], weights: NDArray | None = None
) -> NDArray:
    totals = np.bincount(rows * shape[1] + columns, weights, shape[0] * shape[1])
    return totals.reshape(shape).astype(float)


def _fit_days(track: Track, states: NDArray, weights: NDArray, count: int) -> DayChain:
    hours, days = track.day_hours, track.days
    seen = hours > 0
    means = track.calendar.total(days, track.hours * track.values)[seen] / hours[seen]
    kinds = np.full(len(hours), -1)
    kinds[seen] = classify(means, class_edges(means, hours[seen], KINDS_OF_DAY))
    return DayChain.fit(kinds, cross_table(kinds[days], states, (kinds.max() + 1, count), weights))


def _by_row(table: NDArray) -> NDArray:
    return table / table.sum(axis=1, keepdims=True)
