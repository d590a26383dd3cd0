"""The time value of money."""

HOURS_PER_YEAR = 8760


def annuity_factor(*, rate: float, periods: float) -> float:
    """Payment per period that repays a loan of 1 at `rate` per period."""
    if not -1 < rate <= 1 or periods < 1:
        raise ValueError(
            f"a rate of {rate} over {periods} periods: give the rate as a fraction, such as 0.03"
        )
    return rate / (1 - (1 + rate) ** -periods) if rate else 1 / periods
