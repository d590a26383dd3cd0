"""ARMA(n, n - 1) models of an output series, and years simulated from them.

Output is bounded, piles up at 0 and at the nameplate, and follows the season and the day. So the model is
fitted to normal scores: each hour's rank among the same hour of the same month, as a Gaussian quantile.
Simulated scores go back through those ranks, which keeps the profiles and the bounds.
"""

import json
import zlib
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri
from statsmodels.tsa.arima.model import ARIMA
from statsmodels.tsa.arima_process import ArmaProcess

from models.common.errors import DataError
from models.common.timeseries import Series
from models.common.units import HOURS_PER_YEAR
from models.wind_portfolio.derive.output import Output
from models.wind_portfolio.settings import StudySettings

FITTED_HOURS = 2 * HOURS_PER_YEAR
LEAST_DAYS_IN_A_MONTH = 20


def simulate(
    series_mw: Mapping[str, np.ndarray], output: Output, settings: StudySettings
) -> dict[str, pd.DataFrame]:
    fits, years = [], []
    for name, output_mw in series_mw.items():
        hourly = _hourly(name, output_mw, output)
        ranked = hourly.groupby("cell").output_mw
        scores = ndtri((ranked.rank() - 0.5) / ranked.transform("count"))
        scores = scores.where(ranked.transform("std") > 0)  # an hour that never varies says nothing
        orders = fit_orders(scores.asfreq("h").to_numpy()[-FITTED_HOURS:], settings.arma_max_order)
        chosen = min(orders, key=lambda order: order["bic"])
        for order in orders:
            lists = {terms: json.dumps(order[terms]) for terms in ("ar", "ma")}
            fits.append({**order, **lists, "series": name, "chosen": order is chosen})
        for run in range(1, settings.simulation_runs + 1):
            random = np.random.default_rng([settings.seed, zlib.crc32(name.encode()), run])
            years.append(_simulated_year(hourly, chosen, random).assign(series=name, run=run))
    return {
        "derived.wind_arma": pd.DataFrame(fits),
        "results.wind_simulation": pd.concat(years, ignore_index=True),
    }


def fit_orders(scores: np.ndarray, max_order: int) -> list[dict[str, Any]]:
    """Maximum-likelihood fits for n = 1 to `max_order`, each started from the last. NaN is a missing hour."""
    orders, ar, ma = [], [0.9], list[float]()
    for n in range(1, max_order + 1):
        model = ARIMA(scores, order=(n, 0, n - 1), trend="n", concentrate_scale=True)
        fit = model.fit(ar + ma, method_kwargs={"warn_convergence": False}, cov_type="none", low_memory=True)
        ar, ma = fit.arparams.tolist(), fit.maparams.tolist()
        orders.append({"ar_order": n, "bic": fit.bic, "ar": ar, "ma": ma, "noise_variance": fit.scale})
        ar, ma = [*ar, 0.0], [*ma, 0.0]
    return orders


def _hourly(name: str, output_mw: np.ndarray, output: Output) -> pd.DataFrame:
    """Hourly means, each with its cell."""
    series = Series(output.times, np.rint(output.hours * 60).astype(int), (name,), output_mw[:, None])
    hours = series.resample(60, origin=output.times[0])
    hourly = pd.DataFrame({"output_mw": hours.values[:, 0], "cell": _cells(hours.times)}, hours.times)
    hourly = hourly.dropna()
    hourly = hourly[hourly.groupby("cell").cell.transform("size") >= LEAST_DAYS_IN_A_MONTH]
    if output.hours.max() > 1 or not (hourly.groupby("cell").output_mw.std() > 1e-6).any():
        raise DataError(
            f'"{name}" cannot be simulated: that needs output that varies, hourly or finer, on at least '
            f"{LEAST_DAYS_IN_A_MONTH} days of a month. Add data, or remove it from simulate."
        )
    return hourly


def _simulated_year(hourly: pd.DataFrame, order: dict[str, Any], random: np.random.Generator) -> pd.DataFrame:
    process = ArmaProcess.from_coeffs(order["ar"], order["ma"])
    scores = process.generate_sample(HOURS_PER_YEAR, distrvs=random.standard_normal, burnin=HOURS_PER_YEAR)
    times = pd.date_range(end=hourly.index[-1], periods=HOURS_PER_YEAR, freq="h")
    quantiles = pd.Series(ndtr(scores / np.sqrt(process.acovf(1)[0])), times)
    history = hourly.groupby("cell").output_mw
    pieces = [
        pd.Series(np.quantile(history.get_group(cell), wanted, method="inverted_cdf"), wanted.index)
        for cell, wanted in quantiles.groupby(_cells(times))
        if cell in history.groups
    ]
    return pd.concat(pieces).sort_index().rename_axis("time").reset_index(name="output_mw")


def _cells(times: pd.DatetimeIndex) -> np.ndarray:
    """A number for each local month and hour of the day."""
    return (times.month * 24 + times.hour).to_numpy()
