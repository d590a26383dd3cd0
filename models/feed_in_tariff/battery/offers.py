"""What a battery can buy and sell in each interval, while the plant runs as it would alone."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from models.common.units import KWH_PER_MWH
from models.feed_in_tariff.appraisal import tariff
from models.feed_in_tariff.appraisal.replay import Replay
from models.feed_in_tariff.settings import PlantBattery, StudySettings

NAMES = ("spare", "bought", "used", "sold")
"""It charges with output that would be clipped or curtailed, or with power that has a price. It discharges to
the site's load, or to the grid."""
SOURCES, SINKS = slice(0, 2), slice(2, 4)


@dataclass(frozen=True)
class Offers:
    """Arrays are `NAMES` × intervals."""

    kw: NDArray
    per_kwh: NDArray


class Conditions(NamedTuple):
    """All that a project year's dispatch depends on. Money is divided by the growth of market prices, so that
    years which differ only by that are one case."""

    replay: Replay
    generation_growth: float
    health: float
    is_supported: bool
    premium_low: float
    indexation: float
    """The factor on a fixed price, floor or cap."""
    credit_per_mwh: float
    """The production credit, as the taxable income that is worth as much."""
    wear_per_kwh: float

    def series(self, settings: StudySettings) -> NDArray:
        """The market price, the sale price, generation and load in each interval."""
        replay = self.replay
        market = sale = replay.prices.values[:, 0]
        if self.is_supported:
            high = replay.high_shares(tariff.is_high_state(replay.inputs.prices, settings))[:, 0]
            at_low, at_high = (
                tariff.sale_price(market, premium, settings, self.indexation)
                for premium in (self.premium_low, settings.premium_high)
            )
            sale = at_low + high * (at_high - at_low)
        generation = self.generation_growth * replay.generation_kw.values[:, 0]
        return np.array(np.broadcast_arrays(market, sale, generation, replay.load_kw.values[:, 0]))

    def offers(self, settings: StudySettings, battery: PlantBattery, series: NDArray | None = None) -> Offers:
        """`series` is a forecast, in place of the record."""
        market, sale, generation, load = self.series(settings) if series is None else series
        limit = np.inf if settings.max_export_kw is None else settings.max_export_kw
        is_running = tariff.is_running(market, self.is_supported, settings)
        output = is_running * tariff.connected_kw(generation, load, settings).clip(min=0)
        surplus = output - (load if settings.metering == "net" else 0)
        sold, bought = surplus.clip(min=0), (-surplus).clip(min=0)
        spare, spare_price = generation.clip(min=0) - output, np.full(len(market), -self.credit_per_mwh)
        if battery.is_metered_apart:
            supply = (surplus + limit).clip(min=0) if battery.charges_from_grid else sold
            kw, prices = [spare, supply, 0 * sold, limit - surplus], [spare_price, market, market, market]
        else:
            # The load is served first even where a sale pays more, which no linear model can follow. Both then
            # get the mean price of a discharge at full power.
            full = min(battery.range_kw[1] * battery.discharge_efficiency, settings.capacity_kw)
            to_load = (bought / np.maximum(np.minimum(full, bought + limit), 1e-9)).clip(max=1)
            mean = sale + to_load * (market - sale)
            kw = [spare, sold, bought, limit - sold]
            prices = [spare_price, sale, np.maximum(market, mean), np.minimum(sale, mean)]
        offers = Offers(np.array(kw).clip(min=0), np.array(prices) / KWH_PER_MWH)
        # Where charging and discharging at once would burn energy for profit, it may only charge.
        cheapest = np.where(offers.kw[SOURCES] > 0, offers.per_kwh[SOURCES], np.inf).min(axis=0)
        round_trip = battery.charge_efficiency * battery.discharge_efficiency
        offers.kw[SINKS][round_trip * offers.per_kwh[SINKS] > cheapest] = 0
        return offers
