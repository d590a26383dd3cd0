"""The price chain: a low state, and a peak state for each class of day."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from models.common.calendar.track import Track
from models.common.errors import DataError
from models.feed_in_tariff.derive.markov_chain import Chain, DayChain, seasonal_hours
from models.feed_in_tariff.derive.natural_breaks import classify, price_class_edges

PEAK_DECIMALS = 8
"""Days whose peaks differ only by the rounding of a sum belong in one class."""


@dataclass(frozen=True)
class Members:
    """The market prices that a state stands for, in ascending order, with running totals from 0."""

    prices: NDArray
    share_below: NDArray
    value_below: NDArray

    @classmethod
    def of(cls, prices: NDArray, hours: NDArray) -> "Members":
        distinct, index = np.unique(prices[hours > 0], return_inverse=True)
        shares = np.bincount(index, hours[hours > 0]) / hours.sum()
        return cls(distinct, np.append(0, np.cumsum(shares)), np.append(0, np.cumsum(shares * distinct)))


@dataclass(frozen=True)
class PriceHistory:
    """Prices with the part that each interval plays in the chain. Daily arrays have NaN or -1 in a gap."""

    track: Track
    peak_shares: NDArray
    """The share of each interval that belongs to its day's peak."""
    day_peaks: NDArray
    day_rests: NDArray
    day_classes: NDArray
    """Class k is peak state k + 1."""


@dataclass(frozen=True)
class Prices:
    chain: Chain
    members: tuple[Members, ...]
    history: PriceHistory | None = None

    def split(self, edges: NDArray) -> tuple[NDArray, NDArray]:
        """The share and mean price of each state's members below, between and above its ascending edges.

        `edges` is years × states × edges.
        """
        firsts, prices, share_below, value_below = self._end_to_end
        cuts = np.empty((*edges.shape[:2], edges.shape[2] + 2), int)
        for state, members in enumerate(self.members):
            cuts[:, state, 1:-1] = firsts[state] + members.prices.searchsorted(edges[:, state])
        cuts[..., 0], cuts[..., -1] = firsts[:-1], firsts[1:] - 1
        shares = np.diff(share_below[cuts])
        means = np.diff(value_below[cuts]) / np.where(shares > 0, shares, 1)
        # Rounding must not push a mean across an edge, such as from 0 to a negative price.
        return shares, np.maximum(means, prices[cuts[..., :-1]])

    @cached_property
    def _end_to_end(self) -> tuple[NDArray, ...]:
        """Where each state starts, and all the states' members in one row, so that they are split at once."""
        columns = [(np.append(m.prices, m.prices[-1]), m.share_below, m.value_below) for m in self.members]
        return np.cumsum([0, *(len(each.share_below) for each in self.members)]), *np.hstack(columns)


def typed_prices(levels_per_mwh: Sequence[float], peak_days: Sequence[float], exposure: float) -> Prices:
    levels = np.array(levels_per_mwh, float)
    members = tuple(Members.of(level, np.ones(1)) for level in levels[:, None])
    return Prices(_chain(levels, np.array(peak_days) / sum(peak_days), exposure), members)


def fitted_prices(track: Track, exposure: float, peak_states: int) -> Prices:
    """Days weigh by their hours and each season counts once, so the chain keeps a year's mean price."""
    history = _split_days(track, exposure, peak_states)
    classes = history.day_classes[track.days]
    count = classes.max() + 1
    weights = seasonal_hours(track)
    peak_hours = weights * history.peak_shares
    by_state = [weights - peak_hours, *(peak_hours * (classes == each) for each in range(count))]
    members = tuple(Members.of(track.values, spent) for spent in by_state)
    hours = np.bincount(classes, weights)
    chain = _chain(np.array([state.value_below[-1] for state in members]), hours / hours.sum(), exposure)
    hours_in_state = np.column_stack([hours * (1 - exposure), np.diag(hours * exposure)])
    return Prices(replace(chain, days=DayChain.fit(history.day_classes, hours_in_state)), members, history)


def deflated(track: Track, *, rate: float, index: Mapping[int, float] | None, base_year: int | None) -> Track:
    """Prices in the money of `base_year`, by default their first. Each local calendar year has one factor."""
    years, position = np.unique(track.calendar.years[track.days], return_inverse=True)
    base_year = base_year or int(years[0])
    if index is None:
        factors = (1 + rate) ** (base_year - years).astype(float)
    elif lacking := sorted(year for year in {base_year, *years.tolist()} if not index.get(year, 0) > 0):
        raise DataError(
            f"price_index has no positive value for {', '.join(map(str, lacking))}. It must cover the base "
            f"year and every year of dataset {track.name!r}. Add those years, or use inflation_rate."
        )
    else:
        factors = np.array([index[base_year] / index[year] for year in years.tolist()])
    return replace(track, values=track.values * factors[position])


def _chain(levels: NDArray, day_shares: NDArray, exposure: float) -> Chain:
    """Table I of the paper."""
    probabilities = np.append(1 - exposure, exposure * day_shares)
    rates = np.zeros((len(levels), len(levels)))
    rates[0, 1:] = day_shares / (1 - exposure)
    rates[1:, 0] = 1 / exposure
    return Chain(levels, probabilities, rates, DayChain.memoryless(probabilities))


def _split_days(track: Track, exposure: float, peak_states: int) -> PriceHistory:
    shares, hours, days = _peak_shares(track, exposure), track.day_hours, track.days
    seen = hours > 0
    mean_parts = track.values * track.hours / hours[days]
    peaks = np.where(seen, track.calendar.total(days, mean_parts * shares) / exposure, np.nan)
    rests = np.where(seen, track.calendar.total(days, mean_parts * (1 - shares)) / (1 - exposure), np.nan)
    peaks = peaks.round(PEAK_DECIMALS)
    classes = classify(peaks, price_class_edges(peaks[seen], hours[seen], peak_states))
    return PriceHistory(track, shares, peaks, rests, np.where(seen, classes, -1))


def _peak_shares(track: Track, exposure: float) -> NDArray:
    """The share of each interval that lies in its day's dearest `exposure`. Equal prices get equal shares."""
    order = np.lexsort((-track.values, track.days))
    days, prices = track.days[order], track.values[order]
    is_first = np.append(True, (days[1:] != days[:-1]) | (prices[1:] != prices[:-1]))
    group, group_days = np.cumsum(is_first) - 1, days[is_first]
    # Whole microseconds add up exactly, which hours would not.
    lengths = np.add.reduceat((track.ends_us - track.starts_us)[order], np.flatnonzero(is_first))
    before = np.cumsum(lengths) - lengths
    before -= before[np.searchsorted(group_days, group_days)]
    unfilled = exposure * np.bincount(group_days, lengths)[group_days] - before
    shares = np.empty(len(order))
    shares[order] = np.clip(unfilled / lengths, 0, 1)[group]
    return shares
