"""The model's rates and limits as arrays.

Axes are always in the order intervals, consumers, plants.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from models.common.calendar.days import minute_of_day
from models.common.errors import SettingsError
from models.common.units import HOURS_PER_YEAR
from models.procurement.derive.intervals import Intervals
from models.procurement.settings import StudySettings
from models.procurement.tariff_zones import zone_of_slots
from models.utility_tariff.schedule import Schedule

WHOLE_YEAR_HOURS = 330 * 24
"""A year with longer gaps than this allows cannot be compared with the others."""


@dataclass(frozen=True)
class Parameters:
    intervals: Intervals
    settings: StudySettings
    schedules: tuple[Schedule, ...] = ()
    """Each consumer's tariff. Without them, the utility's rates are those of the study's zones."""
    signed_kw: np.ndarray | None = None
    """Each plant's size, once the study has chosen it."""

    def with_settings(self, **changes: object) -> Self:
        if all(getattr(self.settings, key) == value for key, value in changes.items()):
            return self  # It keeps what it has worked out.
        return replace(self, settings=self.settings.model_copy(update=changes))

    @property
    def hours(self) -> np.ndarray:
        return self.intervals.hours

    @property
    def load_kw(self) -> np.ndarray:
        return self.intervals.load_kw

    @property
    def shape(self) -> tuple[int, int, int]:
        return len(self.hours), len(self.intervals.consumers), len(self.settings.plants)

    # The years

    @cached_property
    def year_start(self) -> pd.PeriodIndex:
        """The first month of each interval's year. A few stray days at the start join the year that follows them."""
        months = self.intervals.months
        first = months[min(np.searchsorted(np.cumsum(self.hours), 7 * 24), len(months) - 1)]
        years_since = (months.asi8 - first.ordinal).clip(0) // 12
        return pd.PeriodIndex.from_ordinals(first.ordinal + 12 * years_since, freq="M")

    @cached_property
    def year(self) -> np.ndarray:
        """Each interval's year, counted from 0."""
        return pd.factorize(self.year_start)[0]

    @cached_property
    def year_hours(self) -> np.ndarray:
        return np.bincount(self.year, self.hours)

    @property
    def per_year(self) -> np.ndarray:
        """What scales each year's cost to 8,760 hours, so that a gap does not make a year look cheap."""
        return HOURS_PER_YEAR / self.year_hours

    @property
    def is_whole_year(self) -> np.ndarray:
        return self.year_hours >= WHOLE_YEAR_HOURS

    def by_year(self, group: np.ndarray) -> np.ndarray:
        """Years × groups of intervals, such as months: 1 where the group lies in the year."""
        return np.eye(len(self.year_hours))[:, self.year[np.unique(group, return_index=True)[1]]]

    # The utility's tariff

    @cached_property
    def month(self) -> np.ndarray:
        """Each interval's billing month, counted from 0."""
        return pd.factorize(self.intervals.months)[0]

    @cached_property
    def zone(self) -> np.ndarray:
        """The name of each interval's zone; with tariffs, that of the first consumer's energy rate."""
        if self.schedules and (rates := self.schedules[0].tariff.energy):
            return np.array([rate.name for rate in rates])[self.schedules[0].hours_by_rate.argmax(axis=0)]
        times, zones = self.intervals.times, zone_of_slots(self.settings.zones)
        if bare := sorted(set(times.month) - {month for month, _, _ in zones}):
            raise SettingsError(f"No zone covers the months {bare}, which have load. Add them to the zones.")
        slots = zip(times.month, times.day_of_week, times.hour * 4 + times.minute // 15, strict=True)
        return np.array([zones[slot] for slot in slots])

    @cached_property
    def period(self) -> np.ndarray:
        """Each interval's charging period, which is one zone in one month, counted from 0."""
        return pd.MultiIndex.from_arrays([self.month, self.zone]).factorize(sort=True)[0]

    @cached_property
    def reading(self) -> np.ndarray:
        """Each interval's meter reading, counted from 0."""
        times = self.intervals.times
        late = pd.to_timedelta(minute_of_day(times) % self.intervals.reading_minutes, unit="min")
        return pd.factorize(times - late)[0]

    def metered_kw(self, power_kw: np.ndarray) -> np.ndarray:
        """Power as a meter records it: in each interval, the mean of its reading."""
        if self.intervals.reading_minutes == self.intervals.minutes:
            return power_kw
        means = pd.DataFrame(power_kw).groupby(self.reading).transform("mean")
        return means.to_numpy().reshape(power_kw.shape)

    @cached_property
    def energy_per_kwh(self) -> np.ndarray:
        """With tariffs, the consumers' mean rate in the first tier."""
        if self.schedules:
            return np.mean([schedule.energy_per_kwh for schedule in self.schedules], axis=0)
        ratio = np.array([self.settings.zones[zone].energy_ratio for zone in self.zone])
        return (self.settings.energy_per_kwh or 0) * ratio + self.intervals.price_per_kwh

    @cached_property
    def demand_per_kw_h(self) -> np.ndarray:
        """The demand rate of each interval, spread over the hours of its month."""
        if self.schedules:
            return np.zeros_like(self.hours)
        ratio = np.array([self.settings.zones[zone].demand_ratio for zone in self.zone])
        per_kw_month = self.settings.demand_per_kva_month / self.settings.power_factor
        return per_kw_month * ratio / self.intervals.month_hours

    @property
    def is_metered(self) -> bool:
        return self.settings.demand_charge == "metered"

    @cached_property
    def utility_per_kwh(self) -> np.ndarray:
        return self.energy_per_kwh + (0 if self.is_metered else self.demand_per_kw_h)

    @cached_property
    def peak_per_kw(self) -> np.ndarray:
        """The charge on a consumer's highest draw in each period."""
        return np.bincount(self.period, self.demand_per_kw_h * self.hours * self.is_metered)

    def peaks_kw(self, power_kw: np.ndarray) -> np.ndarray:
        """The highest reading in each period, of one consumer or of each."""
        peaks = pd.DataFrame(self.metered_kw(power_kw)).groupby(self.period).max()
        return peaks.to_numpy().reshape(-1, *power_kw.shape[1:])

    # The plants

    def of_plants(self, setting: str) -> np.ndarray:
        return np.array([getattr(plant, setting) for plant in self.settings.plants.values()])

    @cached_property
    def delivered(self) -> np.ndarray:
        """The share of each plant's output that arrives."""
        return 1.0 - self.of_plants("wheeling_loss_share")

    @cached_property
    def as_produced(self) -> np.ndarray:
        return self.of_plants("contract") == "as_produced"

    @cached_property
    def on_demand(self) -> np.ndarray:
        return self.of_plants("contract") == "on_demand"

    @cached_property
    def is_financial(self) -> np.ndarray:
        return self.of_plants("contract") == "financial"

    @cached_property
    def is_in_pool(self) -> np.ndarray:
        return ~self.is_financial & (self.pair_quadratic == 0) & self.settings.is_pooled

    @cached_property
    def is_paired(self) -> np.ndarray:
        """Whether the plant has a flow to each consumer."""
        return ~self.is_financial & ~self.is_in_pool

    @cached_property
    def capacity_kw(self) -> np.ndarray:
        """Until the study has chosen a plant's size, the most that it can be."""
        return self.of_plants("most_kw") if self.signed_kw is None else self.signed_kw

    @cached_property
    def market_per_kwh(self) -> np.ndarray:
        """Intervals × plants: what a kWh that the consumers pay for, and do not take, earns them on the market."""
        export_per_kwh = self.intervals.export_price_per_kwh
        settled_per_kwh = export_per_kwh if self.settings.export_prices else self.intervals.price_per_kwh
        of_surplus = np.outer(export_per_kwh.clip(0), self.as_produced)
        return of_surplus + np.outer(settled_per_kwh, self.is_financial)

    @cached_property
    def plant_per_kwh(self) -> np.ndarray:
        """Intervals × plants: the cost of taking a kWh. If it is paid for in any case, that is the sale forgone."""
        price = np.where(self.on_demand, self.of_plants("cost_per_kwh"), self.market_per_kwh)
        return price + self.of_plants("wheeling_per_kwh")

    @cached_property
    def committed_per_kw_h(self) -> np.ndarray:
        """Intervals × plants: the hourly cost of a kW of capacity if nothing is taken from it."""
        net_per_kwh = (self.of_plants("cost_per_kwh") - self.market_per_kwh) * ~self.on_demand
        fixed_per_kw_h = self.fixed_per_h / np.where(self.capacity_kw, self.capacity_kw, 1)
        return self.availability * net_per_kwh + fixed_per_kw_h

    @cached_property
    def pair_quadratic(self) -> np.ndarray:
        return self.of_plants("quadratic_per_kw2_h") * (self.of_plants("cost_curve") == "pair")

    @cached_property
    def total_quadratic(self) -> np.ndarray:
        return self.of_plants("quadratic_per_kw2_h") - self.pair_quadratic

    @cached_property
    def fixed_per_h(self) -> np.ndarray:
        """The standing charge of each plant in each interval, for all consumers together."""
        contracts = np.where(self.of_plants("cost_curve") == "pair", self.shape[1], 1)
        return self.of_plants("fixed_per_h") * contracts * (self.available_kw > 0)

    @cached_property
    def fuel_received_t(self) -> np.ndarray:
        """Months × plants: the first stock and all deliveries so far. NaN where fuel is no limit."""
        months = self.intervals.months.unique().asi8
        deliveries = np.outer(months - months[0], self.of_plants("fuel_delivery_t_per_month"))
        return self.of_plants("fuel_stock_t").astype(float) + deliveries

    @cached_property
    def fuel_t_per_kwh(self) -> np.ndarray:
        return self.of_plants("fuel_kg_per_kwh").astype(float) / 1000

    @cached_property
    def fuel_limit_kwh(self) -> np.ndarray:
        """Months × plants: the most that can have been sent out by each month's end."""
        burnable_t = np.maximum(self.fuel_received_t - self.of_plants("min_fuel_stock_t"), 0)
        return np.where(np.isnan(burnable_t), np.inf, burnable_t / self.fuel_t_per_kwh)

    @cached_property
    def availability(self) -> np.ndarray:
        return self.intervals.availability * (self.fuel_limit_kwh[self.month] > 0)

    @cached_property
    def available_kw(self) -> np.ndarray:
        return self.availability * self.capacity_kw

    # The purchases

    @cached_property
    def share_limit_kw(self) -> np.ndarray:
        return self.settings.max_plant_share * self.load_kw

    @cached_property
    def most_export_kw(self) -> np.ndarray:
        """The most of the plants' surplus that each consumer could export, where its tariff credits that."""
        if self.settings.exports != "credit":
            return np.zeros_like(self.load_kw)
        is_credited = [schedule.credits_exports for schedule in self.schedules]
        return np.outer(self.available_kw @ (self.delivered * self.as_produced), is_credited)

    @cached_property
    def most_delivered_kw(self) -> np.ndarray:
        return self.share_limit_kw + self.most_export_kw

    @cached_property
    def most_kw(self) -> np.ndarray:
        """The most that each consumer could buy from each plant, if it bought alone and from it alone."""
        room_kw = self.share_limit_kw[:, :, None] + self.most_export_kw[:, :, None] * self.as_produced
        return np.minimum(room_kw / self.delivered, (self.available_kw * ~self.is_financial)[:, None, :])

    @cached_property
    def least_utility_kw(self) -> np.ndarray:
        """A level that no purchases can bring the draw from the utility below, with some slack."""
        reach_kw = self.most_kw @ self.delivered + 0.001 * self.load_kw
        served_kw = np.minimum(np.inf if self.settings.storage else reach_kw, self.most_delivered_kw)
        return self.load_kw - served_kw

    @property
    def is_fully_matched(self) -> bool:
        """Nothing is then imported, which as a bound is exact, and as a limit on a sum leaves a solver no room."""
        return self.settings.min_renewable_share == 1

    @cached_property
    def load_kwh(self) -> float:
        return float(self.hours @ self.load_kw.sum(axis=1))

    @cached_property
    def typical_per_kwh(self) -> float:
        """The scale of prices, so that tolerances mean the same in any currency."""
        rates = np.abs(self.energy_per_kwh) + self.demand_per_kw_h
        return float(rates.mean() or self.of_plants("cost_per_kwh").mean() or 1)
