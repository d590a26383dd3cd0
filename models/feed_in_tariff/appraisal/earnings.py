"""A plant's energy and money on each day of a replay, under the terms of each year of its life."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache, cached_property, lru_cache
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from models.common.units import KWH_PER_MWH
from models.feed_in_tariff.appraisal import tariff
from models.feed_in_tariff.appraisal.replay import Replay
from models.feed_in_tariff.settings import StudySettings

if TYPE_CHECKING:
    from models.feed_in_tariff.battery.life import BatteryLife, Dispatch


class Year(NamedTuple):
    """The terms that change from one project year to the next."""

    price_growth: float
    is_supported: bool
    level: float = 0
    """The premium or fixed price."""
    indexation: float = 1


Power = Callable[[NDArray, NDArray], NDArray]
"""From generation and load to the power that counts, all in kW."""
Price = Callable[[NDArray, Year], NDArray]
"""From the market price to the money for each MWh."""
BOTH_BANDS = (False, True)
"""The low and the high price states."""


@dataclass(eq=False)
class Earnings:
    """Arrays are years × days. Only `support` depends on the premiums or fixed price, so a search shares one."""

    replay: Replay
    settings: StudySettings
    high_price_rise: float = 0
    battery: "BatteryLife | None" = None
    """Its dispatch stays as it is, whatever the prices and premiums."""

    def __post_init__(self) -> None:
        self._band_support = lru_cache(maxsize=64)(self._compute_band_support)
        self._high_shares = cache(
            lambda replay: replay.high_shares(tariff.is_high_state(replay.inputs.prices, self.settings))
        )

    @cached_property
    def stressed(self) -> "Earnings":
        return replace(self, high_price_rise=self.settings.windfall_price_rise)

    @cached_property
    def output_mwh(self) -> NDArray:
        """After curtailment and the plant's own draw, and before a battery's losses."""
        of_plant = self.daily(lambda generation, _: generation, unit_price)
        return of_plant + self._of_battery("spare_kw", unit_price)

    @cached_property
    def market_value(self) -> NDArray:
        """The output at the market price, whether it is sold or takes the place of a purchase."""
        of_plant = self.daily(lambda generation, _: generation, market_price)
        return of_plant + self._of_battery("net_kw", market_price)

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
        def above_market(market: NDArray, year: Year) -> NDArray:
            settings = self.settings.model_copy(update={tariff.main_lever(self.settings): year.level})
            return tariff.sale_price(market, year.level, settings, year.indexation) - market

        daily = self.daily(self.sold_kw, above_market, (is_high,), levels)
        daily += self._of_battery("supported_kw", above_market, (is_high,), levels)
        return daily * tariff.is_supported(self.settings)[:, None]

    def daily(
        self,
        power: Power,
        price: Price,
        bands: tuple[bool, ...] = BOTH_BANDS,
        levels: tuple[float, ...] | None = None,
        *,
        of_plant: bool = True,
    ) -> NDArray:
        """Each day's sum of power × price × time, without a battery."""
        settings = self.settings

        @cache
        def one_year(replay: Replay, generation_growth: float, year: Year) -> NDArray:
            generation, load = replay.generation_kw, replay.load_kw
            kws = np.broadcast_arrays(generation_growth * generation.values[..., None], load.values[:, None])
            kw = power(tariff.connected_kw(kws[0], kws[1], settings), kws[1])
            mean_kw = kw @ load.probabilities @ generation.probabilities
            return self._day_sums(replay, mean_kw, price, year, bands, may_curtail=of_plant)

        growth = (1 + settings.generation_growth_rate * of_plant) ** np.arange(float(settings.life_years))
        scale = np.ones_like(growth)
        has_net_load = settings.metering == "net" and self.replay.load_kw.values.any()
        if not (settings.max_export_kw or has_net_load):
            growth, scale = scale, growth  # All is in proportion to generation, so one year serves for many.
        by_year = [
            sum(share * one_year(replay, growth[age], year) for share, replay in self.replay.blend(age))
            for age, year in enumerate(self._years(levels))
        ]
        return scale[:, None] * np.array(by_year)

    def _of_battery(
        self,
        flow: str,
        price: Price,
        bands: tuple[bool, ...] = BOTH_BANDS,
        levels: tuple[float, ...] | None = None,
    ) -> NDArray | float:
        """The same for one of the flows of a `Dispatch`."""

        @cache
        def one_year(run: "Dispatch", year: Year) -> NDArray:
            return self._day_sums(run.case.replay, getattr(run, flow), price, year, bands, may_curtail=False)

        if self.battery is None:
            return 0
        years = zip(self.battery.years, self._years(levels), strict=True)
        daily = [sum(share * one_year(run, year) for share, run in runs) for runs, year in years]
        return np.array(daily) * (self.replay.day_hours > 0)

    def _years(self, levels: tuple[float, ...] | None) -> Iterator[Year]:
        settings = self.settings
        of_support = (levels, settings.growth(settings.indexation_rate)) if levels else ()
        growth = settings.growth(settings.price_growth_rate)
        return map(Year, growth, tariff.is_supported(settings), *of_support)

    def _day_sums(
        self,
        replay: Replay,
        kw: NDArray,
        price: Price,
        year: Year,
        bands: tuple[bool, ...],
        *,
        may_curtail: bool,
    ) -> NDArray:
        per_mwh, high = np.zeros(len(replay.prices.values)), self._high_shares(replay)
        for is_high in bands:
            market = replay.prices.values * year.price_growth * (1 + self.high_price_rise * is_high)
            running = tariff.is_running(market, year.is_supported, self.settings) if may_curtail else True
            share = running * (high if is_high else 1 - high)
            per_mwh += (price(market, year) * share) @ replay.prices.probabilities
        return replay.calendar.total(replay.days, replay.hours * kw / KWH_PER_MWH * per_mwh)


def market_price(market: NDArray, _: Year) -> NDArray:
    return market


def unit_price(market: NDArray, _: Year) -> NDArray:
    """A price of 1, which turns money into MWh."""
    return np.ones_like(market)
