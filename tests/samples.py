"""Small synthetic files and projects that many tests share."""

import numpy as np
import pandas as pd

PRICES = """
[datasets.prices]
kind = "price"
files = "prices/*.csv"
timezone = "UTC"
unit = "EUR/MWh"
"""

PLANT = """
model = "feed_in_tariff"
generation_states_kw = [60, 20]
capacity_kw = 100
load_kw = 10
premium_low = 0.2
premium_high = 0.2
capital_cost_per_kw = 2000
om_cost_per_kw_year = 15
life_years = 30
discount_rate = 0.02
exposure = 0.5
high_states = 1
"""
FITTED = f'[studies.fitted]\nprices = "prices"\npeak_states = 3\n{PLANT}'
TYPED = f"[studies.typed]\nprice_states = {{ levels_per_mwh = [30, 40, 60], peak_days = [3, 1] }}\n{PLANT}"


def hourly(start, **columns):
    length = len(next(iter(columns.values())))
    return pd.DataFrame({"time": pd.date_range(start, periods=length, freq="h"), **columns})


def price_month(month, level=50):
    hours = pd.Period(f"2021-{month:02d}").days_in_month * 24
    prices = np.random.default_rng(month).normal(level, 10, hours).round(2)
    return hourly(f"2021-{month:02d}-01", market=prices)


def write_prices(project, *months, level=50):
    for month in months:
        project.write(f"prices/{month:02d}.csv", price_month(month, level))


def income_by_hand(*months, premium=0.2, level=50):
    """PLANT always has a surplus, of 30 kW on average, and sells it at the mean price with its premium."""
    mean_per_mwh = pd.concat(price_month(month, level) for month in months).market.mean()
    return 30 * 8760 * mean_per_mwh / 1000 * (1 + premium)


def income(project, study="fitted", scenario="base", version=None):
    query = f"select annual_income from results.tariff_summary where study = '{study}' and scenario = '{scenario}'"
    return project.value(query, version)


def all_tables(db):
    """Every published row, apart from the version that computed it."""
    names = db.sql(
        "select schema || '.' || name from (show all tables) where schema in ('clean', 'derived', 'results')"
    )
    tables = {
        name: db.sql(f"select columns(lambda c: c <> 'version') from {name} order by all").fetchall()
        for (name,) in names.fetchall()
    }
    return {name: rows for name, rows in tables.items() if rows}


def dataset(kind, unit, extra="", name="d", timezone="UTC"):
    return f'[datasets.{name}]\nkind = "{kind}"\nfiles = "*.csv"\ntimezone = "{timezone}"\nunit = "{unit}"\n{extra}\n'
