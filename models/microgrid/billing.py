"""A utility tariff on the site's one meter, for each modelled year."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from models.common.errors import DataError, SettingsError
from models.common.units import MINUTES_PER_HOUR
from models.microgrid.tables import BILLS
from models.solvers.highs import Indices, Vector
from models.utility_tariff.bill import bill
from models.utility_tariff.rates import Tariff
from models.utility_tariff.schedule import Schedule

CONNECTION_PEAKS = 4


@dataclass(frozen=True, kw_only=True)
class BilledYear:
    period: str
    steps: Indices
    schedule: Schedule
    month_weights: Vector
    """How often each month's bill counts in a year."""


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


def connection_limit_kw(peak_kw: float, ranges: Mapping[str, tuple[float, float]]) -> float:
    """The tariff's model needs a finite flow. Without a limit, take one that sensible designs stay far below."""
    if math.isfinite(most_kw := ranges["grid"][1]):
        return most_kw
    return CONNECTION_PEAKS * peak_kw + sum(least for least, _ in ranges.values())


def bill_lines(years: Sequence[BilledYear], net_kw: Vector) -> pd.DataFrame:
    """Every line of every month's bill, with its `period` and its `cost_per_year`."""
    frames = []
    for year in years:
        lines = bill(year.schedule, net_kw[year.steps])
        weights = year.month_weights[year.schedule.months.get_indexer(lines["month"])]
        frames.append(lines.assign(period=year.period, cost_per_year=lines["cost"] * weights))
    return pd.concat(frames, ignore_index=True)


def bill_table(
    years: Sequence[BilledYear], before_kw: Vector, after_kw: Vector
) -> tuple[pd.DataFrame, dict[str, float]]:
    """The rows of `results.microgrid_bills`, and the two yearly totals."""
    bills = {"before": bill_lines(years, before_kw), "after": bill_lines(years, after_kw)}
    lines = pd.concat([lines.assign(bill=name) for name, lines in bills.items()], ignore_index=True)
    lines["month"] = lines["month"].dt.start_time.dt.date
    return lines[BILLS.column_names], {
        f"annual_bill_{name}": float(b["cost_per_year"].sum()) for name, b in bills.items()
    }
