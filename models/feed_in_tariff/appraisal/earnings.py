"""A plant's energy and money on each day of a replay, under the terms of each year of its life."""

from collections.abc import Callable
from functools import cache, cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray

from models.common.units import KWH_PER_MWH
from models.feed_in_tariff.appraisal import tariff
from models.feed_in_tariff.appraisal.replay import Replay
from models.feed_in_tariff.settings import StudySettings

Power = Callable[[NDArray, NDArray], NDArray]
"""From generation and load to the power that counts, all in kW."""
Price = Callable[[NDArray, float], NDArray]
"""From the market price, and the premium or fixed price, to the money for each MWh."""


class Earnings:
    """Arrays are years × days. Only `support` depends on the premiums or fixed price, so a search shares one."""

    def __init__(self, replay: Replay, settings: StudySettings, high_price_rise: float = 0) -> None:
        self.replay, self.settings, self.high_price_rise = replay, settings, high_price_rise
        high = replay.high_shares(tariff.is_high_state(replay.inputs.prices, settings))
        self._shares = {
            False: (1 - high) * replay.prices.probabilities,
            True: high * replay.prices.probabilities,
        }
        self._band_support = lru_cache(maxsize=64)(self._compute_band_support)

    @cached_property
    def stressed(self) -> "Earnings":
        return Earnings(self.replay, self.settings, self.settings.windfall_price_rise)

    @cached_property
    def output_mwh(self) -> NDArray:
        """After curtailment and the plant's own draw."""
        return self.daily(lambda generation, _: generation, unit_price)

    @cached_property
    def market_value(self) -> NDArray:
        """The output at the market price, whether it is sold or takes the place of a purchase."""
        return self.daily(lambda generation, _: generation, market_price)

    @cached_property
    def site_bill(self) -> NDArray:
        """What the load would cost without the plant."""
        return self.daily(lambda _, load: load, market_price, of_plant=False)

    def sold_kw(self, generation_kw: NDArray, load_kw: NDArray) -> NDArray:
        return tariff.metered_kw(generation_kw, load_kw, self.settings.metering)[0]

    def support(self, settings: StudySettings, *, interpolate: bool = True) -> NDArray:
        """What sales earn above the market price, at the premiums or fixed price of `settings`."""
        life, fixed = settings.life_years, settings.fixed_price_per_mwh
        levers = {False: tariff.low_premiums(settings), True: np.full(life, settings.premium_high)}
        total = np.zeros_like(self.market_value)
        for is_high, premiums in levers.items():
            levels = premiums if fixed is None else np.full(life, fixed)
            if interpolate and tariff.is_linear_in_levers(settings):
                at_zero, at_one = (self._band_support(is_high, (level,) * life) for level in (0.0, 1.0))
                total += at_zero + levels[:, None] * (at_one - at_zero)
            else:
                total += self._band_support(is_high, tuple(levels.tolist()))
        return total

    def _compute_band_support(self, is_high: bool, levels: tuple[float, ...]) -> NDArray:
        def above_market(market: NDArray, level: float) -> NDArray:
            settings = self.settings.model_copy(update={tariff.main_lever(self.settings): level})
            return tariff.sale_price(market, level, settings) - market

        daily = self.daily(self.sold_kw, above_market, bands=(is_high,), levels=levels)
        return daily * tariff.is_supported(self.settings)[:, None]

    def daily(
        self,
        power: Power,
        price: Price,
        *,
        bands: tuple[bool, ...] = (False, True),
        levels: tuple[float, ...] | None = None,
        of_plant: bool = True,
    ) -> NDArray:
        """Each day's sum of power × price × time. `bands` picks the low (false) or high (true) price states."""
        replay, settings = self.replay, self.settings
        generation, load = replay.generation_kw, replay.load_kw

        @cache
        def one_year(
            price_growth: float, generation_growth: float, is_supported: bool, level: float
        ) -> NDArray:
            kw = power(
                *np.broadcast_arrays(generation_growth * generation.values[..., None], load.values[:, None])
            )
            mwh = replay.hours * (kw @ load.probabilities @ generation.probabilities) / KWH_PER_MWH
            per_mwh = np.zeros(len(replay.prices.values))
            for is_high in bands:
                market = replay.prices.values * price_growth * (1 + self.high_price_rise * is_high)
                running = tariff.is_running(market, is_supported, settings) if of_plant else True
                per_mwh += (price(market, level) * running * self._shares[is_high]).sum(axis=1)
            return replay.calendar.total(replay.days, mwh * per_mwh)

        ages = np.arange(float(settings.life_years))
        growth, scale = (1 + settings.generation_growth_rate * of_plant) ** ages, np.ones_like(ages)
        if settings.metering == "gross" or not load.values.any():
            growth, scale = scale, growth  # All is in proportion to generation, so one year serves for many.
        years = (
            settings.growth(settings.price_growth_rate),
            growth,
            tariff.is_supported(settings),
            levels or 0 * ages,
        )
        return scale[:, None] * np.array(list(map(one_year, *years)))


def market_price(market: NDArray, _: float) -> NDArray:
    return market


def unit_price(market: NDArray, _: float) -> NDArray:
    """A price of 1, which turns money into MWh."""
    return np.ones_like(market)
