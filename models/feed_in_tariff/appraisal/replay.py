"""History replayed: the tariff applied to prices and generation as they really coincided."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from models.common.calendar.days import LocalDays
from models.common.calendar.track import Track, overlap
from models.common.finance import payback_years
from models.common.units import HOURS_PER_YEAR, KWH_PER_MWH, US_PER_HOUR
from models.feed_in_tariff.appraisal import tariff
from models.feed_in_tariff.appraisal.markov import Appraisal
from models.feed_in_tariff.derive.price_chain import PriceHistory
from models.feed_in_tariff.inputs import Inputs
from models.feed_in_tariff.methods.convolution import DAYS


@dataclass(frozen=True)
class Replay:
    """Pieces of time over which price, generation and load are all known and constant."""

    calendar: LocalDays
    days: NDArray
    hours: NDArray
    prices: NDArray
    peak_states: NDArray
    peak_shares: NDArray
    generation_kw: NDArray
    loads_kw: NDArray
    """Pieces × 1 if the load is replayed too; otherwise its states, which are averaged over."""
    load_probabilities: NDArray

    @property
    def replays_load(self) -> bool:
        return self.loads_kw.ndim == 2

    @property
    def whole_months(self) -> NDArray:
        """For each day, whether the 30 days from it have no gap."""
        whole = np.isclose(self.calendar.total(self.days, self.hours), self.calendar.hours, rtol=1e-9)
        whole_so_far = np.append(0, np.cumsum(whole))
        return whole_so_far[DAYS:] - whole_so_far[:-DAYS] == DAYS

    @property
    def mean_price(self) -> float:
        return float(np.average(self.prices, weights=self.hours))

    @property
    def captured_price(self) -> float | None:
        """The market price, weighted by generation."""
        energy = np.maximum(self.generation_kw, 0) * self.hours
        return float(np.average(self.prices, weights=energy)) if energy.any() else None

    def sales(self, plant: Appraisal, year: int = 1) -> tuple[NDArray, NDArray, NDArray]:
        """The energy sold in each piece, what it earned, and what purchases cost, on the terms of `year`."""
        settings, (premium_low, price_growth, generation_growth) = plant.settings, _terms(plant, year)
        market = self.prices * price_growth
        high = self.peak_shares * plant.is_high[self.peak_states] + (1 - self.peak_shares) * plant.is_high[0]
        price = high * tariff.sale_price(market, settings.premium_high, settings)
        price += (1 - high) * tariff.sale_price(market, premium_low, settings)
        powers = tariff.metered_kw(
            self.generation_kw[:, None] * generation_growth, self.loads_kw, settings.metering
        )
        sold_mwh, bought_mwh = (
            power @ self.load_probabilities * self.hours / KWH_PER_MWH for power in powers
        )
        return sold_mwh, sold_mwh * price, bought_mwh * market

    def annual_income(self, plant: Appraisal, year: int = 1) -> float:
        _, earned, spent = self.sales(plant, year)
        return float((earned - spent).sum() / self.hours.sum() * HOURS_PER_YEAR)

    def incomes(self, plant: Appraisal) -> NDArray:
        """In each year of the plant's life, were history to repeat itself."""
        years = range(1, plant.settings.life_years + 1)
        return np.array(_each_year(plant, years, lambda year: self.annual_income(plant, year)))

    def discounted_payback_years(self, plant: Appraisal) -> float | None:
        return payback_years(
            cost=plant.present_cost, incomes=self.incomes(plant), rate=plant.settings.discount_rate
        )

    def month_incomes(self, plant: Appraisal, year: int = 1) -> NDArray:
        """The income of every run of 30 whole days."""
        _, earned, spent = self.sales(plant, year)
        daily = self.calendar.total(self.days, earned - spent)
        return sliding_window_view(daily, DAYS).sum(axis=1)[self.whole_months]

    def risks(self, plant: Appraisal) -> list[float]:
        """In each year of the loan."""

        def risk(year: int) -> float:
            return float((self.month_incomes(plant, year) < plant.loan_payment).mean())

        risks = _each_year(plant, plant.years_of_loan[: plant.settings.life_years], risk)
        return risks + [1.0] * (len(plant.years_of_loan) - len(risks))


def replay_of(inputs: Inputs) -> Replay | None:
    """None unless prices and generation share 30 whole days in a row. The load joins in if it shares them."""
    history, generation = inputs.prices.history, inputs.generation_track
    if history is None or generation is None:
        return None
    for load in (inputs.load_track, None) if inputs.load_track else (None,):
        replay = _align(inputs, history, generation, load)
        if replay.whole_months.any():
            return replay
    return None


def _align(inputs: Inputs, history: PriceHistory, generation: Track, load: Track | None) -> Replay:
    starts, ends, rows = overlap(history.track, generation, *([load] if load else []))
    days = history.track.calendar.day_of(starts)
    return Replay(
        calendar=history.track.calendar,
        days=days,
        hours=(ends - starts) / US_PER_HOUR,
        prices=history.track.values[rows[0]],
        peak_states=history.day_classes[days] + 1,
        peak_shares=history.peak_shares[rows[0]],
        generation_kw=generation.values[rows[1]],
        loads_kw=load.values[rows[2], None] if load else inputs.load.levels,
        load_probabilities=np.ones(1) if load else inputs.load.probabilities,
    )


def _each_year(plant: Appraisal, years: range, figure: Callable[[int], float]) -> list[float]:
    """A figure for each year, worked out once for all years with the same terms."""
    terms = [_terms(plant, year) for year in years]
    figures = {each: figure(year) for each, year in dict(zip(terms, years, strict=True)).items()}
    return [figures[each] for each in terms]


def _terms(plant: Appraisal, year: int) -> tuple[float, float, float]:
    """All that differs between years: the low premium, and how far prices and generation have grown."""
    settings = plant.settings
    return (
        tariff.low_premiums(settings)[year - 1],
        plant.growth(settings.price_growth_rate)[year - 1],
        plant.growth(settings.generation_growth_rate)[year - 1],
    )
