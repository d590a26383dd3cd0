"""A designed tariff, checked from its published premiums price by price and year by year."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from models.common.finance import HOURS_PER_YEAR
from models.common.outcome import Audit
from models.feed_in_tariff import tariff
from models.feed_in_tariff.inputs import Inputs
from models.feed_in_tariff.risk import Month, shortfall_risk
from models.feed_in_tariff.settings import Design, StudySettings

RISK_NOISE = 1e-4
"""Two convolutions of the same days on slightly different lattices agree to this."""


def audit(inputs: Inputs, settings: StudySettings, limits: Design, row: Mapping[str, Any]) -> Audit:
    """Recompute the public cost, the loan and every limit of a row of `results.tariff_design`."""
    keys = ("premium_low", "premium_high", "fixed_price_per_mwh")
    settings = settings.model_copy(update={key: row[key] for key in keys if row[key] is not None})
    years = np.arange(1, settings.life_years + 1)
    factors = (1 + settings.discount_rate) ** -years.astype(float)
    cost = settings.capacity_kw * (
        settings.capital_cost_per_kw + settings.om_cost_per_kw_year * factors.sum()
    )
    hourly, support = _hourly_money(inputs, settings, rise=0)
    yearly = HOURS_PER_YEAR * inputs.joint_probabilities
    public_cost = float(factors @ support @ yearly)
    breaches = [0.0, abs(public_cost - row["public_cost"]) / cost]
    breaches.append(abs(_repaid(row["loan_payment"], row["loan_years"], settings) / cost - 1))
    if limits.max_payback_years is not None:
        breaches.append(
            1 - _factors_until(limits.max_payback_years, years, settings) @ hourly @ yearly / cost
        )
    if limits.max_windfall is not None:
        stressed, _ = _hourly_money(inputs, settings, rise=settings.windfall_price_rise)
        breaches.append(factors @ stressed @ yearly / cost - 1 - limits.max_windfall)
    if limits.max_risk is not None:
        risk = _highest_risk(inputs, 24 * hourly, row["loan_payment"], row["loan_years"])
        breaches.append(risk - limits.max_risk - RISK_NOISE)
    return Audit(
        problem="tariff design",
        solver="grid scan and Brent's method",
        status="optimal",
        objective=public_cost,
        max_violation=float(max(breaches)),
    )


def _repaid(payment: float, loan_years: float, settings: StudySettings) -> float:
    """The loan that these monthly payments repay."""
    rate = (settings.discount_rate if settings.loan_rate is None else settings.loan_rate) / 12
    return payment * (-math.expm1(-12 * loan_years * math.log1p(rate)) / rate if rate else 12 * loan_years)


def _highest_risk(inputs: Inputs, day_incomes: NDArray, payment: float, loan_years: float) -> float:
    if loan_years > len(day_incomes):  # Nothing is earned after the plant's life.
        return 1.0
    month, years = Month.independent(inputs.joint_probabilities), day_incomes[: math.ceil(loan_years)]
    return max(shortfall_risk(days, month, payment) for days in np.unique(years, axis=0))


def _factors_until(end: float, years: NDArray, settings: StudySettings) -> NDArray:
    """The present value of an income of 1 a year, over the part of each year that comes before `end`."""
    rate, starts, ends = settings.discount_rate, np.minimum(years - 1.0, end), np.minimum(1.0 * years, end)
    return ((1 + rate) ** -starts - (1 + rate) ** -ends) / rate if rate else ends - starts


def _hourly_money(inputs: Inputs, settings: StudySettings, rise: float) -> tuple[NDArray, NDArray]:
    """Years × joint states: an hour's income, and the support within it."""
    incomes, support = [], []
    for age, premium_low in enumerate(tariff.low_premiums(settings)):
        generation_kw = inputs.margin_generation_kw * (1 + settings.generation_growth_rate) ** age
        sold_kw, bought_kw = tariff.metered_kw(generation_kw, inputs.margin_load_kw, settings.metering)
        market, sale = _mean_prices(
            inputs, settings, premium_low, (1 + settings.price_growth_rate) ** age, rise
        )
        incomes.append(np.kron(sale, sold_kw) - np.kron(market, bought_kw))
        support.append(np.kron(sale - market, sold_kw))
    return np.array(incomes) / 1000, np.array(support) / 1000


def _mean_prices(
    inputs: Inputs, settings: StudySettings, premium_low: float, growth: float, rise: float
) -> NDArray:
    means = []
    for members, high in zip(
        inputs.prices.members, tariff.is_high_state(inputs.prices, settings), strict=True
    ):
        market = members.prices * growth * (1 + rise * high)
        sale = tariff.sale_price(market, settings.premium_high if high else premium_low, settings)
        means.append(np.array([market, sale]) @ np.diff(members.share_below))
    return np.array(means).T
