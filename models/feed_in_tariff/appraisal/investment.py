"""The investor's view of one tariff: income from the replay, and cash flows after tax and debt."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import brentq

from models.common.errors import SettingsError
from models.common.units import DAYS_PER_YEAR, HOURS_PER_DAY
from models.feed_in_tariff.appraisal.earnings import Earnings, market_price, unit_price
from models.feed_in_tariff.appraisal.markov import Appraisal
from models.feed_in_tariff.appraisal.replay import Replay
from models.feed_in_tariff.appraisal.years import exceeded
from models.feed_in_tariff.methods.convolution import DAYS
from models.feed_in_tariff.settings import StudySettings
from models.finance.cash_flows import Asset, Finance, Project
from models.finance.debt import Debt
from models.finance.discounting import net_present_value, payback_years, rate_of_return

NOTABLE_GAIN = 1e-5
"""The least gain in net present value for which a search goes on, as a share of the plant's capital."""


@dataclass(frozen=True)
class Investment:
    """Arrays run over the years of the plant's life first. Each is computed on first use."""

    paper: Appraisal
    """The same tariff by the paper's method."""
    earnings: Earnings
    finance: Finance
    debt: Debt | None = None
    """A loan that was sized on other years."""

    @classmethod
    def of(cls, markov: Appraisal, replay: Replay) -> "Investment":
        """The plant without its battery."""
        settings = markov.settings
        finance = Finance(
            discount_rate=settings.discount_rate,
            life_years=settings.life_years,
            terms=settings.finance,
            loan_rate=settings.interest_rate,
            loan_years=int(settings.loan_years) if settings.has_debt else settings.life_years,
        )
        return cls(markov.as_in_paper, Earnings(replay, settings), finance)

    def during(self, chosen_days: NDArray) -> "Investment":
        return replace(self, earnings=replace(self.earnings, replay=self.replay.during(chosen_days)))

    def with_levers(self, low: float, high: float) -> "Investment":
        return replace(self, paper=self.paper.with_levers(low, high))

    @cached_property
    def markov(self) -> Appraisal:
        """The paper's method, but with the risk of this plant's own debt if it has any."""
        if not self.settings.has_debt:
            return self.paper
        yearly = self.financing.upkeep + self.financing.debt.service
        return self.paper.owing(yearly[: self.finance.loan_years] * DAYS / DAYS_PER_YEAR)

    @property
    def settings(self) -> StudySettings:
        return self.paper.settings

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
        hours = self.replay.hours_per_year
        growth = self.settings.growth(self.settings.price_growth_rate)[0]
        return float(growth * (prices.values @ prices.probabilities * hours).sum() / hours.sum())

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
        return float(self.yearly(self.daily_support) @ self.paper.discount_factors)

    @property
    def windfall(self) -> float:
        """The profit before tax and debt once the high prices have risen, as a share of the present cost."""
        benefits = replace(self, earnings=self.earnings.stressed).benefits
        items = self.financing.present_items
        cost = -sum(items[item] for item in ("capital", "fixed", "replacement", "salvage"))
        return max(float(benefits @ self.paper.discount_factors) / cost - 1, 0)

    # The equity's side

    @cached_property
    def production_credits(self) -> NDArray:
        return self.finance.production_credits() * self.output_mwh.clip(min=0)

    @cached_property
    def financing(self) -> Project:
        project = self._project(self.benefits, self._bankable_share())
        return replace(project, debt=self.debt) if self.debt else project

    def _project(self, benefits: NDArray, bankable_share: NDArray | float) -> Project:
        battery = self.earnings.battery
        plant = Asset(price=self.settings.capital, upkeep_per_year=self.settings.upkeep)
        return self.finance.project(
            [(plant, 1), *(battery.purchases if battery else [])],
            benefits,
            self.production_credits,
            bankable_share=bankable_share,
            wear=battery.wear if battery else 0,
        )

    def _bankable_share(self) -> NDArray | float:
        """The part of each year's expected benefit on which the debt is sized."""
        if self.settings.finance.debt_sized_on == "p50" or self.debt:
            return 1
        years = self.replay.years
        if len(years.whole) < 2:
            raise SettingsError(
                'finance.debt_sized_on = "p90" needs two or more whole years of history, and there '
                f'{"is one" if years.whole else "are none"}. Give more years, or use "p50".'
            )
        p90 = exceeded(years.totals(self.daily_benefits), 0.9)
        return np.divide(p90, self.benefits, out=np.zeros_like(p90), where=self.benefits != 0)

    @property
    def cash_flows(self) -> NDArray:
        return self.financing.cash_flows

    @property
    def levelised_cost(self) -> float | None:
        """The level price of all output at which the equity's net present value is 0. None without output."""
        financing, present_mwh = self.financing, self.output_mwh @ self.paper.discount_factors

        def npv(price: float) -> float:
            project = self._project(price * self.output_mwh, financing.bankable_share)
            return self.finance.present_value(project.cash_flows)

        if present_mwh <= 0:
            return None
        far = 1e4 * sum(map(abs, financing.present_items.values())) / present_mwh
        return brentq(npv, -far, far) if npv(-far) < 0 < npv(far) else None

    def npv_at(self, rate: float) -> float:
        return float(net_present_value(self.cash_flows, rate=rate))

    @property
    def npv(self) -> float:
        return self.npv_at(self.settings.discount_rate)

    @cached_property
    def irr(self) -> float | None:
        return rate_of_return(self.cash_flows)

    def payback_at(self, rate: float) -> float | None:
        """None unless the equity is repaid within the plant's life."""
        years = payback_years(cost=self.financing.equity, incomes=self.cash_flows[1:], rate=rate)
        return years if years is not None and years <= self.settings.life_years else None

    @property
    def discounted_payback_years(self) -> float | None:
        return self.payback_at(self.settings.discount_rate)

    # The lender's side

    @property
    def min_dscr(self) -> float | None:
        return float(np.nanmin(self.financing.cover_ratios)) if self.financing.debt.amount > 0 else None

    @property
    def llcr(self) -> float | None:
        """The loan life cover ratio."""
        debt, years = self.financing.debt, self.finance.loan_years
        cash = np.append(0, self.benefits - self.financing.upkeep)[: years + 1]
        return float(net_present_value(cash, rate=debt.rate)) / debt.amount if debt.amount > 0 else None

    @cached_property
    def month_incomes(self) -> NDArray:
        """Years of the loan × runs of 30 days: what is set against `markov.month_obligations`."""
        daily = self.daily_benefits - (0 if self.settings.has_debt else self.earnings.site_bill)
        years = len(self.markov.years_of_loan)
        after_life = np.zeros((max(years - len(daily), 0), len(self.replay.month_weights)))
        return np.vstack([self.replay.month_sums(daily[:years]), after_life])

    @cached_property
    def month_covers(self) -> NDArray:
        """Years of the loan × runs of 30 days: what they can pay, over what they owe.

        The reserve meets a shortfall until it is empty, and any surplus fills it again.
        """
        owed, means = self.markov.month_obligations[:, None], self.month_incomes
        if (reserve := self.financing.debt.reserve[: len(owed), None]).any():
            owed_daily = owed / DAYS * self.replay.day_hours / HOURS_PER_DAY
            shortfalls = owed_daily - self.daily_benefits[: len(owed)]
            so_far = shortfalls.cumsum(axis=1)
            drawn = so_far - np.minimum.accumulate(so_far.clip(max=0), axis=1)
            means = np.maximum(means, owed + reserve - drawn[:, DAYS - 1 :][:, self.replay.whole_months])
        return np.divide(means, owed, out=np.where(means < 0, 0.0, 1), where=owed > 0)

    @property
    def replay_risks(self) -> NDArray:
        """The share of history's months that fall short, in each year of the loan."""
        short = self.month_covers < 1
        return np.where(short.all(axis=1), 1, short @ self.replay.month_weights)

    def highest_risk(self) -> float:
        """In the loan's worst year: from history if it can be replayed, else from independent days."""
        return float(self.replay_risks.max()) if self.replay.shows_risk else self.markov.highest_risk()

    def month_cover(self, risk: float) -> float:
        """The `risk` quantile of a month's income over the obligation, in the loan's worst year.

        It is at least 1 exactly when the replayed risk is at most `risk`, but unlike that it is continuous.
        """
        order = np.argsort(self.month_covers, axis=1)
        allowed = (np.cumsum(self.replay.month_weights[order], axis=1) <= risk + 1e-12).sum(axis=1)
        if (allowed == order.shape[1]).all():
            return 1.0
        years = np.arange(len(order))
        return float(self.month_covers[years, order[years, allowed]].min())
