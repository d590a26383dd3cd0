"""A tariff laid over a study's intervals: which rate holds when, and which windows can set each peak."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse

from models.common.calendar.days import minute_of_day, month_hours
from models.common.units import MINUTES_PER_HOUR, US_PER_MINUTE
from models.utility_tariff.rates import SLOTS_SHAPE, Slots, Tariff
from models.utility_tariff.settings import public_holidays

SUNDAY = 6


@dataclass(frozen=True)
class Schedule:
    tariff: Tariff
    times: pd.DatetimeIndex
    """The start of each interval, in order, on the tariff's clock."""
    minutes: int
    hours: np.ndarray | None = None
    """The hours that each interval stands for. By default its length."""
    reading_minutes: int | None = None
    """The length of the meter's readings, if the intervals are shorter."""
    power_factor: float = 1
    market_per_kwh: np.ndarray | None = None
    """Passed through as `tariff.market_prices` says."""
    export_per_kwh: np.ndarray | float | None = None
    """What exports earn from outside the tariff, unless they are net metered."""

    @cached_property
    def months(self) -> pd.PeriodIndex:
        return self.times.tz_localize(None).to_period("M").unique()

    @cached_property
    def month(self) -> np.ndarray:
        """Each interval's position in `months`."""
        return self.months.get_indexer(self.times.tz_localize(None).to_period("M"))

    @cached_property
    def interval_hours(self) -> np.ndarray:
        return np.full(len(self.times), self.minutes / MINUTES_PER_HOUR) if self.hours is None else self.hours

    @cached_property
    def month_share(self) -> np.ndarray:
        """The share of each month's days that have a reading, or that its typical days stand for."""
        days = pd.Series(self.times.day).groupby(self.month).nunique() / self.months.days_in_month
        of_hours = np.bincount(self.month, self.interval_hours / month_hours(self.times))
        return np.clip(np.maximum(days.to_numpy(), of_hours), 0, 1).round(12)

    @cached_property
    def cycle_months(self) -> int | None:
        """The record's length if that is whole years, so that its end leads on to its start."""
        span = int(self.months.asi8[-1] - self.months.asi8[0]) + 1
        # A year from the middle of one April to the next has thirteen months. Both may count the same day.
        if span > 12 and span % 12 == 1 and self.month_share[[0, -1]].sum() < 1.05:
            return span - 1
        return None if span % 12 else span

    @cached_property
    def billing_years(self) -> list[list[int]]:
        """The months of each billing year, in the order in which they are billed."""
        elapsed, true_up = self.months.asi8 - self.months.asi8[0], self.tariff.true_up_month
        if isinstance(true_up, int):
            elapsed = elapsed + (self.months[0].month - true_up - 1) % 12
        if self.cycle_months and true_up:
            elapsed = elapsed % self.cycle_months
        elif self.cycle_months:
            elapsed = np.minimum(elapsed, self.cycle_months - 1)
        order = np.argsort(elapsed, kind="stable")
        return [order[elapsed[order] // 12 == year].tolist() for year in np.unique(elapsed // 12)]

    def months_before(self, month: int, count: int) -> list[int]:
        """The months that a ratchet sees when it looks back `count` months."""
        back = self.months.asi8[month] - self.months.asi8
        if self.tariff.ratchet_wraps:
            back = np.where(back > 0, back, back % (self.cycle_months or 12))
        return np.flatnonzero((back > 0) & (back <= count)).tolist()

    @cached_property
    def hours_by_rate(self) -> np.ndarray:
        """Energy rates × intervals: the hours of each interval that fall under each rate."""
        rates, pieces = self.tariff.energy, self._pieces
        rate_of_slot = np.full(SLOTS_SHAPE, -1)
        for number, rate in enumerate(rates):
            rate_of_slot[rate.when] = number
        in_rate = rate_of_slot.ravel()[pieces.slot.to_numpy()] == np.arange(len(rates))[:, None]
        count = len(self.times)
        return in_rate.reshape(len(rates), count, len(pieces) // count).mean(axis=2) * self.interval_hours

    @cached_property
    def passed_per_kwh(self) -> tuple[np.ndarray, np.ndarray]:
        """The prices from outside the tariff that each interval's imports pay, and that its exports earn."""
        zero = np.zeros(len(self.times))
        market = zero if self.market_per_kwh is None else self.market_per_kwh
        imports, exports = (market * (side in self.tariff.market_prices) for side in ("imports", "exports"))
        if self.tariff.export_credit == "net_metering":
            # An export cancels an import, and so its market price, but earns nothing besides.
            return imports, exports * ("imports" in self.tariff.market_prices)
        return imports, exports + (zero if self.export_per_kwh is None else self.export_per_kwh)

    @cached_property
    def energy_per_kwh(self) -> np.ndarray:
        """Each interval's import rate in the first tier, before tax."""
        rates = np.array([rate.prices[0] for rate in self.tariff.energy]) @ self.hours_by_rate
        fuel = np.array(self.tariff.fuel_per_kwh)[self.times.month - 1]
        return rates / self.interval_hours + fuel + self.passed_per_kwh[0]

    @property
    def credits_exports(self) -> bool:
        tariff = self.tariff
        has_rates = tariff.export_credit == "net_billing" and any(r.export_per_kwh for r in tariff.energy)
        return has_rates or tariff.export_credit == "net_metering" or bool(self.passed_per_kwh[1].any())

    @property
    def carries_credit(self) -> bool:
        return self.tariff.carry_credit or self.tariff.export_credit == "net_metering"

    def windows(self, when: Slots, month: int) -> sparse.csr_array:
        """Windows × intervals: the weights of the mean over each demand window that starts in these slots."""
        means, window_month, slot = self._windows
        return means[np.flatnonzero((window_month == month) & when.ravel()[slot].any(axis=1))]

    @property
    def window_minutes(self) -> int:
        return self.tariff.demand_window_minutes or self.reading_minutes or self.minutes

    @cached_property
    def _pieces(self) -> pd.DataFrame:
        """The intervals, cut so finely that no rate changes and no demand window ends inside a piece."""
        window = self.window_minutes
        offsets = np.unique(minute_of_day(self.times)).tolist()
        minutes = math.gcd(self.minutes, self.tariff.edge_minutes, window, *offsets)
        each = self.minutes // minutes
        interval = np.arange(len(self.times)).repeat(each)
        times = self.times[interval] + pd.to_timedelta(np.arange(len(interval)) % each * minutes, unit="min")
        minute, dates = minute_of_day(times), times.tz_localize(None).normalize()
        weekday = np.where(dates.isin(self._holidays()), SUNDAY, times.day_of_week)
        start_us = times.as_unit("us").asi8 - minute % window * np.int64(US_PER_MINUTE)
        slot = np.ravel_multi_index((times.month - 1, weekday, minute // 15), SLOTS_SHAPE)
        return pd.DataFrame({"interval": interval, "slot": slot, "window": pd.factorize(start_us)[0]})

    @cached_property
    def _windows(self) -> tuple[sparse.csr_array, np.ndarray, np.ndarray]:
        """Each window's weights on the intervals, its month, and the slots by which it falls under a charge."""
        pieces, count, window = self._pieces, len(self.times), self.window_minutes
        if self.minutes % window == 0 and (window < self.minutes or not self.tariff.demand_window_minutes):
            slots = pieces.slot.to_numpy().reshape(count, -1)
            return sparse.eye_array(count, format="csr"), self.month, slots
        weights = 1 / np.bincount(pieces.window)[pieces.window]
        first = pieces.drop_duplicates("window")
        means = sparse.csr_array((weights, (pieces.window, pieces.interval)))
        return means, self.month[first.interval], first.slot.to_numpy()[:, None]

    def _holidays(self) -> pd.DatetimeIndex:
        country, years = self.tariff.holiday_country, tuple(self.months.year.unique().tolist())
        public = public_holidays(country, years) if country else ()
        return pd.DatetimeIndex([*self.tariff.holidays, *public])
