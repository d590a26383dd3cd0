"""The time value of money."""

import math

import numpy as np
from numpy.typing import NDArray


def annuity_factor(*, rate: float, periods: float) -> float:
    """Payment per period that repays a loan of 1 at `rate` per period."""
    if not -1 < rate <= 1 or periods < 1:
        raise ValueError(
            f"a rate of {rate} over {periods} periods: give the rate as a fraction, such as 0.03"
        )
    return rate / -math.expm1(-periods * math.log1p(rate)) if rate else 1 / periods


def discount_factors(*, rate: float, years: int) -> NDArray[np.float64]:
    """The present value of 1 paid at the end of each of the years 1 to `years`."""
    return (1 + rate) ** -np.arange(1.0, years + 1)


def payback_years(*, cost: float, incomes: NDArray[np.float64], rate: float = 0) -> float | None:
    """The time after which the yearly incomes, discounted at `rate`, have repaid `cost` for good.

    The last year's income is taken to go on. The fraction of a year solves the annuity equation, so a level
    income gives `-log(1 - cost × rate / income) / log(1 + rate)`. None if the cost is never repaid.
    """
    factors = np.append(1, discount_factors(rate=rate, years=len(incomes)))
    owed = cost - np.append(0, np.cumsum(incomes * factors[1:]))
    if not (owed > 0).any():
        return 0.0
    year = int(np.flatnonzero(owed > 0)[-1])
    income, debt = incomes[min(year, len(incomes) - 1)], owed[year] / factors[year]
    if income <= max(debt * rate * (1 + 1e-12), 0):  # Up to rounding, it only meets the interest.
        return None
    return year + float(-math.log1p(-debt * rate / income) / math.log1p(rate) if rate else debt / income)


def internal_rates_of_return(flows: NDArray[np.float64]) -> list[float]:
    """Every rate above -1 at which the flows of years 0, 1, 2, ... have no present value, lowest first."""
    roots = np.roots(flows)
    return sorted(float(root.real) - 1 for root in roots if root.imag == 0 and root.real > 0)


def rate_of_return(flows: NDArray[np.float64]) -> float | None:
    """The only internal rate of return, or the only positive one: losses in late years add roots below 0."""
    rates = internal_rates_of_return(flows)
    rates = [rate for rate in rates if rate > 0] or rates
    return rates[0] if len(rates) == 1 else None


def net_present_value(flows: NDArray[np.float64], *, rate: float) -> NDArray[np.float64]:
    """The present value of the flows of years 0, 1, 2, ..., which run along the last axis."""
    return flows @ (1 + rate) ** -np.arange(float(flows.shape[-1]))
