"""A term loan: level, or sculpted to the cash that can service it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from models.common.units import MONTHS_PER_YEAR
from models.finance.discounting import annuity_factor, discount_factors


@dataclass(frozen=True, kw_only=True)
class Debt:
    amount: float
    service: NDArray
    """Interest and repayment in each year from 1."""
    rate: float
    reserve_months: float = 0

    @classmethod
    def level(cls, amount: float, years: NDArray, rate: float, reserve_months: float) -> Self:
        """`years` marks those of the loan."""
        payment = amount * annuity_factor(rate=rate, periods=years.sum())
        return cls(amount=amount, service=payment * years, rate=rate, reserve_months=reserve_months)

    @classmethod
    def sculpted(cls, affordable: NDArray, most: float, rate: float, reserve_months: float) -> Self:
        """Lend the present value of what each year can afford. If that is above `most`, scale all years down."""
        service = affordable.clip(min=0)
        amount = float(service @ discount_factors(rate=rate, years=len(service)))
        lent = min(amount, max(most, 0))
        service = service * lent / (amount or 1)
        return cls(amount=lent, service=service, rate=rate, reserve_months=reserve_months)

    @cached_property
    def balance(self) -> NDArray:
        """What is owed at the end of each year from 0: the present value of the payments to come."""
        factors = discount_factors(rate=self.rate, years=len(self.service))
        to_come = np.cumsum((self.service * factors)[::-1])[::-1]
        return np.append(to_come / np.append(1, factors[:-1]), 0)

    @property
    def interest(self) -> NDArray:
        return self.rate * self.balance[:-1]

    @property
    def reserve(self) -> NDArray:
        """What the debt service reserve account holds at the end of each year from 0."""
        return np.append(self.service, 0) * self.reserve_months / MONTHS_PER_YEAR
