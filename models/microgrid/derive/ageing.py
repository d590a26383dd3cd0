"""A project's years, over which load grows and equipment ages, as a typical year and a worst one."""

import numpy as np
import pandas as pd

from models.finance.discounting import discount_factors
from models.microgrid.settings import StudySettings
from models.solvers.highs import Vector
from models.system.battery import health_at


def over_project_life(steps: pd.DataFrame, settings: StudySettings) -> pd.DataFrame:
    """Repeat the steps for each modelled year, with the columns `year` and each part's factor.

    The worst year has the highest load and the most worn equipment, all at once. The typical year and the two
    weights are a Gauss-Radau rule: they keep the discounted mean and variance of the years. If only fuel
    prices change, there is one year at their discounted mean.
    """
    ages = np.arange(settings.life_years, dtype=float)
    weights = discount_factors(rate=settings.discount_rate, years=settings.life_years)
    weights /= weights.sum()
    load: Vector = np.power(1 + settings.load_growth, ages)
    wear = _wear(settings, ages)
    worst = {"load_kw": load.max()} | {column: factors.min() for column, factors in wear.items()}
    if settings.load_growth:
        share = _worst_share(load, load.max(), weights)
    else:
        share = _worst_share(np.prod([load, *wear.values()], axis=0), np.prod(list(worst.values())), weights)
    shares = np.array([1 - share, share] if share else [1])
    years = pd.DataFrame(index=["typical year", "worst year"] if share else [""])
    for column, factors in ({"load_kw": load} | wear).items():
        if np.ptp(factors) or factors[0] != 1:
            typical = (weights @ factors - share * worst[column]) / (1 - share)
            years[column] = [min(typical, factors.max()), worst[column]][: len(years)]
    for name, generator in settings.fuelled.items():
        if generator.fuel_price_growth:
            prices = np.power(1 + generator.fuel_price_growth, ages)
            years[f"{name}_fuel_price_factor"] = _price_factors(prices, load, weights, years, shares)
    return pd.concat(
        [
            steps.assign(
                year=year,
                period=steps["period"] + (f", {year}" if year else ""),
                hours_per_year=steps["hours_per_year"] * weight,
                **{column: steps.get(column, 1) * factor for column, factor in factors.items()},
            )
            for (year, factors), weight in zip(years.iterrows(), shares, strict=True)
        ],
        ignore_index=True,
    )


def _wear(settings: StudySettings, ages: Vector) -> dict[str, Vector]:
    """The share of their first rating that panels and stores have in each year. A replacement starts anew."""
    wear = {}
    if (pv := settings.pv) and pv.degradation_per_year:
        wear["pv_capacity_factor"] = (1 - pv.degradation_per_year) ** (ages % (pv.life_years or len(ages)))
    for name, store in settings.stores.items():
        wear[f"{name}_health"] = health_at(store, ages)
    return wear


def _worst_share(values: Vector, worst: float, weights: Vector) -> float:
    mean = weights @ values
    variance = weights @ (values - mean) ** 2
    return float(variance / (variance + (worst - mean) ** 2)) if np.ptp(values) else 0.0


def _price_factors(
    prices: Vector, load: Vector, weights: Vector, years: pd.DataFrame, shares: Vector
) -> Vector:
    """Prices for the modelled years that keep the present cost of fuel whose use is linear in the load."""
    if "load_kw" not in years:
        return np.full(len(years), weights @ prices)
    return np.linalg.solve(
        [shares, shares * years["load_kw"]], [weights @ prices, weights @ (prices * load)]
    ).clip(0)
