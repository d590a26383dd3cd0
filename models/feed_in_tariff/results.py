"""An appraisal as tables."""

from typing import Any

import numpy as np
import pandas as pd

from models.feed_in_tariff.appraisal import tariff
from models.feed_in_tariff.appraisal.markov import Appraisal
from models.feed_in_tariff.appraisal.replay import Replay
from models.feed_in_tariff.derive.state_tables import states

Row = dict[str, Any]
CURVE_POINTS = 21
PERCENTAGE_POINT = 0.01


def tariff_row(plant: Appraisal) -> Row:
    """The terms of a tariff and what follows from them: the columns that several tables share."""
    settings, is_premium = plant.settings, plant.settings.fixed_price_per_mwh is None
    return {
        "premium_low": settings.premium_low if is_premium else None,
        "premium_high": settings.premium_high if is_premium else None,
        "fixed_price_per_mwh": settings.fixed_price_per_mwh,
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


def curve_table(plant: Appraisal) -> pd.DataFrame:
    """The low premium, or the fixed price, from 0 to about twice the plant's own."""
    settings, lever = plant.settings, tariff.main_lever(plant.settings)
    highest = max(np.ceil(2 * settings.premium_low), 1) if lever == "premium_low" else 1
    values = tariff.lever_values(settings, highest, CURVE_POINTS)
    rows = [tariff_row(plant.with_settings(**{lever: value})) for value in values]
    return pd.DataFrame([{"point": point} | row for point, row in enumerate(rows, 1)])


def cost_benefit_table(plant: Appraisal) -> pd.DataFrame:
    shape = len(plant.is_high), len(plant.inputs.margin_probabilities)
    price, margin = np.indices(shape).reshape(2, -1)
    return states(
        plant.inputs.chains,
        price_state=price,
        margin_state=margin + 1,
        sale_price_per_mwh=plant.sale_prices[0, price],
        income_per_day=plant.day_incomes(1),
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
    where_they_apply = {
        "premium_low": tariff.low_premiums(settings) if settings.fixed_price_per_mwh is None else nothing,
        "income_without_degression": plant.with_settings(degression=None).incomes
        if plant.degression
        else nothing,
        "income_with_offset": offset.incomes if offset else nothing,
    }
    present_values = plant.cash_flows * np.append(1, plant.discount_factors)
    return pd.DataFrame(
        {
            "year": np.arange(settings.life_years + 1),
            **{name: np.append(0, values) for name, values in yearly.items()},
            "cost": np.append(plant.capital, np.full(settings.life_years, plant.upkeep)),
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


def replay_row(plant: Appraisal, replay: Replay) -> Row:
    sold_mwh, earned, _ = replay.sales(plant)
    first_date, last_date = replay.calendar.dates[replay.days[[0, -1]]].astype(object)
    return {
        "first_date": first_date,
        "last_date": last_date,
        "hours": replay.hours.sum(),
        "windows": replay.whole_months.sum(),
        "mean_price_per_mwh": replay.mean_price,
        "captured_price_per_mwh": replay.captured_price,
        "sale_price_per_mwh": earned.sum() / sold_mwh.sum() if sold_mwh.any() else None,
        "annual_income": replay.annual_income(plant),
        "npv": replay.incomes(plant) @ plant.discount_factors - plant.present_cost,
        "discounted_payback_years": replay.discounted_payback_years(plant),
    }
