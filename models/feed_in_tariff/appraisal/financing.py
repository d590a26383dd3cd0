"""From a plant's yearly benefit to its owner's cash flows, as in SAM's single-owner model.

Upkeep, interest and depreciation are deducted from taxable income, and a tax loss is a credit in its own year.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from models.common import finance
from models.feed_in_tariff.settings import StudySettings


@dataclass(frozen=True)
class Financing:
    """Arrays run over the years of the plant's life. `benefits` may have further axes before that one."""

    equity: float
    upkeep: float
    tax_rate: float
    debt_service: NDArray
    interest: NDArray
    depreciation: NDArray

    @classmethod
    def of(cls, settings: StudySettings) -> "Financing":
        terms, life, capital = settings.finance, settings.life_years, settings.capital
        loan_years = int(settings.loan_years) if settings.has_debt else life
        payments, interest = finance.loan_schedule(
            rate=settings.interest_rate, loan_years=loan_years, years=life
        )
        written_off = finance.straight_line_depreciation(
            depreciation_years=terms.depreciation_years, years=life
        )
        debt = terms.debt_share * capital
        return cls(
            capital - debt,
            settings.upkeep,
            terms.tax_rate,
            debt * payments,
            debt * interest,
            capital * written_off,
        )

    def tax(self, benefits: NDArray) -> NDArray:
        return self.tax_rate * (benefits - self.upkeep - self.interest - self.depreciation)

    def cash_flows(self, benefits: NDArray) -> NDArray:
        """The equity's, after tax, from year 0."""
        yearly = benefits - self.upkeep - self.debt_service - self.tax(benefits)
        return np.concatenate([np.full((*yearly.shape[:-1], 1), -self.equity), yearly], axis=-1)

    def cover_ratios(self, benefits: NDArray) -> NDArray:
        """The debt service coverage ratio (DSCR) in each year of the loan."""
        owing = self.debt_service > 0
        return (benefits[..., owing] - self.upkeep) / self.debt_service[owing]

    def levelised_cost(self, output_mwh: NDArray, rate: float) -> float | None:
        """The level price of all output at which the equity's net present value is 0. None without output."""
        revenue_per_price = (1 - self.tax_rate) * finance.net_present_value(
            np.append(0, output_mwh), rate=rate
        )
        cost = -finance.net_present_value(self.cash_flows(0 * output_mwh), rate=rate)
        return float(cost / revenue_per_price) if revenue_per_price > 0 else None
