"""What each part costs, item by item."""

import math

import numpy as np
import pandas as pd

from models.common.units import KWH_PER_MWH
from models.finance.discounting import annuity_factor
from models.microgrid.components import Battery, Generator, Plant
from models.microgrid.settings import StudySettings


def present_years(settings: StudySettings) -> float:
    """The present value of 1 paid at the end of each year of the project's life."""
    return 1 / annuity_factor(rate=settings.discount_rate, periods=settings.life_years)


def purchases(*, price: float, life_years: float, project_years: float, rate: float) -> dict[str, float]:
    """The present cost of buying a part, of replacing it, and of its straight-line worth at the end.

    At a rate of 0 they add up to `price × project_years / life_years`.
    """
    count = math.ceil(project_years / life_years)
    return {
        "capital": price,
        "replacement": price * sum((1 + rate) ** -(k * life_years) for k in range(1, count)),
        "salvage": -price * (count - project_years / life_years) * (1 + rate) ** -project_years,
    }


def purchase_prices(settings: StudySettings) -> dict[str, tuple[float, float, float]]:
    """For one unit of each component's size: its price, its life in years and its yearly upkeep."""
    parts = {**settings.sources, **({"inverter": settings.inverter} if settings.inverter else {})}
    prices = {
        name: (
            part.capital_cost_per_kw,
            getattr(part, "life_years", None) or settings.life_years,
            part.fixed_cost_per_kw_year,
        )
        for name, part in parts.items()
    }
    for name, store in settings.stores.items():
        prices[f"{name}_energy"] = store.cost_per_kwh, store.life_years, 0
        prices[f"{name}_power"] = store.cost_per_kw, store.life_years, store.fixed_cost_per_kw_year
    return prices


def size_costs(settings: StudySettings) -> dict[str, dict[str, float]]:
    """The present cost of one unit of each component's size."""
    return {
        name: purchases(
            price=price, life_years=life, project_years=settings.life_years, rate=settings.discount_rate
        )
        | {"fixed": upkeep * present_years(settings)}
        for name, (price, life, upkeep) in purchase_prices(settings).items()
    }


def variable_cost_per_kwh(plant: Plant) -> float:
    return plant.variable_cost_per_mwh / KWH_PER_MWH


def fuel_cost_per_kwh(name: str, plant: Plant, steps: pd.DataFrame) -> np.ndarray:
    """At full load, in each step."""
    if not isinstance(plant, Generator):
        return np.zeros(len(steps))
    return plant.fuel_cost_per_kwh * column_of(steps, f"{name}_fuel_price_factor", 1)


def wear_terms(store: Battery) -> tuple[float, float]:
    """The kWh a year that a kWh of nameplate may give up and still last `life_years`, and the price of more."""
    if store.cycle_life is None:
        return 0.0, 0.0
    lifetime_kwh = store.cycle_life * store.depth_of_discharge
    return lifetime_kwh / store.life_years, store.cost_per_kwh / lifetime_kwh


def column_of(steps: pd.DataFrame, name: str, default: float) -> np.ndarray:
    return steps[name].to_numpy(float) if name in steps else np.full(len(steps), float(default))
