"""The model's rates and limits as arrays.

Axes are always in the order intervals, consumers, plants.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from models.common.errors import SettingsError
from models.procurement.derive.intervals import Intervals
from models.procurement.settings import StudySettings
from models.procurement.tariff_zones import zone_of_slots

TIE_BREAK = 1e-6
"""The tie-break term, against a typical price. It can move the cost by no more than about this share."""


@dataclass(frozen=True)
class Parameters:
    intervals: Intervals
    settings: StudySettings

    @property
    def hours(self) -> np.ndarray:
        return self.intervals.hours

    @property
    def load_kw(self) -> np.ndarray:
        return self.intervals.load_kw

    @property
    def shape(self) -> tuple[int, int, int]:
        return len(self.hours), len(self.intervals.consumers), len(self.settings.plants)

    # The utility's tariff

    @cached_property
    def month(self) -> np.ndarray:
        """Each interval's billing month, counted from 0."""
        return pd.factorize(self.intervals.months)[0]

    @cached_property
    def zone(self) -> np.ndarray:
        """The name of each interval's zone."""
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
    def energy_per_kwh(self) -> np.ndarray:
        ratio = np.array([self.settings.zones[zone].energy_ratio for zone in self.zone])
        return (self.settings.energy_per_kwh or 0) * ratio + self.intervals.price_per_kwh

    @cached_property
    def demand_per_kw_h(self) -> np.ndarray:
        """The demand rate of each interval, spread over the hours of its month."""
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
        """Each consumer's highest power in each period."""
        return pd.DataFrame(power_kw).groupby(self.period).max().to_numpy()

    # The plants

    def of_plants(self, setting: str) -> np.ndarray:
        return np.array([getattr(plant, setting) for plant in self.settings.plants.values()])

    @cached_property
    def delivered(self) -> np.ndarray:
        """The share of each plant's output that arrives."""
        return 1.0 - self.of_plants("wheeling_loss_share")

    @cached_property
    def plant_per_kwh(self) -> np.ndarray:
        return self.of_plants("cost_per_kwh") + self.of_plants("wheeling_per_kwh")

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
    def available_kw(self) -> np.ndarray:
        has_fuel = self.fuel_limit_kwh[self.month] > 0
        return self.intervals.availability * self.of_plants("capacity_kw") * has_fuel

    # The purchases

    @cached_property
    def share_limit_kw(self) -> np.ndarray:
        return self.settings.max_plant_share * self.load_kw

    @cached_property
    def most_kw(self) -> np.ndarray:
        """The most that each consumer could buy from each plant, if it bought alone and from it alone."""
        return np.minimum(self.share_limit_kw[:, :, None] / self.delivered, self.available_kw[:, None, :])

    @cached_property
    def least_utility_kw(self) -> np.ndarray:
        """A level that no purchases can bring the draw from the utility below, with some slack."""
        reach_kw = self.most_kw @ self.delivered + 0.01 * self.load_kw
        return self.load_kw - np.minimum(reach_kw, self.share_limit_kw)

    @cached_property
    def least_renewable_kwh(self) -> float:
        return self.settings.min_renewable_share * float(self.hours @ self.load_kw.sum(axis=1))

    @cached_property
    def typical_per_kwh(self) -> float:
        """The scale of prices, so that tolerances mean the same in any currency."""
        rates = np.abs(self.energy_per_kwh) + self.demand_per_kw_h
        return float(rates.mean() or self.plant_per_kwh.mean() or 1)

    @cached_property
    def tie_break_per_kw2_h(self) -> np.ndarray:
        """A tiny charge on purchase² / load. Of equally cheap schedules it picks the nearest to pro rata."""
        load_kw = np.where(self.load_kw > 0, self.load_kw, np.inf)
        return (TIE_BREAK * self.typical_per_kwh / 2 / load_kw)[:, :, None] * self.delivered

    def utility_kw(self, bought_kw: np.ndarray) -> np.ndarray:
        return self.load_kw - bought_kw @ self.delivered
