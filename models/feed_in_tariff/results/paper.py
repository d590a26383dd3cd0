"""The tables of the paper's method, and the replay that is set beside it."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from models.common.units import DAYS_PER_YEAR
from models.feed_in_tariff.appraisal import tariff
from models.feed_in_tariff.appraisal.earnings import market_price, unit_price
from models.feed_in_tariff.appraisal.investment import Investment
from models.feed_in_tariff.appraisal.markov import Appraisal
from models.feed_in_tariff.derive.state_tables import states
from models.feed_in_tariff.methods.convolution import Month
from models.feed_in_tariff.settings import StudySettings
from models.finance.discounting import payback_years

Row = dict[str, Any]
CURVE_POINTS = 21
PERCENTAGE_POINT = 0.01


def terms_row(settings: StudySettings) -> Row:
    is_premium = settings.fixed_price_per_mwh is None
    return {
        "premium_low": settings.premium_low if is_premium else None,
        "premium_high": settings.premium_high if is_premium else None,
        "fixed_price_per_mwh": settings.fixed_price_per_mwh,
    }


def tariff_row(plant: Appraisal) -> Row:
    """The terms of a tariff and what follows from them: the columns that several tables share."""
    plant = plant.as_in_paper
    return terms_row(plant.settings) | {
        "annual_income": float(plant.incomes[0]),
        "npv": plant.npv,
        "payback_years": plant.payback_years,
        "discounted_payback_years": plant.discounted_payback_years,
        "irr": plant.rates_of_return[0] if len(plant.rates_of_return) == 1 else None,
        "public_cost": plant.public_cost,
        "windfall": plant.windfall,
        "loan_years": float(plant.loan_years),
        "loan_payment": plant.loan_payment,
        "first_year_risk": plant.first_and_last_risk[0],
        "last_year_risk": plant.first_and_last_risk[1],
    }


def curve_levers(settings: StudySettings) -> list[tuple[float, float]]:
    """The low premium, or the fixed price, from 0 to about twice the plant's own, with the high premium."""
    highest = max(np.ceil(2 * settings.premium_low), 1) if settings.fixed_price_per_mwh is None else 1
    return [(low, settings.premium_high) for low in tariff.lever_values(settings, highest, CURVE_POINTS)]


def numbered(rows: Iterable[Row]) -> pd.DataFrame:
    return pd.DataFrame([{"point": point} | row for point, row in enumerate(rows, 1)])


def curve_table(plant: Appraisal) -> pd.DataFrame:
    return numbered(tariff_row(plant.with_levers(*levers)) for levers in curve_levers(plant.settings))


def cost_benefit_table(plant: Appraisal, observed: np.ndarray | None) -> pd.DataFrame:
    shape = len(plant.is_high), len(plant.inputs.margin_probabilities)
    price, margin = np.indices(shape).reshape(2, -1)
    return states(
        plant.inputs.chains,
        price_state=price,
        margin_state=margin + 1,
        sale_price_per_mwh=plant.sale_prices[0, price],
        income_per_day=plant.as_in_paper.day_incomes(1),
        observed_probability=np.full(len(price), np.nan) if observed is None else observed,
    )


def cash_flow_table(plant: Appraisal) -> pd.DataFrame:
    settings, nothing = plant.settings, np.full(plant.settings.life_years, np.nan)
    yearly = {
        "sold_mwh": plant.sold_mwh,
        "bought_mwh": plant.bought_mwh,
        "sales": plant.sales,
        "purchases": plant.purchases,
        "income": plant.incomes,
        "support": plant.support,
    }
    offset = plant.offset if plant.degression else None
    premiums = tariff.low_premiums(settings) * tariff.is_supported(settings)
    steady = plant.with_settings(degression=None) if plant.degression else None
    where_they_apply = {
        "premium_low": premiums if settings.fixed_price_per_mwh is None else nothing,
        "income_without_degression": steady.incomes if steady else nothing,
        "income_with_offset": offset.incomes if offset else nothing,
    }
    present_values = plant.cash_flows * np.append(1, plant.discount_factors)
    return pd.DataFrame(
        {
            "year": np.arange(settings.life_years + 1),
            **{name: np.append(0, values) for name, values in yearly.items()},
            "cost": np.append(settings.capital, np.full(settings.life_years, settings.upkeep)),
            "cash_flow": plant.cash_flows,
            "present_value": present_values,
            "cumulative_present_value": present_values.cumsum(),
            **{name: np.append(np.nan, values) for name, values in where_they_apply.items()},
        }
    )


def windfall_table(plant: Appraisal) -> pd.DataFrame:
    rows = [_windfall_row(plant, "low", ~plant.is_high), _windfall_row(plant, "high", plant.is_high)]
    return pd.DataFrame(rows)


def _windfall_row(plant: Appraisal, name: str, applies: np.ndarray) -> Row:
    premium = getattr(plant.settings, f"premium_{name}")
    raised = plant.with_settings(**{f"premium_{name}": premium + PERCENTAGE_POINT})
    shares = plant.inputs.prices.chain.probabilities * applies

    def support(case: Appraisal) -> float:
        return case.sold_mwh[0] * (case.sale_prices[0] - case.market_prices[0]) @ shares

    return {
        "states": name,
        "premium": premium,
        "share_of_time": shares.sum(),
        "annual_support": support(plant),
        "stressed_annual_support": support(plant.stressed),
        "annual_income_per_point": raised.incomes[0] - plant.incomes[0],
    }


def risk_table(plant: Investment, months: dict[str, Month]) -> pd.DataFrame:
    markov, replay = plant.markov, plant.replay
    years, joint = markov.years_of_loan, replay.joint_probabilities
    return pd.DataFrame(
        {
            "year": np.array(years),
            "risk": markov.risks(years),
            "chain_risk": markov.risks(years, months["chain"]) if "chain" in months else np.nan,
            "joint_risk": np.nan if joint is None else markov.risks(years, Month.independent(joint)),
            "replay_risk": plant.replay_risks if replay.shows_risk else np.nan,
        }
    )


def replay_row(plant: Investment) -> Row:
    markov, replay, earnings = plant.markov, plant.replay, plant.earnings
    sold_mwh, at_market = (earnings.daily(earnings.sold_kw, price)[0] for price in (unit_price, market_price))
    sales = plant.yearly(at_market + plant.daily_support[0])
    first_date, last_date = replay.calendar.dates[replay.days[[0, -1]]].astype(object)
    return {
        "first_date": first_date,
        "last_date": last_date,
        "hours": replay.hours.sum(),
        "windows": replay.whole_months.sum(),
        "mean_price_per_mwh": plant.mean_price,
        "captured_price_per_mwh": plant.captured_price,
        "sale_price_per_mwh": sales / plant.yearly(sold_mwh) if sold_mwh.any() else None,
        "annual_income": plant.site_incomes[0],
        "joint_annual_income": DAYS_PER_YEAR * markov.as_in_paper.day_incomes(1) @ replay.joint_probabilities,
        "npv": plant.site_incomes @ markov.discount_factors - markov.present_cost,
        "discounted_payback_years": replay_payback_years(plant),
    }


def replay_payback_years(plant: Investment) -> float | None:
    """The paper's discounted payback, of the whole present cost, on replayed income."""
    rate = plant.settings.discount_rate
    return payback_years(cost=plant.markov.present_cost, incomes=plant.site_incomes, rate=rate)
