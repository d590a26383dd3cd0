"""From what a project buys and earns to its owner's cash flows, as in SAM's single-owner model.

Cash falls at year ends. Upkeep, replacements, interest and depreciation are deducted from taxable income, and
a tax loss is a credit in its own year.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from models.finance.discounting import annuity_factor, net_present_value
from models.finance.terms import Terms


@dataclass(frozen=True, kw_only=True)
class Asset:
    """What one unit of a size costs. For `present_costs`, the amounts may be arrays with a value for each site."""

    price: Any = 0
    upkeep_per_year: Any = 0
    life_years: float | None = None
    """It is bought again after this time. By default it lasts as long as the project."""


@dataclass(frozen=True, kw_only=True)
class Finance:
    """The default is one undiscounted year, for a study whose costs are all given by the year."""

    discount_rate: float = 0
    life_years: int = 1
    terms: Terms = field(default_factory=Terms)
    loan_rate: float = 0
    loan_years: int = 1

    @cached_property
    def present_years(self) -> float:
        """The present value of 1 paid at the end of each year of the project's life."""
        return 1 / annuity_factor(rate=self.discount_rate, periods=self.life_years)

    def present_value(self, flows: NDArray) -> float:
        """Discount the amounts of years 0, 1, 2, ..."""
        return float(net_present_value(flows, rate=self.discount_rate))

    def present_costs(self, asset: Asset) -> dict[str, float]:
        """The present cost of one unit by item. It comes from the cash flows, so that the two always agree."""
        no_income = np.zeros(self.life_years)
        of_price = self.project([(Asset(price=1, life_years=asset.life_years), 1)]).items(no_income)
        of_upkeep = self.project([(Asset(upkeep_per_year=1), 1)]).items(no_income)
        costs = {
            item: -asset.price * self.present_value(flows)
            - asset.upkeep_per_year * self.present_value(of_upkeep[item])
            for item, flows in of_price.items()
        }
        return {item: cost for item, cost in costs.items() if np.any(cost)}

    def project(self, purchases: Iterable[tuple[Asset, float]]) -> "Project":
        """Lay out the spending on each asset and its number of units."""
        capital, upkeep = 0.0, 0.0
        replacement, salvage = np.zeros((2, self.life_years))
        for asset, units in purchases:
            price, life = asset.price * units, asset.life_years or self.life_years
            capital, upkeep = capital + price, upkeep + asset.upkeep_per_year * units
            bought = math.ceil(self.life_years / life)
            for age in life * np.arange(1, bought):
                # A replacement within a year is booked at that year's end, with interest until then.
                year = math.ceil(age)
                replacement[year - 1] += price * (1 + self.discount_rate) ** (year - age)
            salvage[-1] += price * (bought - self.life_years / life)
        debt = self.terms.debt_share * capital
        payments, interest = self._loan_schedule()
        return Project(
            finance=self,
            capital=capital,
            debt=debt,
            upkeep=upkeep,
            replacement=replacement,
            salvage=salvage,
            debt_service=debt * payments,
            interest=debt * interest,
            depreciation=capital * self._depreciation_shares(),
        )

    def _loan_schedule(self) -> tuple[NDArray, NDArray]:
        """The level payment on a loan of 1 in each year, and the interest within it."""
        payment = annuity_factor(rate=self.loan_rate, periods=self.loan_years)
        years_left = (self.loan_years - np.arange(self.life_years, dtype=float)).clip(0)
        return payment * (years_left > 0), payment * (1 - (1 + self.loan_rate) ** -years_left)

    def _depreciation_shares(self) -> NDArray:
        """The share of the capital written off in each year: a straight line, by the half-year convention."""
        ages = np.arange(self.life_years + 1) - 0.5
        return np.diff(np.clip(ages / self.terms.depreciation_years, 0, 1))


@dataclass(frozen=True, kw_only=True)
class Project:
    """Arrays run over the years from 1. `benefits` is income less running costs, and may have axes before that."""

    finance: Finance
    capital: float
    debt: float
    upkeep: float
    replacement: NDArray
    salvage: NDArray
    """What is left of each purchase at the end, by straight-line wear."""
    debt_service: NDArray
    interest: NDArray
    depreciation: NDArray

    @property
    def equity(self) -> float:
        return self.capital - self.debt

    def tax(self, benefits: NDArray) -> NDArray:
        deductions = self.upkeep + self.replacement + self.interest + self.depreciation
        return self.finance.terms.tax_rate * (benefits - deductions)

    def items(self, benefits: NDArray) -> dict[str, NDArray]:
        """The equity's cash flows from year 0, by item and without `benefits` themselves. Income is positive."""
        at_start = {"capital": -self.capital, "loan": self.debt}
        yearly = {
            "replacement": -self.replacement,
            "salvage": self.salvage,
            "fixed": np.full(len(benefits), -self.upkeep),
            "debt_service": -self.debt_service,
            "tax": -self.tax(benefits),
        }
        return {item: np.append(amount, 0 * benefits) for item, amount in at_start.items()} | {
            item: np.append(0, amounts) for item, amounts in yearly.items()
        }

    def cash_flows(self, benefits: NDArray) -> NDArray:
        """The equity's cash flow after tax, from year 0."""
        spending = self.upkeep + self.replacement - self.salvage + self.debt_service
        yearly = benefits - spending - self.tax(benefits)
        return np.concatenate([np.full((*yearly.shape[:-1], 1), -self.equity), yearly], axis=-1)

    def cover_ratios(self, benefits: NDArray) -> NDArray:
        """The debt service coverage ratio (DSCR) in each year of the loan."""
        owing = self.debt_service > 0
        return (benefits[..., owing] - self.upkeep) / self.debt_service[owing]

    def levelised_cost(self, output_mwh: NDArray) -> float | None:
        """The level price of all output at which the equity's net present value is 0. None without output."""
        finance = self.finance
        revenue_per_price = (1 - finance.terms.tax_rate) * finance.present_value(np.append(0, output_mwh))
        cost = -finance.present_value(self.cash_flows(0 * output_mwh))
        return cost / revenue_per_price if revenue_per_price > 0 else None


def cash_flow_table(items: Mapping[str, NDArray]) -> pd.DataFrame:
    """The rows of `results.cash_flows`, from each item's amounts in years 0, 1, 2, ..."""
    table = pd.DataFrame(items).rename_axis(index="year", columns="item").stack().reset_index(name="amount")
    return table[table["amount"] != 0].reset_index(drop=True)
