"""A project's years, over which load grows and equipment ages, as a typical year and a worst one."""

import numpy as np
import pandas as pd

from models.finance.discounting import discount_factors
from models.microgrid.derive.steps import CRITICAL, OUTPUTS, column_for
from models.microgrid.settings import StudySettings
from models.solvers.highs import Vector
from models.system.battery import health_at


def over_project_life(steps: pd.DataFrame, settings: StudySettings) -> pd.DataFrame:
    """Repeat the steps for each modelled year, with the columns `year` and each store's health."""
    years, shares, _ = modelled_years(settings)
    if CRITICAL in steps and "load_kw" in years:
        years[CRITICAL] = years["load_kw"]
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


def modelled_years(settings: StudySettings) -> tuple[pd.DataFrame, Vector, Vector]:
    """Each modelled year's factors and its weight, and each real year as a mix of them (real × modelled).

    The worst year has the highest load and the most worn equipment, all at once. The typical year and the two
    weights are a Gauss-Radau rule: they keep the discounted mean and variance of the years. A real year lies on
    the straight line through the two.
    """
    ages = np.arange(settings.life_years, dtype=float)
    weights = discount_factors(rate=settings.discount_rate, years=settings.life_years)
    weights /= weights.sum()
    load: Vector = np.power(1 + settings.load_growth, ages)
    wear = _wear(settings, ages)
    worst = {"load_kw": load.max()} | {column: factors.min() for column, factors in wear.items()}
    state, last = load, load.max()
    if not settings.load_growth:
        state, last = np.prod([load, *wear.values()], axis=0), np.prod(list(worst.values()))
    mean, share, mix = weights @ state, 0.0, np.ones((len(ages), 1))
    if np.ptp(state):
        variance = weights @ (state - mean) ** 2
        share = variance / (variance + (last - mean) ** 2)
        of_worst = share + (1 - share) * (state - mean) / (last - mean)
        mix = np.c_[1 - of_worst, of_worst]
    years = pd.DataFrame(index=["typical year", "worst year"] if share else [""])
    for column, factors in ({"load_kw": load} | wear).items():
        if np.ptp(factors) or factors[0] != 1:
            typical = (weights @ factors - share * worst[column]) / (1 - share)
            years[column] = [min(typical, factors.max()), worst[column]][: len(years)]
    return years, np.array([1 - share, share] if share else [1]), mix


def _wear(settings: StudySettings, ages: Vector) -> dict[str, Vector]:
    """The share of their first rating that panels and stores have in each year. A replacement starts anew."""
    panels = {
        column_for(OUTPUTS[0], name): (1 - pv.degradation_per_year) ** (ages % (pv.life_years or len(ages)))
        for name, pv in settings.arrays.items()
    }
    return panels | {f"{name}_health": health_at(store, ages) for name, store in settings.stores.items()}
