"""One record of a site as its controller comes to know it. Every forecast reads it through `seen`."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from models.common.units import HOURS_PER_DAY
from models.microgrid.flexible import clock_hours
from models.microgrid.parts import EXPORTS, GRID, METER, Source, column_of
from models.microgrid.system import Microgrid
from models.solvers.highs import Indices, Vector
from models.utility_tariff.rates import DemandRate
from models.utility_tariff.schedule import Schedule

PUBLISHED_AT_HOUR = 13
"""When a price dataset's next day becomes known, as in day-ahead markets."""
PAST_DAYS, MEMORY_HOURS, FADING_HOURS = 28, 3, 24
DAYS_AGO, WEATHER_SHARES, PRIORS = np.transpose(
    [(days, 1, 1 if days % 7 else 3) for days in range(1, PAST_DAYS + 1)]
    + [(1, 0.3, 0.3), (7, 0.15, 0.3), (14, 0.5, 0.3)]
)
"""The scenarios: each recent day, and the same weekday thrice as likely. Three recur with less sun and wind, since
a month's peak is often set by a darker day than any in the last four weeks."""


def seen(steps: Indices, known: int, lag: int | Indices) -> Indices:
    """For each step, the latest one before `known` that is a whole number of lags earlier, or else the first."""
    return (steps - lag * ((steps - known) // lag + 1).clip(min=0)).clip(min=0)


@dataclass(frozen=True)
class DemandCharge:
    rate: DemandRate
    applies: np.ndarray
    price_per_kw: Vector
    """For each month."""


@dataclass(frozen=True)
class Knowledge:
    """Arrays run over `steps`, which are positions in the site's. Prices are present costs, as in `merit_per_kwh`."""

    site: Microgrid
    sizes: dict[str, float]
    steps: Indices

    @cached_property
    def hours(self) -> float:
        return float(self.site.timeline.hours[0])

    @cached_property
    def day(self) -> int:
        return round(HOURS_PER_DAY / self.hours)

    @cached_property
    def clock(self) -> Vector:
        if self.site.is_chronological:
            return clock_hours(self.site.steps)[self.steps]
        return np.arange(len(self.steps), dtype=float) * self.hours

    @cached_property
    def load_kw(self) -> Vector:
        return self.site.load_kw[self.steps]

    @cached_property
    def weather_kw(self) -> Vector:
        """What sun and wind offer: a row for the AC side, and one for the DC side."""
        offered = np.zeros((2, len(self.steps)))
        for name, source in self.site.sources.items():
            if source.is_weather_bound:
                offered[int(source.is_dc)] += self.sizes[name] * source.availability[self.steps]
        return offered

    @cached_property
    def net_kw(self) -> Vector:
        return self.load_kw - np.array([1, self.site.settings.inverter_efficiency]) @ self.weather_kw

    @cached_property
    def design_peak_kw(self) -> float:
        """The connection's size, if that was chosen and can only have been for imports. Otherwise 0."""
        size_kw, site = self.sizes[GRID], self.site
        plant_kw = sum(self.sizes[part.name] for part in site.sources.values() if part.name != GRID)
        plant_kw += sum(self.sizes[store.power] for store in site.stores.values() if store.exports)
        return size_kw * (size_kw > max(site.sizes[GRID].least, min(site.most_export_kw, plant_kw)))

    @cached_property
    def generators(self) -> list[tuple[Source, float]]:
        """Those that may run, each with its price, the cheapest first."""
        plants = [
            s for n, s in self.site.sources.items() if n in self.site.settings.fuelled and self.sizes[n]
        ]
        priced = [(s, self.site.merit_per_kwh(s)[self.steps[0]]) for s in plants if not s.is_standby]
        return sorted(priced, key=lambda each: each[1])

    def prices(self, steps: Indices, now: int) -> tuple[Vector, Vector]:
        """Those of imports and exports. Prices that are not yet published are the last published day's."""
        ahead = (self.clock[now] + HOURS_PER_DAY - PUBLISHED_AT_HOUR) // HOURS_PER_DAY + 1
        published = int(np.searchsorted(self._latest_clock, ahead * HOURS_PER_DAY))
        grid, (imports, carbon, exports) = self.site.settings.grid, self._prices
        bought, sold = (
            seen(steps, published, self.day) if isinstance(getattr(grid, key), str) else steps
            for key in ("import_price_per_kwh", "export_price_per_kwh")
        )
        sold = (
            np.minimum(sold, bought) if self._schedule else sold
        )  # A tariff may pay market prices for exports.
        return imports[bought] + carbon[seen(steps, now + 1, self.day)], exports[sold]

    @cached_property
    def _latest_clock(self) -> Vector:
        """It stands still while the clocks go back."""
        return np.maximum.accumulate(self.clock)

    @cached_property
    def _prices(self) -> tuple[Vector, Vector, Vector]:
        site, grid, schedule = self.site, self.site.sources[GRID], self._schedule
        carbon = grid.carbon_price_per_t * grid.emissions_t_per_kwh * site.step_weight(GRID, "carbon")
        exports = column_of(site.steps, "export_price_per_kwh", 0)[self.steps]
        if schedule and schedule.tariff.export_credit == "net_metering":
            exports = schedule.energy_per_kwh
        elif schedule:
            rates = (
                np.array([rate.export_per_kwh for rate in schedule.tariff.energy]) @ schedule.hours_by_rate
            )
            exports = schedule.passed_per_kwh[1] + rates / self.hours * (
                schedule.tariff.export_credit != "none"
            )
        weight = site.step_weight(EXPORTS, "exports")[self.steps]
        return (site.merit_per_kwh(grid) - carbon)[self.steps], carbon[self.steps], weight * exports

    @cached_property
    def _schedule(self) -> Schedule | None:
        years = self.site.meter.years if self.site.meter else ()
        return next((year.schedule for year in years if year.steps[0] == self.steps[0]), None)

    @cached_property
    def month(self) -> Indices:
        return self._schedule.month if self._schedule else np.zeros(len(self.steps), int)

    @cached_property
    def charges(self) -> list[DemandCharge]:
        if not (schedule := self._schedule):
            return []
        found = []
        for rate in schedule.tariff.demand:
            applies = np.zeros(len(self.steps), bool)
            for month in range(len(schedule.months)):
                applies[schedule.windows(rate.when, month).indices] = True
            days = schedule.months.days_in_month.to_numpy()
            price = max(rate.prices) * self.site.step_weight(METER, "bill")[self.steps[0]]
            if price > 0:
                spans = days if rate.is_daily else np.ones(len(days))
                found.append(DemandCharge(rate, applies, price * spans))
        return found

    def days_seen(self, now: int) -> int:
        return min(now // self.day, PAST_DAYS)

    def scenarios(self, steps: Indices, now: int) -> tuple[Indices, Vector, Vector]:
        """For each scenario: its like steps, its share of their weather, and its weight as each reading comes in.

        A scenario weighs more if it is recent, and if its last few hours resemble those just seen.
        """
        has = max(1, self.days_seen(now)) >= DAYS_AGO
        past = seen(steps[:, None] - self.day * DAYS_AGO[has].astype(int), now, self.day)
        weights = (self._likeness[steps] * PRIORS * np.exp(-DAYS_AGO / PAST_DAYS))[:, has]
        return past, WEATHER_SHARES[has], weights / weights.sum(axis=1, keepdims=True)

    def loads_kw(self, cases: Indices) -> Vector:
        """Steps × cases: the load that will be measured, and then each scenario's, moved to the first reading.

        The move lasts as far as the scenarios that began higher also stayed higher: a regression on the first step.
        """
        load_kw = self.load_kw[cases]
        apart_kw = load_kw[:, 1:] - load_kw[:, 1:].mean(axis=1, keepdims=True)
        lasting = (apart_kw @ apart_kw[0] / (apart_kw[0] @ apart_kw[0] + 1e-9)).clip(0, 1)
        fading = np.exp(-np.arange(len(cases)) * self.hours / FADING_HOURS)
        return (load_kw + np.outer(lasting * fading, load_kw[0, 0] - load_kw[0])).clip(min=0)

    def spread_kw(self, now: int) -> float:
        """By how much the net load has lately differed from a week before, or at first from a day before."""
        lag = min(now, self.day * (7 if self.days_seen(now) > 14 else 1))
        recent = np.arange(max(lag, now - PAST_DAYS * self.day), now + 1)
        return float(np.sqrt(np.mean((self.net_kw[recent] - self.net_kw[recent - lag]) ** 2)))

    @cached_property
    def _likeness(self) -> Vector:
        earlier = (np.arange(len(self.steps))[:, None] - self.day * DAYS_AGO.astype(int)).clip(min=0)
        net_kw = self.load_kw[earlier] - WEATHER_SHARES * (self.load_kw - self.net_kw)[earlier]
        squares = pd.DataFrame((self.net_kw[:, None] - net_kw) ** 2)
        errors = squares.ewm(alpha=1 - np.exp(-self.hours / MEMORY_HOURS)).mean().to_numpy()
        return (errors + 0.1 * errors.mean(axis=1, keepdims=True) + 1e-12) ** -1.5

    @cached_property
    def outage_kwh(self) -> Vector:
        """The AC energy that storage would have needed for an outage, some whole days before each step."""
        site, count = self.site, int(np.ceil(self.site.outage.min_hours / self.hours))
        if not count:
            return 0 * self.load_kw
        fuelled = [site.sources[name] for name in site.settings.fuelled]
        firm_kw = sum(min(self.sizes[s.name], s.outage_kwh / site.outage.min_hours) for s in fuelled)
        short_kw = site.critical_kw[self.steps] + self.net_kw - self.load_kw - firm_kw
        before = np.append(0, np.cumsum(short_kw * self.hours))
        deepest = pd.Series(before[::-1]).rolling(count + 1, min_periods=1).max().to_numpy()[::-1] - before
        return np.append(np.zeros(self.day * -(-count // self.day)), deepest)[: len(self.steps)]
