"""The investor's view of one tariff: income from the replay, and cash flows after tax and debt."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from models.feed_in_tariff.appraisal.earnings import Earnings, market_price, unit_price
from models.feed_in_tariff.appraisal.markov import Appraisal
from models.feed_in_tariff.appraisal.replay import Replay
from models.feed_in_tariff.settings import StudySettings
from models.finance.cash_flows import Asset, Finance, Project
from models.finance.discounting import internal_rates_of_return, net_present_value, payback_years


@dataclass(frozen=True)
class Investment:
    """Arrays run over the years of the plant's life first. Each is computed on first use."""

    markov: Appraisal
    """The same tariff by the paper's method."""
    earnings: Earnings
    financing: Project

    @classmethod
    def of(cls, markov: Appraisal, replay: Replay) -> "Investment":
        settings = markov.settings
        finance = Finance(
            discount_rate=settings.discount_rate,
            life_years=settings.life_years,
            terms=settings.finance,
            loan_rate=settings.interest_rate,
            loan_years=int(settings.loan_years) if settings.has_debt else settings.life_years,
        )
        plant = Asset(price=settings.capital, upkeep_per_year=settings.upkeep)
        return cls(markov, Earnings(replay, settings), finance.project([(plant, 1)]))

    def with_levers(self, low: float, high: float) -> "Investment":
        return replace(self, markov=self.markov.with_levers(low, high))

    @property
    def settings(self) -> StudySettings:
        return self.markov.settings

    @property
    def replay(self) -> Replay:
        return self.earnings.replay

    # Income

    def yearly(self, daily: NDArray) -> NDArray:
        return daily @ self.replay.day_weights

    @cached_property
    def daily_support(self) -> NDArray:
        return self.earnings.support(self.settings)

    @cached_property
    def daily_benefits(self) -> NDArray:
        """Sales plus purchases avoided."""
        return self.earnings.market_value + self.daily_support

    @cached_property
    def benefits(self) -> NDArray:
        return self.yearly(self.daily_benefits)

    @property
    def site_incomes(self) -> NDArray:
        """Sales less all the site's purchases, which is the paper's income."""
        return self.benefits - self.yearly(self.earnings.site_bill)

    @property
    def output_mwh(self) -> NDArray:
        return self.yearly(self.earnings.output_mwh)

    @property
    def mean_price(self) -> float:
        prices = self.replay.prices
        hours = self.replay.hours * self.replay.day_weights[self.replay.days]
        return float((prices.values @ prices.probabilities * hours).sum() / hours.sum())

    @cached_property
    def captured_price(self) -> float | None:
        """The market price in year 1, weighted by output. None without output."""
        value, mwh = (
            self.yearly(self.earnings.daily(lambda generation, _: np.maximum(generation, 0), price)[0])
            for price in (market_price, unit_price)
        )
        return float(value / mwh) if mwh else None

    # The public's side

    @property
    def public_cost(self) -> float:
        return float(self.yearly(self.daily_support) @ self.markov.discount_factors)

    @property
    def windfall(self) -> float:
        """The profit before tax and debt once the high prices have risen, as a share of the present cost."""
        benefits = replace(self, earnings=self.earnings.stressed).benefits
        return max(float(benefits @ self.markov.discount_factors) / self.markov.present_cost - 1, 0)

    # The equity's side

    @cached_property
    def cash_flows(self) -> NDArray:
        return self.financing.cash_flows(self.benefits)

    def npv_at(self, rate: float) -> float:
        return float(net_present_value(self.cash_flows, rate=rate))

    @property
    def npv(self) -> float:
        return self.npv_at(self.settings.discount_rate)

    @cached_property
    def irr(self) -> float | None:
        """The only rate of return, or the only positive one: losses in late years add roots below 0."""
        rates = internal_rates_of_return(self.cash_flows)
        rates = [rate for rate in rates if rate > 0] or rates
        return rates[0] if len(rates) == 1 else None

    def payback_at(self, rate: float) -> float | None:
        """None unless the equity is repaid within the plant's life."""
        years = payback_years(cost=self.financing.equity, incomes=self.cash_flows[1:], rate=rate)
        return years if years and years <= self.settings.life_years else None

    @property
    def discounted_payback_years(self) -> float | None:
        return self.payback_at(self.settings.discount_rate)

    # The lender's side

    @property
    def min_dscr(self) -> float | None:
        return float(self.financing.cover_ratios(self.benefits).min()) if self.settings.has_debt else None

    @cached_property
    def month_incomes(self) -> NDArray:
        """Years of the loan × runs of 30 days: what is set against `markov.month_obligation`."""
        daily = (
            self.daily_benefits if self.settings.has_debt else self.daily_benefits - self.earnings.site_bill
        )
        years = len(self.markov.years_of_loan)
        after_life = np.zeros((max(years - len(daily), 0), len(self.replay.month_weights)))
        return np.vstack([self.replay.month_sums(daily[:years]), after_life])

    @property
    def replay_risks(self) -> NDArray:
        """The share of history's months that fall short, in each year of the loan."""
        short = self.month_incomes < self.markov.month_obligation
        return np.where(short.all(axis=1), 1, short @ self.replay.month_weights)

    def highest_risk(self) -> float:
        """In the loan's worst year: from history if it can be replayed, else from independent days."""
        return float(self.replay_risks.max()) if self.replay.shows_risk else self.markov.highest_risk()

    def month_cover(self, risk: float) -> float:
        """The `risk` quantile of a month's income over the obligation, in the loan's worst year.

        It is at least 1 exactly when the replayed risk is at most `risk`, but unlike that it is continuous.
        """
        order = np.argsort(self.month_incomes, axis=1)
        allowed = (np.cumsum(self.replay.month_weights[order], axis=1) <= risk + 1e-12).sum(axis=1)
        if (allowed == order.shape[1]).all():
            return 1.0
        years = np.arange(len(order))
        return float(self.month_incomes[years, order[years, allowed]].min() / self.markov.month_obligation)
