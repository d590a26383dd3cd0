"""A utility tariff on the site's one meter, for each modelled year."""

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd

from models.common.errors import DataError, SettingsError
from models.common.units import MINUTES_PER_HOUR
from models.microgrid.tables import BILLS
from models.system.components.meter import BilledYear
from models.system.system import System
from models.utility_tariff.rates import Tariff
from models.utility_tariff.schedule import Schedule

CONNECTION_PEAKS = 4


def billed_years(tariff: Tariff, steps: pd.DataFrame, power_factor: float) -> list[BilledYear]:
    if steps["time"].isna().any():
        raise DataError(
            "grid.tariff bills calendar months, and typed profiles have no dates. Name a load dataset."
        )
    if "exports" in tariff.market_prices and "import_price_per_kwh" not in steps:
        raise SettingsError(
            f"Tariff {tariff.name} pays market prices for exports. Name them in grid.import_price_per_kwh."
        )
    if "import_price_per_kwh" in steps and not tariff.market_prices:
        raise SettingsError(
            f"Tariff {tariff.name} has no use for grid.import_price_per_kwh. Remove that, or set market_prices "
            f"under [tariffs.{tariff.name}] to pass it through."
        )
    years = []
    for period, rows in steps.groupby("period", sort=False):
        minutes = int(rows["minutes"].iloc[0])
        market, export = (
            rows[column].to_numpy(float) if column in rows else None
            for column in ("import_price_per_kwh", "export_price_per_kwh")
        )
        times = pd.DatetimeIndex(rows["time"])
        schedule = Schedule(
            tariff,
            times=times,
            minutes=minutes,
            power_factor=power_factor,
            market_per_kwh=market,
            export_per_kwh=export,
        )
        hours = np.bincount(schedule.month) * minutes / MINUTES_PER_HOUR
        weights = np.bincount(schedule.month, rows["hours_per_year"]) / np.where(hours, hours, 1)
        years.append(
            BilledYear(period=period, steps=rows.index.to_numpy(), schedule=schedule, month_weights=weights)
        )
    return years


def connection_limit_kw(site: System, peak_kw: float) -> float:
    """The tariff's model needs a finite flow. Without a limit, take one that sensible designs stay far below."""
    if math.isfinite(most_kw := site.sizes["grid"].most):
        return most_kw
    return CONNECTION_PEAKS * peak_kw + sum(size.least for size in site.sizes.values())


def bill_table(bills: Mapping[str, pd.DataFrame]) -> tuple[pd.DataFrame, dict[str, float]]:
    """The rows of `results.microgrid_bills` and the two yearly totals, from a meter's lines before and after."""
    lines = pd.concat([lines.assign(bill=name) for name, lines in bills.items()], ignore_index=True)
    lines["month"] = lines["month"].dt.start_time.dt.date
    return lines[BILLS.column_names], {
        f"annual_bill_{name}": float(b["cost_per_year"].sum()) for name, b in bills.items()
    }
