"""The paper's Markov cost-benefit model: what one tariff earns a plant, costs the public and risks for a lender."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import brentq

from models.common.units import HOURS_PER_DAY, HOURS_PER_YEAR, KWH_PER_MWH
from models.feed_in_tariff.appraisal import tariff
from models.feed_in_tariff.inputs import Inputs
from models.feed_in_tariff.methods.convolution import DAYS, Month, shortfall_risk
from models.feed_in_tariff.settings import Degression, StudySettings
from models.finance import discounting

MWH_PER_KW_YEAR = HOURS_PER_YEAR / KWH_PER_MWH
MWH_PER_KW_DAY = HOURS_PER_DAY / KWH_PER_MWH
UNCHANGED_BY_PRICES = ("is_high", "metered_kw", "sold_mwh", "bought_mwh", "discount_factors", "present_cost")


@dataclass(frozen=True)
class Appraisal:
    """Arrays run over the years of the plant's life first. Each is computed on first use."""

    inputs: Inputs
    settings: StudySettings
    high_price_rise: float = 0
    obligations: NDArray | None = None
    """With debt, what 30 days must earn in each year of the loan."""

    def with_settings(self, **changes: Any) -> "Appraisal":
        return replace(self, settings=self.settings.model_copy(update=changes))

    def with_levers(self, low: float, high: float) -> "Appraisal":
        levers = {tariff.main_lever(self.settings): low, "premium_high": high}
        return self._repriced(self.with_settings(**levers))

    def _repriced(self, other: "Appraisal") -> "Appraisal":
        """Hand on what no price changes, since a design's grid appraises hundreds of tariffs."""
        vars(other).update({name: getattr(self, name) for name in UNCHANGED_BY_PRICES})
        return other

    @cached_property
    def as_in_paper(self) -> "Appraisal":
        """Without the debt, so that risk is that of the paper's loan."""
        return self if self.obligations is None else self.owing(None)

    def owing(self, obligations: NDArray | None) -> "Appraisal":
        return self._repriced(replace(self, obligations=obligations))

    @property
    def stressed(self) -> "Appraisal":
        """The same tariff after an unexpected rise of the high prices."""
        return self._repriced(replace(self, high_price_rise=self.settings.windfall_price_rise))

    # Prices and power in each state

    @cached_property
    def is_high(self) -> NDArray:
        return tariff.is_high_state(self.inputs.prices, self.settings)

    @cached_property
    def price_growth(self) -> NDArray:
        by_year = self.settings.growth(self.settings.price_growth_rate)
        return np.outer(by_year, 1 + self.high_price_rise * self.is_high)

    @cached_property
    def premiums(self) -> NDArray:
        return np.where(self.is_high, self.settings.premium_high, tariff.low_premiums(self.settings)[:, None])

    @cached_property
    def market_prices(self) -> NDArray:
        return self.inputs.prices.chain.levels * self.price_growth

    @cached_property
    def sale_prices(self) -> NDArray:
        index = np.array(self.settings.growth(self.settings.indexation_rate))[:, None]
        growth = self.price_growth / index
        prices = index * tariff.state_sale_prices(self.inputs.prices, growth, self.premiums, self.settings)
        return np.where(tariff.is_supported(self.settings)[:, None], prices, self.market_prices)

    @cached_property
    def metered_kw(self) -> tuple[NDArray, NDArray]:
        growth = (1 + self.settings.generation_growth_rate) ** np.arange(float(self.settings.life_years))
        generation_kw = np.outer(growth, self.inputs.margin_generation_kw)
        generation_kw = tariff.connected_kw(generation_kw, self.inputs.margin_load_kw, self.settings)
        return tariff.metered_kw(generation_kw, self.inputs.margin_load_kw, self.settings.metering)

    def day_incomes(self, year: int) -> NDArray:
        """The income of a day in each joint state (the paper's equation 5); 0 after the plant's life.

        With debt it is the benefit instead: the site's own bill is not charged to the plant.
        """
        if year > self.settings.life_years:
            return np.zeros_like(self.inputs.joint_probabilities)
        (sold_kw, bought_kw), row = self.metered_kw, year - 1
        charged_kw = bought_kw[row] - (0 if self.obligations is None else self.inputs.margin_load_kw)
        sales = np.outer(self.sale_prices[row], sold_kw[row])
        incomes = sales - np.outer(self.market_prices[row], charged_kw)
        return MWH_PER_KW_DAY * incomes.ravel()

    # Yearly money

    @cached_property
    def sold_mwh(self) -> NDArray:
        return MWH_PER_KW_YEAR * self.metered_kw[0] @ self.inputs.margin_probabilities

    @cached_property
    def bought_mwh(self) -> NDArray:
        return MWH_PER_KW_YEAR * self.metered_kw[1] @ self.inputs.margin_probabilities

    @cached_property
    def sales(self) -> NDArray:
        return self.sold_mwh * (self.sale_prices @ self.inputs.prices.chain.probabilities)

    @cached_property
    def purchases(self) -> NDArray:
        return self.bought_mwh * (self.market_prices @ self.inputs.prices.chain.probabilities)

    @cached_property
    def incomes(self) -> NDArray:
        return self.sales - self.purchases

    @cached_property
    def support(self) -> NDArray:
        """What sales earn above the market price."""
        per_mwh = (self.sale_prices - self.market_prices) @ self.inputs.prices.chain.probabilities
        return self.sold_mwh * per_mwh

    @property
    def cash_flows(self) -> NDArray:
        """From year 0, before financing."""
        return np.append(-self.settings.capital, self.incomes - self.settings.upkeep)

    # Present values

    @cached_property
    def discount_factors(self) -> NDArray:
        return discounting.discount_factors(rate=self.settings.discount_rate, years=self.settings.life_years)

    @cached_property
    def present_cost(self) -> float:
        return self.settings.capital + self.settings.upkeep * float(self.discount_factors.sum())

    @cached_property
    def npv(self) -> float:
        return float(self.incomes @ self.discount_factors) - self.present_cost

    @property
    def public_cost(self) -> float:
        return float(self.support @ self.discount_factors)

    @cached_property
    def windfall(self) -> float:
        return max(self.stressed.npv, 0) / self.present_cost

    @property
    def payback_years(self) -> float | None:
        return discounting.payback_years(cost=self.present_cost, incomes=self.incomes)

    @cached_property
    def discounted_payback_years(self) -> float | None:
        rate = self.settings.discount_rate
        return discounting.payback_years(cost=self.present_cost, incomes=self.incomes, rate=rate)

    @cached_property
    def rates_of_return(self) -> list[float]:
        return discounting.internal_rates_of_return(self.cash_flows)

    # The loan

    @property
    def loan_years(self) -> float:
        if self.settings.loan_years != "payback":
            return self.settings.loan_years
        life = self.settings.life_years
        return min(max(self.discounted_payback_years or life, 1 / 12), life)

    @property
    def years_of_loan(self) -> range:
        return range(1, math.ceil(self.loan_years) + 1)

    @cached_property
    def loan_payment(self) -> float:
        rate = self.settings.interest_rate
        return self.present_cost * discounting.annuity_factor(rate=rate / 12, periods=12 * self.loan_years)

    @cached_property
    def month_obligations(self) -> NDArray:
        """What 30 days must earn in each year of the loan: by default the paper's loan payment."""
        if self.obligations is None:
            return np.full(len(self.years_of_loan), self.loan_payment)
        return self.obligations

    def risks(self, years: Iterable[int], month: Month | None = None) -> list[float]:
        """The chance that 30 days fall short in each of `years`, by default with independent days."""
        month = month or Month.independent(self.inputs.joint_probabilities)
        keys = [(self.day_incomes(year).tobytes(), self.month_obligations[year - 1]) for year in years]
        risks = {key: shortfall_risk(np.frombuffer(key[0]), month, key[1]) for key in set(keys)}
        return [risks[key] for key in keys]

    @cached_property
    def first_and_last_risk(self) -> list[float]:
        return self.risks([1, self.years_of_loan[-1]])

    def highest_risk(self, above: float = 1) -> float:
        """The risk in the loan's worst year. To save time, stop at a first or last year that is `above` this."""
        if (risk := max(self.first_and_last_risk)) > above:
            return risk
        incomes = np.array([self.day_incomes(year) for year in self.years_of_loan])
        spare = incomes - self.month_obligations[:, None] / DAYS
        # A year need not be tried if the first or the last has no more to spare in any state.
        may_be_worse = (spare < spare[0]).any(axis=1) & (spare < spare[-1]).any(axis=1)
        return max([risk, *self.risks(np.flatnonzero(may_be_worse) + 1)])

    # Degression

    @property
    def degression(self) -> Degression | None:
        return self.settings.degression if self.settings.fixed_price_per_mwh is None else None

    @cached_property
    def offset(self) -> "Appraisal | None":
        """The plant with the growth in generation that wins back the present value lost to degression."""
        goal, rate = self.with_settings(degression=None).npv, self.settings.generation_growth_rate

        def excess(growth_rate: float) -> float:
            return self.with_settings(generation_growth_rate=growth_rate).npv - goal

        if excess(rate) == 0:
            return self
        if excess(rate) > 0 or excess(rate + 1) < 0:
            return None
        return self.with_settings(generation_growth_rate=brentq(excess, rate, rate + 1))
