"""The tables of the investor's view."""

import numpy as np
import pandas as pd

from models.common.shared_tables import CAPACITIES, CASH_FLOWS
from models.common.units import KW_PER_MW
from models.feed_in_tariff.appraisal.investment import Investment
from models.feed_in_tariff.appraisal.variability import p50_and_p90, spread, years_on_record
from models.feed_in_tariff.results.paper import Row, curve_levers, numbered, terms_row
from models.finance.cash_flows import cash_flow_table


def investor_tables(plant: Investment, *, is_designed: bool, currency: str | None) -> dict[str, pd.DataFrame]:
    years, lives = years_on_record(plant), spread(plant)
    row: Row = {"is_designed": is_designed, "currency": currency}
    row |= _investment_row(plant) | _variability_row(years, lives)
    curve = (returns_row(plant.with_levers(*levers)) for levers in curve_levers(plant.settings))
    tables = {
        "results.tariff_investment": pd.DataFrame([row]),
        "results.tariff_equity_flows": _equity_flows(plant),
        "results.tariff_investment_curve": numbered(curve),
        "results.tariff_months": _months(plant) if plant.replay.shows_risk else None,
        "results.tariff_years": years if len(years) else None,
        "results.tariff_spread": lives,
        CASH_FLOWS.name: _cash_flows(plant),
    }
    return {name: table for name, table in tables.items() if table is not None}


def returns_row(plant: Investment) -> Row:
    """The columns that several tables share."""
    return terms_row(plant.settings) | {
        "annual_benefit": float(plant.benefits[0]),
        "npv": plant.npv,
        "irr": plant.irr,
        "payback_years": plant.payback_at(0),
        "discounted_payback_years": plant.discounted_payback_years,
        "min_dscr": plant.min_dscr,
        "highest_risk": plant.highest_risk() if plant.settings.has_loan else None,
        "public_cost": plant.public_cost,
    }


def _investment_row(plant: Investment) -> Row:
    return returns_row(plant) | {
        "basis": "history" if plant.replay.is_history else "states",
        "output_mwh": plant.output_mwh[0],
        "mean_price_per_mwh": plant.mean_price,
        "captured_price_per_mwh": plant.captured_price,
        "capital": plant.financing.capital,
        "debt": plant.financing.debt.amount,
        "equity": plant.financing.equity,
        "llcr": plant.llcr,
        "lcoe_per_mwh": plant.levelised_cost,
        "month_obligation": plant.markov.month_obligations[0] if plant.settings.has_loan else None,
    }


def _variability_row(years: pd.DataFrame, lives: pd.DataFrame | None) -> Row:
    row: Row = {}
    row["output_p50_mwh"], row["output_p90_mwh"] = p50_and_p90(years["output_mwh"])
    row["benefit_p50"], row["benefit_p90"] = p50_and_p90(years["benefit"])
    for name in ("npv", "min_dscr"):
        row[f"{name}_p90"] = None if lives is None else np.interp(0.9, lives["exceedance"], lives[name])
    return row


def _equity_flows(plant: Investment) -> pd.DataFrame:
    financing, debt = plant.financing, plant.financing.debt
    yearly = {
        "output_mwh": plant.output_mwh,
        "benefit": plant.benefits,
        "support": plant.yearly(plant.daily_support),
        "upkeep": financing.upkeep,
        "replacement": financing.replacement - financing.salvage,
        "debt_service": debt.service,
        "interest": debt.interest,
        "depreciation": financing.depreciation,
        "tax": financing.tax,
        "tax_credits": financing.tax_credits,
    }
    present_values = plant.cash_flows * np.append(1, plant.markov.discount_factors)
    return pd.DataFrame(
        {
            "year": np.arange(plant.settings.life_years + 1),
            "debt_balance": debt.balance,
            "debt_reserve": debt.reserve,
            **{name: np.append(0, values) for name, values in yearly.items()},
            "cash_flow": plant.cash_flows,
            "cumulative_present_value": present_values.cumsum(),
            "dscr": np.append(np.nan, financing.cover_ratios),
        }
    )


def capacity_table(plant: Investment, kind: str) -> pd.DataFrame:
    parts = [("plant", kind, plant.settings.capacity_kw, np.nan)]
    if (battery := plant.earnings.battery) and battery.size_kw:
        parts.append(("battery", "storage", battery.size_kw, battery.size_kwh))
    rows = (
        {"component": name, "kind": kind, "energy_mwh": kwh / KW_PER_MW}
        | dict.fromkeys(("capacity_mw", "new_capacity_mw"), kw / KW_PER_MW)
        for name, kind, kw, kwh in parts
    )
    return pd.DataFrame(rows, columns=CAPACITIES.column_names)


def _cash_flows(plant: Investment) -> pd.DataFrame:
    income = {"market_value": plant.earnings.market_value, "support": plant.daily_support}
    items = {item: np.append(0, plant.yearly(daily)) for item, daily in income.items()}
    return cash_flow_table(plant.financing.items | items)


def _months(plant: Investment) -> pd.DataFrame:
    replay = plant.replay
    benefit = replay.month_sums(plant.daily_benefits[0])
    return pd.DataFrame(
        {
            "first_date": replay.calendar.dates[np.flatnonzero(replay.whole_months)].astype(object),
            "benefit": benefit,
            "income": benefit - replay.month_sums(plant.earnings.site_bill[0]),
        }
    )
