"""From what a project buys and earns to its owner's cash flows, as in SAM's single-owner model.

Year 0 is the start of operation, and later cash falls at year ends. Running costs, replacements, interest and
depreciation are deducted from taxable income, and salvage is added to it.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from models.finance.debt import Debt
from models.finance.discounting import annuity_factor, net_present_value
from models.finance.terms import PRODUCTION_CREDIT_YEARS, Incentives, Terms

MARGINAL_STEP = 1e-7
"""The change by which a marginal value is measured, as a share of the project's size."""


@dataclass(frozen=True, kw_only=True)
class Asset:
    """What one unit of a size costs. For `present_costs`, the amounts may be arrays with a value for each site."""

    price: Any = 0
    upkeep_per_year: Any = 0
    life_years: float | None = None
    """It is bought again after this time. By default it lasts as long as the project."""
    replacement_cost_share: float = 1
    incentives: Incentives | None = None


Purchases = Iterable[tuple[Asset, float]]
"""Each asset, and its number of units."""


@dataclass(frozen=True, kw_only=True)
class Finance:
    """The default is one undiscounted year, for a study whose costs are all given by the year."""

    discount_rate: float = 0
    life_years: int = 1
    terms: Terms = field(default_factory=Terms)
    loan_rate: float = 0
    loan_years: int = 1
    margin_of: "Project | None" = None
    """See `at_margin_of`."""

    @cached_property
    def present_years(self) -> float:
        """The present value of 1 paid at the end of each year of the project's life, before tax."""
        return 1 / annuity_factor(rate=self.discount_rate, periods=self.life_years)

    def present_value(self, flows: NDArray) -> float:
        """Discount the amounts of years 0, 1, 2, ..."""
        return float(net_present_value(flows, rate=self.discount_rate))

    def growth(self, rate: float) -> NDArray:
        return np.array(self.terms.growth(rate, self.life_years), float)

    def production_credits(self, own: Incentives | None = None) -> NDArray:
        """The credit on a MWh of a part's output, in each year from 1."""
        terms = self.terms.of_part(own)
        is_paid = np.arange(self.life_years) < (terms.production_credit_years or PRODUCTION_CREDIT_YEARS)
        return is_paid * float(terms.production_credit_per_mwh or 0)

    # What an optimiser needs. All of it comes from the cash flows, so that the two always agree.

    def present_costs(self, asset: Asset) -> dict[str, float]:
        """The present cost of one unit after tax, by item."""
        of_price = self._marginal_items([(replace(asset, price=1, upkeep_per_year=0), 1)])
        of_upkeep = self._marginal_items([(Asset(upkeep_per_year=1), 1)])
        costs = {
            item: -asset.price * of_price[item] - asset.upkeep_per_year * of_upkeep[item] for item in of_price
        }
        return {item: cost for item, cost in costs.items() if np.any(cost)}

    def worth(self, *, benefits: NDArray | float = 0, credits: NDArray | float = 0) -> float:
        """What taxable income and tax credits, in each year from 1, add to the net present value."""
        before_tax = self.present_value(np.append(0, np.broadcast_to(benefits, self.life_years)))
        return before_tax + sum(self._marginal_items([], benefits, credits).values())

    def at_margin_of(self, project: "Project") -> Self:
        """The finance whose `present_costs` and `worth` are those of a little more in this project.

        Losses carried forward and sculpted debt make these depend on the whole project. The net present value
        doubles when everything does, so by Euler's theorem the marginal values still add up to it exactly.
        """
        return self if self.terms.is_linear else replace(self, margin_of=project)

    def _marginal_items(
        self, purchases: Purchases, benefits: NDArray | float = 0, credits: NDArray | float = 0
    ) -> dict[str, float]:
        if (base := self.margin_of) is None:  # For terms that are not linear, this is a first guess.
            linear = self.terms.model_copy(update={"tax_losses": "credit", "debt_dscr": None})
            return replace(self, terms=linear).project(purchases, benefits, credits).present_items
        largest = max(1, np.abs(benefits).max(), np.abs(credits).max())
        step = MARGINAL_STEP * (abs(base.capital) + np.abs(base.benefits).max() or 1) / largest
        more = self.project(
            [*base.purchases, *((asset, step * units) for asset, units in purchases)],
            base.benefits + step * benefits,
            base.production_credits + step * credits,
            bankable_share=base.bankable_share,
            wear=base.wear,
        )
        return {item: (more.present_items[item] - value) / step for item, value in base.present_items.items()}

    # The cash flows

    def project(
        self,
        purchases: Purchases,
        benefits: NDArray | float = 0,
        credits: NDArray | float = 0,
        *,
        bankable_share: NDArray | float = 1,
        wear: NDArray | float = 0,
    ) -> "Project":
        """Lay out the spending, and size the debt.

        `benefits` are income less running costs, and `credits` are production credits, in each year from 1.
        Sculpted debt is sized on `bankable_share` of the benefits. `wear` adds to the replacements.
        """
        purchases, life, terms = list(purchases), self.life_years, self.terms
        capital = grant = investment_credit = 0.0
        replacement, salvage, depreciation = np.zeros((3, life))
        for asset, units in purchases:
            own, cost = terms.of_part(asset.incentives), asset.price * units * self._construction_factor
            granted = asset.price * units * (own.grant_share or 0)
            credit = (cost - granted) * (own.tax_credit_share or 0)
            capital, grant, investment_credit = capital + cost, grant + granted, investment_credit + credit
            shares = own.depreciation_shares[:life]
            depreciation[: len(shares)] += (cost - granted - credit / 2) * np.array(shares)
            bought_again, left = self._renewals(asset)
            replacement += asset.price * units * bought_again
            salvage[-1] += asset.price * units * left
        first_upkeep = sum(asset.upkeep_per_year * units for asset, units in purchases)
        upkeep = first_upkeep * self.growth(terms.om_growth_rate)
        return Project(
            finance=self,
            purchases=purchases,
            benefits=benefits + np.zeros(life),
            production_credits=credits + np.zeros(life),
            bankable_share=bankable_share,
            wear=wear,
            capital=capital,
            grant=grant,
            investment_credit=investment_credit,
            upkeep=upkeep,
            replacement=replacement + wear,
            salvage=salvage,
            depreciation=depreciation,
            debt=self._debt(capital - grant, bankable_share * benefits - upkeep),
        )

    @property
    def _construction_factor(self) -> float:
        """What 1 has grown to by year 0, if it is spent evenly during construction and bears compound interest."""
        exponent = self.terms.construction_years * math.log1p(self.loan_rate)
        return math.expm1(exponent) / exponent if exponent else 1

    def _renewals(self, asset: Asset) -> tuple[NDArray, float]:
        """For a price of 1: the replacements in each year, and what is left at the end, by straight-line wear."""
        life, replacement = asset.life_years or self.life_years, np.zeros(self.life_years)
        bought = math.ceil(self.life_years / life)
        for age in life * np.arange(1, bought):
            # A replacement within a year is booked at that year's end, with interest until then.
            year = math.ceil(age)
            replacement[year - 1] += asset.replacement_cost_share * (1 + self.discount_rate) ** (year - age)
        last_price = asset.replacement_cost_share if bought > 1 else 1
        return replacement, last_price * (bought - self.life_years / life)

    def _debt(self, cost: float, cash: NDArray) -> Debt:
        terms, years = self.terms, np.arange(self.life_years) < self.loan_years
        if terms.debt_dscr:
            affordable, most = years * cash / terms.debt_dscr, terms.max_debt_share * cost
            return Debt.sculpted(affordable, most, self.loan_rate, terms.debt_reserve_months)
        return Debt.level(terms.debt_share * cost, years, self.loan_rate, terms.debt_reserve_months)


