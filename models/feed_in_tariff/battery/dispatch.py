"""Run a battery of given sizes: with foresight, or on a schedule that is made one day ahead.

Each project year may need a dispatch of its own, and a schedule needs one for each day. Dynamic programming
finds the optimum of the shared `Storage` model many times as fast as a linear program does.
"""

from bisect import insort
from dataclasses import dataclass, replace
from itertools import islice
from typing import Self

import numpy as np
from numpy.typing import NDArray

from models.common.units import HOURS_PER_DAY, US_PER_DAY
from models.feed_in_tariff.appraisal.replay import Replay
from models.feed_in_tariff.battery.offers import SINKS, SOURCES, Offers
from models.system.components.storage import Storage

WARM_UP_DAYS = 60
WEAR_HALVINGS = 8
AUCTION_HOUR = 13
"""The local time by which the next day's prices are published."""
FORECAST_LAGS_DAYS = np.arange(2, 9)
"""A schedule reaches up to 35 hours ahead, so the day before is not all known when it is made."""


@dataclass(frozen=True)
class Lots:
    """Offers in terms of the energy that enters or leaves the cells, cut to the battery's power."""

    kwh: NDArray
    per_kwh: NDArray
    gains: NDArray
    """For each kind of offer, the energy in the cells for a kWh at the meter."""
    hours: NDArray
    store: Storage
    room_kwh: float

    @classmethod
    def of(cls, offers: Offers, hours: NDArray, store: Storage, size_kw: float, size_kwh: float) -> Self:
        gains = np.repeat([store.charge_efficiency, 1 / store.delivery_efficiency], 2)[:, None]
        room_kwh = store.usable_share * size_kwh
        whole = cls(offers.kw * gains * hours, offers.per_kwh / gains, gains, hours, store, room_kwh)
        return replace(whole, kwh=whole.in_order(store.charge_efficiency * size_kw * hours, size_kw * hours))

    def in_order(self, charged_kwh: NDArray, discharged_kwh: NDArray) -> NDArray:
        """Share these among the lots: the cheaper source first, and the load before the grid."""
        spare, bought, used, sold = self.kwh
        is_paid_to_buy = self.per_kwh[1] < self.per_kwh[0]
        spare = np.minimum(spare, charged_kwh - is_paid_to_buy * np.minimum(bought, charged_kwh))
        used = np.minimum(used, discharged_kwh)
        bought, sold = np.minimum(bought, charged_kwh - spare), np.minimum(sold, discharged_kwh - used)
        return np.array([spare, bought, used, sold])

    def at(self, steps: NDArray) -> Self:
        return replace(self, kwh=self.kwh[:, steps], per_kwh=self.per_kwh[:, steps], hours=self.hours[steps])

    def less_wear(self, per_kwh: float) -> Self:
        return replace(self, per_kwh=self.per_kwh - np.array([0, 0, per_kwh, per_kwh])[:, None])

    def changes(self, levels: NDArray) -> NDArray:
        """What each step charges, or discharges if negative, given the state of charge at every step's edge."""
        return levels[1:] - self.store.kept_share(self.hours) * levels[:-1]

    def best_levels(self, first_kwh: float = 0, last_kwh: float = 0) -> NDArray:
        """The state of charge that earns the most, at the start of each step and at the end.

        The cost of holding energy is convex and piecewise linear, so it is a list of lots in order of price: each
        a purchase that could be made, or a sale that could be called off. A step adds its own lots, and takes
        the cheapest to cover its sales. The dearest are dropped where the battery has no room for them.
        """
        # Counted in what it would have been at the start, energy is not lost to self-discharge.
        kept = np.cumprod(self.store.kept_share(self.hours))
        steps, kinds = np.nonzero(self.kwh.T)
        sales, is_sale = self.kwh[SINKS].sum(axis=0) / kept, kinds >= SINKS.start
        amounts = np.append(first_kwh, self.kwh[kinds, steps] / kept[steps])
        # Of equal prices: trade nothing, or else trade early.
        prices = (self.per_kwh[kinds, steps] + 1e-12 * ~is_sale) * kept[steps]
        numbers = np.arange(1, len(amounts))
        arriving = zip(prices.tolist(), np.where(is_sale, -numbers, numbers).tolist(), strict=True)
        counts, rooms, dues = np.bincount(steps, minlength=len(kept)), self.room_kwh / kept, sales.copy()
        growths = np.bincount(steps, amounts[1:], len(kept)) - sales
        dues[-1] += last_kwh / kept[-1]
        rooms[-1] = np.inf
        lots, left, taken, held = [(-np.inf, 0)], amounts.tolist(), [0.0] * len(amounts), first_kwh
        by_step = zip(counts.tolist(), dues.tolist(), growths.tolist(), rooms.tolist(), strict=True)
        for count, due, growth, room in by_step:
            for lot in islice(arriving, count):
                insort(lots, lot)
            while due > 0 and lots:
                number = abs(lots[0][1])
                if (part := left[number]) <= due:
                    del lots[0]
                else:
                    part = due
                left[number], taken[number], due = left[number] - part, taken[number] + part, due - part
            excess, held = held + growth - room, min(held + growth, room)
            while excess > 0 and lots:
                number = abs(lots[-1][1])
                if left[number] <= excess:
                    del lots[-1]
                left[number], excess = max(left[number] - excess, 0), excess - left[number]
        net = np.bincount(steps, taken[1:], len(kept)) - sales
        return np.append(first_kwh, kept * (first_kwh + net.cumsum())).clip(0, self.room_kwh)

    def best_cycle(self) -> NDArray:
        """The best levels that end as they began, at the level found by running the record's end into its start."""
        warm_up_steps = int(np.searchsorted(self.hours.cumsum(), WARM_UP_DAYS * HOURS_PER_DAY))
        reach = min(warm_up_steps, len(self.hours) // 2)
        level = self.at(np.arange(-reach, reach)).best_levels()[reach]
        return self.best_levels(level, level)


def with_foresight(
    lots: Lots, yearly: NDArray, free_kwh: float, wear_per_kwh: float
) -> tuple[NDArray, float]:
    """The best levels, and the marginal cost of wear. `yearly` weights the steps to make a year.

    Wear is free up to `free_kwh` a year, so its marginal cost lies between 0 and its price.
    """

    def trial(price: float) -> tuple[float, NDArray, float]:
        levels = lots.less_wear(price).best_cycle()
        return price, levels, yearly @ (-lots.changes(levels)).clip(min=0) - free_kwh

    over = trial(0)
    if not wear_per_kwh or over[2] <= 0:
        return over[1], 0
    under = trial(wear_per_kwh)
    if under[2] >= 0:
        return under[1], wear_per_kwh
    for _ in range(WEAR_HALVINGS):
        middle = trial((over[0] + under[0]) / 2)
        over, under = (middle, under) if middle[2] > 0 else (over, middle)
    return under[1] + (over[1] - under[1]) * under[2] / (under[2] - over[2]), under[0]


def forecast(series: NDArray, replay: Replay, are_prices_known: bool) -> NDArray:
    """Prices, generation and load as the same time of day in the last week suggests. Without a past, it expects 0."""
    times = replay.starts_us - US_PER_DAY * FORECAST_LAGS_DAYS[:, None]
    earlier = np.searchsorted(replay.starts_us, times, side="right") - 1
    earlier = np.where(earlier < 0, earlier[0], earlier)
    prices = series[:2] if are_prices_known else np.median(series[:2, earlier], axis=1) * (earlier[0] >= 0)
    return np.vstack([prices, series[2:, earlier].mean(axis=1) * (earlier[0] >= 0)])


def day_ahead(actual: Lots, expected: Lots, replay: Replay) -> NDArray:
    """The levels that follow the schedules as nearly as the real output and connection allow.

    Each schedule is made after the auction, and runs to the end of the next day. The battery also stores any spare
    output, and makes up a shortfall of charge while that costs less than the next scheduled sale earns.
    """
    levels, keeps, days = [0.0], actual.store.kept_share(actual.hours), replay.days
    sources, sinks = (actual.kwh[kinds].sum(axis=0) for kinds in (SOURCES, SINKS))
    last_known_days = days + (replay.hours_of_day >= AUCTION_HOUR)
    for steps in np.split(np.arange(len(days)), np.flatnonzero(np.diff(last_known_days)) + 1):
        plan = expected.at(np.arange(steps[0], np.searchsorted(days, last_known_days[steps[0]], "right")))
        targets = plan.best_levels(level := levels[-1])
        changes, trace = plan.changes(targets), 1e-9 * plan.room_kwh
        sells = changes < -trace
        # Where it means to charge with all that the plant gives, it also takes more than was forecast.
        targets[1:][(changes > trace) & (changes > plan.kwh[SOURCES].sum(axis=0) - trace)] = plan.room_kwh
        sale_prices = np.append(plan.per_kwh[SINKS].max(axis=0)[sells], 0)
        next_sale = sale_prices[np.searchsorted(np.flatnonzero(sells), np.arange(len(steps)))]
        spare = actual.kwh[0, steps]
        most = np.where(expected.per_kwh[1, steps] < next_sale, sources[steps], spare)
        columns = targets[1:], keeps[steps], -sinks[steps] * sells[: len(steps)], most, spare
        for target, keep, lowest, highest, free in zip(*(each.tolist() for each in columns), strict=False):
            level *= keep
            change = min(max(target - level, lowest), highest)
            level += change if change < 0 else max(change, min(free, actual.room_kwh - level))
            levels.append(level)
    return np.array(levels)
