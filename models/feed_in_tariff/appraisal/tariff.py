"""The rules of a tariff: what is sold and bought, and at what price."""

import numpy as np
from numpy.typing import NDArray

from models.feed_in_tariff.derive.price_chain import Prices
from models.feed_in_tariff.settings import StudySettings


def metered_kw(generation_kw: NDArray, load_kw: NDArray, metering: str) -> tuple[NDArray, NDArray]:
    """Power sold and power bought. An idle plant's own draw is bought, under either metering."""
    margin_kw = generation_kw - load_kw
    sold_kw = np.maximum(margin_kw if metering == "net" else generation_kw + np.zeros_like(load_kw), 0)
    return sold_kw, sold_kw - margin_kw


def connected_kw(generation_kw: NDArray, load_kw: NDArray, settings: StudySettings) -> NDArray:
    """The generation that the connection, and the load under net metering, can take."""
    if settings.max_export_kw is None:
        return generation_kw
    return np.minimum(generation_kw, settings.max_export_kw + load_kw * (settings.metering == "net"))


def sale_price(
    market: NDArray, premium: NDArray | float, settings: StudySettings, index: float = 1
) -> NDArray:
    """What a megawatt-hour earns at a market price. `index` is the factor on a fixed price, floor or cap."""
    if settings.fixed_price_per_mwh is None:
        price = np.clip(market * (1 + premium), *np.multiply(index, _floor_and_cap(settings)))
    else:
        price = np.full_like(market, index * settings.fixed_price_per_mwh)
    return price if settings.premium_at_negative_prices else np.where(market < 0, market, price)


def is_supported(settings: StudySettings) -> NDArray:
    """Whether the tariff applies, in each year of the plant's life."""
    return np.arange(settings.life_years) < (settings.support_years or settings.life_years)


def is_running(market: NDArray, supported: bool, settings: StudySettings) -> NDArray | bool:
    """False where the plant curtails. No premium changes the sign of a sale's price."""
    if not settings.curtail_at_negative_prices:
        return True
    return (sale_price(market, 0, settings) if supported else market) >= 0


def is_linear_in_levers(settings: StudySettings) -> bool:
    """Whether every sale's price is linear in its premium, or in the fixed price."""
    return settings.fixed_price_per_mwh is not None or bool(np.isinf(_floor_and_cap(settings)).all())


def premium_can_deepen_a_loss(prices: Prices, settings: StudySettings) -> bool:
    """Whether a premium multiplies some negative price, with no floor to stop it."""
    applies = settings.fixed_price_per_mwh is None and settings.premium_at_negative_prices
    return applies and max(min(each.prices[0] for each in prices.members), _floor_and_cap(settings)[0]) < 0


def state_sale_prices(prices: Prices, growth: NDArray, premiums: NDArray, settings: StudySettings) -> NDArray:
    """Years × states: the mean of what a sale earns at each of the market prices that a state stands for.

    A state's own price would hide the negative prices and spikes on which a floor, cap or suspension acts.
    """
    is_linear = settings.premium_at_negative_prices and np.isinf(_floor_and_cap(settings)).all()
    if is_linear or prices.history is None:
        return sale_price(prices.chain.levels * growth, premiums, settings)
    # The sale price is linear between its corners, so each segment can be priced at its mean.
    growth, premiums = growth[..., None], premiums[..., None]
    shares, means = prices.split(np.sort([0, *_floor_and_cap(settings)]) / (growth * (1 + premiums)))
    return (shares * sale_price(means * growth, premiums, settings)).sum(axis=2)


def main_lever(settings: StudySettings) -> str:
    """The setting that curves and designs vary."""
    return "premium_low" if settings.fixed_price_per_mwh is None else "fixed_price_per_mwh"


def levers(settings: StudySettings) -> tuple[float, float]:
    return getattr(settings, main_lever(settings)), settings.premium_high


def lever_values(settings: StudySettings, highest_premium: float, points: int) -> list[float]:
    """Low premiums from 0, or fixed prices from 0 to that premium above the given one."""
    fixed = settings.fixed_price_per_mwh
    highest = highest_premium if fixed is None else fixed * (1 + highest_premium)
    return np.linspace(0, highest, points).round(12).tolist()


def low_premiums(settings: StudySettings) -> NDArray:
    """`premium_low` in each year of the plant's life. Degression never raises it."""
    premiums = np.full(settings.life_years, float(settings.premium_low))
    if degression := settings.degression:
        progress = np.minimum(np.arange(settings.life_years) / (degression.years - 1), 1)
        premiums -= max(settings.premium_low - degression.final_premium_low, 0) * progress**2
    return np.maximum(premiums, 0)


def is_high_state(prices: Prices, settings: StudySettings) -> NDArray:
    """Which price states earn `premium_high`.

    Prices that are too uniform to give every peak state keep their lowest peak out of the high states, so
    that a flat price earns `premium_low` throughout.
    """
    count = len(prices.chain.levels)
    collapsed = prices.history is not None and count - 1 < settings.peak_states
    high = min(settings.high_states, count - 2) if collapsed else settings.high_states
    return np.arange(count) >= count - high


def _floor_and_cap(settings: StudySettings) -> tuple[float, float]:
    floor, cap = settings.price_floor_per_mwh, settings.price_cap_per_mwh
    return -np.inf if floor is None else floor, np.inf if cap is None else cap