@dataclass(frozen=True, kw_only=True)
class Project:
    """Arrays run over the years from 1."""

    finance: Finance
    purchases: list[tuple[Asset, float]]
    benefits: NDArray
    """Income less running costs. With `production_credits`, it may be replaced by many lives × years, to see how
    the same debt fares in each."""
    production_credits: NDArray
    bankable_share: NDArray | float
    wear: NDArray | float
    capital: float
    """With the interest during construction."""
    grant: float
    investment_credit: float
    upkeep: NDArray
    replacement: NDArray
    salvage: NDArray
    depreciation: NDArray
    debt: Debt

    @property
    def equity(self) -> float:
        return self.capital - self.grant - self.debt.amount + float(self.debt.reserve[0])

    @cached_property
    def tax(self) -> NDArray:
        """Before tax credits."""
        return self._paid(self._tax_due)

    @cached_property
    def tax_credits(self) -> NDArray:
        """In the years in which they are used."""
        earned = self.production_credits + self.investment_credit * (np.arange(len(self.upkeep)) == 0)
        if self.finance.terms.tax_losses == "credit":
            return earned
        return (self.tax - self._paid(self._tax_due - earned)).clip(min=0) * earned.any()

    @property
    def _tax_due(self) -> NDArray:
        deductions = self.upkeep + self.replacement + self.debt.interest + self.depreciation
        return self.finance.terms.tax_rate * (self.benefits + self.salvage - deductions)

    def _paid(self, due: NDArray) -> NDArray:
        """With losses carried forward, the tax paid so far is the highest that the running total has been."""
        if self.finance.terms.tax_losses == "credit":
            return due
        return np.diff(np.maximum.accumulate(due.cumsum(axis=-1).clip(min=0), axis=-1), prepend=0, axis=-1)

    @property
    def items(self) -> dict[str, NDArray]:
        """The equity's cash flows from year 0, by item and without `benefits` themselves. Income is positive."""
        at_start = {"capital": -self.capital, "grant": self.grant, "loan": self.debt.amount}
        yearly = {
            "replacement": -self.replacement,
            "salvage": self.salvage,
            "fixed": -self.upkeep,
            "debt_service": -self.debt.service,
            "tax": -self.tax,
            "tax_credit": self.tax_credits,
        }
        return (
            {item: np.append(amount, 0 * self.upkeep) for item, amount in at_start.items()}
            | {item: np.append(0, amounts) for item, amounts in yearly.items()}
            | {"debt_reserve": -np.diff(self.debt.reserve, prepend=0)}
        )

    @cached_property
    def present_items(self) -> dict[str, float]:
        return {item: self.finance.present_value(flows) for item, flows in self.items.items()}

    @cached_property
    def cash_flows(self) -> NDArray:
        """The equity's cash flow after tax, from year 0."""
        spending = self.upkeep + self.replacement - self.salvage + self.debt.service
        yearly = self.benefits - spending - np.diff(self.debt.reserve) - self.tax + self.tax_credits
        return np.concatenate([np.full((*yearly.shape[:-1], 1), -self.equity), yearly], axis=-1)

    @property
    def cover_ratios(self) -> NDArray:
        """The debt service coverage ratio (DSCR) in each year. NaN where nothing is due."""
        return (self.benefits - self.upkeep) / np.where(self.debt.service > 0, self.debt.service, np.nan)


def cash_flow_table(items: Mapping[str, NDArray]) -> pd.DataFrame:
    """The rows of `results.cash_flows`, from each item's amounts in years 0, 1, 2, ..."""
    table = pd.DataFrame(items).rename_axis(index="year", columns="item").stack().reset_index(name="amount")
    return table[table["amount"] != 0].reset_index(drop=True)
